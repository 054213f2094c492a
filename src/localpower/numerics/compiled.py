"""Formulas compiled to numpy."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from localpower.numerics.special import WholePower, polygamma

MOST_FACTORS = 8  # a higher power is left to numpy


class Compiled:
    """Expressions as one numpy function of `arguments`, with their constants bound.

    It returns an array for each expression, all of one shape, with nan or inf where
    an expression is undefined. It can be pickled, and so sent to a worker.
    """

    def __init__(
        self,
        arguments: Sequence[sp.Symbol],
        expressions: Sequence[sp.Expr],
        constants: dict[sp.Symbol, float] | None = None,
    ) -> None:
        constants = constants or {}
        self._source = (*arguments, *constants), tuple(map(sp.S, expressions))
        self._constants = [np.float64(value) for value in constants.values()]

    @cached_property
    def _function(self) -> Any:
        return _lambdified(*self._source)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_function"}

    def __call__(self, *values: Any) -> list[Any]:
        return self.at([np.asarray(value, dtype=float) for value in values])

    def at(self, arrays: list[Any]) -> list[Any]:
        """The values in the arithmetic of these arrays, which may be complex or single."""
        shape = np.broadcast(*arrays).shape
        with np.errstate(all="ignore"):
            results = self._function(*arrays, *self._constants)
        return [
            r if getattr(r, "shape", None) == shape else np.broadcast_to(r + 0.0, shape)
            for r in results
        ]


@lru_cache(maxsize=512)
def _lambdified(arguments: tuple[sp.Symbol, ...], expressions: tuple[sp.Expr, ...]) -> Any:
    # The generated code holds none of the user's names, and no integer too long for numpy.
    safe = {s: sp.Symbol(f"a{i:03}", **s.assumptions0) for i, s in enumerate(arguments)}
    long = {n: sp.Float(n, 17) for e in expressions for n in e.atoms(sp.Integer) if abs(n) > 2**53}
    body = [expression.xreplace(safe | long) for expression in expressions]
    modules = [{"polygamma": polygamma, "WholePower": WholePower._imp_}, "scipy", "numpy"]
    return sp.lambdify(list(safe.values()), body, modules, cse=_steps, docstring_limit=0)


def _steps(expressions: list[sp.Expr]) -> tuple[list[tuple[sp.Symbol, sp.Expr]], list[sp.Expr]]:
    """The common subexpressions and the results, with small powers as products."""

    def is_small_power(e: sp.Expr) -> bool:
        small = e.is_Pow and e.exp.is_Integer and abs(e.exp) <= MOST_FACTORS
        return bool(small and e.exp != 2 and e.base.free_symbols)

    def product(power: sp.Expr) -> sp.Expr:
        """A reciprocal stands by itself, so that its powers share one division."""
        base = power.base if power.exp > 0 else WholePower(power.base, -1)
        return base if power.exp == -1 else WholePower(base, abs(power.exp))

    return sp.cse([e.replace(is_small_power, product) for e in expressions], list=False)
