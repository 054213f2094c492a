"""From a statsmodels likelihood model, fitted or not, to a model of ours."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from localpower import arguments
from localpower.arguments import Array
from localpower.models import hypotheses
from localpower.models.likelihoods import categories, counts, generic, hazards, mixed
from localpower.models.likelihoods.differences import SHARE, Differences
from localpower.models.likelihoods.model import Likelihood
from localpower.models.likelihoods.reading import Reading, detached
from localpower.models.likelihoods.surface import Surface, quietly
from localpower.numerics.interval import Interval

READERS: dict[str, Callable[[Any], Reading]] = {
    "NegativeBinomial": counts.count,
    "NegativeBinomialP": counts.count,
    "GeneralizedPoisson": counts.count,
    "ZeroInflatedPoisson": counts.inflated,
    "ZeroInflatedNegativeBinomialP": counts.inflated,
    "ZeroInflatedGeneralizedPoisson": counts.inflated,
    "TruncatedLFPoisson": counts.truncated,
    "TruncatedLFNegativeBinomialP": counts.truncated,
    "HurdleCountModel": counts.hurdle,
    "MNLogit": categories.multinomial,
    "OrderedModel": categories.ordered,
    "ConditionalLogit": categories.conditional,
    "PHReg": hazards.proportional_hazards,
    "MixedLM": mixed.mixed,
    "BetaModel": generic.beta,
}

# By the name of the class, or of one that it derives from.
WITHOUT_LIKELIHOOD = {
    "GEE": "estimating equations have no likelihood",
    "QIF": "estimating equations have no likelihood",
    "GMM": "moment conditions have no likelihood",
    "IV2SLS": "moment conditions have no likelihood",
    "RLM": "robust regression minimises a loss that is no likelihood",
    "QuantReg": "quantile regression minimises a loss that is no likelihood",
    "PenalizedMixin": "a penalised likelihood does not give statistics with the chi-square law",
    "_BayesMixedGLM": "it approximates a posterior, and has no likelihood to maximise",
}

AGREEMENT = 1e-6  # relative; a score must agree so well with differences of the likelihood


def fitted_likelihood(source: Any) -> Likelihood:
    """The model's log-likelihood, to be maximised afresh. The user's object is left as it is."""
    original = getattr(source, "model", source)
    reader, title = _reader(original, source), type(original).__name__
    _check_data(original)
    model, estimate = detached(original), None
    if original is not source:
        estimate = np.asarray(source.params, dtype=float).ravel(order="F")
    with quietly():
        reading = reader(model) if reader else generic.generic(model, estimate)
        names = _distinct(reading)
        ranges = [reading.ranges.get(name, Interval()) for name in names]
        surface = Surface(reading.log_likelihood, reading.score, ranges)
        if np.isnan(surface.at(reading.start)):
            raise ValueError(
                f"the log-likelihood of this {title} is not finite at its starting values: look "
                "for missing or impossible data, or a fit that failed"
            )
        if reader:
            _check_columns(model)
            surface = _vouched(surface, reading.start, model)
    ignored = _ignored(source, model)
    for note in ignored:
        warnings.warn(note, RuntimeWarning, stacklevel=4)
    terms = hypotheses.formula_terms(model) if reading.terms is None else reading.terms
    usable = estimate is not None and estimate.shape == reading.start.shape
    return Likelihood(
        title,
        names,
        surface,
        [reading.start, estimate] if estimate is not None and usable else [reading.start],
        n=reading.n or len(model.endog),
        terms={term: group for term, group in terms.items() if set(group) <= set(names)},
        notes=[*reading.notes, *ignored],
        unimodal=reading.unimodal,
    )


def _reader(model: Any, source: Any) -> Callable[[Any], Reading] | None:
    """How to read the model, or None for a user's own GenericLikelihoodModel."""
    name, ancestry = type(model).__name__, type(model).__mro__
    kinds = [kind.__name__ for kind in ancestry if kind.__module__.startswith("statsmodels.")]
    for kind in kinds:
        if kind in WITHOUT_LIKELIHOOD:
            raise ValueError(
                f"the four tests cannot be made for {name}: {WITHOUT_LIKELIHOOD[kind]}"
            )
    if "MixedLM" in kinds and source is not model and source.reml:
        raise ValueError(
            "the four tests cannot be made for a fit by REML, whose criterion is no likelihood of "
            "the coefficients: fit with reml=False"
        )
    if kinds[:1] == [name] and name in READERS:
        return READERS[name]
    if "GenericLikelihoodModel" in kinds:
        return None
    if kinds:
        raise ValueError(
            f"we cannot vouch for the likelihood of {name}. Write it as a function and give that "
            f"to likelihood(), or use a GLM, a GenericLikelihoodModel or {', '.join(READERS)}"
        )
    hint = ": give a log-likelihood function to likelihood() first" if callable(model) else ""
    raise ValueError(
        "model must come from family() or likelihood(), or be a statsmodels model or fit; "
        f"got {name}{hint}"
    )


def _check_data(model: Any) -> None:
    if model.endog is None:
        raise ValueError("the fit has no data, as after remove_data(): pass one that has them")


def _check_columns(model: Any) -> None:
    for X in (
        model.exog,
        getattr(model, "exog_infl", None),
        getattr(model, "exog_precision", None),
    ):
        if X is None or not X.size:
            continue
        X = arguments.finite("each covariate", X)
        rank = np.linalg.matrix_rank(X / np.maximum(abs(X).max(axis=0), np.finfo(float).tiny))
        if rank < X.shape[1]:
            raise ValueError(
                f"the columns of the design must be independent, but {X.shape[1]} of them have "
                f"rank {rank}: remove a redundant term, or a level that does not occur"
            )


def _distinct(reading: Reading) -> list[str]:
    names = [str(name) for name in reading.names]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"two parameters are called {twice[0]!r}: rename the covariate")
    return names


def _vouched(surface: Surface, start: Array, model: Any) -> Surface:
    """The surface, checked near the start against statsmodels; without its score if that errs."""
    plain, point = replace(surface, score=None), surface.coordinates(start)
    differences = Differences(plain.objective, point)
    point += differences.axes * np.cos(np.arange(len(point))) / np.sqrt(SHARE)  # off any symmetry
    theta, steps = surface.parameters(point), np.diag(differences.axes)
    if "loglike" in vars(model) and not np.isclose(model.loglike(theta), surface.at(theta)):
        raise ValueError(
            f"we cannot vouch for a {type(model).__name__} whose loglike has been replaced: give "
            "that function to likelihood()"
        )
    if (gradient := surface.objective.gradient) is None:
        return surface
    slope = differences.slope(point, steps)
    agrees = abs(gradient(point) @ steps - slope).max() <= AGREEMENT * abs(slope).max()
    return surface if agrees else plain


def _ignored(source: Any, model: Any) -> list[str]:
    """What the fit was asked for that the four tests cannot follow."""
    notes, kind = [], type(getattr(source, "_results", source)).__name__
    clustered = type(model).__name__ == "PHReg" and model.groups is not None
    covariance = "cluster" if clustered else getattr(source, "cov_type", "nonrobust")
    if covariance != "nonrobust":
        notes.append(
            f"The fit's robust covariance ({covariance}) is not used: all four tests assume that "
            "the likelihood is right, and the observations independent."
        )
    penalty = getattr(model, "fe_pen", None) or getattr(model, "cov_pen", None)
    constrained = getattr(source, "constraints", None) or getattr(model, "_freepat", None)
    if kind.startswith(("L1", "Regularized")) or getattr(source, "regularized", False) or penalty:
        notes.append("The fit's penalty is not used: the tests maximise the likelihood itself.")
    elif getattr(source, "k_constr", 0) or constrained:
        notes.append("The fit's constraints are not used: the tests are of the model without them.")
    return notes
