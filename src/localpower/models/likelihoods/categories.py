"""statsmodels' models of categories.

Their probabilities underflow, or are given a floor, just where a search under separation or a far
null value needs them. So the same log-likelihoods are formed here from logarithms.
"""

from typing import Any

import numpy as np
from scipy import special

from localpower.arguments import Array
from localpower.models import hypotheses
from localpower.models.likelihoods.reading import Reading
from localpower.models.likelihoods.surface import LogLength


def multinomial(model: Any) -> Reading:
    """MNLogit. The names are those that its wald_test reads, and a term covers every equation."""
    X, chosen, columns = model.exog, model.wendog.astype(bool), model.exog_names
    levels = list(dict.fromkeys(level for level, _ in model.data.cov_names))
    _check_levels(chosen.sum(axis=0))

    def log_probabilities(theta: Array) -> Array:
        predictors = np.vstack([np.zeros(len(X)), theta.reshape(len(levels), -1) @ X.T])
        return special.log_softmax(predictors, axis=0)

    def across(names: list[str]) -> list[str]:
        return [f"y{level}_{name}" for level in levels for name in names]

    terms = {name: [name] for name in columns} | hypotheses.formula_terms(model)
    return Reading(
        across(columns),
        lambda theta: log_probabilities(theta)[chosen.T].sum(),
        lambda theta: ((chosen.T - np.exp(log_probabilities(theta)))[1:] @ X).ravel(),
        np.zeros(len(levels) * len(columns)),
        terms={term: across(names) for term, names in terms.items()},
        unimodal=True,
    )


def ordered(model: Any) -> Reading:
    """OrderedModel, whose last parameters are a threshold and the logarithms of the steps up."""
    law, level, k = model.distr, model.endog, model.k_vars
    X = np.zeros((len(level), 0)) if model.exog is None else model.exog
    offset = 0 if model.offset is None else model.offset

    def limits(theta: Array) -> tuple[Array, Array]:
        thresholds, predictor = model.transform_threshold_params(theta), X @ theta[:k] + offset
        return thresholds[level] - predictor, thresholds[level + 1] - predictor

    def log_probabilities(lower: Array, upper: Array) -> Array:
        right, both = lower > 0, np.array([upper, lower])
        tails = np.empty(both.shape)
        tails[:, right], tails[:, ~right] = (
            law.logsf(both[::-1, right]),
            law.logcdf(both[:, ~right]),
        )
        return tails[0] + np.log(-np.expm1(tails[1] - tails[0]))

    def score(theta: Array) -> Array:
        ends = np.array(limits(theta))
        ratios = np.exp(law.logpdf(ends) - log_probabilities(*ends))
        lower, upper = np.where(np.isfinite(ends), ratios, 0)
        by_threshold = np.bincount(level, upper, model.k_levels)[:-1]
        by_threshold -= np.bincount(level, lower, model.k_levels)[1:]
        from_here_up = by_threshold[::-1].cumsum()[::-1]
        return np.append((lower - upper) @ X, from_here_up * np.append(1, np.exp(theta[k + 1 :])))

    counts = np.bincount(level, minlength=model.k_levels)
    _check_levels(counts)
    thresholds = law.ppf(counts.cumsum()[:-1] / counts.sum()) + np.mean(offset)
    return Reading(
        model.exog_names,
        lambda theta: log_probabilities(*limits(theta)).sum(),
        score,
        np.concatenate([np.zeros(k), thresholds[:1], np.log(np.diff(thresholds))]),
        ranges=dict.fromkeys(model.exog_names[k + 1 :], LogLength()),
        notes=["As in statsmodels, each threshold after the first is the log of its increment."],
        unimodal=getattr(law, "name", None) in ("norm", "logistic"),
    )


def _check_levels(counts: Array) -> None:
    if len(counts) < 2 or not counts.all():
        raise ValueError(
            "the response must have two levels or more, and each must occur; got the counts "
            f"{counts.tolist()}. Remove any unused category"
        )


def conditional(model: Any) -> Reading:
    """ConditionalLogit, through its own likelihood given each group's total."""
    if not np.isin(model.endog, [0, 1]).all():
        raise ValueError("the response of a conditional logit must be 0 or 1")
    return Reading(
        model.exog_names,
        model.loglike,
        model.score,
        np.zeros(model.exog.shape[1]),
        notes=["The likelihood is conditional on each group's total; n omits groups all 0 or 1."],
        n=model.nobs,
        unimodal=True,
    )
