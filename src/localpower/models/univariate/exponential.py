"""A one-parameter exponential family as numbers: estimates and statistics for any sample."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import elementwise

from localpower.arguments import Array, choice
from localpower.files.schema import FamilyFile
from localpower.models.base import Fits, Null
from localpower.models.univariate.compiler import singularity, stable
from localpower.models.univariate.family import Family
from localpower.numerics.algebra import logarithms, real_roots
from localpower.numerics.compiled import Compiled
from localpower.theory.expansion import Cumulants
from localpower.theory.exponential import Formulas
from localpower.theory.statistics import Ending, Fit

ESTIMATORS = ("ml", "cox-snell", "firth")

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2


class ExponentialFamily(Family):
    """The data enter through the mean of d(x) alone, which the estimate θ̂ determines."""

    def __init__(self, file: FamilyFile) -> None:
        super().__init__(file)
        if len(file.parameters) != 1:
            raise file.error("parameters", "[exponential] takes one; for more, give a log_density")
        ((theta, self.range),) = file.parameters.items()
        parts = file.expressions
        for key, foreign in {"alpha": file.x, "zeta": file.x, "d": theta, "v": theta}.items():
            if parts[key].has(foreign):
                raise file.error(key, f"must not depend on {foreign}")
        if not parts["d"].has(file.x):
            raise file.error("d", "must depend on x")
        self.formulas = Formulas(
            theta, logarithms(parts["alpha"]), logarithms(sp.log(parts["zeta"]))
        )
        self._check_slope()
        self._singularity = singularity(file)
        # A value of θ at which the formulas are sure to be sound.
        self._usual = self._singularity.centre if self._singularity else self.range.trials()[0]

        # `formulas` are for reading; numbers come from a form that does not overflow.
        self._stable = Formulas(
            theta, stable(file, self.formulas.alpha), stable(file, self.formulas.log_zeta)
        )
        centred, constant = (self._stable, 0) if file.lattice else self._stable.centred()
        null, mean = sp.Dummy(theta.name, **theta.assumptions0), sp.Dummy(real=True)
        v = stable(file, logarithms(parts["v"]))
        self._observed = self.compile([file.x], [parts["d"] + constant, v])
        self._mean = self._compile(-centred.beta)
        self._levels = self._compile(centred.alpha, centred.log_zeta)
        self._slopes = self._compile(centred.alpha.diff(theta), centred.beta.diff(theta))
        self._bend = self._compile(centred.alpha.diff(theta, 2))
        statistics = centred.statistics(null, theta, mean, 1)
        self._statistics = self.compile(
            [null, theta, mean], [*statistics.values(), centred.score(null, mean)]
        )

    def cumulants(self, theta: Any) -> Cumulants:
        kappa = self._stable.cumulants
        values = self._compile(*(k.item() for k in (kappa.information, kappa.third, kappa.mixed)))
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
        third, information = self._compile(kappa.skewness.item(), kappa.information.item())(theta)
        return third / information**1.5

    @cached_property
    def rising(self) -> bool:
        """Whether the mean of d increases with θ."""
        return bool(self._slopes(self._usual)[1] < 0)

    @cached_property
    @np.errstate(all="ignore")
    def grid(self) -> Array:
        """Values of θ from end to end of its range, as far as floats can follow the formulas."""
        reach = np.arcsinh(100 if self.range.ends else 1e40)
        theta = np.unique(self.range.point(np.sinh(np.linspace(-reach, reach, 4000))))
        if (point := self._singularity) and not self.range.ends:  # it tells the parameter's scale
            theta = np.unique(point.centre + point.radius * theta)
        theta = theta[self.range.contains(theta)]
        slope, secant = -self._slopes(theta)[1], np.diff(self.mean(theta)) / np.diff(theta)
        ratios = secant / np.array([slope[:-1], slope[1:]])
        finite = np.isfinite(np.sum(self._statistics(theta, theta, self.mean(theta)), axis=0))
        sound = (ratios.max(axis=0) > 0.9) & (ratios.min(axis=0) < 1.1) & finite[1:] & finite[:-1]
        grid = theta[_stretch(sound, np.searchsorted(theta, self._usual))]
        if len(grid) < 3:
            raise self.file.error(
                "zeta", f"the formulas overflow or cancel at {self._usual:g}: rescale x"
            )
        return grid

    @np.errstate(all="ignore")
    def divergence(self, theta: Any, estimate: Any) -> tuple[Array, Array]:
        """ℓ(θ̂) − ℓ(θ) per observation, and α(θ̂) − α(θ), accurate however close θ̂ is to θ."""
        theta, estimate = np.broadcast_arrays(theta, estimate)
        (a0, z0), (a1, z1), mean = self._levels(theta), self._levels(estimate), self.mean(estimate)
        gain, gap = np.array(z0 - z1 - (a1 - a0) * mean), np.array(a1 - a0)
        near = gain < 1e-6 * (1 + abs(z0) + abs(a0 * mean))
        near &= abs(self.range.coordinate(estimate) - self.range.coordinate(theta)) < (
            0.5 if self.range.ends else np.inf
        )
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
        bias = self._compile(self._stable.bias)
        if self.estimator == "cox-snell":
            return estimate - bias(estimate)[0] / n

        def adjusted(theta: Array) -> Array:  # the mean at which Firth's score U − K·bias is zero
            return self.mean(theta) - self._slopes(theta)[1] * bias(theta)[0] / n

        steps = np.diff(adjusted(self.grid)) / np.diff(self.mean(self.grid))
        grid = self.grid[_stretch(steps > 1e-9, np.searchsorted(self.grid, self._usual))]
        if len(grid) < 2:
            raise ValueError(f"the Firth estimate of {self.name} does not exist for n = {n:g}")
        root, bounds = _invert(adjusted, grid, mean), [self.range.lower, self.range.upper]
        return np.select([root == end for end in self.grid[[0, -1]]], bounds, root)

    def possible(self, x: Array) -> Array:
        d, v = self._observed(x)
        return super().possible(x) & np.isfinite(d) & ~np.isinf(v)

    @np.errstate(all="ignore")
    def likelihood(self, samples: Array, theta: Array) -> tuple[Array, Array, Array]:
        mean, n, theta = self._observed(samples)[0].mean(axis=1), samples.shape[1], theta[:, 0]
        (alpha, log_zeta), (alpha_slope, beta_slope) = self._levels(theta), self._slopes(theta)
        residual = self.mean(theta) - mean
        score = n * alpha_slope * residual
        hessian = n * (self._bend(theta)[0] * residual - alpha_slope * beta_slope)
        return -n * (log_zeta + alpha * mean), score[:, None], hessian[:, None, None]

    @np.errstate(all="ignore")
    def information(self, theta: Array) -> Array:
        alpha_slope, beta_slope = self._slopes(theta[:, 0])
        return (alpha_slope * beta_slope)[:, None, None]

    @np.errstate(all="ignore")
    def maximise(self, samples: Array, fixed: Null, start: Array | None = None) -> Fit:
        if fixed:
            return self.at(samples, np.full((len(samples), 1), fixed[0]))
        mean = self._observed(samples)[0].mean(axis=1)
        theta = _invert(self.mean, self.grid, mean)[:, None]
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
        mean, n = self._observed(samples)[0].mean(axis=1), samples.shape[1]
        estimate = _invert(self.mean, self.grid, mean)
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
        before = self.range.point(0.8 * self.range.coordinate(end))
        last, earlier = (
            self.statistics(null, np.full(len(mean), t), n, mean) for t in (end, before)
        )
        limits = np.where(abs(last) > 1.01 * abs(earlier), np.copysign(np.inf, last), last)
        return np.where(abs(last) < abs(earlier) / 2, 0, limits)

    def _compile(self, *expressions: sp.Expr) -> Compiled:
        return self.compile([self.formulas.theta], list(expressions))

    def _check_slope(self) -> None:
        """Raise if α′ is zero anywhere: the information would be too."""
        theta = self.formulas.theta
        slope = self.formulas.alpha.diff(theta)
        if slope.is_positive or slope.is_negative:
            return
        (values,) = self._compile(slope)(self.range.point(np.linspace(-12, 12, 2401)))
        values = values[np.isfinite(values)]  # one term may overflow before another
        vanishes = not ((values > 0).any() ^ (values < 0).any())
        if not vanishes:  # it may touch 0 and not cross it
            roots = real_roots(slope, theta, self.file.constants)
            vanishes = any(self.range.contains(root) for root in roots)
        if vanishes:
            raise self.file.error("alpha", f"its derivative is 0 for some {theta} in {self.range}")


def _stretch(good: Array, index: Any) -> slice:
    """The points joined to the one at `index` by an unbroken run of `good` steps."""
    breaks = np.flatnonzero(~good)
    return slice(
        breaks[breaks < index].max(initial=-1) + 1,
        breaks[breaks >= index].min(initial=len(good)) + 1,
    )


def _invert(function: Callable[[Array], Array], grid: Array, target: Any) -> Array:
    """Solve function(θ) = target, for a function monotone on `grid`; beyond it, take the end."""
    values = function(grid)
    sign = np.sign(values[-1] - values[0])
    cell = np.searchsorted(sign * values, sign * target).clip(1, len(grid) - 1)
    root = elementwise.find_root(
        lambda t, y: function(t) - y, (grid[cell - 1], grid[cell]), args=(target,)
    ).x
    return np.select(
        [sign * (target - values[0]) <= 0, sign * (target - values[-1]) >= 0], grid[[0, -1]], root
    )
