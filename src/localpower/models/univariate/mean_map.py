"""An exponential family's formulas as numbers, and the map from θ to the mean of d(x).

The map is monotone, and its inverse takes a sample's mean to the estimate. It is inverted within a
grid that runs from end to end of θ's range, or as far as its secants agree with its derivative:
beyond that the formulas are rounding noise.
"""

from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from localpower.arguments import Array
from localpower.files.schema import FamilyFile
from localpower.models.univariate.compiler import compile_formulas, singularity, stable
from localpower.numerics.algebra import logarithms
from localpower.numerics.compiled import Compiled
from localpower.numerics.monotone import invert, unbroken
from localpower.theory.exponential import Formulas

GRID_POINTS = 4000
LOGARITHMIC_REACH, LINEAR_REACH = 100, 1e40  # of θ's coordinate; a seventh power is still a float
SLOPE_ERROR = 0.1  # how far a secant may lie outside the derivatives at its ends, relatively
CANCELLED = 1e-6  # a difference this small beside its terms has lost six digits
SHORT = 0.5  # a span of a logarithmic coordinate on which the Gauss rule has full precision
LEAST_SLOPE = 1e-9  # of Firth's map against the plain one, where it still counts as rising

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2


class MeanMap:
    """The family's functions, compiled in a form that does not overflow and with d centred."""

    def __init__(self, file: FamilyFile, formulas: Formulas) -> None:
        theta, parts = formulas.theta, file.expressions
        self.file, self.range = file, file.parameters[theta]
        self.formulas = Formulas(
            theta, stable(file, formulas.alpha), stable(file, formulas.log_zeta)
        )
        self._singularity = singularity(file)
        # A value of θ at which the formulas are sure to be sound.
        self.usual = self._singularity.centre if self._singularity else self.range.trials()[0]

        centred, constant = (self.formulas, 0) if file.lattice else self.formulas.centred()
        v = stable(file, logarithms(parts["v"]))
        self.observed = compile_formulas(file, [file.x], [parts["d"] + constant, v])
        self._mean = self.compile(-centred.beta)
        self.levels = self.compile(centred.alpha, centred.log_zeta)
        self.slopes = self.compile(centred.alpha.diff(theta), centred.beta.diff(theta))
        self.bend = self.compile(centred.alpha.diff(theta, 2))
        null, mean = sp.Dummy(theta.name, **theta.assumptions0), sp.Dummy(real=True)
        statistics = [*centred.statistics(null, theta, mean, 1).values(), centred.score(null, mean)]
        self.statistics = compile_formulas(file, [null, theta, mean], statistics)

    def compile(self, *expressions: sp.Expr) -> Compiled:
        """The expressions as one function of θ."""
        return compile_formulas(self.file, [self.formulas.theta], expressions)

    def mean(self, theta: Any) -> Array:
        return self._mean(theta)[0]

    def estimate(self, mean: Array) -> Array:
        """The θ with this mean of d, or else the nearer end of the grid."""
        return invert(self.mean, self.grid, mean)

    @cached_property
    def bias(self) -> Compiled:
        """n times the leading bias of the estimate."""
        return self.compile(self.formulas.bias)

    def firth(self, mean: Any, n: Any) -> Array:
        """Firth's estimate, at which the score less K times the bias is zero."""

        def adjusted(theta: Array) -> Array:
            return self.mean(theta) - self.slopes(theta)[1] * self.bias(theta)[0] / n

        steps = np.diff(adjusted(self.grid)) / np.diff(self.mean(self.grid))
        grid = unbroken(self.grid, steps > LEAST_SLOPE, self.usual)
        if len(grid) < 2:
            raise ValueError(f"the Firth estimate of {self.file.name} does not exist for n = {n:g}")
        root, bounds = invert(adjusted, grid, mean), [self.range.lower, self.range.upper]
        return np.select([root == end for end in self.grid[[0, -1]]], bounds, root)

    @cached_property
    @np.errstate(all="ignore")
    def grid(self) -> Array:
        """Values of θ from end to end of its range, as far as floats can follow the formulas."""
        reach = np.arcsinh(LOGARITHMIC_REACH if self.range.ends else LINEAR_REACH)
        theta = np.unique(self.range.point(np.sinh(np.linspace(-reach, reach, GRID_POINTS))))
        if (point := self._singularity) and not self.range.ends:  # it tells the parameter's scale
            theta = np.unique(point.centre + point.radius * theta)
        theta = theta[self.range.contains(theta)]
        slope, secant = -self.slopes(theta)[1], np.diff(self.mean(theta)) / np.diff(theta)
        ratios = secant / np.array([slope[:-1], slope[1:]])
        finite = np.isfinite(np.sum(self.statistics(theta, theta, self.mean(theta)), axis=0))
        agree = (ratios.max(axis=0) > 1 - SLOPE_ERROR) & (ratios.min(axis=0) < 1 + SLOPE_ERROR)
        grid = unbroken(theta, agree & finite[1:] & finite[:-1], self.usual)
        if len(grid) < 3:
            raise self.file.error(
                "zeta", f"the formulas overflow or cancel at {self.usual:g}: rescale x"
            )
        return grid

    @np.errstate(all="ignore")
    def divergence(self, theta: Any, estimate: Any) -> tuple[Array, Array]:
        """ℓ(θ̂) − ℓ(θ) per observation, and α(θ̂) − α(θ), accurate however close θ̂ is to θ."""
        theta, estimate = np.broadcast_arrays(theta, estimate)
        (a0, z0), (a1, z1), mean = self.levels(theta), self.levels(estimate), self.mean(estimate)
        gain, gap = np.array(z0 - z1 - (a1 - a0) * mean), np.array(a1 - a0)
        near = gain < CANCELLED * (1 + abs(z0) + abs(a0 * mean))
        if self.range.ends:
            near &= abs(self.range.coordinate(estimate) - self.range.coordinate(theta)) < SHORT
        # There the differences cancel, so integrate α′(s) β′(t) over θ < s < t < θ̂ instead.
        start, width = theta[near][:, None], (estimate - theta)[near][:, None]
        inner = _NODES[:, None] + np.outer(1 - _NODES, _NODES)
        alpha = self.slopes(start + width * _NODES)[0]
        beta = self.slopes(start[..., None] + width[..., None] * inner)[1] @ _WEIGHTS
        gain[near] = (width**2 * (1 - _NODES) * alpha * beta) @ _WEIGHTS
        gap[near] = (width * alpha) @ _WEIGHTS
        return gain, gap
