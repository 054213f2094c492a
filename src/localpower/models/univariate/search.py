"""The search for the highest maximum of each sample's likelihood.

The first climb is from a given start, or else from the likeliest of many guesses. The maximum that
it reaches is then challenged from other starts, each climbed roughly; one that gets higher is
followed to its end, and takes the place of the first. A single sample gets many challengers. In a
simulation, which starts at the truth, each sample gets the few that are most likely to win. If the
likelihoods look irregular, a pilot of the samples gets them all; and if that changes any estimate,
so does every sample.

Some likelihoods, such as a normal mixture's, are unbounded at a spike on any one observation. The
estimate is then, as usual, the highest of the proper maxima.
"""

from typing import NamedTuple

import numpy as np

from localpower.arguments import Array
from localpower.models.base import Null
from localpower.models.univariate import starts
from localpower.models.univariate.edges import DISCERNIBLE, concluded
from localpower.models.univariate.surface import Points, Surface
from localpower.theory.statistics import Ending

HOLDING_TOLERANCE, HOLDING_ITERATIONS = 0.1, 10  # a challenger's climb with one parameter held
ROUGH_ITERATIONS = 40
INSIDE_DROP = 0.25  # an edge is challenged from where the log-likelihood is this much lower
UNEXPLAINED = 1e-3  # a lost climb this much higher than a maximum shows that it is not the highest
DISTINCT = 0.1  # a distance, in a coordinate, between maxima that may not be the same one
IRREGULAR = 1  # a variance, in a coordinate, that calls for a pilot, as does an estimate at an edge
PILOT, PILOT_OBSERVATIONS = 32, 3200  # its samples, and its observations in all, at most
WIDE_BLOCK = 256  # samples that are challenged widely at once, which bounds the memory
LARGE_SAMPLE = 2000  # from this size a sample gets a simulation's challengers, for want of time


class Effort(NamedTuple):
    tolerance: float  # of a challenger's climb: a maximum that is higher by less may be missed
    locations_tried: int
    locations_kept: int
    each_parameter: bool


SINGLE = Effort(tolerance=1e-6, locations_tried=1000, locations_kept=25, each_parameter=True)
BATCH = Effort(tolerance=1e-3, locations_tried=40, locations_kept=4, each_parameter=False)


class Search:
    """The maxima of a batch of samples' likelihoods, as `Points`, one for each sample."""

    def __init__(self, surface: Surface, locations: starts.Locations) -> None:
        self.surface, self.locations = surface, locations

    def maximum(self, fixed: Null, start: Array | None) -> Points:
        """The maximum over the parameters that are not `fixed`."""
        surface, (count, n) = self.surface, self.surface.samples.shape
        rows, held = np.arange(count), starts.mask(surface, fixed)
        theta = np.full((count, len(held)), np.nan if start is None else start, dtype=float)
        theta[:, list(fixed)] = list(fixed.values())
        best = concluded(surface, surface.starts(theta, rows, held))
        if held.all():
            return best
        wide = SINGLE if n < LARGE_SAMPLE else BATCH._replace(tolerance=SINGLE.tolerance)
        cold = best.ending == Ending.LOST
        if count == 1:
            self._challenge_from_around(best, rows[best.found], held, wide)
        else:
            self._challenge_batch(best, rows[best.found], held, wide)
        if (cold := cold | (best.ending == Ending.LOST)).any():
            self._challenge(best, starts.seeds(surface, rows[cold], fixed), wide.tolerance)
            self._challenge_from_around(best, rows[cold & np.isfinite(best.height)], held, wide)
        return best

    def reconcile(self, free: Points, restricted: Points, null: Null) -> None:
        """Challenge each maximum from the other."""
        surface, held = self.surface, starts.mask(self.surface, null)
        tolerance = SINGLE.tolerance if len(free) == 1 else BATCH.tolerance

        def restrict(rows: Array) -> None:
            theta = free.theta[rows]
            theta[:, list(null)] = list(null.values())
            self._challenge(restricted, free[rows].restarted(theta, held), tolerance)

        if not held.all():
            restrict(free.found)
        before, proper = free.height.copy(), restricted[restricted.found]
        released = proper.restarted(proper.theta, np.zeros_like(held))
        self._break_ties(free, self._challenge(free, released, tolerance), tolerance)
        if not held.all():
            restrict(free.found & (free.height > before))

        # The free maximum is at least the restricted one. If that leads to a spike, there is none.
        excess = restricted.height - free.height
        below = free.found & restricted.found & (excess > 0)
        close = below & (excess < 2 * (DISCERNIBLE + free.rounding + restricted.rounding))
        free.height[close] = restricted.height[close]
        rest = restricted[below & ~close]
        free[below & ~close] = concluded(surface, rest.restarted(rest.theta, np.zeros_like(held)))

    def _challenge_batch(self, best: Points, rows: Array, held: Array, wide: Effort) -> None:
        self._challenge_from_around(best, rows, held, BATCH)
        found = best[rows]
        if not ((found.ending == Ending.EDGE) | (found.most_variance() > IRREGULAR)).any():
            return
        size = min(PILOT, 1 + PILOT_OBSERVATIONS // self.surface.samples.shape[1])
        self._challenge_from_around(best, rows[:size], held, wide)
        if (best.height[rows] > found.height + BATCH.tolerance).any():
            for first in range(size, len(rows), WIDE_BLOCK):
                self._challenge_from_around(best, rows[first : first + WIDE_BLOCK], held, wide)

    def _challenge_from_around(
        self, best: Points, rows: Array, held: Array, effort: Effort
    ) -> None:
        surface, centres = self.surface, best[rows]
        if surface.derivatives.concave or not rows.size:
            return
        centres = centres.restarted(surface.retreated(centres, INSIDE_DROP), held)
        around = starts.along_flattest(surface, centres)
        if effort.each_parameter:
            around += starts.along_each(surface, centres)
        shifted = surface.climb(Points.joined(around), HOLDING_TOLERANCE, HOLDING_ITERATIONS)
        moved = self.locations.starts(
            surface, centres, effort.locations_tried, effort.locations_kept
        )
        challengers = Points.joined([shifted.restarted(shifted.theta, held), *moved])
        self._challenge(best, challengers, effort.tolerance)

    def _challenge(self, best: Points, challengers: Points, tolerance: float) -> Points:
        """Put in `best` whatever the challengers lead to that is better. Return their climbs."""
        rough = self.surface.climb(challengers, tolerance, ROUGH_ITERATIONS)
        # One that has not settled may be on its way up a spike, and must not hide one that has.
        for group in (rough[rough.settled], rough[~rough.settled]):
            holder = best[group.sample]
            bar = np.where(holder.found, holder.height + holder.rounding + DISCERNIBLE, -np.inf)
            group = _highest_of_each(group[group.floor > bar])
            if len(group):
                ends = concluded(self.surface, group)
                winners = ends[_better(ends, best[ends.sample])]
                best[winners.sample] = winners
        return rough

    def _break_ties(self, free: Points, climbs: Points, tolerance: float) -> None:
        """Of equal maxima, as a mixture has with its labels swapped, take the one these reach.

        Wald's and the gradient statistic would otherwise measure the distance between labellings.
        """
        holder = free[climbs.sample]
        slope, _ = self.surface.maps(holder.theta, holder.centre, holder.scale)
        apart = (abs(climbs.theta - holder.theta) > DISTINCT * slope).any(axis=1)
        tied = climbs.height + 2 * tolerance > holder.floor
        ends = concluded(self.surface, climbs[apart & tied & (holder.ending == Ending.INTERIOR)])
        equal = ends.height > free.floor[ends.sample] - DISCERNIBLE
        winners = ends[equal & (ends.ending == Ending.INTERIOR)]
        free[winners.sample] = winners


def _highest_of_each(points: Points) -> Points:
    """For each sample that has any, its highest point."""
    order = np.lexsort((-points.floor, points.sample))
    return points[order[np.unique(points.sample[order], return_index=True)[1]]]


def _better(new: Points, old: Points) -> Array:
    def merit(points: Points) -> Array:
        return points.floor - np.where(points.found, 0, UNEXPLAINED)

    return np.select(
        [new.ending == Ending.UNBOUNDED, old.ending == Ending.UNBOUNDED],
        [old.ending == Ending.LOST, new.found],
        merit(new) > merit(old),
    )
