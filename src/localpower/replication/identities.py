"""Symbols in which to state an identity, and whether formulas in a family's symbols are equal."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from localpower.arguments import Array
from localpower.models.univariate.exponential import ExponentialFamily
from localpower.numerics.algebra import simplest

EPSILON = sp.Dummy("epsilon", real=True)
"""ε, in θ = θ₀ + ε/√n. It is a dummy, since a family's file may use the same letter."""

TRIAL_EPSILONS = [0.7, -1.3, 2.1]  # of both signs, and no root of a simple polynomial
AGREEMENT = 1e-10  # relative; well above the rounding error of a short formula


def same(family: ExponentialFamily, first: sp.Expr, *others: sp.Expr) -> bool:
    """Equal as formulas or, if sympy cannot tell, to ten digits at nine values of θ and ε."""

    def agree(other: sp.Expr) -> bool:
        function = family.compile([family.formulas.theta, EPSILON], [first, other])
        left, right = function(family.trials(), TRIAL_EPSILONS)
        return np.allclose(left, right, rtol=AGREEMENT)

    return all(simplest(first - other) == 0 or agree(other) for other in others)


def at_trials(family: ExponentialFamily, expressions: list[sp.Expr]) -> Array:
    """A row for each formula in θ, with its values at the family's three trial values."""
    return np.array(family.compile([family.formulas.theta], expressions)(*family.trials().T))


def third_cumulants(*letters: str) -> tuple[Array, Array]:
    """κ_{rst} and κ_{r,st} for parameters with these letters: each distinct entry is a symbol."""

    def symbol(*groups: Sequence[int]) -> sp.Symbol:
        subscript = ",".join("".join(letters[j] for j in sorted(group)) for group in groups)
        return sp.Symbol(rf"\kappa_{{{subscript}}}")

    shape = (len(letters),) * 3
    third = [symbol((r, s, t)) for r, s, t in np.ndindex(shape)]
    mixed = [symbol((r,), (s, t)) for r, s, t in np.ndindex(shape)]
    return np.reshape(third, shape), np.reshape(mixed, shape)
