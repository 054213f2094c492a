"""Inverting a function that is monotone on a grid."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import elementwise

from localpower.arguments import Array


def unbroken(grid: Array, good: Array, value: float) -> Array:
    """The points of the grid that are joined to `value` by an unbroken run of `good` steps."""
    breaks, index = np.flatnonzero(~good), np.searchsorted(grid, value)
    first = breaks[breaks < index].max(initial=-1) + 1
    return grid[first : breaks[breaks >= index].min(initial=len(good)) + 1]


def invert(function: Callable[[Array], Array], grid: Array, target: Any) -> Array:
    """Solve function(θ) = target, for a function monotone on `grid`; beyond it, take the end."""
    values = function(grid)
    sign = np.sign(values[-1] - values[0])
    cell = np.searchsorted(sign * values, sign * target).clip(1, len(grid) - 1)
    root = elementwise.find_root(
        lambda t, y: function(t) - y, (grid[cell - 1], grid[cell]), args=(target,)
    ).x
    return np.select(
        [sign * (target - values[0]) <= 0, sign * (target - values[-1]) >= 0], grid[[0, -1]], root
    )
