"""Confidence intervals, by inverting each of the four tests."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from localpower import arguments
from localpower.api import diagnosis, restatement
from localpower.api.findings import Intervals
from localpower.api.observed import observed
from localpower.api.results import ByTest
from localpower.arguments import Array
from localpower.display import equations
from localpower.methods import inversion
from localpower.methods.progress import progress_bar
from localpower.models import hypotheses
from localpower.models.base import Model
from localpower.readers.reading import Reading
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
        Names, terms of the formula, or linear combinations such as "a - b". By default all the
        parameters, but a GLM's dispersion.

    Examples
    --------
    The score test gives Wilson's interval, with no successes too:

    >>> import localpower as lp
    >>> lower, upper = lp.intervals(lp.family("bernoulli"), [0] * 20)["score"]["theta"]
    >>> lower, round(upper, 4)
    (0.0, 0.1611)
    """
    confidence = arguments.probability("confidence", confidence)
    reading = observed(model, data, dispersion)
    model, sample = reading.model, reading.sample
    targets = dict(_targets(reading, parameters))
    ends: dict[str, dict[str, tuple[float, float]]] = {test: {} for test in TESTS}
    with progress_bar(len(targets), "parameters") as bar:
        own, notes = _inversion(model, sample, bar), list(model.notes)
        estimate = model.named(own.fits.estimate[0])
        if own.fits.endings[0, 0] == Ending.EDGE:
            notes.append(_edge_note(model.at_ends(own.fits.estimate[0])))
        for name, target in targets.items():
            tests = own if target.model is model else _inversion(target.model, sample, bar)
            limits = inversion.invert(tests, target.position, confidence)
            estimate[name] = target.value(float(tests.fits.estimate[0, target.position]))
            for test, pair in zip(TESTS, target.value(limits.ends).tolist(), strict=True):
                lower, upper = pair if target.factor > 0 else reversed(pair)
                ends[test][name] = lower, upper
            notes += _notes(name, limits, target)
            bar.update()
    return Intervals(
        model=model.title,
        confidence=confidence,
        n=model.default_n or len(sample) or None,
        estimate=estimate,
        ends=ByTest(ends.values()),
        notes=tuple(notes),
    )


class _Target(NamedTuple):
    """What an interval is for: a parameter of some model, times a factor, plus a constant."""

    model: Model
    position: int
    factor: float = 1.0
    constant: float = 0.0

    def value(self, parameter: Any) -> Any:
        return self.factor * parameter + self.constant


def _targets(reading: Reading, parameters: Any) -> Iterator[tuple[str, _Target]]:
    """All that `parameters` asks for. A combination is known by the text that gave it."""
    model = reading.model
    if not model.testable:
        raise ValueError("the model has no parameter left: each of its columns is redundant")
    if parameters is None:
        yield from ((name, _Target(model, j)) for j, name in enumerate(model.testable))
        return
    keys = [parameters] if isinstance(parameters, str) else parameters
    if not hasattr(keys, "__len__") or not len(keys):
        raise ValueError(f"parameters must be a name or a list of names, got {parameters!r}")
    for key in keys:
        rows = hypotheses.combinations_in(key, reading.names, model.terms)
        present = [name for name in rows if name in model.testable]
        if len(rows) > 1 and present:  # a term, with the columns that are left of it
            yield from ((name, _Target(model, model.testable.index(name))) for name in present)
            continue
        for name, row in rows.items():
            yield name, _Target(*restatement.combination(reading, row[:-1]), -float(row[-1]))


def _inversion(model: Model, sample: Array, bar: Any) -> inversion.Inversion:
    tests = inversion.Inversion(model, sample, lambda: bar.update(0))
    diagnosis.check_ending(model, tests.fits.endings[0, 0], "the maximum likelihood estimate")
    return tests


def _edge_note(at_ends: dict[str, float]) -> str:
    where = f" ({equations(at_ends)})" if at_ends else ""
    return f"The estimate is at the edge of the parameter space{where}: the tests are their limits."


def _notes(name: str, limits: inversion.Limits, target: _Target) -> list[str]:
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
                "estimate, which is shown, it has others, as at "
                f"{target.value(limits.also_accepted[test]):.4g}."
            )
    for test, end in limits.jumps:
        notes.append(
            f"The {test} statistic jumps over its critical value at {name} = "
            f"{target.value(end):.4g}. Either the estimate under the null changes abruptly there, "
            "or rounding sets in and the true end lies farther out."
        )
    return notes
