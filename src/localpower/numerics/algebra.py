"""Using sympy without waiting for it: simplifications of bounded effort."""

import inspect
import sys
from collections.abc import Callable
from typing import Any, TypeVar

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
