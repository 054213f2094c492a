"""What the end of a climb is: a maximum, the edge, no maximum at all, or our own failure.

A climb that converged with ample curvature is at a maximum. Any other is judged by its profile:
the flattest parameter is held at several distances on either side, and the rest are maximised.

- If the profile is higher somewhere, the point was a saddle or on a slow ridge: climb on.
- If it falls on both sides, the point is a maximum.
- If it is level on one side, the supremum is at that edge. The parameter is pinned where it stands,
  so far out that the fit is that of the limiting model, and the others are judged in turn.
- If it rises with no sign of slowing for as far as floats can follow it, there is no maximum.
"""

import numpy as np

from localpower.arguments import Array
from localpower.models.univariate.surface import MOST_ROUNDING, Points, Surface
from localpower.numerics.newton import Stop
from localpower.theory.statistics import Ending

DISTANCES = np.array([0.03, 0.25, 2, 6, 14])  # of the probes, in the coordinate
OFFSETS = np.concatenate([[0], -DISTANCES, DISTANCES])
CLOSE, NEAR = 1, 2  # places in DISTANCES
PROBE_ITERATIONS = 25
ROUNDS = 8
MOST_VARIANCE = 1e4  # in a coordinate; beyond it the curvature may be that of a plateau
CLEAN = 1e-11  # with more rounding error to an observation, the curvature may be mostly noise
DISCERNIBLE = 1e-7  # a difference in the log-likelihood that the climbs' tolerance cannot explain
MOST_REMAINING = 2e-4  # the drop to the CLOSE probe, at a point that is to stand for the edge
FOLLOWS = 0.1  # a parameter that moves this fast beside the pinned one goes to its own end too
LEAST_SLOPE = 0.2  # of an unbounded profile; one observation at a pole gives 1/2 or more
UNSLOWED = 0.7  # the ratio of its slopes, near and far
WIDE = 1e6  # data that span so many floats have no proper peak as narrow as a few
SPIKE_ROUNDING = 0.1  # what the last bit of a parameter is worth on such a peak, at least
REMOTE = 10  # a coordinate this large is on a plateau, if the profile is level on both sides


def concluded(surface: Surface, starts: Points) -> Points:
    """Climb from each start to the end, and say what it is."""
    points, rows = starts.copy(), np.arange(len(starts))
    points.ending[:] = Ending.LOST
    for _ in range(ROUNDS + points.theta.shape[1]):
        if not rows.size:
            break
        climbed = surface.climb(points[rows])
        variance = climbed.most_variance()
        sure = climbed.settled & (climbed.stop == Stop.CONVERGED) & (variance < MOST_VARIANCE)
        sure &= climbed.rounding < CLEAN * surface.samples.shape[1]
        sure |= climbed.settled & climbed.held.all(axis=1)
        climbed.ending[sure] = Ending.INTERIOR
        doubtful = ~sure & (climbed.stop != Stop.UNDEFINED) & ~climbed.held.all(axis=1)
        again = np.zeros(len(rows), dtype=bool)
        if doubtful.any():
            climbed[doubtful], again[doubtful] = _judged(surface, climbed[doubtful])
        points[rows] = climbed
        rows = rows[again]
    points.ending[(points.ending == Ending.INTERIOR) & points.side.any(axis=1)] = Ending.EDGE
    return points


@np.errstate(all="ignore")
def flattest(points: Points) -> tuple[Array, Array]:
    """The parameter that is least determined, and how all move as it moves by 1 on its profile."""
    sizes, directions = np.linalg.eigh(np.nan_to_num(points.curvature))
    is_held = np.einsum("bi,bij->bj", points.held, directions**2) > 0.5
    rows = np.arange(len(points))
    tangent = directions[rows, :, np.where(is_held, np.inf, sizes).argmin(axis=1)] * ~points.held
    leader = abs(tangent).argmax(axis=1)
    return leader, np.nan_to_num(tangent / tangent[rows, leader, None])


@np.errstate(all="ignore")
def _judged(surface: Surface, points: Points) -> tuple[Points, Array]:
    """The points after one look at their profiles, and which of them are to be climbed again."""
    rows, (leader, tangent) = np.arange(len(points)), flattest(points)
    probes = points[rows.repeat(len(OFFSETS))]
    probes.theta = surface.moved(probes, np.concatenate(OFFSETS[:, None] * tangent[:, None]))
    probes.held[np.arange(len(probes)), leader.repeat(len(OFFSETS))] = True
    probes = surface.climb(probes, steps=PROBE_ITERATIONS)

    height, rounding, settled, floor = (
        values.reshape(len(points), -1)
        for values in (probes.height, probes.rounding, probes.settled, probes.floor)
    )
    shape = (len(points), 2, len(DISTANCES))  # the lower side, then the upper
    drop = np.where(settled, height[:, :1] - height, np.nan)[:, 1:].reshape(shape)
    noise = DISCERNIBLE + 2 * (rounding + rounding[:, :1])[:, 1:].reshape(shape)
    falls = drop > noise
    nearest_fall = np.where(falls, DISTANCES, np.inf).min(axis=2)
    side = np.nan_to_num(np.sign(nearest_fall[:, 1] - nearest_fall[:, 0]))
    level = ~falls.any(axis=(1, 2)) & np.isfinite(drop[:, :, NEAR]).any(axis=1)
    side = np.where(level, _remote_side(surface, points)[rows, leader], side)
    behind = drop[rows, (side < 0).astype(int)]

    best = np.where(rounding < MOST_ROUNDING, floor, -np.inf).argmax(axis=1)
    higher = floor[rows, best] > points.height + points.rounding + DISCERNIBLE
    higher &= rounding[rows, best] < MOST_ROUNDING
    sound = ~higher & settled[:, 0] & (points.rounding < MOST_ROUNDING)
    peak = (nearest_fall <= DISTANCES[NEAR]).all(axis=1) | (side == 0)
    interior = sound & peak & (points.gain < DISCERNIBLE + 10 * points.rounding)
    edge = sound & ~peak & (behind[:, CLOSE] < MOST_REMAINING + points.rounding)
    unbounded = ~higher & ~edge & _rises_for_ever(height, floor + 3 * rounding)
    # A whole climb has not reached the top, and the profile is still a line far beyond its end.
    unbounded |= (points.stop == Stop.EXHAUSTED) & _is_line(np.where(settled, height, np.nan))
    unbounded |= _is_spike(surface, points)
    unbounded &= _may_be_unbounded(surface, points)

    points.theta[higher] = probes.theta[(rows * len(OFFSETS) + best)[higher]]
    outward = side[:, None] * tangent
    points.held[rows[edge], leader[edge]] = True
    points.outward[edge] += outward[edge]
    points.side[edge] = np.where(abs(outward) > FOLLOWS, np.sign(outward), points.side)[edge]
    points.ending[interior] = Ending.INTERIOR
    points.ending[unbounded] = Ending.UNBOUNDED
    unfinished = (points.stop == Stop.EXHAUSTED) & ~interior
    return points, (higher | edge | unfinished) & ~unbounded


def _rises_for_ever(height: Array, ceiling: Array) -> Array:
    """Whether the profile is a rising line behind the point, and is not seen to fall ahead."""
    sides = (len(height), 2, len(DISTANCES))
    drop = (height[:, :1] - height[:, 1:]).reshape(sides)
    slopes = np.diff(drop[:, :, NEAR:], prepend=0) / np.diff(DISTANCES[NEAR:], prepend=0)
    near, far = slopes[:, :, :-1], slopes[:, :, 1:]  # the nearest may be lost in noise
    straight = ((near > LEAST_SLOPE) & (near > UNSLOWED * far) & (far > UNSLOWED * near)).any(2)
    lower = np.isfinite(ceiling[:, 1:]) & (ceiling[:, 1:] < height[:, :1] - LEAST_SLOPE)
    falls_ahead: Array = np.any(lower.reshape(sides)[:, ::-1, : NEAR + 1], axis=2)
    return np.any(straight & ~falls_ahead, axis=1)


def _is_line(height: Array) -> Array:
    """Whether the profile has much the same slope out to the farthest probe on both sides."""
    slopes = ((height[:, 1:] - height[:, :1]) / OFFSETS[1:])[:, abs(OFFSETS[1:]) >= DISTANCES[NEAR]]
    slopes *= np.sign(slopes[:, :1])
    return slopes.min(axis=1) > np.maximum(LEAST_SLOPE, UNSLOWED * slopes.max(axis=1))


def _is_spike(surface: Surface, points: Points) -> Array:
    """Whether the peak is as narrow as the spacing of floats, though the data are far wider."""
    samples = surface.samples[points.sample]
    wide = np.ptp(samples, axis=1) > WIDE * np.spacing(abs(samples).max(axis=1))
    return wide & (points.stop <= Stop.STALLED) & (points.rounding > SPIKE_ROUNDING)


def _may_be_unbounded(surface: Surface, points: Points) -> Array:
    """A maximum may lie beyond where the formula turns to noise, unless the data are all equal."""
    _, rounding = surface.derivatives.heights(surface.samples, points.theta, points.sample)
    equal = np.ptp(surface.samples[points.sample], axis=1) == 0
    return ((rounding < MOST_ROUNDING) | equal) & (not surface.derivatives.file.lattice)


def _remote_side(surface: Surface, points: Points) -> Array:
    """For each parameter, the end that it is very near, as ±1, or else 0."""
    u = np.arcsinh((points.theta - points.centre) / points.scale)
    for j, interval in enumerate(surface.ranges):
        if interval.ends:
            u[:, j] = interval.coordinate(points.theta[:, j])
    return np.where(abs(u) > REMOTE, np.sign(u), 0)
