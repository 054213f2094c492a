"""A model that is known only by the log-likelihood of one data set."""

from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from localpower.arguments import Array
from localpower.display import equations
from localpower.models.base import Fits, Model, Null
from localpower.models.likelihoods import information
from localpower.models.likelihoods.differences import Differences, Quadratic
from localpower.models.likelihoods.maxima import Maxima
from localpower.models.likelihoods.plateau import VISIBLE, Shape
from localpower.models.likelihoods.search import Peak
from localpower.models.likelihoods.surface import Surface, quietly
from localpower.numerics.interval import Interval
from localpower.theory.statistics import Ending, Fit

OBSERVED = "The Wald and score statistics use the observed information."

# Near a finite end, the information is a small difference of two terms, each good to about 1e-8.
CANCELLED = 1e-5

_RANGES = (
    "If that is the end of a parameter's range, give it to likelihood() in ranges; otherwise the "
    "chi-square law does not hold for this model"
)
FAULTS = {
    Shape.LEVEL: "the data do not determine {names}: the log-likelihood is flat there at its "
    "maximum. Fix or remove a parameter",
    Shape.KINK: "the log-likelihood must be smooth, but has a corner at {values}. " + _RANGES,
    Shape.WALL: "the log-likelihood rises until it ceases to be finite, at {values}. " + _RANGES,
}


class Likelihood(Model):
    """It holds its data, so the samples that it is given are empty."""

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
        self.title, self.surface, self.starts = title, surface, starts
        ranges = (Interval(each.lower, each.upper) for each in surface.ranges)
        self.ranges = dict(zip(names, ranges, strict=True))
        self.default_n, self.terms = n, terms or {}
        self.notes = tuple(dict.fromkeys([OBSERVED, *notes]))
        self.maxima = Maxima(surface.objective, [*map(surface.coordinates, starts)], unimodal)
        self._measured: tuple[Array, Quadratic, Array] | None = None  # at the free maximum

    def maximise(self, samples: Array, fixed: Null, start: Array | None = None) -> Fit:
        with quietly():
            if fixed:
                peak = self.maxima.restricted(self._fixed(fixed), self._starts(start))
                return self._fit(peak, fixed, list(fixed))
            return self._fit(self._checked(self.maxima.free(self._starts(start))), {}, [])

    def maximise_both(self, samples: Array, null: Null, start: Array | None) -> tuple[Fit, Fit]:
        with quietly():
            free, restricted = self.maxima.both(self._fixed(null), self._starts(start))
            tested = list(null)
            return self._fit(self._checked(free), {}, tested), self._fit(restricted, null, tested)

    def transformed(self, T: Array, names: Sequence[str]) -> "Likelihood":
        starts = [np.linalg.solve(T, start) for start in self.starts]
        surface, n, unimodal = self.surface.transformed(T), self.default_n, self.maxima.unimodal
        return Likelihood(
            self.title, names, surface, starts, n=n, notes=self.notes, unimodal=unimodal
        )

    def edge_notes(self, sample: Array, null: Null, fits: Fits) -> list[str]:
        notes = []
        for role, theta in (
            ("estimate", fits.estimate),
            ("estimate under the null", fits.restricted),
        ):
            values = self.named(theta[0])
            idle = [name for name, value in values.items() if np.isnan(value)]
            ends = {
                name: value
                for name, value in values.items()
                if name not in idle and not self.ranges[name].contains(value)
            }
            if ends:
                effect = f", where {', '.join(idle)} can have no effect" if idle else ""
                notes.append(f"The {role} is at an edge ({equations(ends)}){effect}.")
        return [*notes, "The tests are those of the model that is left at the edge."]

    def _starts(self, start: Array | None) -> list[Array]:
        return [] if start is None else [self.surface.coordinates(start)]

    def _fixed(self, null: Null) -> dict[int, float]:
        return {j: float(self.surface.ranges[j].coordinate(value)) for j, value in null.items()}

    def _checked(self, free: Peak) -> Peak:
        """Raise if the search found a fault of the model, which the user can mend."""
        if free.ending == Ending.UNBOUNDED:
            raise ValueError(
                "the maximum likelihood estimate does not exist: the likelihood rises without "
                "limit, as with a perfect fit, or a function that gives minus the log-likelihood"
            )
        if free.finding is None or free.finding.shape is Shape.RECEDES:
            return free
        flat = free.finding.vector[:, None] if free.flat is None else free.flat
        theta, moved = (
            self.surface.parameters(free.point),
            information.involved(flat, free.finding.axes),
        )
        where = self.named({j: theta[j] for j in np.flatnonzero(moved).tolist()})
        fault = FAULTS[free.finding.shape]
        raise ValueError(fault.format(names=", ".join(where), values=equations(where)))

    def _derivatives(self, peak: Peak, fixed: list[int]) -> tuple[Quadratic, Array]:
        """The precise derivatives at a peak, and a step for each coordinate."""
        if not fixed and self._measured is not None and self._measured[0] is peak.point:
            return self._measured[1:]
        assert peak.local is not None
        differences = Differences(self.maxima.objective, peak.point)
        local = information.measured(differences, peak.point, peak.local.steps, fixed)
        axes = differences.axes if peak.finding is None else peak.finding.axes
        if not fixed:
            self._measured = peak.point, local, axes
        return local, axes

    def _fit(self, peak: Peak, fixed: Null, tested: list[int]) -> Fit:
        p, ending = len(self.ranges), np.array([peak.ending])
        if peak.flat is None:
            vector, matrix = np.full((1, p), np.nan), np.full((1, p, p), np.nan)
            return Fit(vector, vector[:, 0], vector, matrix, ending, observed=True)
        local, axes = self._derivatives(peak, list(fixed))
        gradient = information.gradient(local, list(fixed))
        curvature = information.orthogonalised(local, peak.flat, axes, tested)
        score, K = self.surface.in_parameters(peak.point, gradient, curvature)
        if fixed and (free := self.maxima.free()).value - peak.value >= VISIBLE:
            if np.isnan(local.curvature).all() and not gradient.any():
                score[list(fixed)] = np.nan  # lost in rounding, as the curvature is
            for j in self._near_an_end(peak, free, fixed):
                slope, _ = self.surface.ranges[j].derivatives(peak.point[j])
                if abs(K[j, j]) * slope**2 < CANCELLED * abs(gradient[j]):
                    K[j, j] = np.nan
                if gradient[j] == 0:  # too small to see in the coordinate, but not in the parameter
                    score[j] = np.nan
        theta, outward = self.surface.parameters(peak.point), np.zeros(p)
        theta[list(fixed)] = list(fixed.values())
        if peak.finding is not None and peak.ending == Ending.EDGE:
            outward = peak.finding.vector.copy()
            theta[information.ignored(peak.flat, axes) & (outward == 0)] = np.nan
        elif peak.finding is not None:  # the null leaves a nuisance parameter undetermined
            K[:] = np.nan
        for j, interval in self.surface.bounded:
            end = interval.upper if outward[j] > 0 else interval.lower
            if outward[j] and np.isfinite(end):
                theta[j], outward[j] = end, 0
                K[j, j] = np.nan  # the curvature at a finite end is out of reach of differences
        pinned = information.involved(peak.flat, axes) | np.isnan(K.diagonal())
        value = np.array([peak.value])
        return Fit(
            theta[None], value, score[None], K[None], ending, pinned[None], outward[None], True
        )

    def _near_an_end(self, peak: Peak, free: Peak, fixed: Null) -> list[int]:
        """The fixed parameters that lie between their estimates and a finite end."""
        return [
            j
            for j, interval in self.surface.bounded
            if j in fixed
            and np.isfinite(interval.lower if peak.point[j] < free.point[j] else interval.upper)
        ]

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
