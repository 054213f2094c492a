"""Reading a statsmodels model or fit: what it is, and what it carries that the tests do not."""

import inspect
import warnings
from typing import Any, NamedTuple

import numpy as np

from localpower.arguments import Array
from localpower.models.base import WHY_NOT_ANY_LIKELIHOOD
from localpower.models.regressions.design import Design

SAME_SCALE = 1e-6  # a fit's scale is taken for an estimate that it matches this well


class Source(NamedTuple):
    design: Design
    sample: Array
    family: Any  # of statsmodels
    dispersion: float | str | None  # the one given, or else the one that the fit was asked for
    notes: tuple[str, ...]


def read(source: Any, dispersion: float | str | None) -> Source:
    """All that a regression's tests need. It warns of whatever in a fit they do not follow."""
    model = statsmodels_glm(source)
    if model.endog is None or model.exog is None:
        raise ValueError(
            "the fit has no data, as after remove_data(): give one that has its response and design"
        )
    design, sample = Design.of(model)
    ignored = _ignored(source, model)
    for note in ignored:
        warnings.warn(note, RuntimeWarning, stacklevel=_outside_library())
    notes = list(ignored)
    if dispersion is None and source is not model:
        dispersion = _scale(source)
        notes += _scale_notes(source, dispersion)
    return Source(design, sample, _family(model), dispersion, tuple(notes))


def statsmodels_glm(model: Any) -> Any:
    """The statsmodels model that `model` is, or is a fit of, if it is a GLM by any name."""
    model = getattr(model, "model", model)
    if kind(model) is None:
        raise ValueError(
            "model must be a localpower family or a statsmodels GLM (sm.GLM, OLS, WLS, Logit, "
            f"Probit or Poisson), got {type(model).__name__}. {WHY_NOT_ANY_LIKELIHOOD}"
        )
    return model


def kind(model: Any) -> str | None:
    """The name of the statsmodels class whose likelihood `model` has, if it is a GLM's.

    A subclass counts only if it adds a penalty, or no method at all.
    """
    for parent in type(model).__mro__:
        name, ours = parent.__name__, parent.__module__.startswith("statsmodels.")
        if ours and name in ("GLM", "OLS", "WLS", "Logit", "Probit", "Poisson"):
            return name
        if ours and name == "GLS":
            return "WLS" if _is_diagonal(model.sigma) else None
        penalty = ours and name in ("PenalizedMixin", "GLMGam", "LogitGam")
        if not penalty and any(callable(member) for member in vars(parent).values()):
            return None
    return None


def _is_diagonal(sigma: Any) -> bool:
    return np.ndim(sigma) < 2 or np.array_equal(sigma, np.diag(np.diagonal(sigma)))


def _family(model: Any) -> Any:
    from statsmodels.genmod import families

    match kind(model):
        case "GLM":
            return model.family
        case "Logit":
            return families.Binomial()
        case "Probit":
            return families.Binomial(families.links.Probit())
        case "Poisson":
            return families.Poisson()
    return families.Gaussian()


def _scale(fit: Any) -> float | str | None:
    """The dispersion that the fit was asked to use; None if it was left to statsmodels.

    The model remembers only what its latest fit was asked, so the fit's own scale is the evidence.
    """
    fit = getattr(fit, "results_constrained", None) or fit
    if _covariance(fit) == "fixed scale":
        return float(fit.cov_kwds["scale"])
    if kind(fit.model) != "GLM" or not hasattr(fit, "pearson_chi2"):
        return None
    scale, asked = float(fit.scale), str(getattr(fit.model, "scaletype", None)).lower()
    discrete = type(fit.model.family).__name__ in ("Binomial", "Poisson", "NegativeBinomial")
    if discrete and scale == 1 and asked not in ("x2", "dev"):
        return None
    if isinstance(fit.model.scaletype, float) and scale == fit.model.scaletype:
        return scale
    with np.errstate(all="ignore"):
        totals = np.array([fit.pearson_chi2, fit.deviance])
        pearson, deviance = np.isclose(totals / fit.df_resid, scale, rtol=SAME_SCALE, atol=0)
    if deviance and (asked == "dev" or not pearson):
        return "deviance"
    if pearson or not 0 < scale < np.inf:
        return "pearson" if discrete or asked == "x2" else None
    return scale


def _scale_notes(fit: Any, followed: float | str | None) -> list[str]:
    """Which dispersion is taken from the fit, and what may be amiss with it."""
    if followed is None:
        if not _is_superseded(fit):
            return []
        return [
            "The model has been fitted again since this fit, which does not record whether it was "
            "asked for scale='X2'. The dispersion is estimated by maximum likelihood: for "
            "Pearson's estimate, give dispersion='pearson'."
        ]
    words = {"pearson": "estimated by Pearson's χ²", "deviance": "estimated by the deviance"}
    value = words[followed] if isinstance(followed, str) else f"{followed:g}"
    notes = [f"As in the fit, the dispersion is {value}."]
    if not isinstance(followed, str) and _omits_trials(fit):
        notes.append(
            "For grouped binomial rows, statsmodels' scale='X2' leaves out the numbers of trials. "
            f"Pearson's estimate is {fit.pearson_chi2 / fit.df_resid:.4g}: to use it, give "
            "dispersion='pearson'."
        )
    return notes


def _is_superseded(fit: Any) -> bool:
    """Whether this is an earlier fit of a continuous GLM. The latest shares the model's scale."""
    if kind(fit.model) != "GLM" or getattr(fit, "method", None) != "IRLS" or fit.scale == 1:
        return False
    return fit.scale is not getattr(fit.model, "scale", fit.scale)


def _omits_trials(fit: Any) -> bool:
    model = fit.model
    if np.all(getattr(model, "n_trials", 1) == 1) or not hasattr(fit, "mu"):
        return False
    squares = model.iweights * (model.endog - fit.mu) ** 2 / model.family.variance(fit.mu)
    return bool(np.isclose(squares.sum() / fit.df_resid, fit.scale, rtol=SAME_SCALE, atol=0))


def _covariance(fit: Any) -> str:
    return str(getattr(fit, "cov_type", "nonrobust")).replace("fixed_scale", "fixed scale")


def _ignored(source: Any, model: Any) -> list[str]:
    """A sentence for each thing in the fit that changes its inference, but not ours."""
    notes = []
    constrained = getattr(source, "results_constrained", None)
    covariance = _covariance(constrained or source)
    if covariance not in ("nonrobust", "fixed scale"):
        notes.append(
            f"The fit's cov_type={covariance!r} is not followed: the four tests rest on the "
            "model's likelihood, and are not robust to a wrong variance or to dependence."
        )
    if constrained is not None:
        notes.append(
            "The fit's constraints are not followed: the model is fitted afresh without them. "
            "To keep them, write them into the formula or the offset."
        )
    results = type(source).__name__
    if (
        any(parent.__name__ == "PenalizedMixin" for parent in type(model).__mro__)
        or results.startswith(("Regularized", "L1"))
        or getattr(source, "regularized", False)
    ):
        notes.append("The fit's penalty is not followed: the model is fitted afresh without it.")
    if kind(model) == "OLS" and getattr(model, "offset", None) is not None:
        notes.append("The offset is subtracted from the response, though OLS.fit() ignores it.")
    return notes


def _outside_library() -> int:
    """The `stacklevel` at which our caller's warning points to the user's own line."""
    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_globals.get("__name__", "").startswith("localpower."):
        frame, level = frame.f_back, level + 1
    return level
