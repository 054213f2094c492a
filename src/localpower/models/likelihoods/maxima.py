"""The free and the restricted maxima of one log-likelihood, each sought from several starts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from localpower.arguments import Array
from localpower.models.likelihoods.differences import Differences, Objective, coordinates
from localpower.models.likelihoods.plateau import VISIBLE
from localpower.models.likelihoods.search import Peak, climb
from localpower.theory.statistics import Ending

Fixed = Mapping[int, float]

RIVAL = 25  # a restricted fit within this of the maximum may lie on the slope of a higher peak
# Moves of one coordinate from an impossible start, in units of its size.
ESCAPES = [sign * 4**k for k in range(6) for sign in (1, -1)]


class Maxima:
    """Keeps the free maximum. If the function is `unimodal`, one search that succeeds will do."""

    def __init__(self, objective: Objective, starts: Sequence[Array], unimodal: bool) -> None:
        self.objective, self.starts, self.unimodal = objective, starts, unimodal
        self._free: Peak | None = None

    def free(self, starts: Sequence[Array] = ()) -> Peak:
        known = self._free
        if known and known.local and abs(self._height(known.point) - known.value) > VISIBLE:
            known = self._free = None  # the data that the function reads have changed
        if known is not None:
            self._free = self._highest(starts, {}, [known])
            return self._free
        peak = self._highest([*starts, *self.starts], {})
        if peak.ending == Ending.LOST:  # perhaps since a start was too near the end of its range
            central = np.where(np.isfinite(self.objective.stride), 0, self.starts[0])
            peak = self._highest([central], {}, [peak])
        self._free = peak
        return peak

    def restricted(self, fixed: Fixed, starts: Sequence[Array] = ()) -> Peak:
        free = self.free()
        target = _with(free.restart, fixed)
        near = max(_predicted(free, target, list(fixed)), target, key=self._height)
        own = self._possible(_with(self.starts[0], fixed), fixed)
        return self._highest([near, *starts, own], fixed)

    def both(self, fixed: Fixed, starts: Sequence[Array] = ()) -> tuple[Peak, Peak]:
        """The free maximum and the restricted one, each sought from the other too."""
        free, restricted = self.free(starts), self.restricted(fixed, starts)
        if restricted.value > free.value + (free.error if self.unimodal else -RIVAL):
            free = self.free([restricted.restart])
        if 0 < restricted.value - free.value < free.error + restricted.error:
            free = replace(free, value=restricted.value)
        return free, restricted

    def _possible(self, start: Array, fixed: Fixed) -> Array:
        """`start`, or if it has no likelihood, the best point that differs in one coordinate."""
        if self._height(start) > -np.inf:
            return start
        size = np.where(np.isfinite(self.objective.stride), 1, np.maximum(abs(start), 1))
        moves = [move for j, move in enumerate(np.diag(size)) if j not in fixed]
        others = (start + multiple * move for multiple in ESCAPES for move in moves)
        return max(others, key=self._height, default=start)

    def _highest(self, starts: Sequence[Array], fixed: Fixed, known: Sequence[Peak] = ()) -> Peak:
        peaks, top = list(known), self._free.value if self._free else -np.inf
        moving = [j for j in range(len(self.starts[0])) if j not in fixed]
        for start in dict.fromkeys(tuple(_with(start, fixed)) for start in starts):
            point = np.array(start)
            if self._height(point) == -np.inf:
                continue
            differences = Differences(self.objective, point)
            steps = np.diag(differences.axes)[:, moving]
            peaks.append(climb(differences, point, steps, peaks, top))
            if self.unimodal and peaks[-1].local is not None:
                break
        best = peaks[0] if peaks else Peak(Ending.LOST, self.starts[0], -np.inf, self.starts[0])
        for peak in peaks[1:]:
            if peak.value > best.value + max(best.error, peak.error):
                best = peak
        if best.ending == Ending.LOST:
            return next((peak for peak in peaks if peak.ending == Ending.UNBOUNDED), best)
        # A peak is not the maximum if a search that was then lost had already come higher.
        lost = max([best, *peaks], key=lambda peak: peak.reached)
        return lost if lost.reached > best.value + VISIBLE else best

    def _height(self, point: Array) -> float:
        return float(np.fmax(self.objective.value(point), -np.inf))


def _with(point: Array, fixed: Fixed) -> Array:
    return np.array([fixed.get(j, value) for j, value in enumerate(point)])


def _predicted(free: Peak, target: Array, tested: list[int]) -> Array:
    """The restricted maximum of the quadratic that fits the free one."""
    if free.local is None or free.finding is not None:
        return target
    steps = free.local.steps
    covariance = (steps / free.local.curvature.diagonal()) @ steps[tested].T
    covariance /= np.sqrt(covariance[tested].diagonal())
    point = free.point + covariance @ coordinates(covariance[tested], (target - free.point)[tested])
    point[tested] = target[tested]
    return point
