"""P-values of one sample's statistics: from the limiting law, the exact law, or a bootstrap."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from localpower.arguments import Array
from localpower.methods import exact, simulation
from localpower.methods.batches import Experiment, collect
from localpower.models.base import Fits, Model, Null
from localpower.models.likelihoods.model import Likelihood
from localpower.theory.statistics import TESTS

METHODS = ("chi-square", "exact", "simulation")

# Statistics this close, relatively, are equal. A lattice gives true ties, which the error of two
# searches for a maximum must not break.
TIE = 1e-6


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
    n, observed = model.default_n or len(sample), fits.evidence(alternative)
    if method == "simulation":
        experiment = Experiment(*model.bootstrap(sample, null, fits), null, n)
        simulated = collect(experiment, partial(simulation.evidence, alternative), settings)
        return _bootstrap(observed, simulated)
    if method == "exact":
        if not exact.knows_law(model, null):
            others = "" if isinstance(model, Likelihood) else " or 'simulation'"
            raise ValueError(
                f"method must be 'chi-square'{others} here, got 'exact': the exact law of these "
                f"tests is not known for {model.title}"
            )
        return PValues(exact.pvalues(model, null, n, fits, alternative))
    if alternative == "two-sided":
        return PValues(special.chdtrc(len(null), np.maximum(observed[:, 0], 0)))
    return PValues(special.ndtr(-observed[:, 0]))


def _bootstrap(observed: Array, simulated: Array) -> PValues:
    """From draws at the restricted fit. The data count as one more sample, so no p-value is 0."""
    tied = np.isclose(simulated, observed, rtol=TIE, atol=TIE**2)
    extreme = ((simulated > observed) | tied).sum(axis=1)
    missing, total = np.isnan(simulated).sum(axis=1), simulated.shape[1]

    least, values = (1 + extreme) / (1 + total), (1 + extreme + missing) / (1 + total)
    values[np.isnan(observed[:, 0])] = np.nan
    notes = [
        f"In {count} of {total} simulated samples there was no {test} statistic. They count as "
        f"extreme; if none was, its p-value is {bound:.4g}."
        for test, count, bound, value in zip(TESTS, missing, least, values, strict=True)
        if count and not np.isnan(value)
    ]
    return PValues(values, np.sqrt(values * (1 - values) / total), tuple(notes))
