"""Confidence intervals, by inverting each of the four tests."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from localpower import arguments
from localpower.api import diagnosis
from localpower.api.findings import Intervals
from localpower.api.observed import observed
from localpower.api.results import ByTest
from localpower.display import equations
from localpower.methods import inversion
from localpower.models import hypotheses
from localpower.models.base import Model
from localpower.models.regressions.glm import GLM
from localpower.theory.statistics import TESTS, Ending


def intervals(
    model: Any,
    data: Any = None,
    confidence: float = 0.95,
    *,
    parameters: str | Sequence[str] | None = None,
    dispersion: float | str | None = None,
) -> Intervals:
    """For each parameter, the null values that each test accepts at its chi-square critical value.

    An end may be infinite, or the edge of the parameter's range. If a test also accepts values
    apart from those around the estimate, a note says so.

    Parameters
    ----------
    model, data, dispersion
        As for `four_tests`.
    confidence : float
        One less the level of the tests.
    parameters : str or list of str
        Names, or terms of the formula. By default all, but a GLM's dispersion.

    Examples
    --------
    The score test gives Wilson's interval, with no successes too:

    >>> import localpower as lp
    >>> lower, upper = lp.intervals(lp.family("bernoulli"), [0] * 20)["score"]["theta"]
    >>> lower, round(upper, 4)
    (0.0, 0.1611)
    """
    confidence = arguments.probability("confidence", confidence)
    model, sample = observed(model, data, dispersion)
    chosen = _chosen(model, parameters)
    if isinstance(model, GLM):
        model = model.without_redundant([model.parameters.index(name) for name in chosen])
    fits = inversion.first_fit(model, sample)
    diagnosis.check_ending(model, fits.endings[0, 0], "the maximum likelihood estimate")
    estimate = model.named(fits.estimate[0])

    ends: dict[str, dict[str, tuple[float, float]]] = {test: {} for test in TESTS}
    notes = list(model.notes)
    if fits.endings[0, 0] == Ending.EDGE:
        notes.append(_edge_note(model, estimate))
    for name in chosen or model.testable:
        position = model.parameters.index(name)
        limits = inversion.invert(model, sample, position, estimate[name], confidence)
        for test, (lower, upper) in zip(TESTS, limits.ends.tolist(), strict=True):
            ends[test][name] = lower, upper
        notes += _notes(name, limits)
    return Intervals(
        model=model.title,
        confidence=confidence,
        n=model.default_n or len(sample) or None,
        estimate=estimate,
        ends=ByTest(ends.values()),
        notes=tuple(notes),
    )


def _chosen(model: Model, parameters: Any) -> list[str]:
    """The names that `parameters` picks; none if it is left out."""
    if parameters is None:
        return []
    keys = [parameters] if isinstance(parameters, str) else parameters
    if not hasattr(keys, "__len__") or not len(keys):
        raise ValueError(f"parameters must be a name or a list of names, got {parameters!r}")
    members = (hypotheses.members("parameters", key, model.testable, model.terms) for key in keys)
    return list(dict.fromkeys(name for names in members for name in names))


def _edge_note(model: Model, estimate: dict[str, float]) -> str:
    at_ends = {
        name: value
        for name, value in estimate.items()
        if value in (model.ranges[name].lower, model.ranges[name].upper)
    }
    where = f" ({equations(at_ends)})" if at_ends else ""
    return f"The estimate is at the edge of the parameter space{where}: the tests are their limits."


def _notes(name: str, limits: inversion.Limits) -> list[str]:
    notes = []
    for test, (lower, upper) in zip(TESTS, limits.ends, strict=True):
        if np.isnan([lower, upper]).any():
            notes.append(
                f"The {test} interval for {name} lacks an end: before the test rejects, its "
                "information ceases to be positive definite, or our numerical search fails."
            )
        if lower == upper:
            notes.append(
                f"The {test} test rejects every value of {name} short of the edge, so its "
                "interval is of no use."
            )
        if test in limits.also_accepted:
            notes.append(
                f"The {test} set for {name} is not an interval: beside the part around the "
                f"estimate, which is shown, it has others, as at {limits.also_accepted[test]:.4g}."
            )
    for test, end in limits.jumps:
        notes.append(
            f"The {test} statistic jumps over its critical value at {name} = {end:.4g}. Either the "
            "estimate under the null changes abruptly there, or rounding sets in and the true "
            "end lies farther out."
        )
    return notes
