"""The laws of a regression's response.

Each has log-density = precision · kernel + normaliser, with precision = weight / dispersion. The
mean of m such responses has the same law with m times the precision, which is what lets a
simulation draw one number for each distinct row.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from scipy import special, stats
from sympy.codegen.cfunctions import expm1, log1p

from localpower.arguments import Array

y, mu, rest, precision = sp.symbols("y mu rest precision", positive=True)  # rest = 1 - mu
alpha = sp.Symbol("alpha", positive=True)  # the negative binomial's, which is known
rel_entr, kl_div = sp.symbols("rel_entr kl_div", cls=sp.Function)  # those of scipy.special

Generator = np.random.Generator


class Law(NamedTuple):
    variance: sp.Expr
    kernel: sp.Expr
    normaliser: sp.Expr | None  # None if the dispersion is 1; else the kernel is −deviance/2
    means: tuple[float, float]
    draw: Callable[..., Array]  # of a generator, the mean, the precision, a shape, and any α
    deviance: sp.Expr | None = None  # if −2 · kernel will not serve
    mass: Any = None  # if discrete, a function of a count, the mean, the precision, and any α


def _binomial(rng: Generator, mean: Array, trials: Array, shape: tuple[int, ...]) -> Array:
    if np.all(trials == 1):
        return (rng.random(shape) < mean).astype(float)
    whole = np.rint(trials)
    return rng.binomial(whole.astype(int), mean, shape) / whole


def _poisson(rng: Generator, mean: Array, weight: Array, shape: tuple[int, ...]) -> Array:
    return rng.poisson(weight * mean, shape) / weight


def _negative_binomial(
    rng: Generator, mean: Array, weight: Array, shape: tuple[int, ...], alpha: float
) -> Array:
    return rng.poisson(rng.gamma(weight / alpha, alpha * mean, shape)) / weight


def _normal(rng: Generator, mean: Array, weight: Array, shape: tuple[int, ...]) -> Array:
    return rng.normal(mean, weight**-0.5, shape)


def _gamma(rng: Generator, mean: Array, weight: Array, shape: tuple[int, ...]) -> Array:
    # With a small shape, a draw can underflow to 0, which is outside the support.
    return np.maximum(rng.gamma(weight, mean / weight, shape), np.finfo(float).tiny)


def _binomial_mass(count: Array, mean: float, trials: float) -> Array:
    return stats.binom.pmf(count, round(trials), mean)


def _poisson_mass(count: Array, mean: float, weight: float) -> Array:
    return stats.poisson.pmf(count, weight * mean)


def _negative_binomial_mass(count: Array, mean: float, weight: float, alpha: float) -> Array:
    """In a form that keeps its accuracy where 1 + α·mean rounds to 1."""
    size, odds = weight / alpha, alpha * mean
    ways = -np.log(size + count) - special.betaln(size, count + 1)
    return np.exp(ways + count * np.log(odds) - (size + count) * np.log1p(odds))


LAWS = {
    "Binomial": Law(
        variance=mu * rest,
        kernel=y * sp.log(mu) + (1 - y) * sp.log(rest),
        normaliser=None,
        means=(0, 1),
        draw=_binomial,
        deviance=2 * (rel_entr(y, mu) + rel_entr(1 - y, 1 - mu)),
        mass=_binomial_mass,
    ),
    "Poisson": Law(
        variance=mu,
        kernel=y * sp.log(mu / (y + 1)) + y - mu,  # the terms in y alone keep it small
        normaliser=None,
        means=(0, np.inf),
        draw=_poisson,
        deviance=2 * kl_div(y, mu),
        mass=_poisson_mass,
    ),
    "NegativeBinomial": Law(
        variance=mu * (1 + alpha * mu),
        kernel=-y * log1p(1 / (alpha * mu)) - log1p(alpha * mu) / alpha,
        normaliser=None,
        means=(0, np.inf),
        draw=_negative_binomial,
        deviance=2 * (rel_entr(y, mu) - (y + 1 / alpha) * log1p((y - mu) / (mu + 1 / alpha))),
        mass=_negative_binomial_mass,
    ),
    "Gaussian": Law(
        variance=sp.S.One,
        kernel=-((y - mu) ** 2) / 2,
        normaliser=sp.log(precision) / 2,
        means=(-np.inf, np.inf),
        draw=_normal,
    ),
    "Gamma": Law(
        variance=mu**2,
        kernel=sp.log(y / mu) + 1 - y / mu,
        normaliser=precision * (sp.log(precision) - 1) - sp.loggamma(precision),
        means=(0, np.inf),
        draw=_gamma,
        deviance=2 * (expm1(sp.log(y / mu)) - sp.log(y / mu)),  # accurate where y is near μ
    ),
    "InverseGaussian": Law(
        variance=mu**3,
        kernel=-((y / mu - 1) ** 2) / (2 * y),
        normaliser=sp.log(precision) / 2,
        means=(0, np.inf),
        draw=Generator.wald,
    ),
}
