"""Checks of the arguments that several public functions share."""

import difflib
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def finite(name: str, value: Any) -> Array:
    """`value` as an array of finite floats."""
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "iufO" or value is None:
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be a number, got {_culprit(value)!r:.80}") from None
    require(name, array, np.isfinite(array), "finite")
    return array


def _culprit(value: Any) -> Any:
    """The first item of `value` that does not read as a number, or else `value`."""
    for item in np.asarray(value, dtype=object).flat:
        try:
            float(item)
        except (TypeError, ValueError, OverflowError):
            return item
    return value


def require(name: str, values: Array, good: Any, allowed: str) -> None:
    """Raise for the first of `values` that is not `good`."""
    if not np.all(good):
        raise ValueError(f"{name} must be {allowed}, got {values[~good].flat[0]:.15g}")


def number(name: str, value: Any) -> float:
    """`value` as one finite float."""
    array = finite(name, value)
    if array.ndim:
        raise ValueError(f"{name} must be a single number, got {value!r}")
    return float(array)


def probability(name: str, value: Any) -> float:
    """`value` as a float strictly between 0 and 1."""
    if not 0 < number(name, value) < 1:
        raise ValueError(f"{name} must be strictly between 0 and 1, got {value}")
    return float(value)


def sizes(n: Any, least: int = 1) -> Array:
    """`n` as an array of sample sizes."""
    array = finite("n", n)
    require("n", array, (array >= least) & (array % 1 == 0), f"a whole number, {least} or more")
    require("n", array, array <= 1e18, "at most 1e+18")
    return array


def whole(name: str, value: Any, least: int) -> int:
    """`value` as an integer no less than `least`."""
    if number(name, value) % 1 or value < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, got {value}")
    return int(value) if isinstance(value, numbers.Integral) else round(value)


def choice(name: str, value: Any, allowed: Iterable[str]) -> str:
    """`value`, if it is one of `allowed`."""
    options = list(allowed)
    if not isinstance(value, str) or value not in options:
        near = difflib.get_close_matches(str(value), options, n=1)
        hint = f" (did you mean {near[0]!r}?)" if near else ""
        raise ValueError(f"{name} must be one of {', '.join(options)}; got {value!r}{hint}")
    return value
