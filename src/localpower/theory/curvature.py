"""Efron's curvature, and the powers of the four tests to order 1/n once they are made unbiased.

Take one parameter, and give each test two critical values, so that its size is exact and its
power has no slope at the null. What still parts the tests is that the observed information is
K(1 + η), where η is nearly ancillary and E η² = γ²/n. We argue as if, given η, the log-likelihood
were quadratic and the estimate normal with that information. Each statistic's root is then the
likelihood ratio's times a function of η; we expand its power in η, and mend its size.

The algebra is exact. That the terms left out are the same for all four tests is not proved here.
"""

from functools import cache
from typing import Any

import numpy as np
import sympy as sp
from scipy import stats

from localpower.arguments import Array, choice
from localpower.theory.chisquare import critical_value
from localpower.theory.statistics import TESTS

ETA = sp.Symbol("eta", positive=True)  # only its Taylor series at 0 is used
DISTANCE = sp.Symbol("t", positive=True)  # of the truth from the null, in standard errors
QUANTILE = sp.Symbol("z", positive=True)  # the normal quantile of the two-sided level
SLOPE = sp.Symbol("k", real=True)  # of a statistic's root in η, over the likelihood ratio's root


class phi(sp.Function):  # type: ignore[misc]
    """The standard normal density, kept as a symbol so that a formula stays a polynomial in it."""

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        return cls(-x) if x.could_extract_minus_sign() else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return -self.args[0] * self


class Phi(sp.Function):  # type: ignore[misc]
    """The standard normal distribution function."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return phi(self.args[0])


def squared_curvature(probabilities: Array, first: Array, second: Array) -> float:
    """γ² = Var(ℓ″ | ℓ′)/K², from ℓ′ and ℓ″ at the nodes of a quadrature rule.

    The variance is that left by the linear regression of ℓ″ on ℓ′.
    """
    information = probabilities @ first**2
    slope = probabilities @ (first * second) / information
    residual = (second - probabilities @ second - slope * first) / information
    return float(probabilities @ residual**2)


def root_ratios() -> dict[str, sp.Expr]:
    """The root of each statistic over that of the likelihood ratio, as a function of η."""
    theta, estimate = sp.symbols("theta estimate", positive=True)
    likelihood = -(1 + ETA) * (theta - estimate) ** 2 / 2  # the null is 0, and nK is 1
    lr = 2 * (likelihood.subs(theta, estimate) - likelihood.subs(theta, 0))
    score = likelihood.diff(theta).subs(theta, 0)
    statistics = {"lr": lr, "wald": estimate**2, "score": score**2, "gradient": score * estimate}
    return {test: sp.sqrt(sp.cancel(statistics[test] / lr)) for test in TESTS}


def power_term(ratio: sp.Expr, drift: sp.Expr = sp.S.Zero) -> sp.Expr:
    """The term in γ²/n of the power of the test that rejects when |r| × `ratio` passes a cut.

    The likelihood ratio's root r is normal with mean t √(1 + η), and the cut makes the size exact.
    `drift` is E η in units of γ²/n.
    """
    cut = sp.Dummy("cut")
    mean = DISTANCE * sp.sqrt(1 + ETA)
    power = Phi(mean - cut / ratio) + Phi(-mean - cut / ratio)
    from_eta = (drift * power.diff(ETA) + power.diff(ETA, 2) / 2).subs(ETA, 0)
    from_cut = power.diff(cut).subs(ETA, 0)
    move = -(from_eta / from_cut).subs(DISTANCE, 0)  # of the cut, to leave no such term at the null
    return (from_eta + move * from_cut).subs(cut, QUANTILE)


def gain(ratio: sp.Expr, drift: sp.Expr = sp.S.Zero) -> sp.Expr:
    """That term less the likelihood ratio test's: the limit of n (Π − Π_LR)/γ²."""
    difference = sp.expand(power_term(ratio, drift) - power_term(sp.S.One, drift))
    return sp.collect(difference, sorted(difference.atoms(phi), key=str), sp.factor)


@cache
def gain_formula(test: str) -> sp.Expr:
    """The gain of one of the TESTS, in terms of DISTANCE and QUANTILE."""
    return gain(root_ratios()[choice("test", test, TESTS)])


def limiting_gain(test: str, distance: Any, level: float = 0.05) -> Array:
    """The limit of n (Π − Π_LR)/γ², at so many standard errors from the null.

    >>> limiting_gain("score", [1, 3]).round(4)
    array([-0.0073, -0.6898])
    """
    function = sp.lambdify([DISTANCE, QUANTILE], gain_formula(test), [{"phi": stats.norm.pdf}])
    distance = np.asarray(distance, dtype=float)
    return np.zeros(distance.shape) + function(distance, np.sqrt(critical_value(level, 1)))
