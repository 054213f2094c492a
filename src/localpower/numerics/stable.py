"""A formula as a textbook prints it, rewritten so that floats can follow it.

The logarithm of a product becomes a sum of logarithms, and that of a sum is formed from the
logarithms of its terms, so that no term need be representable. Both steps need signs, which come
from interval arithmetic on the ranges of the symbols. What has no known sign is left as it is.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import permutations

import numpy as np
import sympy as sp
from scipy import special

from localpower.numerics.interval import Interval
from localpower.numerics.special import (
    Equals,
    Expm1,
    Log1mExp,
    Log1p,
    LogAddExp,
    LogBesselI,
    LogPhi,
    LogRising,
)

Ranges = Mapping[sp.Symbol, Interval]

_INCREASING = {sp.exp: np.exp, sp.log: np.log, Log1p: np.log1p, sp.erf: special.erf}
# Gamma and Bessel functions are positive wherever a density uses them.
_POSITIVE = (sp.gamma, sp.besseli, sp.erfc, sp.cosh)
_RAPID = (sp.exp, sp.sinh, sp.erf, *_POSITIVE)  # functions that overflow or underflow


def stabilised(expression: sp.Expr, ranges: Ranges, varying: Sequence[sp.Symbol] = ()) -> sp.Expr:
    """An expression equal to this one wherever its symbols are within their `ranges`."""
    expression = expression.replace(
        lambda e: e.is_Pow and e.base == 0, lambda e: Equals(e.exp, 0)
    ).replace(sp.log, lambda argument: _log(argument, ranges))
    return _with_rising(expression, ranges, varying).replace(lambda e: e.is_Add, _with_expm1)


def _log(e: sp.Expr, ranges: Ranges) -> sp.Expr:
    """The logarithm of an expression that is taken to be positive."""
    if e.is_number:
        return sp.log(e)
    if e.is_Mul:
        return _log_product(e, ranges)
    if e.is_Add:
        return _log_normal_mass(e) or _log_sum(e, ranges)
    if e.is_Pow and (_sign(e.base, ranges) > 0 or not _is_whole(e.exp / 2, ranges)):
        return e.exp * _log(e.base, ranges)
    match e:
        case sp.exp(args=(u,)):
            return u
        case sp.gamma(args=(u,)):
            return sp.loggamma(u)
        case sp.besseli(args=(order, z)) if _sign(z, ranges) > 0:
            return LogBesselI(order, z)
        case sp.erfc(args=(u,)):
            return sp.log(2) + LogPhi(-sp.sqrt(2) * u)
        case sp.cosh(args=(u,)):
            return LogAddExp(u, -u) - sp.log(2)
        case sp.sinh(args=(u,)):
            return u + Log1mExp(2 * u) - sp.log(2)
    return sp.log(e)


def _log_product(e: sp.Expr, ranges: Ranges) -> sp.Expr:
    total, rest = sp.S.Zero, sp.S.One
    for factor in e.args:
        sign = _sign(factor, ranges)
        if sign > 0:
            total += _log(factor, ranges)
        elif sign < 0 and not (-factor).is_Mul:
            total, rest = total + _log(-factor, ranges), -rest
        else:
            rest *= factor
    return total + (sp.log(rest) if rest.is_Mul else _log(rest, ranges))


def _log_sum(e: sp.Expr, ranges: Ranges) -> sp.Expr:
    signs = {term: _sign(term, ranges) for term in e.args}
    powers = [power for power in e.atoms(sp.Pow) if not power.exp.is_number]
    rapid = bool(powers) or e.has(*_RAPID)
    if not (rapid and all(signs.values()) and 1 in signs.values()):
        return Log1p(e - 1) if sp.S.One in e.args else sp.log(e)
    added = reduce(LogAddExp, [_log(term, ranges) for term in e.args if signs[term] > 0])
    taken = [_log(-term, ranges) for term in e.args if signs[term] < 0]
    return added + Log1mExp(added - reduce(LogAddExp, taken)) if taken else added


def _log_normal_mass(e: sp.Expr) -> sp.Expr | None:
    """The logarithm of a multiple of Φ(b) or of Φ(b) − Φ(a), if that is what the sum is."""
    constant, rest = e.replace(sp.erfc, lambda u: 1 - sp.erf(u)).as_coeff_Add()
    terms = [term.as_coeff_Mul() for term in sp.Add.make_args(rest)]
    size = abs(terms[0][0])
    if not all(abs(c) == size and isinstance(f, sp.erf) for c, f in terms):
        return None
    ends = [sp.sqrt(2) * sp.sign(c) * f.args[0] for c, f in terms]
    if len(ends) == 1 and constant == size:
        return sp.log(2 * size) + LogPhi(ends[0])
    if len(ends) == 2 and constant == 0:
        upper, lower = LogPhi(ends[0]), LogPhi(-ends[1])
        return sp.log(2 * size) + upper + Log1mExp(upper - lower)
    return None


def _with_rising(e: sp.Expr, ranges: Ranges, varying: Sequence[sp.Symbol]) -> sp.Expr:
    """Each difference log Γ(a + d) − log Γ(a) as one function, where a varies and d does not."""
    for top, bottom in permutations(sorted(e.atoms(sp.loggamma), key=sp.default_sort_key), 2):
        a, d, weight = bottom.args[0], sp.expand_mul(top.args[0] - bottom.args[0]), e.coeff(top)
        paired = weight.is_Number and weight != 0 and e.coeff(bottom) == -weight
        positive = _sign(a, ranges) == _sign(d, ranges) == 1
        if paired and positive and a.has(*varying) and not d.has(*varying):
            e += weight * (LogRising(0, a, d) - top + bottom)
    return e


def _with_expm1(e: sp.Expr) -> sp.Expr:
    constant, rest = e.as_coeff_Add()
    factor, function = rest.as_coeff_Mul()
    if isinstance(function, sp.exp) and factor == -constant:
        return factor * Expm1(function.args[0])
    return e


def _is_whole(e: sp.Expr, ranges: Ranges) -> bool:
    """Whether it is a constant whole number, to which a negative number may be raised."""
    lower, upper = _bounds(e, ranges)
    return bool(lower == upper and float(lower).is_integer())


def _sign(e: sp.Expr, ranges: Ranges) -> int:
    """1 if the expression is never negative, −1 if never positive, and 0 if neither is known."""
    lower, upper = _bounds(e, ranges)
    return 1 if lower >= 0 else -1 if upper <= 0 else 0


@np.errstate(all="ignore")
def _bounds(e: sp.Expr, ranges: Ranges) -> tuple[float, float]:
    """Bounds on the expression, by interval arithmetic."""
    if e.is_number and e.is_comparable:
        return float(e), float(e)
    if e in ranges:
        return ranges[e].lower, ranges[e].upper
    parts = [_bounds(argument, ranges) for argument in e.args]
    if e.is_Add:
        return sum(lower for lower, _ in parts), sum(upper for _, upper in parts)
    if e.is_Mul:
        return reduce(_product, parts)
    if e.is_Pow and (parts[0][0] >= 0 or not _is_whole(e.exp, ranges)):
        lower, upper = np.exp(_product(tuple(np.log(np.maximum(parts[0], 0))), parts[1]))
        return lower, upper
    if e.func in _INCREASING:
        lower, upper = _INCREASING[e.func](parts[0])
        return np.fmax(lower, -np.inf), upper
    if isinstance(e, Equals):
        return 0, 1
    return (0 if isinstance(e, _POSITIVE) or e.is_nonnegative else -np.inf), np.inf


def _product(first: tuple[float, float], second: tuple[float, float]) -> tuple[float, float]:
    corners = [a * b if a and b else 0.0 for a in first for b in second]
    return min(corners), max(corners)
