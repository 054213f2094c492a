"""Expectations and random draws from nothing but a log-density."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import sympy as sp
from scipy import special

from localpower.arguments import Array
from localpower.display import equations
from localpower.files.schema import FamilyFile
from localpower.models.univariate.compiler import compile_formulas
from localpower.numerics.compiled import Compiled
from localpower.numerics.interval import Interval

_FINEST = 16_385
_MASS_TOLERANCE = 1e-6


class Density:
    """A log-density with a quadrature rule for each value of its parameters.

    The rule is the trapezoidal one in t, where u = centre + scale·sinh(t) and u maps onto
    the support. It converges geometrically whatever the tails, and takes a whole batch of
    parameter values (one to a row) at once, as simulating the Wald statistic needs.
    """

    def __init__(self, file: FamilyFile) -> None:
        self.log_density, self.lattice = file.log_density, file.lattice
        self._name, self._parameters = file.name, [s.name for s in file.parameters]
        self._log = compile_formulas(file, [file.x, *file.parameters], [self.log_density])
        lower, upper = file.interval.lower, file.interval.upper
        kinks = sorted(k for k in _kinks(file) if lower < k < upper)
        ends = [lower - 0.5, upper + 0.5] if self.lattice else [lower, *kinks, upper]
        self._pieces = [Interval(a, b) for a, b in zip(ends, ends[1:], strict=False)]

    def log(self, x: Array, theta: Array) -> Array:
        """The log-density at x[i, :] under theta[i]; -inf where it is undefined."""
        (value,) = self._log(x, *theta.T[..., None])
        return np.where(np.isfinite(value), value, -np.inf)

    def mass(self, theta: Array) -> float:
        """The integral of the density, which should be 1."""
        return float(self._rule(theta[None], self._frames(theta[None]), _FINEST)[1].sum())

    def rule(self, theta: Array) -> tuple[Array, Array]:
        """Increasing nodes and their probabilities, for one value of the parameters."""
        (x,), (weights,) = self._rule(theta[None], self._frames(theta[None]), _FINEST)
        if not abs(weights.sum() - 1) < _MASS_TOLERANCE:
            raise ValueError(
                f"at {equations(dict(zip(self._parameters, theta, strict=True)))} the density of "
                f"{self._name} integrates numerically to {weights.sum():.7g}, not to 1"
            )
        return x[weights > 0], weights[weights > 0] / weights.sum()

    @np.errstate(all="ignore")
    def expectations(self, function: Compiled, theta: Array) -> Array:
        """E function(x, θ) for each row θ, as columns; nan where the rule misses some mass."""
        result = np.full((len(function(0, *theta[0])), len(theta)), np.nan)
        todo = np.flatnonzero(np.isfinite(theta).all(axis=1))
        shared = self._frames(np.median(theta[todo], axis=0)[None]) if todo.size else []
        stages = [(shared, 129, 1e-11), (shared, 385, 1e-11), (None, 1025, 1e-11)]
        for frames, count, tolerance in [
            *stages[2 * (len(theta) == 1) :],
            (None, _FINEST, _MASS_TOLERANCE),
        ]:
            for start in range(0, len(todo), size := 2**15 // count):
                rows = todo[start : start + size]
                x, weights = self._rule(theta[rows], frames or self._frames(theta[rows]), count)
                values = function(x, *theta[rows].T[..., None])
                sums = np.array([(weights * v).sum(axis=1, where=weights > 0) for v in values])
                good = abs(weights.sum(axis=1) - 1) < tolerance
                result[:, rows[good]] = sums[:, good]
            todo = todo[np.isnan(result[0, todo])]
        return result

    def sampler(self, theta: Array, n: int) -> Callable[[np.random.Generator, int], Array]:
        """Draws of samples of size n, by inverting the distribution function."""
        x, weights = self.rule(theta)
        if self.lattice:
            return _LatticeSampler(x, weights, n)
        scores = special.ndtri(np.minimum(weights.cumsum() - weights / 2, 1 - 1e-16))
        return _QuantileSampler(np.interp(np.linspace(-7, 7, _FINEST), scores, x), n)

    def _height(self, piece: Interval, u: Array, theta: Array) -> Array:
        """The log-density of u."""
        x = piece.point(u)
        if self.lattice:
            return np.where(piece.contains(x), self.log(np.rint(x), theta), -np.inf) - 1e-9 * abs(u)
        return np.where(
            piece.contains(x), self.log(x, theta) + np.log(piece.derivatives(u)[0]), -np.inf
        )

    @np.errstate(all="ignore")
    def _frames(self, theta: Array) -> list[tuple[Array, ...]]:
        """Where the mass lies in each piece: its centre and scale, and the first and last t."""
        frames: list[tuple[Array, ...]] = []
        for piece in self._pieces:
            reach, count = np.arcsinh(700 if piece.ends else 1e150), 257
            centre = np.zeros((len(theta), 1))
            while reach > 1e-15:  # zoom in on the mode
                grid = centre + np.linspace(-reach, reach, count)
                heights = self._height(piece, np.sinh(grid), theta)
                centre = np.take_along_axis(grid, heights.argmax(axis=1)[:, None], axis=1)
                reach, count = 2 * reach / (count - 1), 33
            centre, top = np.sinh(centre), heights.max(axis=1, keepdims=True)

            steps = 2.0 ** np.arange(-150, 150, 1.5)
            sides = [self._height(piece, centre + sign * steps, theta) for sign in (-1, 1)]
            scale = steps[(np.minimum(*sides) < top - 1).argmax(axis=1)][:, None] / 4

            t = np.linspace(-50, 50, 801)
            heights = self._height(piece, centre + scale * np.sinh(t), theta) + np.log(np.cosh(t))
            heavy = heights > top - 45
            first, last = t[heavy.argmax(axis=1)], -t[heavy[:, ::-1].argmax(axis=1)]
            frames.append((centre, scale, first[:, None] - 0.125, last[:, None] + 0.125))
        return frames

    @np.errstate(all="ignore")
    def _rule(
        self, theta: Array, frames: list[tuple[Array, ...]], count: int
    ) -> tuple[Array, Array]:
        nodes, weights = [], []
        for piece, (centre, scale, first, last) in zip(self._pieces, frames, strict=True):
            t = first + (last - first) * np.linspace(0, 1, count)
            u = centre + scale * np.sinh(t)
            x = piece.point(u)
            if self.lattice:  # every whole number in the frame, within reason
                mode = np.rint(piece.point(centre))
                least = np.maximum(np.floor(x[:, :1]), mode - 32 * count)
                x = least + np.arange(np.fmin((x[:, -1:] - least).max() + 2, 64 * count))
                width = 1.0
            else:
                width = piece.derivatives(u)[0] * scale * np.cosh(t) * (last - first) / (count - 1)
            weight = np.exp(self.log(x, theta)) * width
            weights.append(np.where(piece.contains(x) & (weight > 1e-40), weight, 0))
            nodes.append(x)
        return np.hstack(nodes), np.hstack(weights)


def _kinks(file: FamilyFile) -> set[float]:
    """The points where a term abs(a x + b) turns."""
    inner = [term.args[0] for term in file.log_density.atoms(sp.Abs)]
    roots = [-e.subs(file.x, 0) / e.diff(file.x) for e in inner if e.has(file.x)]
    fixed = [root for root in roots if not root.has(file.x, sp.nan, sp.zoo, *file.parameters)]
    return {float(value) for value in compile_formulas(file, [file.x], fixed)(0)}


@dataclass(frozen=True)
class _LatticeSampler:
    values: Array
    probabilities: Array
    n: int

    def __call__(self, rng: np.random.Generator, size: int) -> Array:
        return rng.choice(self.values, (size, self.n), p=self.probabilities)


@dataclass(frozen=True)
class _QuantileSampler:
    """Quantiles at evenly spaced normal scores from -7 to 7: a draw needs no search."""

    quantiles: Array
    n: int

    def __call__(self, rng: np.random.Generator, size: int) -> Array:
        z = rng.standard_normal((size, self.n)).clip(-6.999, 6.999)
        place = (z + 7) * ((len(self.quantiles) - 1) / 14)
        cell = place.astype(np.intp)
        return self.quantiles[cell] + (place - cell) * np.diff(self.quantiles)[cell]
