"""From a statsmodels model or fit to our model and its response."""

from typing import Any

from localpower import arguments
from localpower.arguments import Array
from localpower.models.regressions.design import Design
from localpower.models.regressions.glm import GLM, statsmodels_glm


def is_regression(source: Any) -> bool:
    """Whether `source` is a statsmodels model, or a fit of one, that is taken as a GLM."""
    from statsmodels.genmod import generalized_linear_model

    return type(getattr(source, "model", source)) is generalized_linear_model.GLM


def regression(source: Any, dispersion: float | str | None = None) -> tuple[GLM, Array]:
    """The model, with all its columns, and the checked response."""
    source = statsmodels_glm(source)
    design, sample = Design.of(source)
    model = GLM(design, source.family, dispersion)
    sample, (low, high) = arguments.finite("the response", sample), model.response.law.means
    inside = (low < sample) if model.response.normaliser else (low <= sample) & (sample <= high)
    arguments.require("the response", sample, inside, f"in the support, from {low:g} to {high:g}")
    return model, sample
