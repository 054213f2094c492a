"""Using sympy without waiting for it: bounded effort, and formulas compiled to numpy."""

import inspect
import sys
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
import sympy as sp

T = TypeVar("T")


class _Spent(BaseException):
    """The allowance has run out. Not an Exception, which sympy would catch."""


def briefly(work: Callable[[], T], calls: int = 1_000_000) -> T | None:
    """The result of `work`, or None if sympy fails or needs more than so many function calls.

    Counting calls, unlike a timer, gives the same outcome on any machine and in any thread.
    """

    def count(frame: Any, event: str, argument: Any) -> None:
        nonlocal calls
        calls -= 1
        # Python ignores an exception raised while it closes a generator.
        if calls < 0 and not frame.f_code.co_flags & inspect.CO_GENERATOR:
            raise _Spent

    previous = sys.gettrace()
    sys.settrace(count)
    try:
        return work()
    except (_Spent, Exception):
        return None
    finally:
        sys.settrace(previous)


def tidy(expression: sp.Expr) -> sp.Expr:
    """`expression` with common factors cancelled, if that is quick and no longer."""
    factored = briefly(lambda: sp.factor(expression), 100_000)
    return expression if factored is None else min(factored, expression, key=sp.count_ops)


def simplest(expression: sp.Expr) -> sp.Expr:
    """A form of `expression` that reads well, if one is quickly found."""

    def rewrite() -> sp.Expr:
        if sp.S(expression).is_rational_function():
            return sp.factor(expression)
        return min(sp.factor_terms(sp.expand(expression)), sp.factor(expression), key=sp.count_ops)

    result = briefly(rewrite, 400_000)
    return expression if result is None else result


def logarithms(expression: sp.Expr) -> sp.Expr:
    """`expression` with its logarithms multiplied out, so that it does not overflow."""
    expanded = sp.expand_log(expression)
    return expanded.replace(
        lambda e: isinstance(e, sp.log) and isinstance(e.args[0], sp.gamma),
        lambda e: sp.loggamma(e.args[0].args[0]),
    )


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
    return sp.lambdify(list(safe.values()), body, ["scipy", "numpy"], cse=True, docstring_limit=0)
