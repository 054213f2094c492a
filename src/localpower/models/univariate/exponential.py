"""A one-parameter exponential family as a model: estimates and statistics for any sample."""

import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from localpower.arguments import Array, choice
from localpower.files.schema import FamilyFile
from localpower.models.base import Fits, Null
from localpower.models.univariate.checks import check_parts, check_slope
from localpower.models.univariate.family import Family
from localpower.models.univariate.mean_map import MeanMap
from localpower.numerics.algebra import logarithms
from localpower.theory.expansion import Cumulants
from localpower.theory.exponential import Formulas
from localpower.theory.statistics import Ending, Fit

ESTIMATORS = ("ml", "cox-snell", "firth")

# A statistic's limit at the boundary is judged from its values at the grid's end and at a point
# with EARLIER times that coordinate. Their ratio shows whether it grows for ever or vanishes.
EARLIER, GROWING, VANISHING = 0.8, 1.01, 0.5


class ExponentialFamily(Family):
    """The data enter through the mean of d(x) alone, which the estimate θ̂ determines."""

    def __init__(self, file: FamilyFile) -> None:
        super().__init__(file)
        check_parts(file)
        ((theta, self.range),) = file.parameters.items()
        parts = file.expressions
        self.formulas = Formulas(
            theta, logarithms(parts["alpha"]), logarithms(sp.log(parts["zeta"]))
        )
        check_slope(file, self.formulas.alpha)
        self._map = MeanMap(file, self.formulas)

    def cumulants(self, theta: Any) -> Cumulants:
        kappa = self._map.formulas.cumulants
        values = self._map.compile(
            *(k.item() for k in (kappa.information, kappa.third, kappa.mixed))
        )
        return Cumulants(*values(np.ravel(theta)[0]))

    def null(self, given: Any) -> dict[int, float]:
        null = super().null(given)
        if not np.isfinite([self.mean(null[0]), *self._map.slopes(null[0])]).all():
            raise ValueError(
                f"null must be a value at which the formulas of {self.name} are finite, "
                f"got {null[0]:g}, where they overflow or are 0/0"
            )
        return null

    def using(self, estimator: str) -> "ExponentialFamily":
        if choice("estimator", estimator, ESTIMATORS) == self.estimator:
            return self
        other = copy.copy(self)
        other.estimator = estimator
        return other

    def mean(self, theta: Any) -> Array:
        """E d(x), less any constant part. It is also the mean of d in a sample with θ̂ = theta."""
        return self._map.mean(theta)

    @np.errstate(all="ignore")
    def variance(self, theta: Any) -> Array:
        """The variance of d(x)."""
        alpha, beta = self._map.slopes(theta)
        return beta / alpha

    def skewness(self, theta: Any) -> Array:
        """The standardised third cumulant of the score."""
        kappa = self._map.formulas.cumulants
        third, information = self._map.compile(kappa.skewness.item(), kappa.information.item())(
            theta
        )
        return third / information**1.5

    @cached_property
    def rising(self) -> bool:
        """Whether the mean of d increases with θ."""
        return bool(self._map.slopes(self._map.usual)[1] < 0)

    @property
    def grid(self) -> Array:
        """Values of θ from end to end of its range, as far as floats can follow the formulas."""
        return self._map.grid

    def divergence(self, theta: Any, estimate: Any) -> tuple[Array, Array]:
        """ℓ(θ̂) − ℓ(θ) per observation, and α(θ̂) − α(θ), accurate however close θ̂ is to θ."""
        return self._map.divergence(theta, estimate)

    @np.errstate(all="ignore")
    def statistics(self, null: float, estimate: Any, n: Any, mean: Any = None) -> Array:
        """The four statistics of a sample with this θ̂. Give its `mean` if θ̂ is on the boundary."""
        observed = self.mean(estimate) if mean is None else mean
        lr, wald, score, gradient, slope = self._map.statistics(null, estimate, observed)
        if mean is None:
            lr = 2 * self.divergence(null, estimate)[0]
        if self.estimator != "ml":
            gradient = slope * (self.corrected(estimate, n, observed) - null)
        return n * np.array([lr, wald, score, gradient])

    @np.errstate(all="ignore")
    def corrected(self, estimate: Any, n: Any, mean: Any) -> Array:
        """The estimate with its bias of order 1/n removed, in the manner of `estimator`."""
        if self.estimator == "cox-snell":
            return estimate - self._map.bias(estimate)[0] / n
        return self._map.firth(mean, n)

    def possible(self, x: Array) -> Array:
        d, v = self._map.observed(x)
        return super().possible(x) & np.isfinite(d) & ~np.isinf(v)

    @np.errstate(all="ignore")
    def likelihood(self, samples: Array, theta: Array) -> tuple[Array, Array, Array]:
        mean, n, theta = self._map.observed(samples)[0].mean(axis=1), samples.shape[1], theta[:, 0]
        (alpha, log_zeta), (alpha_slope, beta_slope) = (
            self._map.levels(theta),
            self._map.slopes(theta),
        )
        residual = self.mean(theta) - mean
        score = n * alpha_slope * residual
        hessian = n * (self._map.bend(theta)[0] * residual - alpha_slope * beta_slope)
        return -n * (log_zeta + alpha * mean), score[:, None], hessian[:, None, None]

    @np.errstate(all="ignore")
    def information(self, theta: Array) -> Array:
        alpha_slope, beta_slope = self._map.slopes(theta[:, 0])
        return (alpha_slope * beta_slope)[:, None, None]

    @np.errstate(all="ignore")
    def maximise(self, samples: Array, fixed: Null, start: Array | None = None) -> Fit:
        if fixed:
            return self.at(samples, np.full((len(samples), 1), fixed[0]))
        mean = self._map.observed(samples)[0].mean(axis=1)
        theta = self._map.estimate(mean)[:, None]
        fit = self.at(samples, theta)
        side = np.select([theta == self.grid[0], theta == self.grid[-1]], [-1.0, 1.0], 0)
        end = np.where(side < 0, self.range.lower, self.range.upper)
        return replace(
            fit,
            estimate=np.where((side != 0) & np.isfinite(end), end, theta),
            ending=np.where(side[:, 0] != 0, Ending.EDGE, fit.ending),
            pinned=side != 0,
            outward=np.where(np.isinf(end), side, 0),
        )

    @np.errstate(all="ignore")
    def fit(self, samples: Array, null: Null, start: Array | None = None) -> Fits:
        """By the closed forms, so that on data each test is the very one whose law is exact."""
        mean, n = self._map.observed(samples)[0].mean(axis=1), samples.shape[1]
        estimate = self._map.estimate(mean)
        values = self.statistics(null[0], estimate, n)
        endings = np.full((2, len(mean)), Ending.INTERIOR)
        for end, bound in ((self.grid[0], self.range.lower), (self.grid[-1], self.range.upper)):
            if (rows := estimate == end).any():
                values[:, rows] = self._limits(null[0], end, n, mean[rows])
                estimate[rows], endings[0, rows] = bound, Ending.EDGE
        sides = np.tile(np.sign(estimate - null[0]), (len(values), 1))
        return Fits(values, estimate[:, None], np.full((len(mean), 1), null[0]), endings, sides)

    def _limits(self, null: float, end: float, n: int, mean: Array) -> Array:
        """The statistics as θ̂ tends to the boundary: those still moving at its `end` go on."""
        before = self.range.point(EARLIER * self.range.coordinate(end))
        last, earlier = (
            self.statistics(null, np.full(len(mean), t), n, mean) for t in (end, before)
        )
        limits = np.where(abs(last) > GROWING * abs(earlier), np.copysign(np.inf, last), last)
        return np.where(abs(last) < VANISHING * abs(earlier), 0, limits)
