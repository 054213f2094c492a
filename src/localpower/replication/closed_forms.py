"""Expectations in closed form, from a short table of integrals and sums.

After a change of variable, the log-density of most textbook laws is a linear combination of one or
two functions of u, its *kernel*: log u and u for the gamma law, say. The table gives the integral Z
of the exponential of such a combination. Each term of an integrand then either shifts a coefficient
of the kernel (a power of u does) or differentiates Z in one (a power of log u does). Nothing is
searched for, so the work always ends soon, and what is not in the table has no closed form here.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
import sympy as sp

from localpower.files.schema import FamilyFile
from localpower.models.univariate.family import Family
from localpower.numerics.algebra import can_expand, logarithms, simplest

MAX_POINTS = 20  # of a finite support, which is summed term by term

U = sp.Dummy("u", positive=True)
Kernel = dict[sp.Expr, sp.Expr]  # the coefficient of each function of u
Branches = tuple[sp.Expr, ...]  # x as a function of u: one on each side of a centre of symmetry


class _NotInTable(Exception):
    """The integral is of no kind that the table has."""


def closed_forms(family: Family, integrands: Sequence[sp.Expr]) -> list[sp.Expr] | None:
    """E of each integrand, or None unless the table gives them all and quadrature agrees."""
    file, theta = family.file, family.trials()
    results = _expectations(file, integrands)
    if results is None or any(result.has(sp.nan, sp.zoo, sp.oo, sp.I) for result in results):
        return None
    values = family.compile(list(file.parameters), results)(*theta.T)
    function = family.compile([file.x, *file.parameters], list(integrands))
    return results if np.allclose(values, family.density.expectations(function, theta)) else None


def _expectations(file: FamilyFile, integrands: Sequence[sp.Expr]) -> list[sp.Expr] | None:
    x, (lower, upper) = file.x, file.support
    if file.lattice and (upper - lower).is_Integer and upper - lower < MAX_POINTS:
        points = [lower + step for step in range(upper - lower + 1)]
        masses = {point: sp.exp(file.log_density.subs(x, point)) for point in points}
        sums = (sum(g.subs(x, point) * masses[point] for point in points) for g in integrands)
        return [simplest(total) for total in sums]
    for branches in _substitutions(file):
        with suppress(_NotInTable):
            kernel = _density_kernel(file, branches)
            return [_expectation(file, g, branches, kernel) for g in integrands]
    return None


def _substitutions(file: FamilyFile) -> Iterator[Branches]:
    """The changes of variable to try. u runs over 0, 1, 2, ... or over the half-line."""
    lower, upper = file.support
    if file.lattice:
        if upper == sp.oo and lower != -sp.oo:
            yield (lower + U,)
        return
    symbols = [*file.parameters, *file.constants]
    if lower == -sp.oo and upper == sp.oo:
        for centre in [*symbols, sp.S.Zero]:  # normal, Laplace, Cauchy, Student
            yield (centre + U, centre - U)
        for centre in [*symbols, sp.S.Zero]:  # Gumbel, logistic
            yield (centre + sp.log(U),)
    elif upper == sp.oo:
        if lower.is_positive:
            yield (lower * sp.exp(U),)  # Pareto
        yield (lower + U,)  # gamma, Weibull, Lomax
        yield (lower + sp.log(1 + U),)  # Gompertz
        if lower == 0:
            for centre in symbols:  # log-normal
                yield (sp.exp(centre + U), sp.exp(centre - U))
    elif lower != -sp.oo:
        yield (lower + (upper - lower) * sp.exp(-U),)  # power
        yield ((lower + upper * U) / (1 + U),)  # beta


def _density_kernel(file: FamilyFile, branches: Branches) -> Kernel:
    """The kernel of the density of u, which must be in the table and the same on each branch."""
    kernels = []
    for x in branches:
        log_jacobian = sp.log(sp.Abs(sp.together(x.diff(U))))
        kernels.append(_kernel(file.log_density.subs(file.x, x) + log_jacobian))
    if kernels[0] != kernels[-1]:
        raise _NotInTable
    _integral(kernels[0], file.lattice)
    return kernels[0]


def _kernel(logarithm: sp.Expr) -> Kernel:
    """The coefficient of each function of u in a sum. Its constant part is dropped."""
    kernel: Kernel = {}
    for term in _terms(_logarithms(logarithm)):
        coefficient, function = sp.powsimp(term, combine="exp").as_independent(U, as_Add=False)
        if function.has(U):
            kernel[function] = kernel.get(function, 0) + coefficient
    return kernel


def _logarithms(expression: sp.Expr) -> sp.Expr:
    """The logarithms multiplied out, with a beta law's 1 − x as one fraction."""
    return logarithms(expression.subs(1 - U / (1 + U), 1 / (1 + U)))


def _terms(expression: sp.Expr) -> tuple[sp.Expr, ...]:
    """The terms of a formula multiplied out, with each sum in a denominator or logarithm whole."""
    whole = expression.atoms(sp.loggamma, sp.polygamma)
    whole |= {log for log in expression.atoms(sp.log) if log.args[0].is_Add}
    reciprocals = [p for p in expression.atoms(sp.Pow) if p.base.is_Add and not p.exp.is_positive]
    names = {part: sp.Dummy() for part in sorted([*whole, *reciprocals], key=sp.default_sort_key)}
    masked = expression.xreplace(names)
    if not can_expand(masked):
        raise _NotInTable
    parts = {name: part for part, name in names.items()}
    expanded = sp.expand(masked).replace(sp.exp, _as_power)
    return tuple(term.xreplace(parts) for term in sp.Add.make_args(expanded))


def _as_power(exponent: sp.Expr) -> sp.Expr:
    """The exponential, with exp(c log b) written as b^c."""
    logs = [factor for factor in sp.Mul.make_args(exponent) if isinstance(factor, sp.log)]
    return logs[0].args[0] ** (exponent / logs[0]) if len(logs) == 1 else sp.exp(exponent)


def _expectation(file: FamilyFile, g: sp.Expr, branches: Branches, kernel: Kernel) -> sp.Expr:
    average = sum(g.subs(file.x, branch) for branch in branches) / len(branches)
    total = sp.S.Zero
    for term in _terms(_logarithms(average)):
        constant, function = term.as_independent(U, as_Add=False)
        total += constant * _moment(function, kernel, file.lattice)
    return simplest(total)


def _moment(function: sp.Expr, kernel: Kernel, lattice: bool) -> sp.Expr:
    """The mean of a product of powers of the kernel's functions and of their exponentials."""
    shifted, orders = dict(kernel), {}
    for factor in sp.Mul.make_args(function):
        base, exponent = factor.as_base_exp()
        differentiates = base == U if lattice else isinstance(base, sp.log)
        if differentiates and exponent.is_Integer and exponent > 0:
            shift = sp.Dummy()
            orders[shift], changes = exponent, {base: shift}
        else:
            changes = _kernel(exponent * sp.log(base))
        for part, change in changes.items():
            shifted[part] = shifted.get(part, 0) + change
    integral = _integral(shifted, lattice)
    for shift, order in orders.items():
        integral = integral.diff(shift, order)
    ratio = integral.subs(dict.fromkeys(orders, 0)) / _integral(kernel, lattice)
    # ψ(a + 1) becomes ψ(a) + 1/a, so that the polygamma functions can cancel.
    ratio = ratio.replace(sp.polygamma, lambda k, a: sp.expand_func(sp.polygamma(k, sp.expand(a))))
    return sp.Add(*map(_cancelled, _terms(ratio)))


def _cancelled(product: sp.Expr) -> sp.Expr:
    """A product with Γ(a + 1)/Γ(a) written as a, and with the powers of each base combined."""
    product = product.replace(sp.gamma, lambda a: sp.expand_func(sp.gamma(sp.expand(a))))
    return sp.powsimp(sp.powdenest(product)).replace(sp.Pow, lambda b, e: b ** sp.expand(e))


def _integral(kernel: Kernel, lattice: bool) -> sp.Expr:
    """The table: the integral or the sum over u of the exponential of the kernel."""
    rest = dict(kernel)
    if lattice:
        return _series(sp.exp(rest.pop(U, 0)), rest)
    a = rest.pop(sp.log(U), sp.S.Zero) + 1
    if len(rest) != 1:
        raise _NotInTable
    ((function, coefficient),) = rest.items()
    if isinstance(function, sp.log):  # ∫ u^(a−1) (A + B u^c)^(−p) du
        A, varying = function.args[0].as_independent(U, as_Add=True)
        B, power = sp.expand_power_base(varying).as_independent(U, as_Add=False)
        c, p = _exponent(power), -coefficient
        beta = sp.gamma(a / c) * sp.gamma(p - a / c) / sp.gamma(p)
        return A**-p * (A / B) ** (a / c) * beta / sp.Abs(c)
    c = _exponent(function)  # ∫ u^(a−1) exp(−b u^c) du
    return sp.gamma(a / c) * (-coefficient) ** (-a / c) / sp.Abs(c)


def _series(z: sp.Expr, rest: Kernel) -> sp.Expr:
    """The sum over u of z^u times the exponential of the rest: geometric, or Poisson."""
    if not rest:
        return 1 / (1 - z)
    if rest == {sp.loggamma(U + 1): -1}:
        return sp.exp(z)
    raise _NotInTable


def _exponent(power: sp.Expr) -> sp.Expr:
    """c, given u^c."""
    base, exponent = power.as_base_exp()
    if base != U or exponent.has(U):
        raise _NotInTable
    return exponent
