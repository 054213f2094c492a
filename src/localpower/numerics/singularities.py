"""Formulas such as (1 − exp(−θ))/θ, which are 0/0 at one point and lose all accuracy near it.

An analytic function equals its mean over a circle in the complex plane, and on a wide enough
circle nothing cancels. So near such a removable singularity, that mean stands in for the formula.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from localpower.numerics.compiled import Compiled
from localpower.numerics.interval import Interval

_CIRCLE = np.exp(1j * np.pi * (np.arange(16) + 0.5) / 16)  # the lower half is its mirror image
RADII = 2.0 ** np.arange(20, -21, -1)  # tried from the widest, on which least cancels
AGREEMENT = 1e-12  # relative, between the means on two circles


class Singularity(NamedTuple):
    name: str  # of the parameter
    centre: float
    radius: float


class Patched(Compiled):
    """Compiled expressions that hold where the parameter is at or near the singularity."""

    def __init__(
        self, singularity: Singularity, arguments: Sequence[sp.Symbol], *rest: Any
    ) -> None:
        super().__init__(arguments, *rest)
        self.singularity = singularity
        self._affected = [symbol.name == singularity.name for symbol in arguments]

    @np.errstate(all="ignore")
    def __call__(self, *values: Any) -> list[Any]:
        results, (_, centre, radius) = super().__call__(*values), self.singularity
        arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in values))
        near = np.array([abs(a - centre) < radius / 2 for a in arrays])
        near[np.logical_not(self._affected)] = False
        if (rows := near.any(axis=0)).any():
            points = [(a[rows], radius * n[rows]) for a, n in zip(arrays, near, strict=True)]
            circle = ([a + r * z if r.any() else a for a, r in points] for z in _CIRCLE)
            means = np.mean([np.real(self.at(point)) for point in circle], axis=0)
            results = [np.array(result) for result in results]
            for result, patch in zip(results, means, strict=True):
                result[rows] = patch
        return results


@np.errstate(all="ignore")
def find_singularity(
    function: sp.Expr, theta: sp.Symbol, interval: Interval, constants: dict[sp.Symbol, float]
) -> Singularity | None:
    """A singularity of `function` at 0, ±1, 1/2 or a constant's value, if there is one."""
    direct = Compiled([theta], [function], constants)
    for centre in (0.0, 1.0, -1.0, 0.5, *constants.values()):
        if not (interval.contains(centre) and np.isnan(direct(centre)[0])):
            continue
        circles = [Singularity(theta.name, centre, radius) for radius in RADII]
        try:
            bend = function.diff(theta, 2)
            means = [Patched(circle, [theta], [bend], constants)(centre)[0] for circle in circles]
        except TypeError:  # one of its functions takes no complex argument
            return None
        # Two circles agree if neither is too wide for the function nor too narrow for floats.
        for circle, wider, mean in zip(circles[1:], means, means[1:], strict=False):
            sides = direct(centre + np.array([-0.5, 0.5]) * circle.radius)
            if np.isfinite(sides).all() and abs(wider - mean) < AGREEMENT * abs(mean):
                return circle
    return None
