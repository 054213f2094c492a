"""From a statsmodels likelihood model, fitted or not, to a model of ours."""

import copy
from typing import Any

import numpy as np

from localpower.models.likelihoods.model import Likelihood
from localpower.models.likelihoods.surface import Surface, quietly
from localpower.numerics.interval import Interval


def fitted_likelihood(source: Any) -> Likelihood:
    """The model's own log-likelihood, to be maximised afresh."""
    from statsmodels.discrete.discrete_model import NegativeBinomial

    model = getattr(source, "model", source)
    if type(model) is not NegativeBinomial:
        raise ValueError(
            "model must come from family() or likelihood(), or be a statsmodels likelihood model; "
            f"got {type(model).__name__}"
        )
    with quietly():
        model = copy.deepcopy(model)
        start = np.asarray(model.fit(disp=0).params)
    ranges = [Interval(0) if name == "alpha" else Interval() for name in model.exog_names]
    surface = Surface(model.loglike, model.score, ranges)
    return Likelihood("NegativeBinomial", model.exog_names, surface, [start], n=len(model.endog))
