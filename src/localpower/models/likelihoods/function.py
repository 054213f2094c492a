"""A log-likelihood that is known only by its values."""

from collections.abc import Callable, Sequence

import numpy as np

from localpower.arguments import Array
from localpower.models.likelihoods.objective import (
    LogLikelihood,
    Quadratic,
    free_combinations,
    widened,
)
from localpower.numerics.interval import Interval
from localpower.optimise.corners import corner
from localpower.optimise.differences import SHARE, Differences
from localpower.optimise.edges import is_regular, retreated
from localpower.optimise.flats import units
from localpower.optimise.objective import Ending, Points, Search
from localpower.optimise.starts import INSIDE

LONGEST = 1e15  # times a parameter's size, or 1; a longer step shows that it has no effect
BALANCE = 1e-6  # a gain c/k and an error εk meet near √(cε), and MARGIN times that is about this
OVERFLOW = 1e30  # a log-likelihood that has risen so high has no bound


class BlackBox(LogLikelihood):
    """Its derivatives are differences. A point's chart is the axes along which they were taken."""

    def __init__(
        self,
        value: Callable[[Array], float],
        start: Array,
        ranges: Sequence[Interval] | None = None,
    ) -> None:
        super().__init__(start, ranges)
        self._value = value

    def value(self, theta: Array) -> float:
        return self._value(theta)

    def charts(self, theta: Array, sample: Array) -> Array:
        ends = np.array([interval.ends > 0 for interval in self.ranges])
        sizes = np.where(ends | ~(abs(theta) > 0), 1, abs(theta))
        return SHARE * sizes[:, None] * np.eye(len(ends))

    def quadratic(self, psi: Array, held: Array, chart: Array) -> Quadratic:
        ranged = [(j, interval) for j, interval in enumerate(self.ranges) if interval.ends]
        point, longest = psi.copy(), LONGEST * np.maximum(abs(psi), 1)
        for j, interval in ranged:
            point[j], longest[j] = interval.coordinate(psi[j]), 1

        def function(coordinates: Array) -> float:
            moved = coordinates.copy()
            for j, interval in ranged:
                moved[j] = psi[j] if moved[j] == point[j] else interval.point(moved[j])
            return self.at(moved)

        differences = Differences(function, point, longest, units(chart))
        axes = chart @ free_combinations(chart, held) * ~held[:, None]
        found = widened(Quadratic(*differences.derivatives(axes)), held, differences.units)
        if np.linalg.slogdet(found.axes).sign == 0:
            raise ValueError("the steps have rounded into one another")
        if np.isfinite(found.curvature).all():
            chart[:] = found.axes
        return found

    def searched(self, starts: Points, search: Search) -> Points:
        """Differences take a corner for a plateau, since their steps shrink to nothing there.

        And a search that began beside an edge, among rounding errors, begins again from inside.
        """
        ends = search(self, starts)
        rows = (ends.ending == Ending.EDGE) & (ends.rounding > BALANCE)
        if rows.any():
            inside = retreated(self, ends[rows], INSIDE)
            ends[rows] = search(self, starts[rows].restarted(inside, starts.held[rows]))
        for row in np.flatnonzero(ends.found & (ends.pinned.any(axis=1) | ~is_regular(ends))):
            if corner(self, ends[[row]]) is not None:
                ends.ending[row] = Ending.LOST
        return ends

    def unbounded(self, points: Points, rising: Array) -> Array:
        return rising | (points.height > OVERFLOW)
