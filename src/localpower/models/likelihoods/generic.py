"""statsmodels' GenericLikelihoodModel, and the beta regression that is built on it."""

import contextlib
import io
from typing import Any

import numpy as np

from localpower.arguments import Array
from localpower.models.likelihoods.reading import Reading, least_squares


def beta(model: Any) -> Reading:
    """BetaModel, which gives a value even to a mean or a precision that is impossible."""
    X, Z, y = model.exog, np.asarray(model.exog_precision, dtype=float), model.endog
    k = X.shape[1]

    def log_likelihood(theta: Array) -> float:
        mean, precision = model.link.inverse(X @ theta[:k]), Z @ theta[k:]
        possible = (mean > 0) & (mean < 1) & (model.link_precision.inverse(precision) > 0)
        return model.loglike(theta) if possible.all() else np.nan

    precision = y.mean() * (1 - y.mean()) / y.var() - 1 if y.var() else 1
    mean = least_squares(X, model.link(np.full(len(y), y.mean())))
    start = np.append(mean, least_squares(Z, model.link_precision(np.full(len(y), precision))))
    return Reading(model.exog_names, log_likelihood, model.score, start)


def generic(model: Any, estimate: Array | None) -> Reading:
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
    names = list(model.exog_names or [])[: len(estimate)]
    names += [f"par{j}" for j in range(len(estimate) - len(names))]
    return Reading(names, lambda theta: np.sum(model.loglike(theta.copy())), None, estimate)
