"""What a power or a plan must tell its user."""

import warnings

import numpy as np

from localpower.arguments import Array
from localpower.display import equations
from localpower.methods import audit, expansion, normal, saddlepoint
from localpower.methods.axes import Axis
from localpower.methods.choice import ASYMPTOTIC, Choice
from localpower.methods.simulation import Tally
from localpower.methods.sizes import Sizes, is_remote
from localpower.methods.study import Study
from localpower.models.regressions.glm import GLM
from localpower.models.regressions.groups import Groups
from localpower.theory.expansion import outside
from localpower.theory.statistics import TESTS

FAR = 2  # a size is far from the level if one is so many times the other
SURE = 2  # and by so many standard errors, if it is simulated

OUT, FAR_OUT = 0.01, 0.04  # an expansion that is out by more than these is noted, and warned of

CENTRED = "The expansion is taken about the null parameters that are nearest to the truth."
DISTANT = (
    "The information at the null value is far from that at the truth: use method='auto', or centre "
    "a regression's covariates."
)
SAWTOOTH = "Power is a sawtooth in n: from this n on, it stays at or above the target."


class Remarks:
    """The notes of one result. Those that put the answer in doubt are also warnings."""

    def __init__(self) -> None:
        self._notes: list[str] = []
        self._warnings: list[str] = []

    def note(self, *sentences: str) -> None:
        self._notes += sentences

    def warn(self, clause: str) -> None:
        self._warnings.append(clause)
        self.note(f"{clause[0].upper()}{clause[1:]}.")

    def deliver(self) -> tuple[str, ...]:
        """Warn the caller of the public function, and return the notes."""
        for clause in dict.fromkeys(self._warnings):
            warnings.warn(clause, RuntimeWarning, stacklevel=3)
        return tuple(dict.fromkeys(self._notes))


def on_model(remarks: Remarks, study: Study, n: int) -> None:
    remarks.note(*study.model.notes, *study.model.size_notes(n))


def has_errors(study: Study, method: str) -> bool:
    """Whether a result has the fields of a simulation, as one does that a release simulated."""
    if method != "exact" or not isinstance(study.model, GLM):
        return method == "simulation"
    return not (isinstance(study.model, Groups) and normal.is_linear(study.model))


def wrong_side(study: Study) -> str:
    null, truth = (equations(study.stated(theta)) for theta in (study.null, study.truth[:, 0]))
    return (
        f"the truth is on the wrong side of the margin or null value: with alternative="
        f"{study.alternative!r}, truth must be {study.alternative} than the null value, {null}; "
        f"got {truth}"
    )


def on_method(remarks: Remarks, study: Study, chosen: Choice, tally: Tally) -> None:
    """Say how far the method can be trusted."""
    method = chosen.method
    if chosen.unchecked:
        remarks.warn(
            f"this power, by method {method}, is unchecked, and may be far out: a "
            "simulation would be too slow or is impossible, and none of a smaller copy of the "
            "study confirmed it. Ask for method='simulation' to be sure"
        )
    elif chosen.unasked:
        copy = " of a smaller copy of the study" if method in ASYMPTOTIC else ""
        remarks.note(f"A simulation{copy} has confirmed method {method}.")
    if method == "saddlepoint" and not saddlepoint.interior(study):
        remarks.warn(
            "the estimate is often on the boundary, where the saddlepoint method can miss "
            "rejections: use method='simulation'"
        )
    if method == "exact" and normal.is_linear(study.model) and not normal.balanced(study).all():
        remarks.note("This is exact only if the rows are in their proportions, which n forbids.")
    if method in ASYMPTOTIC and not chosen.unasked:
        _on_error(remarks, study, method, tally.power)
    elif method in ASYMPTOTIC and study.nuisance:
        remarks.note(CENTRED)


def _on_error(remarks: Remarks, study: Study, method: str, power: Array) -> None:
    """Of an asymptotic formula that was asked for by name."""
    finding = "expansion gives powers that are out by as much as {:.2f}, against method {}"
    if (excess := np.maximum(-power, power - 1)).max() > 0:
        remarks.warn(outside(power.flat[excess.argmax()]))
    elif method == "expansion" and audit.WANTED.get():
        found = audit.expansion_error(study)
        if found is None:
            remarks.note("The expansion is unchecked: no simulation of this study is quick.")
        elif found[0] > FAR_OUT:
            remarks.warn(f"the {finding.format(*found)}: use method='auto'")
        elif found[0] > OUT:
            remarks.note(f"The {finding.format(*found)}.")
    if study.nuisance and len(study.n) <= audit.PROBES and not expansion.local(study):
        remarks.note(DISTANT)


def on_points(remarks: Remarks, study: Study, methods: dict[str, int], tally: Tally) -> None:
    """Count the points by each method, the samples at the edge, and those without a statistic."""
    if len(methods) > 1:
        counts = ", ".join(f"{method} {count}" for method, count in methods.items())
        remarks.note(f"Points by each method: {counts}.")
    if study.one_sided and (study.side < 0).all() and len(study.n) == 1:
        remarks.note(f"T{wrong_side(study)[1:]}.")
    if share := np.max(tally.boundary / tally.replications):
        amount = f"{share:.2%}" if len(study.n) == 1 else f"up to {share:.2%} at a point"
        remarks.note(f"Samples with an estimate on the boundary, tested by limits: {amount}")
    on_missing(remarks, tally)


def on_missing(remarks: Remarks, tally: Tally) -> None:
    cause = missing_statistics(tally)
    if tally.unsure.any():
        remarks.warn(
            f"{cause}; they count as not rejected, so a power could lie anywhere between the least "
            f"and the greatest in `bounds`, which are up to "
            f"{np.max(tally.greatest - tally.least):.2g} apart"
        )
    elif cause:
        remarks.note(f"{cause.capitalize()}: too few to move a power by its standard error.")


def on_search(remarks: Remarks, axis: Axis, x: Array, tally: Tally) -> None:
    """Warn of the simulated answers that are in doubt. The tally has a point for each test."""
    unsure = tally.unsure.diagonal()
    cause = missing_statistics(Tally.joined([tally], [unsure.argmax()]))
    if axis.whole and np.isnan(x).all():
        cause = cause or "power does not rise with n"
        raise ValueError(f"no test reaches a power of {axis.target:g}: {cause}")
    doubts = []
    for test, place, doubt in zip(TESTS, x, unsure, strict=True):
        if np.isnan(place) and (doubt or axis.whole):
            reason = "its statistic is missing" if doubt else "its power did not rise with n"
            doubts.append(f"{test} has none, since {reason}")
        elif doubt:
            doubts.append(f"{test} is between its `bounds`")
    if doubts:
        opening = f"{cause}; they count as not rejected, so " if unsure.any() else ""
        answer = "sample size" if axis.whole else "effect"
        remarks.warn(f"{opening}the {answer} is not sure: {'; '.join(doubts)}")
    elif cause:
        remarks.note(f"{cause.capitalize()}: too few to move an answer by its standard error.")


def on_course(remarks: Remarks, axis: Axis, x: Array, falls: Array) -> None:
    """Name the tests whose power does not rise to the target with the effect, or falls back."""
    if is_remote(axis.study):
        remarks.warn(
            "the untested coefficients keep their true values, so a slightly different effect "
            "moves every mean far, and the search may miss the answer: centre the tested covariate"
        )
    courses = {
        "is never reached along this line": np.isnan(x),
        "is reached, but the power falls below it again at greater effects": falls,
    }
    for course, chosen in courses.items():
        if chosen.any():
            remarks.note(f"A power of {axis.target:g} {course}, by: {_named(chosen)}.")


def missing_statistics(tally: Tally) -> str:
    """How many samples lack a statistic, and why; empty if none does."""
    total, causes = tally.replications.sum(), []
    if failed := tally.failed.sum():
        causes.append(
            f"in {failed} of {total} samples an estimate was not found by our numerical search"
        )
    undefined = tally.undefined.reshape(len(TESTS), -1).sum(axis=1)
    if undefined.any():
        causes.append(
            f"in up to {undefined.max()} of {total} samples an estimate or a statistic does not "
            f"exist ({_listed(undefined, undefined > 0, 'd')}), as when the information is "
            "singular or the likelihood unbounded"
        )
    if not causes and tally.unsure.any():
        causes.append("in the calibration's samples an estimate or a statistic was often missing")
    return ", and ".join(causes)


def on_sizes(
    remarks: Remarks, study: Study, answered: Array, measured: list[Sizes], own: str
) -> None:
    """Say how the sizes were found, if not by the plan's `own` method, and which are far out."""
    (method, size, error, missing), judged = measured[0], measured[-1]
    if (unknown := answered & np.isnan(size)).any():
        cause = "too few samples would reject at this level: give more replications"
        if method != "simulation":
            cause = "a simulation would be too slow or is impossible"
        remarks.note(f"The size of {_named(unknown)} was not measured, since {cause}.")
    if np.isfinite(size).any() and method == "simulation":
        most = np.nanmax(error)
        remarks.note(f"The size is by simulation, with a standard error of up to {most:.1g}.")
    elif np.isfinite(size).any() and method != own:
        remarks.note(f"The size is by method {method}.")
    if (unsure := missing > np.fmax(error, study.level / 100)).any():
        remarks.note(
            "Under the null some samples had no estimate or no statistic, so the size could be "
            f"greater by: {_listed(missing, unsure)}."
        )
    if len(measured) > 1:
        remarks.note(
            "The size is with the untested coefficients at their true values, which moves every "
            "mean, since a tested covariate is not centred. At the null nearest to the truth it "
            f"is: {_listed(judged.size, np.isfinite(judged.size))}."
        )
    elif not study.calibrated and is_remote(study):
        remarks.note(
            "The size is at the null nearest to the truth, since a tested covariate is not centred."
        )
    margin, level = SURE * judged.standard_error, study.level
    if (liberal := judged.size - margin > FAR * level).any():
        listed = _listed(judged.size, liberal)
        remarks.warn(
            f"at this n the true size is far above the level of {level:g} ({listed}), so that "
            "power is not a fair one: use critical='size'"
        )
    if (conservative := judged.size + margin < level / FAR).any():
        listed = _listed(judged.size, conservative)
        remarks.note(f"At this n the true size is far below the level of {level:g} ({listed}).")


def _named(chosen: Array) -> str:
    return ", ".join(TESTS[row] for row in np.flatnonzero(chosen))


def _listed(values: Array, chosen: Array, form: str = ".2g") -> str:
    """'lr 0.35, wald 0.41'."""
    return ", ".join(f"{TESTS[row]} {values[row]:{form}}" for row in np.flatnonzero(chosen))
