"""Functions that sympy can differentiate and numpy can evaluate without overflow or cancellation.

A derivative is in `fdiff`, in terms of others here. The numpy form is in `_imp_`, where sympy's
`lambdify` looks for it.
"""

import operator
from functools import reduce
from math import factorial
from typing import Any

import numpy as np
import sympy as sp
from scipy import special

MANY = 200  # arguments, from which array arithmetic is quicker than scipy's trigamma function
SHIFT = 10  # from here on, Stirling's series to these Bernoulli numbers has full precision
BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6, -3617 / 510)


class Equals(sp.Function):
    """1 where the two arguments are equal, and otherwise 0."""

    is_real = is_nonnegative = True

    @staticmethod
    def _imp_(a: Any, b: Any) -> Any:
        return np.equal(a, b).astype(float)

    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr) -> sp.Expr | None:
        return sp.Integer(int((a - b).is_zero)) if a.is_Number and b.is_Number else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        left, right = map(printer._print, self.args)
        return rf"\mathbf{{1}}\{{{left} = {right}\}}"


class WholePower(sp.Function):
    """A power by repeated multiplication, which is many times quicker than numpy's `power`."""

    @staticmethod
    def _imp_(base: Any, exponent: int) -> Any:
        factor = base if exponent > 0 else 1 / base
        return reduce(operator.mul, [factor] * abs(exponent))


class Log1p(sp.Function):
    """log(1 + u)."""

    _imp_ = staticmethod(np.log1p)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return 1 / (1 + self.args[0])


class Expm1(sp.Function):
    """exp(u) − 1."""

    _imp_ = staticmethod(np.expm1)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.exp(self.args[0])


class LogAddExp(sp.Function):
    """log(exp(a) + exp(b)). Either may be −∞."""

    _imp_ = staticmethod(np.logaddexp)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        a, b = self.args
        return Expit(a - b) if argindex == 1 else Expit(b - a)


class Expit(sp.Function):
    """1/(1 + exp(−u)), the share of a term in a sum of two. It is 0 if both terms are."""

    @staticmethod
    def _imp_(u: Any) -> Any:
        return np.fmax(special.expit(u), 0)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self * Expit(-self.args[0])


class Log1mExp(sp.Function):
    """log(1 − exp(−u)), for u > 0."""

    @staticmethod
    def _imp_(u: Any) -> Any:
        return np.where(u < np.log(2), np.log(-np.expm1(-u)), np.log1p(-np.exp(-u)))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return InverseExpm1(self.args[0])


class InverseExpm1(sp.Function):
    """1/(exp(u) − 1)."""

    @staticmethod
    def _imp_(u: Any) -> Any:
        return 1 / np.expm1(u)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return -self * (1 + self)


class LogPhi(sp.Function):
    """The logarithm of the standard normal distribution function."""

    _imp_ = staticmethod(special.log_ndtr)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return InverseMills(self.args[0])


class InverseMills(sp.Function):
    """φ(z)/Φ(z), the standard normal density over its distribution function."""

    @staticmethod
    def _imp_(z: Any) -> Any:
        return np.sqrt(2 / np.pi) / special.erfcx(-z / np.sqrt(2))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return -self * MillsExcess(self.args[0])


class MillsExcess(sp.Function):
    """z + φ(z)/Φ(z). Far to the left the two cancel, and Laplace's continued fraction is used."""

    FAR, DEPTH = -20, 10  # from there on, so many terms give full precision

    @staticmethod
    def _imp_(z: Any) -> Any:
        direct = z + InverseMills._imp_(z)
        if not np.any(far := z < MillsExcess.FAR):
            return direct
        fraction = 0
        for k in range(MillsExcess.DEPTH, 0, -1):
            fraction = k / (fraction - z)
        return np.where(far, fraction, direct)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return 1 - InverseMills(self.args[0]) * self


class LogBesselI(sp.Function):
    """log I(order, z), for z > 0. It has a derivative in z only."""

    @staticmethod
    def _imp_(order: Any, z: Any) -> Any:
        return np.log(_scaled_bessel(order, z)) + z

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        order, z = self.args
        return BesselRatio(order, z) + order / z if argindex == 2 else super().fdiff(argindex)


class BesselRatio(sp.Function):
    """I(order + 1, z)/I(order, z)."""

    @staticmethod
    def _imp_(order: Any, z: Any) -> Any:
        return _scaled_bessel(order + 1, z) / _scaled_bessel(order, z)

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        order, z = self.args
        return (
            1 - self**2 - (2 * order + 1) * self / z if argindex == 2 else super().fdiff(argindex)
        )


class LogRising(sp.Function):
    """log Γ(a + d) − log Γ(a), or its derivative of some order in a, for a > 0 and d ≥ 0.

    For a large a the two cancel, and Stirling's series is subtracted term by term.
    """

    FAR = 2000  # from there on, the term in 1/a³ is less than the rounding of log Γ(a)

    @staticmethod
    def _imp_(order: int, a: Any, d: Any) -> Any:
        values = np.asarray(polygamma(order - 1, a + d) - polygamma(order - 1, a))
        if not np.any(far := a > LogRising.FAR):
            return values
        far = np.broadcast_to(far, values.shape)
        a, d = (np.broadcast_to(each, values.shape)[far] for each in (a, d))
        log = np.log1p(d / a)
        if order == 0:
            values[far] = (a + d - 0.5) * log + d * np.log(a) - d - d / (12 * a * (a + d))
        else:
            lower, middle, upper = (special.exprel(-k * log) for k in (order - 1, order, order + 1))
            terms = lower + order / a * (middle / 2 + upper * (order + 1) / (12 * a))
            values[far] = factorial(order - 1) * log * terms / (-a) ** (order - 1)
        return values

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        order, a, d = self.args
        return LogRising(order + 1, a, d) if argindex == 2 else sp.polygamma(order, a + d)


def _scaled_bessel(order: Any, z: Any) -> Any:
    """exp(−z) I(order, z). scipy's routines for orders 0 and 1 are quicker, and go beyond 10⁹."""
    if np.ndim(order) == 0 and order in (0, 1):
        return special.i1e(z) if order else special.i0e(z)
    return special.ive(order, z)


def polygamma(order: int, z: Any) -> Any:
    """scipy's function of this name computes both branches, and takes several times as long."""
    if order < 1:
        return special.digamma(z) if order == 0 else special.gammaln(z)
    if order == 1 and np.size(z) > MANY and np.isrealobj(z) and np.min(z) > 0:
        return _trigamma(z)
    return (-1) ** (order + 1) * special.gamma(order + 1) * special.zeta(order + 1, z)


def _trigamma(z: Any) -> Any:
    """ψ′(z) = 1/z² + ψ′(z + 1), until the asymptotic series holds. It is most of a count's fit."""
    inverse = 1 / (z + SHIFT)
    square, series = inverse**2, 0
    for number in reversed(BERNOULLI):
        series = (series + number) * square
    total = inverse * (1 + series) + square / 2
    for k in reversed(range(SHIFT)):
        total += 1 / (z + k) ** 2
    return total
