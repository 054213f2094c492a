"""The four tests on a data set."""

import warnings
from typing import Any

import numpy as np
from scipy import special

from localpower import arguments
from localpower.api.findings import FourTests
from localpower.api.results import ByTest
from localpower.arguments import Array
from localpower.display import equations
from localpower.models.base import Model
from localpower.models.regressions.design import Design
from localpower.models.regressions.glm import GLM, statsmodels_glm
from localpower.models.univariate.family import Family


def four_tests(
    model: Any,
    data: Any = None,
    null: Any = None,
    *,
    dispersion: float | str = "ml",
    estimator: str = "ml",
) -> FourTests:
    """The likelihood ratio, Wald, score and gradient tests, with chi-square p-values.

    Wald's statistic uses the expected information at the unrestricted estimate, and the
    score statistic that at the restricted one. A negative gradient statistic keeps its sign.

    Parameters
    ----------
    model
        From `family`, or a statsmodels GLM, which is fitted afresh.
    data : sequence
        The observations. A GLM brings its own.
    null : dict or number
        The tested parameters and their null values. With one parameter, a number will do.
    dispersion : "ml", "pearson" or number
        For a GLM: estimated by maximum likelihood under each hypothesis (but 1 for binomial
        and Poisson), estimated once from the larger model's Pearson residuals, or known.
    estimator : "ml", "cox-snell" or "firth"
        The estimator in the gradient statistic of a one-parameter exponential family.

    Examples
    --------
    >>> import localpower as lp
    >>> tests = lp.four_tests(lp.family("poisson"), [3, 1, 4, 2, 5], null=2)
    >>> round(tests.statistic["wald"], 4), round(tests.pvalue["gradient"], 4)
    (1.6667, 0.1138)
    """
    if null is None:
        raise ValueError("null must be given, as null=...: the tested parameters and their values")
    if isinstance(model, Family):
        arguments.choice("except for a GLM, dispersion", dispersion, ["ml"])
        sample, notes = _sample(model, data), list[str]()
    elif isinstance(model, Model):
        raise ValueError("four_tests needs the data: give it the statsmodels GLM itself")
    else:
        model, sample, notes = _regression(statsmodels_glm(model), data, null, dispersion)
    hypothesis = model.null(null)
    fits = model.using(estimator).fit(sample[None], hypothesis)
    values, estimate = fits.statistics[:, 0], model.named(fits.estimate[0])
    if np.isnan(values).any():
        raise ValueError(_failure(model, fits.estimate, fits.restricted))

    if fits.boundary[0]:
        notes += [
            f"The estimate is on the boundary ({equations(estimate)}): each statistic is its limit."
        ]
        warnings.warn(notes[-1], RuntimeWarning, stacklevel=2)
    if values[-1] < -1e-9:
        cause = (
            "the log-likelihood is not concave"
            if estimator == "ml"
            else "the correction carries the estimate across the null value"
        )
        notes += [
            f"The gradient statistic is negative, as it can be where {cause}: the score at the "
            "null points away from the estimate. Its p-value is 1."
        ]
    return FourTests(
        model=model.title,
        null=model.named(hypothesis),
        estimator=estimator,
        statistic=ByTest(values + 0.0),
        pvalue=ByTest(special.chdtrc(len(hypothesis), np.maximum(values, 0))),
        df=len(hypothesis),
        n=model.default_n or len(sample),
        estimate=estimate,
        restricted=model.named(fits.restricted[0]),
        notes=tuple(notes),
    )


def _sample(family: Family, data: Any) -> Array:
    if data is None:
        raise ValueError("data must be given: the observations")
    array = np.ma.filled(data.astype(float), np.nan) if np.ma.isMA(data) else np.asarray(data)
    sample = arguments.finite("data", array.astype(float) if array.dtype == bool else array)
    if not sample.size:
        raise ValueError("data must not be empty, got 0 observations")
    if sum(length > 1 for length in sample.shape) > 1:
        raise ValueError(f"data must be one column of observations, got shape {sample.shape}")
    kind = "whole numbers in" if family.file.lattice else "in"
    ends = family.file.interval
    support = f"{kind} the support of {family.name}, from {ends.lower:g} to {ends.upper:g}"
    sample = sample.ravel()
    possible = family.possible(sample)
    if not possible.all() and sample[~possible][0] in (ends.lower, ends.upper):
        support += ", but not an end at which the density is 0 or infinite"
    arguments.require("data", sample, possible, support)
    return sample


def _regression(
    source: Any, data: Any, null: Any, dispersion: float | str
) -> tuple[GLM, Array, list[str]]:
    """The model and response of a statsmodels GLM, without its redundant untested columns."""
    if data is not None:
        raise ValueError("data must be left out for a GLM, which has its own; pass null by name")
    design, sample = Design.of(source)
    model = GLM(design, source.family, dispersion)
    sample, (low, high) = arguments.finite("the response", sample), model.response.law.means
    inside = (low < sample) if model.response.normaliser else (low <= sample) & (sample <= high)
    arguments.require("the response", sample, inside, f"in the support, from {low:g} to {high:g}")

    tested = list(model.null(null))
    nuisance, notes = [j for j in range(len(design.names)) if j not in tested], []
    while (column := design.columns(nuisance).aliased()) is not None:
        notes += [f"The column {design.names[nuisance.pop(column)]!r} is redundant, and left out."]
    design.columns(nuisance + tested).check_rank()
    model = GLM(design.columns(sorted(nuisance + tested)), source.family, dispersion)
    if isinstance(model.dispersion, str) and design.counts.sum() <= len(nuisance + tested):
        raise ValueError(
            f"{model.default_n} observations leave none to estimate the dispersion: give its value"
        )
    return model, sample, notes


def _failure(model: Model, estimate: Array, restricted: Array) -> str:
    if np.isnan(estimate).any():
        causes = (
            "separation, a group with only zeros, or a perfect fit"
            if isinstance(model, GLM)
            else "too few distinct values"
        )
        return (
            "the maximum likelihood estimate does not exist: the likelihood does not fall towards "
            f"the edge of the parameter space, as with {causes}"
        )
    if np.isnan(restricted).any():
        return "under the null hypothesis the estimate does not exist, or cannot be found"
    return "the information cannot be computed at these estimates: they are too extreme"
