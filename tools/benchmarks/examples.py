"""Models that several subjects time."""

from typing import Any

import numpy as np
import statsmodels.api as sm


def logistic(rows: int, columns: int) -> tuple[Any, dict[str, float], dict[str, float]]:
    """A statsmodels GLM, a null hypothesis on its last column, and a truth."""
    design = sm.add_constant(np.random.default_rng(1).normal(size=(rows, columns - 1)))
    model = sm.GLM(np.arange(rows) % 2, design, sm.families.Binomial())
    truth = dict.fromkeys(model.exog_names, 0.8 / columns**0.5)
    return model, {model.exog_names[-1]: 0}, truth
