"""From a statsmodels model that is no GLM, fitted or not, to a checked model of ours."""

import contextlib
import io
from collections.abc import Callable
from typing import Any

import numpy as np

from localpower.arguments import Array
from localpower.models.likelihoods.function import BlackBox
from localpower.models.likelihoods.model import Likelihood
from localpower.models.likelihoods.objective import quietly
from localpower.numerics.interval import Interval
from localpower.readers import adapters, cautions, classes, guard
from localpower.readers.adapters import Draft
from localpower.readers.reading import ModelMatrix, Reading, check_distinct

ADAPTERS: dict[str, Callable[[Any], Draft]] = {
    "NegativeBinomial": adapters.count,
    "NegativeBinomialP": adapters.count,
    "GeneralizedPoisson": adapters.count,
    "ZeroInflatedPoisson": adapters.inflated,
    "ZeroInflatedNegativeBinomialP": adapters.inflated,
    "ZeroInflatedGeneralizedPoisson": adapters.inflated,
    "TruncatedLFPoisson": adapters.count,
    "TruncatedLFNegativeBinomialP": adapters.count,
    "HurdleCountModel": adapters.hurdle,
    "MNLogit": adapters.multinomial,
    "OrderedModel": adapters.ordered,
    "ConditionalLogit": adapters.conditional,
    "PHReg": adapters.proportional_hazards,
    "MixedLM": adapters.mixed_effects,
    "BetaModel": adapters.beta,
}
NEAR = 1e-3  # of the guard's usual steps, for a start that is near the end of a link's range


def read(source: Any) -> Reading:
    """The model's log-likelihood, to be maximised afresh. The user's object is left as it is."""
    original = classes.model_of(source)
    title, parents = type(original).__name__, classes.ancestry(original)
    adapter = ADAPTERS.get(kind := str(classes.kind(original)))
    if not adapter and ("GenericLikelihoodModel" not in parents or "PenalizedMixin" in parents):
        raise classes.refusal(original, ADAPTERS)
    if kind == "MixedLM" and getattr(source, "method", None) == "REML":
        raise ValueError(
            "the four tests cannot be made for a fit by REML, whose criterion is no likelihood of "
            "the coefficients: fit with reml=False"
        )
    classes.check_data(original)
    model = guard.detached(original, kind if adapter else None)
    estimate = None if source is original else np.ravel(source.params, order="F").astype(float)
    with quietly():
        draft = adapter(model) if adapter else _generic(model, estimate)
    matrices = [part for part in draft.layout if isinstance(part, ModelMatrix)]
    notes, terms = [*draft.notes, *cautions.warn(source, draft.warnings)], dict(draft.aliases)
    for part in matrices:
        notes += part.notes()
        terms |= part.terms
    check_distinct(draft.names)
    aliased = [name for part in matrices for name in part.named(part.aliased)]
    names, n = [name for name in draft.names if name not in aliased], draft.n or len(model.endog)
    if not adapter or aliased or draft.loglike:
        estimate = None  # it is the start already, or is not of our parameters
    found = Likelihood(
        title, names, draft.likelihood, estimate=estimate, n=n, terms=terms, notes=notes
    )
    refusal = _disagreement(found, model, draft) if adapter else None
    with quietly():
        if (refusal or not adapter) and np.isnan(draft.likelihood.at(draft.likelihood.start)):
            raise ValueError(
                f"the log-likelihood of this {title} is not finite at its starting values: look "
                "for missing or impossible data, or a fit that failed"
            )
    if refusal:
        raise refusal
    traits = {"class": kind if adapter else title, "rows": len(model.endog)}
    traits |= {"response": model.endog, **draft.traits}
    return Reading(found, np.empty(0), matrices, traits)


def _disagreement(found: Likelihood, model: Any, draft: Draft) -> ValueError | None:
    """The refusal, unless the log-likelihoods agree around the start or the maximum.

    At the start, a probability may be so small that statsmodels gives it a floor.
    """
    loglike = _of_kept(draft.loglike or model.loglike, np.isin(draft.names, found.parameters))
    function, steps = found.function, dict.fromkeys(found.parameters, guard.STEP)
    for part in (each.reduced for each in draft.layout if isinstance(each, ModelMatrix)):
        sizes = np.tile(guard.coefficient_steps(part.matrix), len(part.equations))
        steps |= dict(zip(part.names, sizes, strict=True))

    def around(centre: Array, reach: float) -> ValueError | None:
        def heights(move: Array) -> tuple[float, float]:
            theta = np.array([*map(Interval.moved, function.ranges, centre, move)])
            return function.at(theta), loglike(theta)

        return guard.disagreement(found.title, heights, reach * np.array([*steps.values()]))

    if (refusal := around(function.start, 1)) and around(function.start, NEAR):
        return around(found.maximise(np.empty(0), {}).estimate[0], 1) and refusal
    return None


def _of_kept(loglike: Callable[[Array], Any], kept: Array) -> Callable[[Array], float]:
    """A model's own log-likelihood, with 0 for each coefficient that is not `kept`."""

    def value(theta: Array) -> float:
        whole = np.zeros(len(kept))
        whole[kept] = theta
        return np.sum(loglike(whole))

    return value


def _generic(model: Any, estimate: Array | None) -> Draft:
    """A user's own subclass. Only its fit knows where to start, and how many parameters it has."""
    if estimate is None:
        try:
            with contextlib.redirect_stdout(io.StringIO()):
                estimate = np.asarray(model.fit().params, dtype=float)
        except Exception as cause:
            raise ValueError(
                f"{type(model).__name__} has no starting values, since its fit() fails "
                f"({type(cause).__name__}: {cause}). Fit it with start_params, and pass the fit"
            ) from cause
    names = [str(name) for name in model.exog_names or []][: len(estimate)]
    names += [f"par{j}" for j in range(len(estimate) - len(names))]
    layout: list[ModelMatrix | str] = list(names)
    kept, terms = np.full(len(names), True), {}
    if np.ndim(model.exog) == 2 and (k := model.exog.shape[1]) <= len(names):
        X = ModelMatrix.of(names, model.exog, model.data)
        terms = X.terms
        if _is_linear(model, estimate):
            layout[:k], kept[:k] = [X], np.isin(range(k), X.kept)
            estimate = np.append(X.columns.dependence()[1] @ estimate[:k], estimate[k:])
    keys = set(model._init_keys) - set(cautions.INTERNAL)
    given = {f"keyword {key}": np.asarray(getattr(model, key, None)) for key in sorted(keys)}
    return Draft(BlackBox(_of_kept(model.loglike, kept), estimate), layout, given, aliases=terms)


def _is_linear(model: Any, theta: Array) -> bool:
    """Whether the first parameters enter only as the coefficients of the design's columns."""
    k, other = model.exog.shape[1], guard.detached(model)
    mixing = np.eye(k) + np.tri(k)
    other.exog = model.exog @ mixing
    mixed = np.append(np.linalg.solve(mixing, theta[:k]), theta[k:])
    first, second = np.sum(other.loglike(mixed)), np.sum(model.loglike(theta.copy()))
    return bool(np.isclose(first, second, rtol=guard.AGREEMENT, atol=0))
