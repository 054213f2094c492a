"""What a model gives the maximiser, and the points that it gets back."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np

from localpower.arguments import Array
from localpower.numerics.elimination import exceeds
from localpower.numerics.interval import Interval
from localpower.optimise.newton import Ascent, Local, Newton, Stop

Fixed = Mapping[int, float]
"""Values of some of the parameters, by position."""

MOST_ROUNDING = 1e-2  # a height that may be wrong by more is not used
WEAK = 10  # with less curvature over a natural length, a peak is far from quadratic


class Ending(IntEnum):
    """How a search for the maximum ended."""

    INTERIOR = 0  # at a maximum inside the parameter space
    EDGE = 1  # the function rises to a finite supremum at the edge of the parameter space
    UNBOUNDED = 2  # the function rises without limit, so there is no estimate
    LOST = 3  # the numerical method failed, which says nothing of the function


@dataclass
class Points(Ascent):
    """Values of the parameters, each for one function of the batch, and what is known of them."""

    sample: Array  # which function
    held: Array  # for each parameter, whether it is fixed. Its axis is then its own coordinate.
    chart: Array  # whatever the objective keeps of the coordinates in which the point moves
    ending: Array
    pinned: Array  # for each parameter, whether it leads a flat direction, and is held for that
    flat: Array  # those directions in the coordinates, each in the column of its parameter
    outward: Array  # the way to the edge, in the coordinates

    def restarted(self, theta: Array, held: Array | bool) -> "Points":
        """New starts, in the same coordinates."""
        points = self.copy()
        points.point[:], points.held[:], points.ending[:] = theta, held, Ending.LOST
        points.pinned[:], points.flat[:], points.outward[:] = False, 0, 0
        return points

    @property
    def settled(self) -> Array:
        """Whether the climb ended with nothing left to gain, at a height that can be trusted."""
        return (self.stop <= Stop.LEVEL) & (self.rounding < MOST_ROUNDING)

    @property
    def found(self) -> Array:
        return self.ending <= Ending.EDGE

    @property
    def weak(self) -> Array:
        """Whether some parameter is so poorly determined that there may well be another peak."""
        return ~exceeds(self.free_curvature, WEAK) | self.pinned.any(axis=1)

    @property
    def free_curvature(self) -> Array:
        """The curvature, in which the axes of the held parameters are the most curved of all."""
        most = abs(np.einsum("bii->bi", self.curvature)).sum(axis=1, keepdims=True) + 2 * WEAK
        return self.curvature + (most * self.held)[:, None] * np.eye(self.held.shape[1])


Search = Callable[["Objective", Points], Points]
"""A climb from each of some starts, rough or certified."""


class Objective(ABC):
    """A batch of functions of one vector θ, with their derivatives, ranges and starts.

    Steps are taken in coordinates that cannot leave the ranges: the logarithm of the distance from
    a single end, and the logit between two. So no search starts on a bound, or comes to rest on
    one unseen.
    """

    ranges: Sequence[Interval]
    count = 1  # of functions in the batch
    unimodal = False  # whether each is known to have no local maximum but the highest

    @abstractmethod
    def heights(self, theta: Array, sample: Array) -> Array:
        """The function `sample[i]` at `theta[i]`, less its rounding error; −inf if undefined."""

    @abstractmethod
    def local(self, theta: Array, points: Points, rows: Array) -> Local:
        """The derivatives at `theta`, to which `points[rows]` have moved.

        A held parameter has no slope, and a curvature of 1 that it shares with no other.
        """

    @abstractmethod
    def seeds(self, sample: Array, fixed: Fixed) -> Points:
        """Starts for these functions, when no good one is known."""

    def rivals(self, best: Points, thorough: bool) -> list[Points]:
        """Starts that may lead to a higher peak. One may hold a parameter for its first steps."""
        return []

    def charts(self, theta: Array, sample: Array) -> Array:
        return np.zeros((len(theta), 0))

    def unbounded(self, points: Points, rising: Array) -> Array:
        """Which functions have no bound, given which are `rising` where floats give out."""
        return rising

    def searched(self, starts: Points, search: Search) -> Points:
        """The ends of a `search`, which an objective may choose to make in other parameters."""
        return search(self, starts)

    def move(self, theta: Array, step: Array, chart: Array) -> Array:
        """θ after a step in the coordinates."""
        moved = theta + step
        for j, interval in enumerate(self.ranges):
            if interval.ends:
                value = interval.moved(theta[:, j], step[:, j])
                moved[:, j] = np.where(interval.contains(value), value, np.nan)
        return np.where(step == 0, theta, moved)

    def moved(self, points: Points, step: Array) -> Array:
        return self.move(points.point, np.broadcast_to(step, points.point.shape), points.chart)

    def starts(self, theta: Any, sample: Array, fixed: Fixed) -> Points:
        """Points to climb from, with the `fixed` values in their places."""
        count, p = len(sample), len(self.ranges)
        theta = np.full((count, p), theta, dtype=float)
        theta[:, list(fixed)] = list(fixed.values())
        return Points(
            **{name: np.zeros(count) for name in ("rounding", "gain")},
            **{name: np.zeros((count, p)) for name in ("gradient", "step", "outward")},
            **{name: np.zeros((count, p, p)) for name in ("curvature", "axes", "flat")},
            height=np.full(count, -np.inf),
            point=theta,
            stop=np.full(count, Stop.UNDEFINED),
            sample=sample,
            held=np.tile(np.isin(range(p), list(fixed)), (count, 1)),
            chart=self.charts(theta, sample),
            ending=np.full(count, Ending.LOST),
            pinned=np.zeros((count, p), dtype=bool),
        )

    def climb(self, points: Points, newton: Newton) -> Points:
        """Newton's method from each point, in the parameters that are not held."""
        if not len(points := points.copy()):
            return points
        ascent = newton.ascend(
            lambda theta, rows: self.local(theta, points, rows),
            lambda theta, step, rows: self.move(theta, step, points.chart[rows]),
            points.point,
        )
        return replace(points, **vars(ascent))
