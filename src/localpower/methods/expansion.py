"""Power from the asymptotic expansion, with the cumulants taken at the null value."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from localpower.arguments import Array
from localpower.methods.study import Study
from localpower.theory import chisquare
from localpower.theory.expansion import TESTS, Expansion, expand

DISTANT = (
    "The information at the null value is far from that at the truth, so this approximation may "
    "be far out: use method='simulation', or centre a regression's covariates."
)


def expansions(study: Study) -> Iterator[tuple[Any, Expansion]]:
    """The points that share their nuisance parameters, in blocks, each with its expansion."""
    base, epsilon = study.under_null().truth, np.sqrt(study.n) * study.effect
    order = study.nuisance + list(study.null)
    groups = [np.arange(len(study.n))]
    if np.ptp(base, axis=1).any():
        labels = np.unique(base, axis=1, return_inverse=True)[1].ravel()
        groups = np.split(np.argsort(labels, kind="stable"), np.bincount(labels).cumsum()[:-1])
    for group in groups:
        cumulants = study.model.cumulants(base[:, group[0]]).reordered(order)
        for block in np.split(group, range(2**16, len(group), 2**16)):
            yield block, expand(cumulants, epsilon[:, block])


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
    """The limiting power plus the term of order n^(-1/2)."""
    power = np.empty((len(TESTS), len(study.n)))
    for block, expansion in expansions(study):
        power[:, block] = list(expansion.powers(study.n[block], study.level).values())
    return power


def noncentrality(study: Study, point: int, theta: Array) -> float:
    """The noncentrality at one point of the study, with the information taken at `theta`."""
    cumulants = study.model.cumulants(theta).reordered(study.nuisance + list(study.null))
    return float(expand(cumulants, np.sqrt(study.n[point]) * study.effect[:, point]).noncentrality)


def local(study: Study) -> bool:
    """Whether the limiting power is much the same with the information taken at the truth.

    A large n does not ensure it: with an uncentred covariate, setting its coefficient to the
    null value can change every mean many times over. Nine points stand for a longer grid.
    """
    df = len(study.null)
    x = chisquare.critical_value(study.level, df)
    points = np.unique(np.linspace(0, len(study.n) - 1, 9).astype(int))
    places = study.under_null().truth, study.truth
    pairs = ([noncentrality(study, i, theta[:, i]) for theta in places] for i in points)
    return all(np.ptp(chisquare.sf(x, df, np.array(pair))) < 0.1 for pair in pairs)
