"""`briefly`, for the programs of earlier releases. Nothing in the library uses it."""

import inspect
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import mpmath

T = TypeVar("T")


class _Spent(BaseException):
    """The allowance has run out. Not an Exception, which sympy would catch."""


def briefly(work: Callable[[], T], calls: int = 1_000_000) -> T | None:
    """The result of `work`, or None if it fails or needs more than so many function calls.

    The count depends on what sympy has cached. Under a profiler, calls are not counted.
    """

    def count(frame: Any, event: str, argument: Any) -> None:
        nonlocal calls
        if event == "call":
            calls -= 1
            # Python ignores an exception raised while it closes a generator.
            if calls < 0 and not frame.f_code.co_flags & inspect.CO_GENERATOR:
                raise _Spent

    precision, counting = mpmath.mp.prec, sys.getprofile() is None
    if counting:
        sys.setprofile(count)
    try:
        return work()
    except (_Spent, Exception):
        return None
    finally:
        if counting:
            sys.setprofile(None)
        mpmath.mp.prec = precision
