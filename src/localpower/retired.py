"""Functions that only the programs of earlier releases call."""

import inspect
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import mpmath
import numpy as np

from localpower.arguments import Array
from localpower.numerics.elimination import apply
from localpower.optimise.newton import Local, Newton, Stop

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


def maximise(
    objective: Callable[[Array, Array], tuple[Array, Array, Array]],
    start: Array,
    thorough: bool,
    unit: float = 1,
) -> tuple[Array, Array]:
    """For each row of `start`, the maximiser and the maximum by Newton's method, or else nan.

    `objective(points, rows)` gives heights, gradients and negative Hessians.
    """

    def function(points: Array, rows: Array) -> Local:
        height, gradient, curvature = objective(points, rows)
        axes = (unit + abs(start[rows, None])) * np.eye(start.shape[1])
        rounding = np.spacing(abs(height))
        return Local(height, rounding, apply(axes, gradient), axes @ curvature @ axes, axes)

    newton = Newton(tolerance=1e-10 if thorough else 1e-6, iterations=300)
    found = newton.ascend(function, lambda points, steps, _: points + steps, start.astype(float))
    good = found.stop == Stop.CONVERGED
    return np.where(good[:, None], found.point, np.nan), np.where(good, found.height, np.nan)
