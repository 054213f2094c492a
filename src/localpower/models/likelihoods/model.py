"""A model that is known only by the log-likelihood of one data set."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from localpower.arguments import Array
from localpower.display import equations
from localpower.models.base import Fits, Model, Null
from localpower.models.likelihoods import information
from localpower.models.likelihoods.differences import Differences, coordinates
from localpower.models.likelihoods.plateau import VISIBLE, Shape
from localpower.models.likelihoods.search import Peak, climb
from localpower.models.likelihoods.surface import Surface, quietly
from localpower.theory.statistics import Ending, Fit

OBSERVED = "The Wald and score statistics use the observed information."
RIVAL = 25  # a restricted fit within this of the maximum may lie on the slope of a higher peak
APPROACHES = 12  # fits on the way to a null value at which no start has a likelihood


class Likelihood(Model):
    """It holds its data, so the samples that it is given are empty.

    Each search is made from several starts, and the highest peak is kept, unless the
    log-likelihood is known to be `unimodal`.
    """

    def __init__(
        self,
        title: str,
        names: Sequence[str],
        surface: Surface,
        starts: Sequence[Array],
        *,
        n: int | None = None,
        terms: Mapping[str, Sequence[str]] | None = None,
        notes: Sequence[str] = (),
        unimodal: bool = False,
    ) -> None:
        self.title, self.surface, self.starts, self.unimodal = title, surface, starts, unimodal
        self.ranges = dict(zip(names, surface.ranges, strict=True))
        self.default_n, self.terms = n, terms or {}
        self.notes = tuple(dict.fromkeys([OBSERVED, *notes]))
        self._free: Peak | None = None
        self._free_derivatives: tuple[Peak, Array, Array, Array] | None = None

    def maximise(self, samples: Array, fixed: Null, start: Array | None = None) -> Fit:
        with quietly():
            starts = [] if start is None else [self.surface.coordinates(start)]
            if fixed:
                return self._fit(self._restricted(fixed, starts), fixed, list(fixed))
            return self._fit(self._checked(self._unrestricted(starts)), {}, [])

    def maximise_both(self, samples: Array, null: Null, start: Array | None) -> tuple[Fit, Fit]:
        with quietly():
            starts = [] if start is None else [self.surface.coordinates(start)]
            free, restricted = self._unrestricted(starts), self._restricted(null, starts)
            rival = -free.error if self.unimodal else RIVAL
            if restricted.value > free.value - rival:
                free = self._unrestricted([restricted.restart])
            if 0 < restricted.value - free.value < free.error + restricted.error:
                free = replace(free, value=restricted.value)
            tested = list(null)
            return self._fit(self._checked(free), {}, tested), self._fit(restricted, null, tested)

    def transformed(self, T: Array, names: Sequence[str]) -> "Likelihood":
        starts = [np.linalg.solve(T, start) for start in self.starts]
        surface, n = self.surface.transformed(T), self.default_n
        return Likelihood(
            self.title, names, surface, starts, n=n, notes=self.notes, unimodal=self.unimodal
        )

    def _unrestricted(self, starts: Sequence[Array]) -> Peak:
        cached = self._free
        if cached and cached.local and abs(self._height(cached.point) - cached.value) > VISIBLE:
            self._free = None  # the data that the function reads have changed
        if self._free is None:
            self._free = self._highest([*starts, *map(self.surface.coordinates, self.starts)], {})
        elif starts:
            self._free = self._highest(starts, {}, [self._free])
        return self._free

    def _restricted(self, null: Null, starts: Sequence[Array]) -> Peak:
        free, tested = self._unrestricted([]), list(null)
        theta = self.surface.parameters(free.restart)
        theta[tested] = list(null.values())
        target = self.surface.coordinates(theta)
        own = self.surface.coordinates(self.starts[0])
        near = max(_predicted(free, target, tested), target, key=self._height)
        peak = self._highest([near, *starts, own], {j: target[j] for j in tested})
        if peak.ending == Ending.LOST and peak.finding is None and free.local is not None:
            return self._approached(free.restart, target, tested) or peak
        return peak

    def _approached(self, point: Array, target: Array, tested: list[int]) -> Peak | None:
        """The restricted maximum, by moving the null value from the estimate in stages."""
        share, failures = 0.5, 0
        for _ in range(APPROACHES):
            stage = point + share * (target - point)
            peak = self._highest([point], {j: stage[j] for j in tested})
            if peak.local is None:
                failures += np.isfinite(self._height(peak.restart))
                if failures:  # the search itself failed, and would again
                    break
                share /= 2
            elif share == 1:
                return peak
            else:
                point, share = peak.restart, min(2 * share, 1)
        return None

    def _height(self, point: Array) -> float:
        return float(np.fmax(self.surface.objective.value(point), -np.inf))

    def _highest(self, starts: Sequence[Array], fixed: Null, known: Sequence[Peak] = ()) -> Peak:
        """The best end of searches from `starts`, with some coordinates `fixed`."""
        peaks, tried = list(known), []
        moving = [j for j in range(len(self.ranges)) if j not in fixed]
        top = self._free.value if self._free else -np.inf
        for start in starts:
            point = np.array([fixed.get(j, value) for j, value in enumerate(start)])
            if self._height(point) == -np.inf or point.tolist() in tried:
                continue
            tried.append(point.tolist())
            differences = Differences(self.surface.objective, point)
            steps = np.diag(differences.axes)[:, moving]
            peaks.append(climb(differences, point, steps, peaks, top))
            if self.unimodal and peaks[-1].local is not None:
                break
        nowhere = np.full(len(self.ranges), np.nan)
        best = peaks[0] if peaks else Peak(Ending.LOST, nowhere, -np.inf, nowhere)
        for peak in peaks[1:]:
            if peak.value > best.value + max(best.error, peak.error):
                best = peak
        # A peak is not the maximum if a search that was then lost had already come higher.
        lost = max([best, *peaks], key=lambda peak: peak.reached)
        return lost if lost.reached > best.value + VISIBLE else best

    def _checked(self, free: Peak) -> Peak:
        """Raise if the search found a fault of the model, which the user can mend."""
        if free.ending == Ending.UNBOUNDED:
            raise ValueError(
                "the maximum likelihood estimate does not exist: the likelihood rises without "
                "limit, as with a perfect fit, or a function that gives minus the log-likelihood"
            )
        if free.finding is None or free.finding.shape is Shape.RECEDES:
            return free
        axes = Differences(self.surface.objective, free.point).axes
        flat = free.finding.vector[:, None] if free.flat is None else free.flat
        values = self.named(self.surface.parameters(free.point))
        moved = information.involved(flat, axes)
        where = {name: values[name] for name, yes in zip(values, moved, strict=True) if yes}
        if free.finding.shape is Shape.LEVEL:
            raise ValueError(
                f"the data do not determine {', '.join(where)}: the log-likelihood is flat there "
                "at its maximum. Fix or remove a parameter"
            )
        if free.finding.shape is Shape.KINK:
            raise ValueError(
                f"the log-likelihood must be smooth, but has a corner or a jump at "
                f"{equations(where)}: the chi-square law does not hold for such a model"
            )
        raise ValueError(
            f"the log-likelihood rises until it ceases to be finite, at {equations(where)}. If "
            "that is the end of a parameter's range, give it in ranges. If it depends on the data "
            "or on other parameters, the chi-square law does not hold"
        )

    def _derivatives(self, peak: Peak, fixed: Null) -> tuple[Array, Array, Array]:
        """The score, the observed information and a step for each parameter."""
        if self._free_derivatives is not None and self._free_derivatives[0] is peak:
            return self._free_derivatives[1:]
        assert peak.local is not None and peak.flat is not None
        differences = Differences(self.surface.objective, peak.point)
        found = information.derivatives(
            differences, peak.point, peak.local.steps, peak.flat, list(fixed)
        )
        score, K = self.surface.in_parameters(peak.point, *found)
        if not fixed:
            self._free_derivatives = peak, score, K, differences.axes
        return score, K, differences.axes

    def _fit(self, peak: Peak, fixed: Null, tested: list[int]) -> Fit:
        p, ending = len(self.ranges), np.array([peak.ending])
        if peak.flat is None:
            vector, matrix = np.full((1, p), np.nan), np.full((1, p, p), np.nan)
            return Fit(vector, vector[:, 0], vector, matrix, ending, observed=True)
        theta, (score, K, axes) = (
            self.surface.parameters(peak.point),
            self._derivatives(peak, fixed),
        )
        theta[list(fixed)] = list(fixed.values())
        K, outward = K.copy(), np.zeros(p)
        if peak.finding is not None and peak.ending == Ending.EDGE:
            outward = peak.finding.vector.copy()
            alone = information.ignored(peak.flat, axes)
            K[alone], K[:, alone] = 0, 0
            theta[alone & (outward == 0)] = np.nan  # the limiting model has no such parameter
        elif peak.finding is not None:  # a nuisance parameter that the null leaves undetermined
            K[:] = np.nan
        for j, interval in self.surface.bounded:
            end = interval.upper if outward[j] > 0 else interval.lower
            if outward[j] and np.isfinite(end):
                theta[j], outward[j] = end, 0
                if j in tested:  # the curvature at a finite end is out of reach of differences
                    K[j, j] = np.nan
        pinned = information.redundant(peak.flat, axes, tested)
        fields = (theta, np.array(peak.value), score, K, ending[0], pinned, outward)
        return Fit(*(np.asarray(field)[None] for field in fields), observed=True)

    def _cannot(self, task: str) -> NoReturn:
        raise ValueError(
            f"{task} is not available for {self.title}: its log-likelihood is that of one data "
            "set, and does not say how other samples would be drawn. That takes a model from "
            "family() or glm(). The chi-square tests and the intervals need only the likelihood"
        )

    def cumulants(self, theta: Any) -> NoReturn:
        self._cannot("power or sample size")

    def sampler(self, theta: Array, n: int) -> NoReturn:
        self._cannot("simulation")

    def resized(self, n: int) -> NoReturn:
        self._cannot("power or sample size")

    def nearest_null(self, theta: Array, null: Null) -> NoReturn:
        self._cannot("power or sample size")

    def bootstrap(self, sample: Array, null: Null, fits: Fits) -> NoReturn:
        self._cannot("a simulated p-value")


def _predicted(free: Peak, target: Array, tested: list[int]) -> Array:
    """The restricted maximum of the quadratic that fits the free one."""
    if free.local is None or free.finding is not None:
        return target
    steps = free.local.steps
    covariance = (steps / free.local.curvature.diagonal()) @ steps[tested].T
    shift = (target - free.point)[tested]
    covariance /= covariance[tested].diagonal()
    point = free.point + covariance @ coordinates(covariance[tested], shift)
    point[tested] = target[tested]
    return point
