"""statsmodels' generalised linear models, under any of their names."""

import copy
from typing import Any

import numpy as np

from localpower import arguments
from localpower.arguments import Array
from localpower.models.base import WHY_NOT_ANY_LIKELIHOOD
from localpower.models.regressions.design import Design
from localpower.models.regressions.glm import GLM
from localpower.models.regressions.laws import LAWS
from localpower.models.regressions.links import LINKS
from localpower.models.regressions.responses import Response, formulas
from localpower.readers import cautions, classes, guard, scale
from localpower.readers.reading import ModelMatrix, Reading, check_distinct, offset_of

LEAST_SQUARES = ("OLS", "WLS", "GLS")
IMPLIED = {
    "Logit": ("Binomial", "logit"),
    "Probit": ("Binomial", "probit"),
    "Poisson": ("Poisson", "log"),
} | dict.fromkeys(LEAST_SQUARES, ("Gaussian", 1.0))

# statsmodels' link and variance function are compared with ours at these means.
TRIAL_MEANS = np.array([0.01, 0.2, 0.5, 0.7, 0.99, 3, 40, 1e3])


def glm(model: Any, dispersion: float | str | None = None) -> GLM:
    """A regression model for `power` and `sample_size`.

    Parameters
    ----------
    model : statsmodels GLM, OLS, WLS, Logit, Probit or Poisson, fitted or not
        Its design, family, link, offsets and weights are used; its response is not.
    dispersion : number, "ml", "pearson" or "deviance"
        A number if it is known. Otherwise it is a nuisance parameter, which `truth` gives
        as ``"dispersion"``, and the word names its estimator, as in `four_tests`. With
        "ml", the discrete families have dispersion 1. The default is the `scale` with which
        the model was fitted, or else "ml".
    """
    original = statsmodels_glm(model)
    (design, sample), law = design_of(original), _response(original)
    design.check_rank()
    if _possible(law, sample).all():  # a plan's response may be a mere placeholder
        _vouch(original, design, law, sample)
    notes = cautions.warn(model)
    if dispersion is None and model is not original:
        dispersion, remarks = scale.followed(model, law.discrete)
        if isinstance(dispersion, str) and law.discrete:
            # Such a dispersion has no likelihood, so a plan takes the fit's estimate as known.
            dispersion = float(model.scale)
            remarks = [f"The dispersion is taken as known, at the fit's {dispersion:.4g}."]
        notes += remarks
    found = GLM(design, law, dispersion, notes)
    found.family = getattr(original, "family", law)  # as the user gave it
    return found


def read(source: Any, dispersion: float | str | None = None) -> Reading:
    """The model without its aliased columns, and the checked response."""
    original = statsmodels_glm(source)
    (whole, sample), law = design_of(original), _response(original)
    support = "in the support, from {:g} to {:g}".format(*law.law.means)
    sample = arguments.finite("the response", sample)
    arguments.require("the response", sample, _possible(law, sample), support)
    part = ModelMatrix(whole.names, whole.matrix, whole.terms)
    design = whole.columns(part.kept)
    _vouch(original, whole, law, sample)
    shares = (
        "The response has shares. The tests are of the binomial likelihood that Logit.fit "
        "maximises, with one trial to a row; its llf is not that likelihood. Use a binomial GLM, "
        "with the numbers of trials as var_weights or with scale='X2'."
    )
    notes = cautions.warn(source, [shares] if _logit_of_shares(original) else [])
    if dispersion is None and source is not original:
        dispersion, remarks = scale.followed(source, law.discrete)
        notes += remarks
    model = GLM(design, law, dispersion, [*notes, *part.notes()])
    if isinstance(model.dispersion, str) and design.counts.sum() <= len(design.names):
        raise ValueError(
            f"{model.default_n} observations leave none to estimate the dispersion: give its value"
        )
    traits = {
        "class": classes.kind(original),
        "family": law.family + "".join(f" with alpha = {alpha:.12g}" for alpha in law.shape),
        "link": law.link,
        "rows": len(original.endog),
        "weights": np.array(_weights(original)),
        "response": sample,
        "offset or exposure": design.offset,
    }
    return Reading(model, sample, [part], traits)


def statsmodels_glm(model: Any) -> Any:
    """The statsmodels model that `model` is, or is a fit of, if it is a GLM by any name."""
    model = classes.model_of(model)
    if not classes.is_glm(model):
        raise ValueError(
            "model must be a localpower family or a statsmodels GLM (sm.GLM, OLS, WLS, Logit, "
            f"Probit or Poisson), got {type(model).__name__}. {WHY_NOT_ANY_LIKELIHOOD}"
        )
    classes.check_data(model)
    return model


def design_of(model: Any) -> tuple[Design, Array]:
    """The design and the response, without the rows of no weight."""
    sample = np.asarray(model.endog)
    if sample.ndim > 1:
        raise ValueError(f"the response must be one column of numbers, got {sample.shape[1]}")
    if model.exog is None:
        raise ValueError("the model must have a design, if only a constant; got exog=None")
    part = ModelMatrix.of(model.exog_names, model.exog, model.data)
    check_distinct(part.labels)
    weights, counts = _weights(model)
    kept = weights * counts > 0
    if not kept.any():
        raise ValueError("some row must have a weight above 0, got none")
    names = tuple(part.labels)
    design = Design(names, part.matrix, offset_of(model), weights, counts, part.formula)
    return design.rows(kept), sample[kept] + 0.0


def _weights(model: Any) -> list[Array]:
    """The precision of each row, and how many observations it stands for."""
    pair: tuple[Any, Any] = 1, 1
    match classes.kind(model):
        case "GLM":
            pair = model.var_weights * model.n_trials, model.freq_weights
        case "WLS":
            pair = model.weights, 1
        case "GLS" if model.sigma is not None:
            pair = 1 / (model.sigma.diagonal() if model.sigma.ndim == 2 else model.sigma), 1
    found = [arguments.finite("a weight", np.ones(len(model.endog)) * each) for each in pair]
    for values in found:
        arguments.require("a weight", values, values >= 0, "0 or more")
    return found


def _possible(law: Response, sample: Array) -> Array:
    low, high = law.law.means
    above = low <= sample if law.discrete else low < sample
    return above & (sample <= high) & np.isfinite(sample)


def _logit_of_shares(model: Any) -> bool:
    return classes.kind(model) == "Logit" and bool(np.any(model.endog % 1))


def _vouch(model: Any, design: Design, law: Response, y: Array) -> None:
    """Raise unless this design and law have the log-likelihood of the statsmodels model.

    Its formulas are clipped at extreme means, so both predictors are first shifted to an ordinary
    one. On its side the shift is one more column.
    """
    mean = 0.5 if min(law.law.means[1], max(law.limits)) <= 1 else abs(y).mean() or 1.0
    centre, farther = law.predictor(np.array([mean, mean * (1 + guard.STEP)]))[0]
    steps = guard.coefficient_steps(design.matrix) * (farther - centre) / guard.STEP
    dispersion = 1.0 if law.discrete else mean**2 / law.variance(np.array([mean]))[0].item()
    shift, kind = centre - offset_of(model), classes.kind(model)
    rows = np.prod(_weights(model), axis=0) > 0

    clone = guard.detached(model, kind)
    clone.exog = np.column_stack([model.exog, shift])
    if kind in LEAST_SQUARES:
        clone.wexog = np.column_stack([model.wexog, model.whiten(shift)])
        clone.weights = np.ones(len(shift))  # only a constant, which a weight of 0 makes infinite
        vars(clone).pop("offset", None)  # OLS.loglike has one, but OLS.fit does not
    elif kind == "GLM":
        clone.freq_weights = model.freq_weights * (model.var_weights > 0)
        clone.var_weights = np.where(model.var_weights > 0, model.var_weights, 1)
        clone.family = copy.copy(model.family)
        clone.family.n = model.n_trials  # a family has those of the last model that it served
        if law.family == "Gamma":  # statsmodels gives y/μ a floor, at the machine's precision
            y, clone.endog = (np.maximum(each, guard.AGREEMENT * mean) for each in (y, model.endog))
    options = {"scale": dispersion} if kind == "GLM" else {}

    def ours(beta: Array) -> float:
        means = law.means(design.predictor(beta) + shift[rows])
        deviance = design.counts * design.weights @ law.deviance(y, means)
        if kind in LEAST_SQUARES:  # their dispersion is profiled out
            return -len(shift) * np.log(deviance) / 2
        return -deviance / (2 * dispersion)

    def theirs(beta: Array) -> float:
        if _logit_of_shares(model):
            p = clone.predict(np.append(beta, 1))
            return model.endog @ np.log(p) + (1 - model.endog) @ np.log1p(-p)
        height = type(clone).loglike(clone, np.append(beta, 1), **options)
        if "loglike" in vars(model):  # it has been replaced, by one that knows nothing of the clone
            near = beta + np.linalg.lstsq(model.exog, shift)[0]
            height += model.loglike(near, **options) - type(model).loglike(model, near, **options)
        return height

    if refusal := guard.disagreement(type(model).__name__, lambda b: (ours(b), theirs(b)), steps):
        raise refusal


def _response(model: Any) -> Response:
    kind = str(classes.kind(model))
    return formulas(*IMPLIED[kind]) if kind in IMPLIED else response(model.family)


def response(family: Any) -> Response:
    """The formulas for a statsmodels family object, if it is what its name says."""
    if (name := type(family).__name__) == "Tweedie":
        raise ValueError(
            "the Tweedie family has no likelihood in closed form. With var_power 1, 2 or 3, use "
            "the Poisson family with scale='X2', the gamma or the inverse Gaussian. Otherwise use "
            "the fit's wald_test and score_test, or give a log-likelihood to likelihood()"
        )
    arguments.choice("the GLM's family", name, LAWS)
    shape = (float(family.alpha),) if name == "NegativeBinomial" else ()
    if shape and not 0 < shape[0] < np.inf:
        raise ValueError(f"the family's alpha must be a positive number, got {family.alpha}")
    found = formulas(name, _link_name(family.link, name), *shape)
    mean = TRIAL_MEANS[(min(found.limits) < TRIAL_MEANS) & (max(found.limits) > TRIAL_MEANS)]
    (predictor,) = found.predictor(mean)
    # Its fit uses the variance function, which its loglike does not.
    pairs = {
        "link": (family.link.inverse(predictor), mean),
        "variance function": (family.variance(mean), found.variance(mean)[0]),
    }
    for part, (theirs, ours) in pairs.items():
        if not np.allclose(theirs, ours, rtol=guard.AGREEMENT, atol=0):
            raise ValueError(
                f"the GLM's {part} must be the usual one for the {name} family with the "
                f"{found.link} link, got one with other values: write this model's "
                "log-likelihood for likelihood()"
            )
    return found


def _link_name(link: Any, family: str) -> str | float:
    """Our name for a statsmodels link, or its power."""
    from statsmodels.genmod.families import links

    if isinstance(link, links.Power):
        if link.power == 0:
            raise ValueError("the link's power must not be 0: use the log link")
        return float(link.power)
    if type(link) is links.CDFLink:
        name = {"norm": "probit", "cauchy": "cauchy", "logistic": "logit"}.get(
            getattr(link.dbn, "name", ""), "cdflink"
        )
    else:
        name = type(link).__name__.lower().replace("nbinom", "negativebinomial")
    allowed = [key for key in LINKS if key != "negativebinomial" or family == "NegativeBinomial"]
    return arguments.choice("the GLM's link, if not a power,", name, allowed)
