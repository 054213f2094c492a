"""P-values of one sample's statistics: from the limiting law, the exact law, or a bootstrap."""

from typing import NamedTuple

import numpy as np
from scipy import special

from localpower.arguments import Array
from localpower.methods import simulation
from localpower.models.base import Fits, Model, Null

METHODS = ("chi-square",)


class PValues(NamedTuple):
    values: Array  # (4,), in the order of TESTS; nan where there is no statistic
    standard_error: Array | None = None
    notes: tuple[str, ...] = ()


def compute(
    method: str,
    model: Model,
    sample: Array,
    null: Null,
    fits: Fits,
    alternative: str,
    settings: simulation.Settings,
) -> PValues:
    """The probability, under the hypothesis, of evidence at least as great as that in `fits`."""
    evidence = fits.evidence(alternative)[:, 0]
    if alternative == "two-sided":
        return PValues(special.chdtrc(len(null), np.maximum(evidence, 0)))
    return PValues(special.ndtr(-evidence))
