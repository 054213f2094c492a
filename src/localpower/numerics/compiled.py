"""Formulas compiled to numpy."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from localpower.numerics.special import polygamma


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

    def __call__(self, *values: Any) -> list[Any]:
        return self._at([np.asarray(value, dtype=float) for value in values])

    def _at(self, arrays: list[Any]) -> list[Any]:
        shape = np.broadcast(*arrays).shape
        with np.errstate(all="ignore"):
            results = _lambdified(*self._source)(*arrays, *self._constants)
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
    modules = [{"polygamma": polygamma}, "scipy", "numpy"]
    return sp.lambdify(list(safe.values()), body, modules, cse=True, docstring_limit=0)
