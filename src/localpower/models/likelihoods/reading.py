"""What is read from a statsmodels model, and the pieces that its readers share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from localpower.arguments import Array
from localpower.numerics.interval import Interval


@dataclass(frozen=True)
class Reading:
    """A log-likelihood in the parameters that statsmodels reports, and in their order."""

    names: Sequence[str]
    log_likelihood: Callable[[Array], float]
    score: Callable[[Array], Array] | None  # left out where statsmodels only approximates it
    start: Array
    ranges: Mapping[str, Interval] = field(default_factory=dict)
    terms: Mapping[str, Sequence[str]] | None = None  # by default, those of the formula
    notes: Sequence[str] = ()
    n: int | None = None  # by default, the length of the response
    unimodal: bool = False


def detached(model: Any) -> Any:
    """A copy whose attributes, names and caches can change without touching the user's model.

    The copy module would evaluate the model's formula again, in the wrong namespace.
    """
    clone = object.__new__(type(model))
    for name, value in vars(model).items():
        if name == "data" and hasattr(value, "orig_endog") or name == "model_main":
            value = detached(value)
        elif getattr(value, "__self__", None) is model and hasattr(value, "__func__"):
            value = value.__func__.__get__(clone)
        elif type(value) in (list, dict):
            value = _copied(value)
        vars(clone)[name] = value
    return clone


def _copied(container: Any) -> Any:
    if isinstance(container, list):
        return list(container)
    return {key: list(item) if type(item) is list else item for key, item in container.items()}


def least_squares(matrix: Array, response: Any) -> Array:
    """Coefficients to start from, for columns of any size."""
    sizes = np.maximum(abs(matrix).max(axis=0), np.finfo(float).tiny)
    return np.linalg.lstsq(matrix / sizes, np.broadcast_to(response, len(matrix)))[0] / sizes
