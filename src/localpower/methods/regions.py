"""Rejection regions of a one-parameter exponential family, and their probabilities.

Each statistic is a function of θ̂, and so is its signed root. We tabulate that function on a grid
from end to end of the parameter's range, and locate its turning points. Between two of them it is
monotone, so there it exceeds a critical value on one interval, perhaps an empty one, whose end is
found by a bracketed search for a root. No shape is assumed: the region may be one tail, two, or
bounded. Its probability is then a sum of differences of the distribution function of θ̂.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import zip_longest
from typing import Any

import numpy as np
from scipy.optimize import elementwise

from localpower import released
from localpower.arguments import Array, require
from localpower.models.univariate.exponential import ExponentialFamily
from localpower.models.univariate.laws import Tails
from localpower.theory.statistics import TESTS, signed_roots

__getattr__ = released.moved_names(__name__)

TailLaw = Callable[[ExponentialFamily, Array, Array, Array], Tails]
"""(family, cut, truth, n) → Pr(θ̂ <= cut) and Pr(θ̂ > cut)."""

HUGE = 1e300  # stands for infinity where differences are taken

# The grid: distances from the null value, in the range's own coordinate, about 10% apart, and so
# many of the family's own points, which follow its formulas to the ends of the range.
OFFSETS = np.geomspace(1e-8, 1e40, 1200)
FAMILY_POINTS = 500

ROUNDING = 1e-9  # a smaller relative change from one point to the next is no rise or fall

# An end of a region is found to the last bit, since at n = 10^15 a standard error is 10^-8.
TO_THE_LAST_BIT = {"xrtol": 2.3e-16, "xatol": 1e-70}


def region(
    family: ExponentialFamily,
    null: float,
    test: str,
    n: Any,
    critical: Any,
    alternative: str = "two-sided",
) -> tuple[Array, Array]:
    """The lower and upper ends of the intervals of θ̂ in which `test` rejects.

    There is a row for each interval and a column for each n or critical value. An end of the
    parameter's range is given as ±inf. On one side, `critical` is for the signed root.
    """
    n, critical = np.broadcast_arrays(np.atleast_1d(n), critical)
    heights = critical / (n if alternative == "two-sided" else np.sqrt(n))
    if family.estimator == "ml" or test != "gradient":  # the statistic is proportional to n
        return _profile(family.using("ml"), null, test, alternative, 1.0).above(heights)
    parts = (
        np.hstack(_profile(family, null, test, alternative, float(size)).above(np.array([height])))
        for size, height in zip(n, heights, strict=True)
    )
    ends = np.array(list(zip_longest(*parts, fillvalue=(np.inf, np.inf))))
    return ends[..., 0], ends[..., 1]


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


@dataclass(frozen=True)
class _Profile:
    """A statistic per observation, as a function of θ̂. On one side, its signed root."""

    family: ExponentialFamily
    null: float
    test: str
    alternative: str
    n: float

    def height(self, estimate: Array) -> Array:
        statistics = self.family.statistics(self.null, estimate, self.n)
        height = np.clip(statistics[TESTS.index(self.test)] / self.n, -HUGE, HUGE)
        if self.alternative == "two-sided":
            return height
        signed = signed_roots(height, np.sign(estimate - self.null))
        return signed if self.alternative == "greater" else -signed

    @cached_property
    def table(self) -> tuple[Array, Array]:
        """A grid that is finest at the null value and holds each turning point, and the heights."""
        grid, interval = self.family.grid, self.family.range
        if not grid[0] < self.null < grid[-1]:
            raise ValueError(
                f"null must be between {grid[0]:.3g} and {grid[-1]:.3g}, got {self.null}"
            )
        nearby = interval.point(interval.coordinate(self.null) + np.append(-OFFSETS, OFFSETS))
        nearby = nearby[(grid[0] < nearby) & (nearby < grid[-1])]
        theta = np.unique([*grid[:: len(grid) // FAMILY_POINTS + 1], grid[-1], self.null, *nearby])
        values = self.height(theta)
        theta, values = theta[~np.isnan(values)], values[~np.isnan(values)]
        turns = _turns(values)[1:-1]
        turns = turns[theta[turns] != self.null]
        if not turns.size:
            return theta, values
        extremes = elementwise.find_minimum(
            lambda estimate, sign: sign * self.height(estimate),
            [theta[turns + step] for step in (-1, 0, 1)],
            args=(np.sign(values[turns + 1] - values[turns]),),
        ).x
        theta = np.union1d(theta, extremes[np.isfinite(extremes)])
        return theta, self.height(theta)

    def above(self, threshold: Array) -> tuple[Array, Array]:
        """On each monotone stretch, the interval in which the height exceeds each threshold."""
        theta, values = self.table
        turns = _turns(values)
        signs = np.where(values[turns[1:]] > values[turns[:-1]], 1, -1)
        cells = []
        for start, stop, sign in zip(turns[:-1], turns[1:], signs, strict=True):
            ascending = np.maximum.accumulate(sign * values[start : stop + 1])
            cells.append(start + np.searchsorted(ascending, sign * threshold))
        cell, first, last = np.array(cells), turns[:-1, None], turns[1:, None]
        crossed = (first < cell) & (cell <= last)
        ends = np.concatenate([[-np.inf], theta[1:-1], [np.inf]])
        cut = np.where(cell <= first, ends[first], ends[last])
        cut[crossed] = elementwise.find_root(
            lambda estimate, target: self.height(estimate) - target,
            (theta[cell[crossed] - 1], theta[cell[crossed]]),
            args=(np.broadcast_to(threshold, cell.shape)[crossed],),
            tolerances=TO_THE_LAST_BIT,
        ).x
        rising = signs[:, None] > 0
        return np.where(rising, cut, ends[first]), np.where(rising, ends[last], cut)


_profile = lru_cache(maxsize=32)(_Profile)  # a search asks for the same table many times


def _turns(values: Array) -> Array:
    """The positions of the ends and turning points, ignoring changes at rounding level."""
    steps = np.diff(values)
    moving = np.flatnonzero(abs(steps) > ROUNDING * abs(values[1:]))
    turning = moving[1:][np.diff(np.sign(steps[moving])) != 0]
    return np.concatenate([[0], turning, [len(values) - 1]])
