"""Power from the Lugannani–Rice approximation to the law of θ̂, which needs only α and ζ."""

import warnings

import numpy as np
from scipy import special

from localpower.arguments import Array
from localpower.methods import regions
from localpower.methods.study import Study
from localpower.models.univariate.exponential import ExponentialFamily
from localpower.models.univariate.laws import Tails


def available(study: Study) -> bool:
    return isinstance(study.model, ExponentialFamily) and not study.model.file.lattice


def interior(study: Study) -> bool:
    """Whether θ̂ is on the boundary with a probability below about 0.001.

    It can be there if the parameter's range is cut short, or the family is not steep. The
    statistics then vary with the data while θ̂ does not, which a region of θ̂ cannot describe.
    """
    family = study.model
    assert isinstance(family, ExponentialFamily)
    gain, _ = family.divergence(study.truth[0], family.grid[[0, -1], None])
    return not (study.n * gain < 5).any()


def power(study: Study) -> Array:
    if not interior(study):
        warnings.warn(
            "the estimate is often on the boundary, where the saddlepoint method can miss "
            "rejections: use method='simulation'",
            RuntimeWarning,
            stacklevel=3,
        )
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
