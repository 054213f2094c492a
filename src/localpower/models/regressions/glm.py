"""Generalised linear models."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from localpower import arguments, released
from localpower.arguments import Array
from localpower.display import equations
from localpower.models.base import Fits, Model, Null, Sampler
from localpower.models.regressions import edges, remarks
from localpower.models.regressions.design import Design, DesignError, condition
from localpower.models.regressions.dispersion import ESTIMATORS
from localpower.models.regressions.maxima import Maxima
from localpower.models.regressions.responses import Response
from localpower.models.regressions.samples import (
    RowSampler,
    Samples,
    draws_each_observation,
    width,
)
from localpower.numerics.interval import Interval
from localpower.theory.expansion import Cumulants
from localpower.theory.statistics import Fit

# A size at which even rare events have a likelihood that is not flat to the search's tolerance.
LARGE_SAMPLE = 1e9
WORST_CONDITION = 1e10  # of columns that we combine; it leaves the statistics six digits


class GLM(Model):
    """A design with a family and a link. A dispersion that is not known is the last parameter."""

    def __init__(
        self, design: Design, family: Any, dispersion: float | str | None, notes: Sequence[str] = ()
    ) -> None:
        self.design, self.family, self.notes = design, family, tuple(notes)
        self.response = family if isinstance(family, Response) else released.response(family)
        self.terms = design.terms
        self.default_n = round(design.counts.sum())
        self.title = remarks.title(self.response)
        self.ranges = {name: Interval() for name in design.names}
        self.dispersion = self._checked("ml" if dispersion is None else dispersion)
        self._estimator = self.dispersion if isinstance(self.dispersion, str) else None
        if self._estimator:
            if "dispersion" in self.ranges:
                raise ValueError("rename the column 'dispersion': that name is the parameter's")
            self.ranges["dispersion"] = Interval(lower=0)

    def _checked(self, dispersion: float | str) -> float | str:
        if isinstance(dispersion, str):
            arguments.choice("dispersion, if not a number,", dispersion, ESTIMATORS)
            return 1.0 if dispersion == "ml" and self.response.discrete else dispersion
        dispersion = arguments.number("dispersion", dispersion)
        Interval(lower=0).check("dispersion", dispersion)
        return dispersion

    @property
    def testable(self) -> tuple[str, ...]:
        return self.design.names

    def null(self, given: Any) -> dict[int, float]:
        null = super().null(given)
        if self.response.bounded and not self._possible(null):
            raise ValueError(
                f"null must let every row have a mean in {Interval(*self.response.law.means)}, "
                f"got {equations(self.named(null))}"
            )
        return null

    def _possible(self, null: Null) -> bool:
        basis = self.design.distinct.basis(tuple(null)).fixing(null)
        size = min(abs(basis.offset).max() or 1, np.ptp(self.response.ends))
        return edges.feasible_point(self.response, basis, size) is not None

    def transformed(self, T: Array, names: Sequence[str]) -> "GLM":
        """The same model in the coefficients γ, called `names`, for which β = Tγ."""
        design = replace(self.design, names=tuple(names), matrix=self.design.matrix @ T, terms={})
        if condition(design.matrix) > max(WORST_CONDITION, 10 * condition(self.design.matrix)):
            raise DesignError(
                "a combination of coefficients must not join columns whose sizes differ by a "
                f"factor of {WORST_CONDITION:g}, or rounding loses the smaller: change their units"
            )
        return GLM(design, self.response, self.dispersion, self.notes)

    def resized(self, n: int) -> "GLM":
        if n < len(self.design.names):
            raise DesignError(f"{n} rows cannot determine {len(self.design.names)} coefficients")
        other = copy.copy(self)
        other.design = self.design.resized(n)
        return other

    def sample_width(self, n: int) -> int:
        rows = width(len(self.design.distinct.counts), n)
        return max(rows, n) if draws_each_observation(self.response, self._estimator) else rows

    def size_notes(self, n: int) -> list[str]:
        return remarks.size_notes(self.design, self.response, n)

    def cumulants(self, theta: Any) -> Cumulants:
        """The last two are kept: an expansion and its check return to the same points."""
        found = self._cumulants(tuple(np.array(theta, dtype=float)))
        return copy.deepcopy(found)  # the caller may change its arrays

    @lru_cache(maxsize=2)  # noqa: B019
    def _cumulants(self, theta: tuple[float, ...]) -> Cumulants:
        design, p = self.design, len(self.design.names)
        eta, phi = self._predictor(np.array(theta))
        share, eta = design.counts / design.counts.sum(), eta.clip(*self.response.safe)
        weights = share * design.weights / phi
        K = (design.matrix.T * weights * self.response.information(eta)[0]) @ design.matrix
        third, mixed = (design.cubes(weights * w) for w in self.response.cubic(eta))
        if len(self.ranges) == p:
            return Cumulants(K, third, mixed)
        if self.response.discrete:
            raise ValueError(
                f"for the power of a {self.response.family} model, give dispersion as a number"
            )

        # In the precision ν = weight/φ the law is a natural exponential family.
        nu = design.weights / phi
        _, _, c2, c3 = self.response.normaliser(nu)
        slope, bend = -nu / phi, 2 * nu / phi**2
        information, third, mixed = (np.pad(a, (0, 1)) for a in (K, third, mixed))
        information[p, p] = -share @ (c2 * slope**2)
        third[p, :p, :p] = third[:p, p, :p] = third[:p, :p, p] = K / phi
        third[p, p, p] = share @ (c3 * slope**3 + 3 * c2 * slope * bend)
        mixed[:p, p, :p] = mixed[:p, :p, p] = -K / phi
        mixed[p, p, p] = -share @ (c2 * slope * bend)
        return Cumulants(information, third, mixed)

    def sampler(self, theta: Array, n: int) -> Sampler:
        eta, phi = self._predictor(theta)
        mean = self.response.means(eta)
        return RowSampler(self.design, self.response, mean, phi, self._estimator)

    @np.errstate(all="ignore")
    def fit(self, samples: Array | Samples, null: Null, start: Array | None = None) -> Fits:
        return self._maxima(samples, null, start).tests()

    @np.errstate(all="ignore")
    def tester(self, sample: Array) -> Callable[[Null], Fits]:
        """An edge depends on the basis of each hypothesis, so only an interior maximum is kept."""
        free = self._maxima(sample[None], {}, None).restricted()
        regular = np.isfinite(free.kernel[0]) and not (free.at_edge[0] or free.irregular[0])
        known = free.eta if regular else None
        quietly = np.errstate(all="ignore")
        return quietly(lambda null: self._maxima(sample[None], null, None).tests(known))

    @np.errstate(all="ignore")
    def maximise(self, samples: Array | Samples, fixed: Null, start: Array | None = None) -> Fit:
        maxima = self._maxima(samples, fixed, start)
        if fixed and self._estimator not in (None, "ml"):  # it comes from the larger model
            return maxima.fit(maxima.both()[1])
        return maxima.fit(maxima.maximum(maxima.restricted(), self.dispersion))

    @np.errstate(all="ignore")
    def nearest_null(self, theta: Array, null: Null) -> Array:
        """Where the restricted estimate converges: the fit to responses that are their means."""
        eta, phi = self._predictor(np.asarray(theta, dtype=float))
        counts = LARGE_SAMPLE * self.design.counts / self.design.counts.sum()
        expected = Samples(self.response.means(eta)[None], counts)
        maxima = Maxima(self.design, self.response, phi, expected, null, None)
        maximum = maxima.maximum(maxima.restricted(), phi)
        nearest = np.array(theta, dtype=float)
        nearest[: len(self.design.names)] = maxima.estimate(maximum)[0][0]
        if self.dispersion == "ml":
            deviance = maximum.deviance + maximum.expected_deviance(np.array([phi]))
            nearest[-1] = maximum.maximum_likelihood(deviance)[0]
        return nearest

    @np.errstate(all="ignore")
    def bootstrap(self, sample: Array, null: Null, fits: Fits) -> tuple["GLM", Sampler, Array]:
        """The observed rows are kept. One that the restricted fit has at the edge stays there."""
        maxima = self._maxima(sample[None], null, None)
        restricted = maxima.both()[1]
        model = self.resized(round(self.design.counts.sum()))
        mean = restricted.linear.means[0, self.design.firsts]
        phi = float(restricted.dispersion[0])
        if self.response.family == "Binomial" and self._estimator:
            raise ValueError(
                "to simulate a binomial model, dispersion must be 1: no law is known for an "
                f"estimated one, got {self.dispersion!r}"
            )
        sampler = RowSampler(model.design, self.response, mean, phi, self._estimator)
        return model, sampler, maxima.estimate(restricted)[0][0]

    @np.errstate(all="ignore")
    def edge_notes(self, sample: Array, null: Null, fits: Fits) -> list[str]:
        return remarks.edge_notes(self._maxima(sample[None], null, None))

    def _maxima(self, samples: Array | Samples, null: Null, start: Array | None) -> Maxima:
        if not isinstance(samples, Samples):
            samples = Samples(np.asarray(samples, dtype=float), self.design.counts)
        if start is not None and not np.isfinite(start).all():
            start = None
        return Maxima(self.design, self.response, self.dispersion, samples, null, start)

    def _predictor(self, theta: Array) -> tuple[Array, float]:
        """The linear predictor and the dispersion, if they are possible."""
        eta, means = self.design.predictor(theta), self.response.law.means
        (low, high), (mean,) = self.response.ends, self.response.mean(eta)
        inside = (low < eta) & (eta < high)
        mean = np.where(inside, self.response.means(eta), mean)
        good = inside & (means[0] < mean) & (mean <= means[1]) & np.isfinite(mean)
        arguments.require("the mean of every row", mean, good, f"in {Interval(*means)}")
        return eta, theta[-1] if isinstance(self.dispersion, str) else self.dispersion
