"""From the points at which a search ended to a `Fit`, whose fields at an edge are limits.

A point at an edge is so far out that its log-likelihood and score are those of the limiting model.
So is the information, once the parameter that has left the model is marked as pinned. Where
several parameters run out along one ridge, only one is pinned: the others stand for the parameters
that the limiting model keeps, as the Lomax law's two become the exponential's one.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from localpower.arguments import Array
from localpower.models.univariate.objective import SampleLikelihoods
from localpower.numerics.interval import maps
from localpower.optimise.edges import retreated
from localpower.optimise.objective import Points
from localpower.theory.statistics import Fit

# At the last point on the way to an edge, the derivatives in that direction are mostly rounding
# error. At a distance δ the information errs by ε/δ², and misses its limit by δ. They balance near
# the cube root of ε, so it is read where the log-likelihood is that much lower per observation.
SOUND_DROP = 3e-6
FOLLOWS = 0.1  # a parameter that moves this fast beside a pinned one goes to its own end too
DIVERGING = 1.2  # an information that grew so much in the last unit of the way has no limit
SINGULAR = 1e-13  # the least eigenvalue of an information scaled to a unit diagonal
VANISHING_SCORE = 1e-7  # in standard deviations; below it the sign is that of the search's error
MOST_SCORE_ERROR = 1e-2  # in standard deviations


@np.errstate(all="ignore")
def as_fit(
    objective: SampleLikelihoods, points: Points, fixed: list[int], tested: Sequence[int] = ()
) -> Fit:
    """The fit at these points. For a free fit, `tested` has the parameters of Wald's statistic."""
    (count, n), p = objective.samples.shape, len(objective.ranges)
    theta = np.where(points.found[:, None], points.point, np.nan)
    side = np.where(
        points.found[:, None] & (abs(points.outward) > FOLLOWS), np.sign(points.outward), 0
    )
    lower, upper = np.transpose([(interval.lower, interval.upper) for interval in objective.ranges])
    end = np.where(side < 0, lower, upper)
    infinite, finite = (side != 0) & np.isinf(end), (side != 0) & np.isfinite(end)
    wanted = np.isin(np.arange(p), tested)
    pinned = _pinned(points.pinned & (side != 0), side != 0, wanted)

    sound = theta.copy()
    if (rows := (finite & wanted).any(axis=1)).any():
        sound[rows] = retreated(objective, points[rows], n * SOUND_DROP)
    if len(fixed) == p:
        information = n * objective.derivatives.information(points.point[:1]).repeat(count, axis=0)
    else:
        information = n * objective.derivatives.information(sound)
    deviation = np.sqrt(np.einsum("bii->bi", information))
    # The way to a limiting law has a finite length, so θ²K vanishes as θ grows without bound.
    alone = ((side != 0) & wanted).sum(axis=1, keepdims=True) <= 1
    gone = pinned & infinite & alone
    information[gone[:, :, None] | gone[:, None, :]] = 0
    information[_singular(information, ~pinned) | ~points.found] = np.nan

    # Along a ridge the information on each parameter may diverge while Wald's statistic does not.
    steady = (side == 0) | (finite & ((side != 0).sum(axis=1, keepdims=True) == 1))
    needed = steady & (wanted | np.isin(range(p), fixed)) & side.any(axis=1, keepdims=True)
    rows, places = _diverging(objective, replace(points, point=sound), information / n, needed)
    # A linear solver takes no infinity, and the largest float makes the score statistic 0 as well.
    information[rows, places, places] = np.finfo(float).max if fixed else np.inf

    _, rounding, score, _ = objective.derivatives.sums(objective.samples, theta, points.sample)
    score = np.where(abs(score) < VANISHING_SCORE * deviation, 0, score)
    error = rounding[:, None] / maps(objective.ranges, theta)[0]
    ranged = (side == 0) & (np.isfinite(lower) | np.isfinite(upper))
    score = np.where(ranged & (error > MOST_SCORE_ERROR * deviation), np.nan, score)
    return Fit(
        estimate=np.where(finite, end, theta),
        log_likelihood=np.where(points.found, points.height, np.nan),
        score=score,
        information=information,
        ending=points.ending,
        pinned=pinned,
        outward=np.where(infinite, side, 0),
        rounding=points.rounding,
    )


def _diverging(
    objective: SampleLikelihoods, points: Points, information: Array, needed: Array
) -> tuple[Array, Array]:
    """The rows and `needed` parameters on which the information grows for ever towards the edge.

    A Poisson mean that goes to 0 is one. So is the skew-normal location, which in the limit is the
    threshold of a half-normal law.
    """
    rows = np.flatnonzero(needed.any(axis=1))
    if not rows.size:
        return rows, rows
    earlier = objective.derivatives.information(
        objective.moved(points[rows], -points.outward[rows])
    )
    growth = np.einsum("bii->bi", information[rows] / earlier)
    found, places = np.nonzero(needed[rows] & (growth > DIVERGING))
    return rows[found], places


def _pinned(held: Array, running: Array, tested: Array) -> Array:
    """The parameters that leave the model. On a ridge, a tested one is taken if there is one."""
    pinned, candidates = held.copy(), running & tested
    rows = (held.sum(axis=1) == 1) & candidates.any(axis=1) & ~(held & tested).any(axis=1)
    pinned[rows] = np.eye(len(tested), dtype=bool)[candidates[rows].argmax(axis=1)]
    return pinned


def _singular(information: Array, kept: Array) -> Array:
    """Whether the information on the `kept` parameters is singular, but for rounding."""
    unit = np.einsum("bii->bi", information) ** -0.5
    scaled = information * unit[:, :, None] * unit[:, None, :]
    scaled = np.where(kept[:, :, None] & kept[:, None, :], scaled, np.eye(kept.shape[1]))
    return np.linalg.eigvalsh(np.nan_to_num(scaled, posinf=0, neginf=0))[:, 0] < SINGULAR
