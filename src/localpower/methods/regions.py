"""Rejection regions of a one-parameter exponential family, and their probabilities.

Each statistic is a function of θ̂. Between its turning points it is monotone, so there it
exceeds a critical value on one interval, perhaps an empty one. No shape is assumed: the
region may be one tail, two, or bounded.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import elementwise

from localpower.arguments import Array, require
from localpower.methods.study import Study
from localpower.models.univariate.exponential import ExponentialFamily
from localpower.models.univariate.laws import Tails
from localpower.theory.chisquare import critical_value
from localpower.theory.statistics import TESTS

TailLaw = Callable[[ExponentialFamily, Array, Array, Array], Tails]
"""(family, cut, truth, n) → Pr(θ̂ <= cut) and Pr(θ̂ > cut)."""


def region(
    family: ExponentialFamily, null: float, test: str, n: Any, critical: Any
) -> tuple[Array, Array]:
    """The lower and upper ends of the intervals of θ̂ in which `test` rejects.

    There is a row for each interval and a column for each n or critical value. An end of the
    parameter's range is given as ±inf.
    """
    if family.estimator != "ml" and test == "gradient" and np.size(n) > 1:
        parts = [region(family, null, test, size, critical) for size in n]
        rows = max(len(lower) for lower, _ in parts)
        padded = [
            np.pad(p, [(0, 0), (0, rows - len(p[0])), (0, 0)], constant_values=np.inf)
            for p in parts
        ]
        lower, upper = np.concatenate(padded, axis=2)
        return lower, upper
    size, row = np.ravel(n)[0], TESTS.index(test)  # otherwise the statistic is proportional to n

    def height(estimate: Array) -> Array:
        return np.clip(family.statistics(null, estimate, size)[row] / size, -1e300, 1e300)

    theta, values = _survey(family, null, height)
    turns, threshold = _turns(values), np.atleast_1d(critical / n)
    cells, rising = [], values[turns[1:]] > values[turns[:-1]]
    for first, last, up in zip(turns, turns[1:], rising, strict=False):
        run = values[first : last + 1] * (1 if up else -1)
        cells.append(
            first + np.searchsorted(np.maximum.accumulate(run), threshold * (1 if up else -1))
        )
    cell, first, last = np.array(cells), turns[:-1, None], turns[1:, None]
    crossed = (first < cell) & (cell <= last)
    ends = np.concatenate([[-np.inf], theta[1:-1], [np.inf]])
    cut = np.where(cell <= first, ends[first], ends[last])
    cut[crossed] = elementwise.find_root(
        lambda estimate, target: height(estimate) - target,
        (theta[cell[crossed] - 1], theta[cell[crossed]]),
        args=(np.broadcast_to(threshold, cell.shape)[crossed],),
        tolerances={"xrtol": 2.3e-16, "xatol": 1e-70},
    ).x
    return np.where(rising[:, None], cut, ends[first]), np.where(rising[:, None], ends[last], cut)


def probability(
    law: TailLaw, family: ExponentialFamily, ends: tuple[Array, Array], truth: Any, n: Any
) -> Array:
    """The probability that θ̂ falls between any pair of `ends`."""
    cut, truth, n = np.broadcast_arrays(np.array(ends), truth, n)
    below, above, inner = (cut > 0).astype(float), (cut < 0).astype(float), np.isfinite(cut)
    below[inner], above[inner] = law(family, cut[inner], truth[inner], n[inner])
    require("truth", truth, ~np.isnan(below), "a value at which the formulas do not overflow")
    pieces = np.where(below[0] < 0.5, below[1] - below[0], above[0] - above[1])
    return pieces.sum(axis=0).clip(0, 1)


def power(study: Study, law: TailLaw, tests: tuple[str, ...] = TESTS) -> Array:
    """The probability of each test's region, at each point of the study."""
    family, critical = study.model, critical_value(study.level, 1)
    assert isinstance(family, ExponentialFamily)
    sizes, which = np.unique(study.n, return_inverse=True)
    powers = []
    for test in tests:
        lower, upper = region(family, study.null[0], test, sizes, critical)
        powers.append(
            probability(law, family, (lower[:, which], upper[:, which]), study.truth[0], study.n)
        )
    return np.array(powers)


def _survey(
    family: ExponentialFamily, null: float, height: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """The statistic on a grid that is finest at the null and holds each local maximum."""
    if not family.grid[0] < null < family.grid[-1]:
        raise ValueError(
            f"null must be between {family.grid[0]:.3g} and {family.grid[-1]:.3g}, got {null}"
        )
    centre, offsets = family.range.coordinate(null), np.geomspace(1e-8, 1e40, 1200)
    nearby = family.range.point(centre + np.concatenate([-offsets, offsets]))
    nearby = nearby[(family.grid[0] < nearby) & (nearby < family.grid[-1])]
    theta = np.unique(
        [*family.grid[:: len(family.grid) // 500 + 1], family.grid[-1], null, *nearby]
    )
    values = height(theta)
    theta, values = theta[~np.isnan(values)], values[~np.isnan(values)]
    peaks = [i for i in _turns(values)[1:-1] if values[i - 1] <= values[i] >= values[i + 1]]
    if peaks:
        bracket = [theta[np.array(peaks) + step] for step in (-1, 0, 1)]
        tops = elementwise.find_minimum(lambda estimate: -height(estimate), bracket).x
        theta = np.union1d(theta, tops[np.isfinite(tops)])
        values = height(theta)
    return theta, values


def _turns(values: Array) -> Array:
    """The positions of the ends and turning points, ignoring changes at rounding level."""
    steps = np.diff(values)
    moving = np.flatnonzero(abs(steps) > 1e-9 * abs(values[1:]))
    turning = moving[1:][np.diff(np.sign(steps[moving])) != 0]
    return np.concatenate([[0], turning, [len(values) - 1]])
