"""Exact power, from the law of the sufficient statistic."""

from typing import Any

import numpy as np
from scipy import special, stats

from localpower.arguments import Array
from localpower.methods import regions
from localpower.methods.study import Study
from localpower.models.univariate.catalogue import family as load
from localpower.models.univariate.exponential import ExponentialFamily
from localpower.models.univariate.family import Family
from localpower.models.univariate.laws import LAWS, Tails
from localpower.theory import chisquare


def available(study: Study) -> bool:
    return isinstance(study.model, Family) and bool(study.model.file.law) and len(study.null) == 1


def power(study: Study) -> Array:
    if isinstance(study.model, ExponentialFamily):
        return regions.power(study, tails)
    return _normal(study)


@np.errstate(all="ignore")
def tails(family: ExponentialFamily, cut: Array, truth: Array, n: Array, margin: Any = 0) -> Tails:
    """Pr(θ̂ <= cut) and Pr(θ̂ > cut), after moving the cut by `margin` in the sum of d."""
    law = LAWS[str(family.file.law)]
    below, above = law.tails(
        family.mean(cut) + margin / n, family.mean(truth), family.variance(truth), n
    )
    return (below, above) if family.rising else (above, below)


def _normal(study: Study) -> Array:
    """One parameter of the normal law, with the other known or estimated."""
    assert isinstance(study.model, Family)
    file, n, ((tested, null),) = study.model.file, study.n, study.null.items()
    values = file.constants | dict(zip(file.parameters, study.truth, strict=True))
    mean, variance = (values[symbol] for symbol in file.declared)
    x, estimated = chisquare.critical_value(study.level, 1), len(study.nuisance)

    if list(file.parameters)[tested] == file.declared[1]:
        # The statistics are those for a known mean; estimating it costs one degree of freedom.
        def law(family: ExponentialFamily, cut: Array, truth: Array, n: Array) -> Tails:
            df, square = n - estimated, n * cut / truth
            return special.chdtr(df, square), special.chdtrc(df, square)

        ratio = np.broadcast_to(variance / null, (1, len(n)))
        return regions.power(
            Study(load("normal-variance"), {0: 1.0}, ratio, n, study.level, n.shape), law
        )

    nc = n * (mean - null) ** 2 / variance
    if not estimated:
        return np.tile(chisquare.sf(x, 1, nc), (4, 1))
    # With r = t²/(n - 1): LR = n log(1 + r), Wald = n r, and score = gradient = n r/(1 + r).
    with np.errstate(divide="ignore"):
        score = x / np.maximum(n - x, 0)
    t = np.sqrt((n - 1) * np.array([np.expm1(x / n), x / n, score, score]))
    shift = np.sqrt(np.minimum(nc, 1e9))
    power = np.minimum(stats.nct.sf(t, n - 1, shift) + stats.nct.sf(t, n - 1, -shift), 1)
    # Beyond scipy's reach, the numerator of t is as good as constant.
    return np.where(nc > 1e9, special.chdtr(n - 1, (n - 1) * nc / t**2), power)
