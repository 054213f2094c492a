"""How much of a formula's computed value may be rounding error.

This is a running error bound, to first order: each operation adds one rounding of its result,
and passes on its arguments' errors times its derivatives. It is large where large terms cancel,
as log Γ((ν + 1)/2) − log Γ(ν/2) does for a large ν.
"""

from typing import Any

import numpy as np
import sympy as sp

from localpower.numerics.special import Equals, Log1p, LogBesselI, LogRising

UNIT_ROUNDOFF = 2.0**-53


class Size(sp.Function):
    """The absolute value. sympy's own would spend long on finding signs."""

    _imp_ = staticmethod(np.abs)


class Carried(sp.Function):
    """An error times the size of a derivative. It is 0 where that is, though the error be ∞."""

    @classmethod
    def eval(cls, derivative: sp.Expr, error: sp.Expr) -> sp.Expr | None:
        return abs(derivative) * error if derivative.is_Rational else None

    @staticmethod
    def _imp_(derivative: Any, error: Any) -> Any:
        return np.fmax(abs(derivative) * error, 0)


def rounding_error(expression: sp.Expr) -> sp.Expr:
    """A bound on the error of evaluating the expression in floats, if its symbols are exact."""
    return UNIT_ROUNDOFF * _error(expression)


def _error(e: sp.Expr) -> sp.Expr:
    """The bound, in units of the roundoff."""
    if e.is_Atom or e.is_number or isinstance(e, Equals) or (-e).is_Atom:
        return sp.S.Zero
    if _is_accurate(e):
        return Size(e)
    if isinstance(e, LogRising):  # two values of log Γ cancel, until its series takes over
        return Size(e) + 4 * Size(sp.loggamma(1 / (1 / e.args[1] + 1 / LogRising.FAR))) + 1
    if e.is_Add:
        return sp.Add(*(_error(term) or Size(term) for term in e.args))
    if e.is_Mul:
        inexact = [factor for factor in e.args if not _is_accurate(factor)]
        return sp.Add(*(Carried(e / factor, _error(factor)) for factor in inexact))
    if e.is_Pow:
        slopes = [e.exp * e / e.base, e * sp.log(Size(e.base))]
    elif isinstance(e, LogBesselI | sp.besseli):
        slopes = [sp.S.Zero, e.fdiff(2)]
    elif isinstance(e, sp.loggamma) and _is_accurate(e.args[0]):
        return 2 * Size(e) + 1  # u ψ(u) is about log Γ(u), and takes longer
    else:
        slopes = [e.fdiff(place + 1) for place in range(len(e.args))]
    errors = [_error(argument) for argument in e.args]
    passed = [Carried(slope, error) for slope, error in zip(slopes, errors, strict=True) if error]
    return Size(e) + sp.Add(*passed)


def _is_accurate(e: sp.Expr) -> bool:
    """Whether the relative error is a few roundings at most, as it is unless something cancels."""
    if e.is_Atom or e.is_number or isinstance(e, Equals):
        return True
    if not all(map(_is_accurate, e.args)):
        return False
    if e.is_Add:
        exact = len(e.args) == 2 and all(term.as_coeff_Mul()[1].is_Atom for term in e.args)
        return exact or all(term.is_nonnegative for term in e.args)
    if e.is_Pow:
        return bool(e.exp.is_number)
    if isinstance(e, Log1p):
        return bool(e.args[0].is_nonnegative)
    return bool(e.is_Mul) or isinstance(e, sp.Abs)
