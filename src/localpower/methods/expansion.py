"""Power from the asymptotic expansion, with the cumulants taken under the hypothesis.

The article takes them where the tested parameters have their null values and the others their true
ones. With an uncentred covariate that point can be far from the truth, though another under the
hypothesis is near. A centred study is expanded about that other point. This is the same theorem,
after a linear change of the nuisance parameters, which changes none of the four statistics.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from localpower import released
from localpower.arguments import Array
from localpower.methods.study import Study
from localpower.theory import chisquare
from localpower.theory.expansion import TESTS, Cumulants, Expansion, expand, transformed

__getattr__ = released.moved_names(__name__)

BLOCK = 2**16  # points at a time, so that they stay in the cache
LOCAL = 0.1  # a limiting power that depends by more on where the information is taken is no guide


def expansions(study: Study) -> Iterator[tuple[Any, Expansion]]:
    """The points that share their cumulants, in blocks, each with its expansion."""
    shared = study.truth if study.centred else study.under_null().truth
    epsilon = np.sqrt(study.n) * study.effect
    groups = [np.arange(len(study.n))]
    if np.ptp(shared, axis=1).any():
        labels = np.unique(shared, axis=1, return_inverse=True)[1].ravel()
        groups = np.split(np.argsort(labels, kind="stable"), np.bincount(labels).cumsum()[:-1])
    for group in groups:
        cumulants = null_cumulants(study.points(group[:1]))
        for block in np.split(group, range(BLOCK, len(group), BLOCK)):
            yield block, expand(cumulants, epsilon[:, block])


def null_cumulants(point: Study) -> Cumulants:
    """Those about which a study's one point is expanded, with the tested parameters last."""
    order, effect = point.nuisance + list(point.null), point.effect[:, 0]
    if not (point.centred and effect.any()):
        return point.model.cumulants(point.under_null().truth[:, 0]).reordered(order)
    nearest = point.nearest_null().truth[:, 0]
    kappa = point.model.cumulants(nearest).reordered(order)
    # θ = Tψ, where the nuisance part of ψ is the same at the truth as at the nearest null.
    T, q = np.eye(len(order)), len(point.nuisance)
    shift = (point.truth[:, 0] - nearest)[point.nuisance]
    T[:q, q:] = np.outer(shift, effect) / (effect @ effect)
    return transformed(kappa, T)


def first_order(study: Study) -> Array:
    """The limiting power, which the four tests share."""
    power = np.empty((len(TESTS), len(study.n)))
    for block, expansion in expansions(study):
        power[:, block] = limiting_power(study.points(block), expansion.noncentrality)
    return power


def limiting_power(study: Study, noncentrality: Any) -> Array:
    """By the noncentral chi-square law or, for a signed root, the normal law."""
    if study.one_sided:
        return special.ndtr(study.side * np.sqrt(noncentrality) - study.nominal)
    return chisquare.sf(study.nominal, len(study.null), noncentrality)


def second_order(study: Study) -> Array:
    """The limiting power plus the term of order n^(-1/2).

    That term is 0 under the hypothesis, so to this order a calibrated test has the same power.
    """
    power = np.empty((len(TESTS), len(study.n)))
    for block, expansion in expansions(study):
        power[:, block] = list(expansion.powers(study.n[block], study.level).values())
    return power


def noncentrality(study: Study, point: int, theta: Array) -> float:
    """The noncentrality at one point of the study, with the information taken at `theta`."""
    cumulants = study.model.cumulants(theta).reordered(study.nuisance + list(study.null))
    return float(expand(cumulants, np.sqrt(study.n[point]) * study.effect[:, point]).noncentrality)


def local(study: Study) -> bool:
    """Whether the limiting power is much the same with the information taken at the truth."""
    at_truth = [noncentrality(study, i, theta) for i, theta in enumerate(study.truth.T)]
    gap = first_order(study) - limiting_power(study, np.array(at_truth))
    return bool((abs(gap) < LOCAL).all())
