"""A one-parameter exponential family as a model: estimates and statistics for any sample.

The map from θ to the mean of d(x) is monotone, and its inverse takes a sample's mean to the
estimate. It is inverted within a grid that runs from end to end of θ's range, or as far as its
secants agree with its derivative: beyond that the formulas are rounding noise.
"""

import copy
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from scipy import special

from localpower.arguments import Array, choice
from localpower.files.schema import FamilyFile
from localpower.models.base import Fits, Null
from localpower.models.univariate.checks import check_parts, check_slope
from localpower.models.univariate.compiler import singularity, stable
from localpower.models.univariate.family import Family
from localpower.models.univariate.general import GeneralFamily
from localpower.numerics.algebra import logarithms
from localpower.numerics.compiled import Compiled
from localpower.numerics.monotone import invert, unbroken
from localpower.theory.expansion import Cumulants
from localpower.theory.exponential import Formulas
from localpower.theory.statistics import Ending, Fit

ESTIMATORS = ("ml", "cox-snell", "firth")

GRID_POINTS = 4000
LOGARITHMIC_REACH, LINEAR_REACH = 100, 1e40  # of θ's coordinate; a seventh power is still a float
SLOPE_ERROR = 0.1  # how far a secant may lie outside the derivatives at its ends, relatively
CANCELLED = 1e-6  # a difference this small beside its terms has lost six digits
SHORT = 0.5  # a span of a logarithmic coordinate on which the Gauss rule has full precision
LEAST_SLOPE = 1e-9  # of Firth's map against the plain one, where it still counts as rising
# A statistic's limit at the boundary is judged from its values at the grid's end and at a point
# with EARLIER times that coordinate. Their ratio shows whether it grows for ever or vanishes.
EARLIER, GROWING, VANISHING = 0.8, 1.01, 0.5

_NODES, _WEIGHTS = special.roots_sh_legendre(8)  # the Gauss rule on (0, 1)


class ExponentialFamily(Family):
    """The data enter through the mean of d(x) alone, which the estimate θ̂ determines."""

    def __init__(self, file: FamilyFile) -> None:
        super().__init__(file)
        check_parts(file)
        ((theta, self.range),) = file.parameters.items()
        parts = file.expressions
        alpha, log_zeta = logarithms(parts["alpha"]), logarithms(sp.log(parts["zeta"]))
        check_slope(file, alpha)
        self.formulas = Formulas(theta, alpha, log_zeta)
        self._singularity = singularity(file)
        # A value of θ at which the formulas are sure to be sound.
        self._usual = self._singularity.centre if self._singularity else self.range.trials()[0]

        # They are compiled in a form that does not overflow, and with d centred.
        self._stable = Formulas(theta, stable(file, alpha), stable(file, log_zeta))
        centred, constant = (self._stable, 0) if file.lattice else self._stable.centred()
        v = stable(file, logarithms(parts["v"]))
        self._observed = self.compile([file.x], [parts["d"] + constant, v])
        self._mean = self._of_theta(-centred.beta)
        self._levels = self._of_theta(centred.alpha, centred.log_zeta)
        self._slopes = self._of_theta(centred.alpha.diff(theta), centred.beta.diff(theta))
        null, mean = sp.Dummy(theta.name, **theta.assumptions0), sp.Dummy(real=True)
        statistics = [*centred.statistics(null, theta, mean, 1).values(), centred.score(null, mean)]
        self._statistics = self.compile([null, theta, mean], statistics)

    def cumulants(self, theta: Any) -> Cumulants:
        kappa = self._stable.cumulants
        values = self._of_theta(*(k.item() for k in (kappa.information, kappa.third, kappa.mixed)))
        return Cumulants(*values(np.ravel(theta)[0]))

    def null(self, given: Any) -> dict[int, float]:
        null = super().null(given)
        if not np.isfinite([self.mean(null[0]), *self._slopes(null[0])]).all():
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
        return self._mean(theta)[0]

    @np.errstate(all="ignore")
    def variance(self, theta: Any) -> Array:
        """The variance of d(x)."""
        alpha, beta = self._slopes(theta)
        return beta / alpha

    def skewness(self, theta: Any) -> Array:
        """The standardised third cumulant of the score."""
        kappa = self._stable.cumulants
        third, information = self._of_theta(kappa.skewness.item(), kappa.information.item())(theta)
        return third / information**1.5

    @cached_property
    def rising(self) -> bool:
        """Whether the mean of d increases with θ."""
        return bool(self._slopes(self._usual)[1] < 0)

    @cached_property
    @np.errstate(all="ignore")
    def grid(self) -> Array:
        """Values of θ from end to end of its range, as far as floats can follow the formulas."""
        reach = np.arcsinh(LOGARITHMIC_REACH if self.range.ends else LINEAR_REACH)
        theta = np.unique(self.range.point(np.sinh(np.linspace(-reach, reach, GRID_POINTS))))
        if (point := self._singularity) and not self.range.ends:  # it tells the parameter's scale
            theta = np.unique(point.centre + point.radius * theta)
        theta = theta[self.range.contains(theta)]
        slope, secant = -self._slopes(theta)[1], np.diff(self.mean(theta)) / np.diff(theta)
        ratios = secant / np.array([slope[:-1], slope[1:]])
        finite = np.isfinite(np.sum(self._statistics(theta, theta, self.mean(theta)), axis=0))
        agree = (ratios.max(axis=0) > 1 - SLOPE_ERROR) & (ratios.min(axis=0) < 1 + SLOPE_ERROR)
        grid = unbroken(theta, agree & finite[1:] & finite[:-1], self._usual)
        if len(grid) < 3:
            fault = f"the formulas overflow or cancel at {self._usual:g}: rescale x"
            raise self.file.error("zeta", fault)
        return grid

    @np.errstate(all="ignore")
    def divergence(self, theta: Any, estimate: Any) -> tuple[Array, Array]:
        """ℓ(θ̂) − ℓ(θ) per observation, and α(θ̂) − α(θ), accurate however close θ̂ is to θ."""
        theta, estimate = np.broadcast_arrays(theta, estimate)
        (a0, z0), (a1, z1), mean = self._levels(theta), self._levels(estimate), self.mean(estimate)
        gain, gap = np.array(z0 - z1 - (a1 - a0) * mean), np.array(a1 - a0)
        near = gain < CANCELLED * (1 + abs(z0) + abs(a0 * mean))
        if self.range.ends:
            near &= abs(self.range.coordinate(estimate) - self.range.coordinate(theta)) < SHORT
        # There the differences cancel, so integrate α′(s) β′(t) over θ < s < t < θ̂ instead.
        start, width = theta[near][:, None], (estimate - theta)[near][:, None]
        inner = _NODES[:, None] + np.outer(1 - _NODES, _NODES)
        alpha = self._slopes(start + width * _NODES)[0]
        beta = self._slopes(start[..., None] + width[..., None] * inner)[1] @ _WEIGHTS
        gain[near] = (width**2 * (1 - _NODES) * alpha * beta) @ _WEIGHTS
        gap[near] = (width * alpha) @ _WEIGHTS
        return gain, gap

    @np.errstate(all="ignore")
    def statistics(self, null: float, estimate: Any, n: Any, mean: Any = None) -> Array:
        """The four statistics of a sample with this θ̂. Give its `mean` if θ̂ is on the boundary."""
        observed = self.mean(estimate) if mean is None else mean
        lr, wald, score, gradient, slope = self._statistics(null, estimate, observed)
        if mean is None:
            lr = 2 * self.divergence(null, estimate)[0]
        if self.estimator != "ml":
            gradient = slope * (self.corrected(estimate, n, observed) - null)
        return n * np.array([lr, wald, score, gradient])

    @np.errstate(all="ignore")
    def corrected(self, estimate: Any, n: Any, mean: Any) -> Array:
        """The estimate with its bias of order 1/n removed, in the manner of `estimator`."""
        if self.estimator == "cox-snell":
            return estimate - self._bias(estimate)[0] / n

        def adjusted(theta: Array) -> Array:
            """At Firth's estimate, the score less K times the bias is zero."""
            return self.mean(theta) - self._slopes(theta)[1] * self._bias(theta)[0] / n

        steps = np.diff(adjusted(self.grid)) / np.diff(self.mean(self.grid))
        grid = unbroken(self.grid, steps > LEAST_SLOPE, self._usual)
        if len(grid) < 2:
            raise ValueError(f"the Firth estimate of {self.name} does not exist for n = {n:g}")
        root, bounds = invert(adjusted, grid, mean), [self.range.lower, self.range.upper]
        return np.select([root == end for end in self.grid[[0, -1]]], bounds, root)

    def possible(self, x: Array) -> Array:
        d, v = self._observed(x)
        return super().possible(x) & np.isfinite(d) & ~np.isinf(v)

    def maximise(self, samples: Array, fixed: Null, start: Array | None = None) -> Fit:
        """As for any family. The tests do not come this way."""
        return GeneralFamily(self.file).maximise(samples, fixed, start)

    @np.errstate(all="ignore")
    def fit(self, samples: Array, null: Null, start: Array | None = None) -> Fits:
        """By the closed forms, so that on data each test is the very one whose law is exact."""
        mean, n = self._observed(samples)[0].mean(axis=1), samples.shape[1]
        estimate = invert(self.mean, self.grid, mean)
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

    @cached_property
    def _bias(self) -> Compiled:
        """n times the leading bias of the estimate."""
        return self._of_theta(self._stable.bias)

    def _of_theta(self, *expressions: sp.Expr) -> Compiled:
        return self.compile([self.formulas.theta], expressions)
