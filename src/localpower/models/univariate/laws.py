"""The exact law of the mean of d(x), where a family file names one.

The file gives only the name. An exponential family is determined by how the variance of d
depends on its mean, so that relation is checked, and supplies the law's parameters.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import sympy as sp
from scipy import special, stats

from localpower.arguments import Array, choice
from localpower.models.univariate.exponential import ExponentialFamily
from localpower.models.univariate.family import Family

Tails = tuple[Array, Array]

AGREEMENT = 1e-8  # relative, between the variance of d and that of the law; rounding is far less
NEAR_END = 1e-6  # beside an ordinary mean, one this small or its inverse is at the end of the range


class ExactLaw(NamedTuple):
    lattice: bool
    invariant: Callable[[Array, Array], Array]  # of the mean and variance; the same for all θ
    tails: Callable[[Array, Array, Array, Array], Tails]  # Pr(d̄ <= cut) and Pr(d̄ > cut)


def _normal(cut: Array, mean: Array, variance: Array, n: Array) -> Tails:
    z = (cut - mean) * np.sqrt(n / variance)
    return special.ndtr(z), special.ndtr(-z)


def _gamma(cut: Array, mean: Array, variance: Array, n: Array) -> Tails:
    shape, x = n * mean**2 / variance, n * mean * cut / variance
    below, above = special.gammainc(shape, x), special.gammaincc(shape, x)
    return np.where(mean > 0, below, above), np.where(mean > 0, above, below)


def _inverse_gaussian(cut: Array, mean: Array, variance: Array, n: Array) -> Tails:
    ratio = cut / mean
    root = np.sqrt(n * mean**2 / variance / ratio)
    z = root * (ratio - 1)
    # Written with erfcx, the second term survives shapes at which scipy's `invgauss` does not.
    term = np.exp(-(z**2) / 2) * special.erfcx(root * (ratio + 1) / np.sqrt(2)) / 2
    below, above = special.ndtr(z) + term, special.ndtr(-z) - term
    return np.where(mean > 0, below, above), np.where(mean > 0, above, below)


def _poisson(cut: Array, mean: Array, variance: Array, n: Array) -> Tails:
    return stats.poisson.cdf(n * cut, n * mean), stats.poisson.sf(n * cut, n * mean)


def _binomial(cut: Array, mean: Array, variance: Array, n: Array) -> Tails:
    trials = np.rint(mean**2 / (mean - variance))
    law = stats.binom(n * trials, mean / trials)
    return law.cdf(n * cut), law.sf(n * cut)


LAWS = {
    "normal": ExactLaw(False, lambda mean, variance: variance, _normal),
    "gamma": ExactLaw(False, lambda mean, variance: variance / mean**2, _gamma),
    "inverse-gaussian": ExactLaw(
        False, lambda mean, variance: variance / mean**3, _inverse_gaussian
    ),
    "poisson": ExactLaw(True, lambda mean, variance: variance / mean, _poisson),
    "binomial": ExactLaw(True, lambda mean, variance: (mean - variance) / mean**2, _binomial),
}


def check_law(family: Family) -> None:
    """Raise unless the family has the law that its file names."""
    if family.file.law is None:
        return
    with family.file.blame("law"):
        if isinstance(family, ExponentialFamily):
            _check_exponential(family, choice("the law", family.file.law, LAWS))
        else:
            choice("the law of a log_density", family.file.law, ["normal"])
            _check_normal(family)


@np.errstate(all="ignore")
def _check_exponential(family: ExponentialFamily, name: str) -> None:
    law, theta = LAWS[name], family.range.trials()
    values = law.invariant(family.mean(theta), family.variance(theta))
    target = {"poisson": 1, "binomial": 1 / np.rint(1 / values[0])}.get(name, values[0])
    if law.lattice != family.file.lattice or not np.allclose(
        values, target, rtol=AGREEMENT, atol=0
    ):
        raise ValueError(f"the mean and variance of d are not those of a {name} law")
    least, most = np.sort(abs(family.mean(family.grid[[0, -1]])))
    ordinary = abs(family.mean(theta[0]))
    top = (1 - NEAR_END) / values[0] if name == "binomial" else ordinary / NEAR_END
    reaches_bottom = least >= top if name == "normal" else least <= NEAR_END * ordinary
    if most < top or not reaches_bottom:
        raise ValueError(f"exact power needs the parameter's whole range, not {family.range}")


def _check_normal(family: Family) -> None:
    file = family.file
    if len(file.declared) == 2:
        mean, variance = file.declared
        normal = -sp.log(2 * sp.pi * variance) / 2 - (file.x - mean) ** 2 / (2 * variance)
        both = family.compile([file.x, *file.parameters], [file.log_density, normal])
        if np.allclose(*both(np.linspace(-3, 3, 7), *family.trials().T[..., None])):
            return
    raise ValueError("the density is not the normal one, with parameters mean and variance")
