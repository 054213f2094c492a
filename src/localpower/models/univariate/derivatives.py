"""A family's log-likelihood and its derivatives, for a batch of samples."""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations_with_replacement, product

import numpy as np
import sympy as sp

from localpower.arguments import Array
from localpower.files.schema import FamilyFile
from localpower.models.univariate.compiler import Integrand, compile_formulas, stable
from localpower.models.univariate.density import Density
from localpower.numerics.rounding import rounding_error
from localpower.numerics.sums import Sums
from localpower.theory.expansion import Cumulants


class Derivatives:
    """The derivatives of a log-density in its parameters: summed over a sample, or in the mean."""

    def __init__(self, file: FamilyFile, density: Density) -> None:
        self.file, self.density, self.symbols = file, density, list(file.parameters)
        p = len(self.symbols)
        self._pairs = list(combinations_with_replacement(range(p), 2))
        self._square = [
            [self._pairs.index((min(r, s), max(r, s))) for s in range(p)] for r in range(p)
        ]
        # Terms in x alone cancel from every statistic, and would only add rounding error.
        _, kernel = stable(file, file.log_density).as_independent(*self.symbols, as_Add=True)
        value = [kernel, rounding_error(kernel)]
        first, second = self._of_order(1, kernel), self._of_order(2, kernel)
        self._value = Sums(file.x, self.symbols, value, file.constants)
        self._all = Sums(file.x, self.symbols, [*value, *first, *second], file.constants)
        self._hessian = compile_formulas(file, [file.x, *self.symbols], second)
        # If the Hessian is free of x it is minus the information, so the likelihood is concave.
        self.concave = not any(entry.has(file.x) for entry in second)

    def heights(self, samples: Array, theta: Array, rows: Array) -> tuple[Array, Array]:
        """The log-likelihood of samples[rows[i]] at theta[i], and a bound on its rounding error."""
        height, rounding = self._value(samples, theta, rows).T
        sound = np.isfinite(height) & np.isfinite(rounding)
        return np.where(sound, height, -np.inf), np.where(sound, rounding, 0)

    def sums(self, samples: Array, theta: Array, rows: Array) -> tuple[Array, Array, Array, Array]:
        """The same two, and then the score and the Hessian."""
        p = len(self.symbols)
        sums = self._all(samples, theta, rows)
        return sums[:, 0], sums[:, 1], sums[:, 2 : 2 + p], sums[:, 2 + p :][:, self._square]

    def information(self, theta: Array) -> Array:
        """The expected information in one observation, at each row of `theta`."""
        if self.concave:
            return -np.transpose(self._hessian(0, *theta.T))[:, self._square]
        # The variance of the score cancels less than the mean Hessian, and is never indefinite.
        return self.density.covariances(self._scores, theta)

    def cumulants(self, theta: Array) -> Cumulants:
        nodes, (weights,) = self.density.nodes(theta)
        p, values = len(theta), np.concatenate(self._to_third_order(nodes, theta[None]))
        first, second, third = np.split(values, [p, p + len(self._pairs)])
        triples: list[tuple[int, ...]] = list(combinations_with_replacement(range(p), 3))
        cube = [triples.index(tuple(sorted(rst))) for rst in product(range(p), repeat=3)]
        return Cumulants(
            information=(first * weights) @ first.T,
            third=(third @ weights)[cube].reshape(p, p, p),
            mixed=np.einsum("ri,sti->rst", first * weights, second[self._square]),
        )

    @cached_property
    def _scores(self) -> Integrand:
        return Integrand(self.file, lambda log_density: self._of_order(1, log_density))

    @cached_property
    def _to_third_order(self) -> Integrand:
        def derive(log_density: sp.Expr) -> list[sp.Expr]:
            return [e for order in (1, 2, 3) for e in self._of_order(order, log_density)]

        return Integrand(self.file, derive)

    def _of_order(self, order: int, expression: sp.Expr) -> list[sp.Expr]:
        """The distinct derivatives of this order."""
        places = combinations_with_replacement(self.symbols, order)
        return [differentiated(expression, symbols) for symbols in places]


def differentiated(expression: sp.Expr, symbols: Sequence[sp.Symbol]) -> sp.Expr:
    """One derivative at a time: asked for several, sympy also simplifies, which is slow."""
    for symbol in symbols:
        expression = expression.diff(symbol)
    return expression
