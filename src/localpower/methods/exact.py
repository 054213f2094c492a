"""Exact power and p-values, from the law of the sufficient statistic.

The law is known in a one-parameter exponential family whose file names it, for the mean or the
variance of a normal sample, and for the coefficients of a normal linear regression. For the power,
two groups of counts are enumerated too.
"""

from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import special

from localpower.arguments import Array
from localpower.methods import enumeration, normal, rejection
from localpower.methods.regions import TailLaw
from localpower.methods.study import Study
from localpower.models.base import Fits, Model, Null
from localpower.models.regressions.glm import GLM
from localpower.models.univariate import catalogue
from localpower.models.univariate.exponential import ExponentialFamily
from localpower.models.univariate.family import Family
from localpower.models.univariate.laws import LAWS, Tails
from localpower.theory.statistics import TESTS


def knows_law(model: Model, null: Null) -> bool:
    """Whether the four tests of this hypothesis have a known law."""
    if isinstance(model, Family):
        return bool(model.file.law) and len(null) == 1
    return normal.is_linear(model)


def available(study: Study) -> bool:
    return knows_law(study.model, study.null) or enumeration.applies(study)


def serves(study: Study) -> Array:
    """At each point, whether an exact method is available, holds, and is not too costly."""
    if enumeration.applies(study):
        return enumeration.outcomes(study) <= enumeration.LARGEST
    if normal.is_linear(study.model):
        return normal.balanced(study)
    return np.full(len(study.n), available(study))


def power(study: Study) -> Array:
    if enumeration.applies(study):
        return enumeration.tally(study).power
    if isinstance(study.model, ExponentialFamily):
        return rejection.power(study, tails)
    if isinstance(study.model, GLM):
        return normal.regression_power(study)
    return _normal_power(study)


def pvalues(model: Model, null: Null, n: int, fits: Fits, alternative: str) -> Array:
    """For each test, the probability under the null of evidence at least that of the one sample.

    The law must be known. On a lattice, the samples that tie with this one are included.
    """
    observed = fits.evidence(alternative)[:, 0]
    law: TailLaw
    if isinstance(model, ExponentialFamily):
        family, value, law = model, null[0], tails
    elif isinstance(model, Family) and _tests_variance(model, null):
        family, value, law = _variance_family(), 1.0, partial(_variance_tails, model)
    else:
        wald = observed[TESTS.index("wald")]
        return np.full(len(TESTS), normal.pvalue(model, len(null), wald, n, alternative))
    laws = [rejection.Evidence(family, value, test, alternative, law) for test in TESTS]
    return np.array([each.pvalue(found, n) for each, found in zip(laws, observed, strict=True)])


@np.errstate(all="ignore")
def tails(family: ExponentialFamily, cut: Array, truth: Array, n: Array, margin: Any = 0) -> Tails:
    """Pr(θ̂ <= cut) and Pr(θ̂ > cut), after moving the cut by `margin` in the sum of d."""
    law = LAWS[str(family.file.law)]
    below, above = law.tails(
        family.mean(cut) + margin / n, family.mean(truth), family.variance(truth), n
    )
    return (below, above) if family.rising else (above, below)


def _normal_power(study: Study[Family]) -> Array:
    """One parameter of the normal law, with the other known or estimated."""
    family, file, (null,) = study.model, study.model.file, study.null.values()
    values = file.constants | dict(zip(file.parameters, study.truth, strict=True))
    mean, variance = (values[symbol] for symbol in file.declared)
    if not _tests_variance(family, study.null):
        return normal.power(study, study.n * (mean - null) ** 2 / variance)
    ratio: Study[Any] = replace(
        study, model=_variance_family(), null={0: 1.0}, truth=np.array([variance / null])
    )
    return rejection.power(ratio, partial(_variance_tails, family))


def _tests_variance(family: Family, null: Null) -> bool:
    (tested,) = null
    return list(family.file.parameters)[tested] == family.file.declared[1]


@cache
def _variance_family() -> Any:
    """The statistics for a normal variance are the same whether or not the mean is known."""
    return catalogue.family("normal-variance")


def _variance_tails(normal_family: Family, _: Any, cut: Array, truth: Array, n: Array) -> Tails:
    """Estimating the mean costs one degree of freedom."""
    df, square = n + 1 - len(normal_family.parameters), n * cut / truth
    return special.chdtr(df, square), special.chdtrc(df, square)
