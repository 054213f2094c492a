"""Simplifications that are sure to end soon.

sympy can take minutes to factorise a short formula, and cannot be interrupted safely. The cost lies
in the polynomials that it forms by multiplying sums out, and their size can be bounded beforehand
from the shape of the formula. So each function here works on a formula only if that bound is small.
The outcome then depends on the formula alone, and not on the machine or on sympy's cache.
"""

import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import sympy as sp

# Within these limits, factorising takes a few tenths of a second at most.
MAX_TERMS = 200
MAX_DEGREE = 24
MAX_VARIABLES = 8


def is_small(expression: sp.Expr) -> bool:
    """Whether each sum in `expression`, multiplied out, is a polynomial within the limits."""
    return all(
        _terms(total) <= MAX_TERMS
        and _degree(total) <= MAX_DEGREE
        and len(_variables(total)) <= MAX_VARIABLES
        for total in expression.atoms(sp.Add)
    )


def factored(expression: sp.Expr) -> sp.Expr:
    """`expression` as a product of irreducible factors, or unchanged if it is too large."""
    expression = sp.S(expression)
    if not is_small(sp.together(expression)):
        return expression
    try:
        return sp.factor(expression)
    except sp.polys.polyerrors.BasePolynomialError:  # as for a formula with cases
        return expression


def multiplied_out(expression: sp.Expr) -> sp.Expr:
    """`expression` with products distributed over sums, or unchanged if it is too large."""
    return sp.expand_mul(expression) if can_expand(expression) else expression


def can_expand(expression: sp.Expr) -> bool:
    """Whether the whole of `expression`, and not only each sum, has few terms multiplied out."""
    products = [expression, *expression.atoms(sp.Mul, sp.Pow)]
    return is_small(expression) and all(_terms(product) <= MAX_TERMS for product in products)


def tidy(expression: sp.Expr) -> sp.Expr:
    """`expression` with common factors cancelled, if it is small and that makes it no longer."""
    return min(factored(expression), expression, key=sp.count_ops)


def simplest(expression: sp.Expr) -> sp.Expr:
    """The form of a small `expression` that reads best."""
    expression = sp.S(expression)
    if expression.is_rational_function() or not can_expand(expression):
        return factored(expression)
    return min(sp.factor_terms(sp.expand(expression)), factored(expression), key=sp.count_ops)


def real_roots(
    expression: sp.Expr, symbol: sp.Symbol, constants: Mapping[sp.Symbol, float]
) -> list[float]:
    """Real zeros of a formula in one symbol: those of the factors that are easily solved.

    These are the polynomials of low degree, and the factors in which the symbol stands once.
    """
    roots: list[sp.Expr] = []
    for power in sp.Mul.make_args(factored(expression)):
        factor, exponent = power.as_base_exp()
        factor = factor.subs(constants)
        if not (exponent.is_positive and factor.has(symbol) and is_small(factor)):
            continue
        if factor.is_polynomial(symbol):
            coefficients = [float(c) for c in sp.Poly(factor, symbol).all_coeffs()]
            roots += [sp.Float(root.real) for root in np.roots(coefficients) if root.imag == 0]
        elif factor.count(symbol) == 1:
            with suppress(NotImplementedError):  # a function that sympy cannot invert
                roots += sp.solve(factor, symbol, simplify=False)
    return [float(root) for root in roots if root.is_real]


def logarithms(expression: sp.Expr) -> sp.Expr:
    """`expression` with its logarithms multiplied out, so that it does not overflow."""
    expanded = sp.expand_log(expression)
    return expanded.replace(
        lambda e: isinstance(e, sp.log) and isinstance(e.args[0], sp.gamma),
        lambda e: sp.loggamma(e.args[0].args[0]),
    )


def _power(expression: sp.Expr) -> int:
    """The whole power to which sympy's polynomials raise a variable, as 3 in exp(3x) or x^(3/2)."""
    terms = sp.Add.make_args(expression.as_base_exp()[1])
    return sum(abs(term.as_coeff_Mul(rational=True)[0].p) for term in terms)


def _terms(expression: sp.Expr) -> int:
    """A bound on the number of terms, multiplied out. Past the limit it stops counting."""
    if expression.is_Add:
        count = sum(map(_terms, expression.args))
    elif expression.is_Mul:
        count = math.prod(map(_terms, expression.args))
    elif expression.is_Pow:
        power = min(_power(expression), MAX_TERMS)
        count = math.comb(_terms(expression.base) + power - 1, power)
    else:
        count = 1
    return min(count, MAX_TERMS + 1)


def _degree(expression: sp.Expr) -> int:
    """A bound on the total degree, with each function taken for a variable."""
    if expression.is_Number:
        return 0
    if expression.is_Add:
        return max(map(_degree, expression.args))
    if expression.is_Mul:
        return sum(map(_degree, expression.args))
    if expression.is_Pow:
        return _power(expression) * max(_degree(expression.base), 1)
    return _power(expression)


def _variables(expression: sp.Expr) -> set[sp.Expr]:
    """The symbols and functions in which `expression` is a polynomial."""
    if expression.is_Number:
        return set()
    if expression.is_Add or expression.is_Mul:
        return set().union(*map(_variables, expression.args))
    if expression.is_Pow and expression.exp.is_Integer:
        return _variables(expression.base)
    return {expression}
