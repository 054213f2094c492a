"""What a power or a sample size must tell its user."""

import warnings

import numpy as np

from localpower.arguments import Array
from localpower.methods import accuracy, audit
from localpower.methods.choice import Choice
from localpower.methods.simulated_search import Answer
from localpower.methods.simulation import Tally
from localpower.methods.sizes import Sizes
from localpower.methods.study import Study
from localpower.theory.expansion import outside
from localpower.theory.statistics import TESTS

FAR = 2  # a size is far from the level if one is so many times the other
SURE = 2  # and by so many standard errors, if it is simulated

FAR_OUT = 0.04  # an expansion that is found to be out by more than this is warned of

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
        for clause in self._warnings:
            warnings.warn(clause, RuntimeWarning, stacklevel=3)
        return tuple(dict.fromkeys(self._notes))


def on_model(remarks: Remarks, study: Study, n: int) -> None:
    remarks.note(*study.model.notes, *study.model.size_notes(n))


def on_formula(remarks: Remarks, study: Study, asked: str, chosen: Choice, values: Array) -> Array:
    """Say how far an asymptotic formula's `values` can be trusted, and return those to report."""
    if chosen.method not in ("expansion", "first-order"):
        return values
    if asked == "auto":
        if chosen.centred:
            remarks.note(CENTRED)
        if chosen.doubtful:
            error = accuracy.gauge(accuracy.probes(study), chosen.method)[1].max()
            remarks.warn(
                f"this power is by method {chosen.method}, since a simulation would be slow or "
                f"impossible, and may be out by as much as {error:.2g}: ask for "
                "method='simulation' to be sure"
            )
        return values.clip(0, 1)
    if (excess := np.maximum(-values, values - 1)).max() > 0:
        remarks.warn(outside(values.flat[excess.argmax()]))
    elif asked == "expansion":
        on_error(remarks, audit.expansion_error(study))
    if study.nuisance and len(study.n) <= accuracy.PROBES and not accuracy.is_local(study):
        remarks.note(DISTANT)
    return values


def on_error(remarks: Remarks, found: audit.Error | None) -> None:
    if found is None:
        return
    if found.method is None:
        finding = f"that may be out by as much as {found.size:.1g}"
        far = found.size > audit.GAUGE_EXCESS * FAR_OUT
    else:
        finding = f"that are out by as much as {found.size:.2f}, against method {found.method}"
        far = found.size > FAR_OUT
    if far:
        remarks.warn(f"the expansion gives powers {finding}: use method='auto'")
    else:
        remarks.note(f"The expansion gives powers {finding}.")


def on_samples(remarks: Remarks, tally: Tally) -> None:
    """Count the samples at the edge, and those without a statistic."""
    if boundary := tally.boundary.sum():
        remarks.note(f"Samples with an estimate on the boundary, tested by limits: {boundary}")
    cause = missing_statistics(tally)
    if tally.unsure.any():
        remarks.warn(
            f"{cause}; they count as not rejected, so a power could lie anywhere between the least "
            f"and the greatest in `bounds`, which are up to "
            f"{np.max(tally.greatest - tally.least):.2g} apart"
        )
    elif cause:
        remarks.note(f"{cause.capitalize()}: too few to move a power by its standard error.")


def on_search(remarks: Remarks, answers: list[Answer]) -> bool:
    """Warn of the sample sizes that are in doubt, and say if there are any."""
    doubts, cause = [], ""
    for row, (test, answer) in enumerate(zip(TESTS, answers, strict=True)):
        unsure = answer.nearest.unsure[row]
        if answer.n is None:
            reason = "its statistic is missing" if unsure else "its power did not rise with n"
            doubts.append(f"{test} has none, since {reason}")
        elif unsure:
            doubts.append(f"{test} from about {answer.least} to {answer.greatest or 'any'}")
        if unsure:
            cause = missing_statistics(answer.nearest)
    if doubts:
        opening = f"{cause}; they count as not rejected, so " if cause else ""
        remarks.warn(f"{opening}the sample size is not sure: {'; '.join(doubts)}")
    elif cause := missing_statistics(answers[0].nearest):
        remarks.note(f"{cause.capitalize()}: too few to move n by its standard error.")
    return bool(doubts)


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


def on_sizes(remarks: Remarks, study: Study, sizes: Sizes, judged: Sizes, method: str) -> None:
    """Say how the sizes were found, and which are far from the level."""
    if sizes.method != method:
        remarks.note(f"The size is by method {sizes.method}.")
    if sizes.doubtful:
        remarks.note("That size is the limiting one: the true one may differ by more than 0.01.")
    if sizes.method == "simulation":
        error = np.nanmax([0, *sizes.standard_error])
        remarks.note(f"The size has a standard error of up to {error:.1g}.")
    if (unsure := sizes.missing > sizes.standard_error).any():
        remarks.note(
            "Under the null some samples had no estimate or no statistic, so the size could be "
            f"greater by: {_listed(sizes.missing, unsure, '.2g')}."
        )
    if sizes.moved:
        remarks.note(
            "The size is at the null nearest to the truth, since a tested covariate is not centred."
        )
    if judged is not sizes:
        remarks.note(
            "The size is with the untested coefficients at their true values, which moves every "
            "mean, since a tested covariate is not centred. At the null nearest to the truth it "
            f"is: {_listed(judged.size, np.isfinite(judged.size), '.2g')}."
        )
    _on_far_sizes(remarks, study, judged)


def _on_far_sizes(remarks: Remarks, study: Study, sizes: Sizes) -> None:
    margin = SURE * sizes.standard_error
    if (liberal := sizes.size - margin > FAR * study.level).any():
        remarks.warn(
            f"at this n the true size is far above the level of {study.level:g} "
            f"({_listed(sizes.size, liberal, '.2g')}), so that power is not a fair one: "
            "use critical='size'"
        )
    if (conservative := sizes.size + margin < study.level / FAR).any():
        remarks.note(
            f"At this n the true size is far below the level of {study.level:g} "
            f"({_listed(sizes.size, conservative, '.2g')})."
        )


def _listed(values: Array, chosen: Array, form: str) -> str:
    """'lr 0.35, wald 0.41'."""
    return ", ".join(f"{TESTS[row]} {values[row]:{form}}" for row in np.flatnonzero(chosen))
