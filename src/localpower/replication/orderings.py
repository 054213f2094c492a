"""Which test is the most powerful to order n^(-1/2), decided by the signs of formulas."""

from collections.abc import Mapping
from itertools import combinations

import sympy as sp

from localpower.models.univariate.exponential import ExponentialFamily
from localpower.numerics.algebra import factored, simplest, tidy
from localpower.theory.expansion import TESTS, expand

TIE = 1e-9  # exact powers are more accurate than this, so a smaller gap is rounding
MAX_RATIONAL = 100  # a larger value may be an exponent, and its exact power has too many digits
DIGITS = 50  # with which such a value is carried instead

Ordering = tuple[tuple[str, ...], ...]
"""The tests from most to least powerful, with those that tie in one group."""


def ordering(
    family: ExponentialFamily, sign: int = 1, null: float | None = None
) -> Ordering | None:
    """The ordering for all ε of this sign, at every level.

    With no `null` it holds for every null value and all the constants, and is None if no one
    ordering does. With one, the formulas are evaluated exactly there.
    """
    values = {} if null is None else {family.formulas.theta: null, **family.file.constants}
    at = {symbol: _exactly(value) for symbol, value in values.items()}
    wins = dict.fromkeys(TESTS, 0)
    for (first, second), weights in differences(family, sign).items():
        # The weights multiply densities, so a difference has a sign if they agree on one.
        signs = {_sign(weight.xreplace(at)) for weight in weights} - {0}
        if None in signs or len(signs) > 1:
            return None
        if signs:
            wins[first if signs == {1} else second] += 1
    ranks = sorted(set(wins.values()), reverse=True)
    return tuple(tuple(test for test in TESTS if wins[test] == rank) for rank in ranks)


def ranked(powers: Mapping[str, float]) -> Ordering:
    """The ordering of four computed powers. Those that agree to within `TIE` tie."""
    ties = (
        tuple(other for other in TESTS if abs(powers[other] - powers[test]) < TIE)
        for test in sorted(TESTS, key=lambda test: -powers[test])
    )
    return tuple(dict.fromkeys(ties))


def differences(family: ExponentialFamily, sign: int = 1) -> dict[tuple[str, str], list[sp.Expr]]:
    """For each pair of tests, the multipliers of g₃, g₅, g₇ in √n times the power difference."""
    epsilon = sp.Symbol("epsilon", **{"positive" if sign > 0 else "negative": True})
    weights = expand(family.formulas.cumulants, [epsilon]).weights
    return {
        (first, second): [tidy(a - b) for a, b in zip(weights(first), weights(second), strict=True)]
        for first, second in combinations(TESTS, 2)
    }


def describe(order: Ordering) -> str:
    """The ordering in LaTeX, with the article's numbering of the tests."""
    return " > ".join(" = ".join(rf"\Pi_{TESTS.index(test) + 1}" for test in tie) for tie in order)


def _exactly(value: float) -> sp.Expr:
    """The number that the value's decimal digits spell."""
    if abs(value) <= MAX_RATIONAL:
        return sp.Rational(str(value))
    return sp.Float(str(value), DIGITS)


def _sign(expression: sp.Expr) -> int | None:
    """The sign that the symbols' ranges give the expression; None if they leave it open."""
    for rewrite in (sp.S, factored, simplest):
        sign = sp.sign(rewrite(expression))
        if sign in (-1, 0, 1):
            return int(sign)
    return None
