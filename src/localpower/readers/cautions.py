"""Warnings of what a fit carries that the tests do not follow, and of keywords that did nothing."""

import inspect
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from localpower.readers import classes

# What statsmodels passes among its own constructors.
INTERNAL = ("missing", "missing_idx", "formula", "model_spec", "hasconst", "cholsigmainv")

_WEIGHTS = "WLS takes weights, and GLM takes freq_weights and var_weights; else repeat the rows"
REMEDIES = {
    "weights": _WEIGHTS,
    "freq_weights": _WEIGHTS,
    "var_weights": _WEIGHTS,
    "offset": "GLM takes an offset, as do most models of counts",
    "exposure": "GLM takes an exposure with the log link, and offset=np.log(exposure) with any",
    "cov_type": "It is an argument of fit()",
}


def warn(source: Any, others: Sequence[str] = ()) -> list[str]:
    """Warn of all this in a model or fit, and of `others`. The same sentences become notes."""
    model = classes.model_of(source)
    notes = [*_not_followed(source, model), *_idle_keywords(source, model), *others]
    for note in notes:
        warnings.warn(note, RuntimeWarning, stacklevel=_outside_library())
    return notes


def covariance(fit: Any) -> str:
    """The `cov_type` that a fit was asked for."""
    fit = getattr(fit, "results_constrained", None) or fit
    return str(getattr(fit, "cov_type", "nonrobust")).replace("fixed_scale", "fixed scale")


def _not_followed(source: Any, model: Any) -> Iterator[str]:
    """A model keeps the options of its latest fit, so these are read from the fit itself."""
    fit, kind = None if source is model else source, classes.kind(model)
    robust = covariance(fit)
    if kind == "PHReg" and getattr(fit, "groups", None) is not None:
        robust = "cluster"
    if robust != "nonrobust" and not (robust == "fixed scale" and classes.is_glm(model)):
        yield (
            f"The fit's robust covariance (cov_type={robust!r}) is not followed: the four tests "
            "assume that the likelihood is right, and the observations independent. For a robust "
            "test, use the fit's wald_test."
        )
    if any(getattr(fit, name, None) is not None for name in ("constraints", "freepat")):
        yield (
            "The fit's constraints are not followed: the model is fitted afresh without them. "
            "To keep them, write them into the formula or the offset."
        )
    if "PenalizedMixin" in classes.ancestry(model) or (fit is not None and _penalised(fit, kind)):
        yield "The fit's penalty is not followed: the model is fitted afresh without it."
    elif fit is not None and getattr(model, "fe_pen", None) is not None:
        yield (
            "The model has been fitted with the penalty fe_pen, which a fit does not record. The "
            "tests are of the likelihood without it."
        )


def _penalised(fit: Any, kind: str | None) -> bool:
    if kind == "MixedLM":  # only fit_regularized leaves out freepat
        return fit.cov_pen is not None or not hasattr(fit, "freepat")
    return type(fit).__name__.startswith(("Regularized", "L1")) or hasattr(fit, "regularized")


def _idle_keywords(source: Any, model: Any) -> Iterator[str]:
    """Those that the model or its fit was given, and has no use for."""
    kind = classes.kind(model)
    generic = "GenericLikelihoodModel" in classes.ancestry(model)
    if kind is None or (generic and kind not in ("OrderedModel", "BetaModel")):
        return  # its own loglike is used, and may read them
    used = {*classes.keywords(model), *INTERNAL}
    if "PenalizedMixin" in classes.ancestry(model):
        used |= {"penal", "pen_weight"}
    given = [key for key in model._init_keys if getattr(model, key, None) is not None]
    if kind == "OLS" and np.any(model.weights != 1):
        given.append("weights")
    idle = {key: kind for key in given if key not in used}
    settings = getattr(source, "mle_settings", None) or {}
    idle |= {key: f"{kind}.fit" for key in REMEDIES if key in settings and key != "cov_type"}
    for key, place in idle.items():
        remedy = f" {REMEDIES[key]}." if key in REMEDIES else ""
        yield (
            f"The keyword {key} had no effect: {place} ignores it, and so do these tests, which "
            f"are of the model that statsmodels fits.{remedy}"
        )


def _outside_library() -> int:
    """The `stacklevel` at which our caller's warning points to the user's own line."""
    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_globals.get("__name__", "").startswith("localpower."):
        frame, level = frame.f_back, level + 1
    return level
