"""Expectations in closed form, where sympy finds them quickly."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import sympy as sp

from localpower.files.schema import FamilyFile
from localpower.models.univariate.family import Family
from localpower.numerics.algebra import briefly


def closed_forms(family: Family, integrands: Sequence[sp.Expr]) -> list[sp.Expr] | None:
    """E of each integrand, or None if sympy does not find them all in a second or two.

    sympy's integrals can be wrong, so a result must also agree with quadrature.
    """
    file, theta = family.file, family.trials()
    results = briefly(lambda: _expectations(file, integrands), 2_500_000)
    if results is None or any(result.has(sp.Integral, sp.Sum, sp.Piecewise) for result in results):
        return None
    function = family.compile([file.x, *file.parameters], list(integrands))
    values = briefly(lambda: family.compile(list(file.parameters), results)(*theta.T))
    agree = values is not None and np.allclose(values, family.density.expectations(function, theta))
    return results if agree else None


def _expectations(file: FamilyFile, integrands: Sequence[sp.Expr]) -> list[sp.Expr]:
    u, x, (lower, upper) = _substitution(file)
    density = sp.exp(sp.expand_log(file.log_density.subs(file.x, x))) * x.diff(u)
    density = sp.simplify(density.replace(sp.loggamma, lambda a: sp.log(sp.factorial(a - 1))))
    s = sp.Dummy(positive=True)

    @cache
    def integral(factor: sp.Expr) -> sp.Expr:
        if file.lattice:
            return sp.summation(factor * density, (u, lower, upper))
        rest, logs = factor.as_coeff_exponent(sp.log(u))
        if logs:  # log(u)^j is the j-th derivative of u^s at s = 0
            return integral(rest * u**s).diff(s, logs).subs(s, 0)
        return sp.integrate(factor * density, (u, lower, upper))

    def expectation(integrand: sp.Expr) -> sp.Expr:
        terms = sp.Add.make_args(sp.expand(integrand.subs(file.x, x)))
        parts = (sp.factor(term).as_independent(u, as_Add=False) for term in terms)
        return sp.simplify(sum(constant * integral(factor) for constant, factor in parts))

    return [expectation(integrand) for integrand in integrands]


def _substitution(file: FamilyFile) -> tuple[sp.Symbol, sp.Expr, list[sp.Expr]]:
    """A variable u in which the integrals are simpler, x in terms of it, and its limits."""
    x, (lower, upper) = file.x, file.support
    if file.lattice:
        u = sp.Dummy(integer=True, nonnegative=True)
        return u, u, [lower, upper]
    for shift in (*file.parameters, *file.constants):  # a location
        moved = sp.expand(file.log_density.subs(x, x + shift))
        if file.log_density.has(shift) and not moved.has(shift):
            u = sp.Dummy(real=True)
            return u, u + shift, [lower - shift, upper - shift]
    for inner in sorted(file.log_density.atoms(sp.exp, sp.log), key=sp.default_sort_key):
        if inner.has(x) and (isinstance(inner, sp.exp) or inner == file.expressions.get("d")):
            u = sp.Dummy(**{"positive" if isinstance(inner, sp.exp) else "real": True})
            limits = [sp.limit(inner, x, lower, "+"), sp.limit(inner, x, upper, "-")]
            return u, sp.solve(inner - u, x, check=False)[0], limits
    return x, x, [lower, upper]
