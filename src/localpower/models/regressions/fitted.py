"""From a statsmodels model or fit to our model and its response."""

from typing import Any

from localpower import arguments
from localpower.arguments import Array
from localpower.models.regressions import sources
from localpower.models.regressions.glm import GLM


def is_regression(source: Any) -> bool:
    """Whether `source` is a statsmodels model, or a fit of one, that is taken as a GLM."""
    return sources.kind(getattr(source, "model", source)) is not None


def regression(source: Any, dispersion: float | str | None = None) -> tuple[GLM, Array]:
    """The model, with all its columns, and the checked response."""
    design, sample, family, dispersion, notes = sources.read(source, dispersion)
    model = GLM(design, family, dispersion, notes)
    sample = arguments.finite("the response", sample)
    low, high = model.response.law.means
    inside = (low <= sample) & (sample <= high) if model.response.discrete else low < sample
    arguments.require("the response", sample, inside, f"in the support, from {low:g} to {high:g}")
    return model, sample
