"""statsmodels' models of counts, through their own log-likelihoods."""

from collections.abc import Callable
from typing import Any

import numpy as np

from localpower import arguments
from localpower.arguments import Array
from localpower.models import hypotheses
from localpower.models.likelihoods.negative_binomial import NegativeBinomial
from localpower.models.likelihoods.reading import Reading, detached, least_squares
from localpower.numerics.interval import Interval

OVERDISPERSION = 0.5  # a start for alpha: the variance is this much above the mean
FLOOR = 1e-20  # below this, statsmodels replaces a factor of the generalised Poisson law
INFLATION = -1  # a start for the predictor of an excess zero


def count(model: Any) -> Reading:
    """NegativeBinomial, NegativeBinomialP and GeneralizedPoisson."""
    law = _law(model)
    start, ranges = _start(law, model.endog)
    names = model.exog_names[: len(start)]
    return Reading(names, _guarded(law.loglike, law), law.score, start, ranges)


def inflated(model: Any) -> Reading:
    """The zero-inflated models. With a probit, the score is only a forward difference."""
    model.model_main = _law(model.model_main)
    start, ranges = _start(model.model_main, model.endog)
    start = np.append(least_squares(model.exog_infl, INFLATION), start)
    score = model.score if model.inflation == "logit" else None
    return Reading(
        model.exog_names, _guarded(model.loglike, model.model_main), score, start, ranges
    )


def truncated(model: Any) -> Reading:
    """The truncated models, put together from the law that they truncate.

    Their own score is wrong with an exposure, or a negative binomial law whose p is not 2.
    """
    main, notes = detached(model.model_main), []
    if hasattr(model, "exposure") and not np.allclose(model.exposure, main.exposure):
        main.exposure = model.exposure
        notes.append(
            "statsmodels takes the logarithm of a truncated model's exposure twice, so its "
            "estimates differ from these. With offset=np.log(exposure) they agree."
        )
    main = _law(main)
    start, ranges = _start(main, model.endog)
    exceeds = _Exceeds(main, model.trunc)
    return Reading(
        [*model.exog_names[: model.exog.shape[1]], *ranges],
        lambda theta: main.loglike(theta) - exceeds.log_probabilities(theta).sum(),
        lambda theta: main.score(theta) - exceeds.scores(theta).sum(axis=0),
        start,
        ranges,
        notes=notes,
    )


def hurdle(model: Any) -> Reading:
    """HurdleCountModel: one model for whether a count is 0, and one for the positive counts."""
    zero, counts, passed = _law(model.model1.model_main), truncated(model.model2), model.endog > 0
    zero_start, zero_ranges = _start(zero, np.minimum(model.endog, 1))
    k, columns, exceeds = len(zero_start), _columns(model), _Exceeds(zero, 0)

    def log_likelihood(theta: Array) -> float:
        terms = np.where(passed, exceeds.log_probabilities(theta[:k]), zero.loglikeobs(theta[:k]))
        return terms.sum() + counts.log_likelihood(theta[k:])

    def score(theta: Array) -> Array:
        assert counts.score is not None
        terms = np.where(passed[:, None], exceeds.scores(theta[:k]), zero.score_obs(theta[:k]))
        return np.append(terms.sum(axis=0), counts.score(theta[k:]))

    terms = _terms(model, columns)
    return Reading(
        [*(f"zm_{name}" for name in [*columns, *zero_ranges]), *columns, *counts.ranges],
        log_likelihood,
        score,
        np.append(zero_start, counts.start),
        {**counts.ranges, **{f"zm_{name}": ends for name, ends in zero_ranges.items()}},
        terms | {f"zm_{term}": [f"zm_{name}" for name in terms[term]] for term in terms},
        ["Names and terms that begin with zm_ belong to the zeros, and the rest to the counts."],
    )


class _Exceeds:
    """For each observation of a plain count model, the chance that it is more than `limit`."""

    def __init__(self, main: Any, limit: int) -> None:
        self.n, self.models = len(main.endog), [detached(main) for _ in range(limit + 1)]
        for value, model in enumerate(self.models):
            model.endog = np.full(self.n, float(value))

    def log_probabilities(self, theta: Array) -> Array:
        at_most = np.full(self.n, -np.inf)
        for model in self.models:
            at_most = np.logaddexp(at_most, model.loglikeobs(theta))
        return np.log(-np.expm1(at_most))

    def scores(self, theta: Array) -> Array:
        total, scores = self.log_probabilities(theta), np.zeros((self.n, len(theta)))
        for model in self.models:
            scores -= np.exp(model.loglikeobs(theta) - total)[:, None] * model.score_obs(theta)
        return scores


def _columns(model: Any) -> list[str]:
    """The names of the columns. A hurdle model's fit replaces them with x1, x2 and so on."""
    names = model.exog_names[: model.exog.shape[1]]
    refitted = len(model.exog_names) > len(names)
    return [name.removeprefix("zm_") if refitted else name for name in names]


def _terms(model: Any, columns: list[str]) -> dict[str, list[str]]:
    """The terms and the original names of the columns, in the names that the fit gave them."""
    named = dict(zip(getattr(model.data.orig_exog, "columns", columns), columns, strict=True))
    terms = {name: [name] for name in named} | hypotheses.formula_terms(model)
    return {str(term): [named[name] for name in names] for term, names in terms.items()}


def _law(main: Any) -> Any:
    """A plain count model that takes alpha itself; statsmodels' may take its logarithm."""
    if type(main).__name__.startswith("NegativeBinomial"):
        return NegativeBinomial.of(main)
    main = detached(main)
    main._transparams = False
    return main


def _start(main: Any, counts: Array) -> tuple[Array, dict[str, Interval]]:
    """A start for a plain count model, and the range of its alpha."""
    arguments.require("the response", counts, counts >= 0, "a count, 0 or more")
    offset = getattr(main, "offset", 0) + getattr(main, "exposure", 0)
    start = least_squares(main.exog, np.log(counts + 0.5) - offset)
    if not getattr(main, "k_extra", 0):
        return start, {}
    if _is_generalised(main):
        return np.append(start, 0), {"alpha": Interval()}
    return np.append(start, OVERDISPERSION), {"alpha": Interval(0)}


def _is_generalised(main: Any) -> bool:
    return type(main).__name__ == "GeneralizedPoisson"


def _guarded(log_likelihood: Callable[[Array], float], main: Any) -> Callable[[Array], float]:
    """Where a generalised Poisson law gives a count no probability, statsmodels makes one up."""
    if not _is_generalised(main):
        return log_likelihood

    def guarded(theta: Array) -> float:
        mean = main.predict(theta[-main.exog.shape[1] - 1 : -1])
        excess = theta[-1] * mean**main.parameterization
        possible = (excess > -1) & (mean + excess * main.endog > FLOOR)
        return log_likelihood(theta) if possible.all() else np.nan

    return guarded
