"""Power from the Lugannani–Rice approximation to the law of θ̂, which needs only α and ζ."""

import numpy as np
from scipy import special

from localpower.arguments import Array
from localpower.methods import regions
from localpower.methods.study import Study
from localpower.models.exponential import ExponentialFamily
from localpower.models.laws import Tails


def available(study: Study) -> bool:
    return isinstance(study.model, ExponentialFamily) and not study.model.file.lattice


def power(study: Study) -> Array:
    return regions.power(study, tails)


@np.errstate(all="ignore")
def tails(family: ExponentialFamily, cut: Array, truth: Array, n: Array) -> Tails:
    """Pr(θ̂ <= cut) = Φ(r) + φ(r) (1/r − 1/u), and its complement.

    r is the signed root of the likelihood ratio, and u the Wald root in the natural parameter.
    """
    gain, gap = family.divergence(truth, cut)
    sign = np.sign(cut - truth)
    r, u = sign * np.sqrt(2 * n * gain), sign * abs(gap) * np.sqrt(n * family.variance(cut))
    # At the mean 1/r − 1/u is ∞ − ∞. Its limit is a sixth of the skewness of the score.
    limit = family.skewness(truth) / (6 * np.sqrt(n))
    term = np.where(gain < 1e-13, limit, 1 / r - 1 / u) * np.exp(-(r**2) / 2) / np.sqrt(2 * np.pi)
    return special.ndtr(r) + term, special.ndtr(-r) - term
