"""Each test's true size at its own sample size, by the best method."""

from typing import NamedTuple

import numpy as np

from localpower.arguments import Array
from localpower.methods import choice, expansion, simulation
from localpower.methods.batches import Runner
from localpower.methods.simulated_search import Answer, allot
from localpower.methods.study import Study
from localpower.models.regressions.glm import GLM
from localpower.theory.statistics import TESTS

SHARE = 0.8  # of the replications, for the four sizes together
LEAST_REPLICATIONS = 1000  # for each, unless the user asks for fewer
REMOTE = 100  # a null whose information differs by this factor says nothing of the study


class Sizes(NamedTuple):
    size: Array  # (4,)
    method: str
    standard_error: Array  # (4,); 0 unless simulated
    missing: Array  # (4,): the share of samples without the statistic
    doubtful: bool = False  # whether it is only the limit, and may be far out
    moved: bool = False  # whether it is at the nearest null, since the plain one is remote


def true_sizes(study: Study, n: list[int | None], runner: Runner) -> tuple[Sizes, Sizes]:
    """The sizes to report, and those by which to judge the plan. They are nearly always the same.

    The first are with the tested parameters at their null values and the others at their true
    ones, unless the tests are calibrated elsewhere or the model does not allow it (a negative mean,
    say). With an uncentred covariate that is a population unlike the one in question, so the
    second are then at the nearest null. So are both if it is quite another population, as when the
    covariate is a calendar year.
    """
    plain = study.under_null()
    if study.calibrated or not _is_possible(plain):
        plain = study.nearest_null()
    elif _is_uncentred(study):
        nearest, half = study.nearest_null(), SHARE / 2
        if _is_remote(study, plain, nearest):
            sizes = _sizes(nearest, n, runner, SHARE)._replace(moved=True)
            return sizes, sizes
        return _sizes(plain, n, runner, half), _sizes(nearest, n, runner, half)
    sizes = _sizes(plain, n, runner, SHARE)
    return sizes, sizes


def calibrated_sizes(answers: list[Answer]) -> Sizes:
    """After a calibrated search: each test's size in the samples that calibrated it."""
    size = np.array([answer.nearest.size[row] for row, answer in enumerate(answers)])
    replications = np.array([answer.nearest.replications for answer in answers])
    error = np.sqrt(size * (1 - size) / replications)
    return Sizes(size, "simulation", error, np.zeros(len(TESTS)))


def _sizes(null: Study, n: list[int | None], runner: Runner, share: float) -> Sizes:
    rows = [row for row, each in enumerate(n) if each is not None]
    sizes = [each for each in n if each is not None]
    best, _, doubtful = choice.choose("auto", null.at(sizes))
    size, error, missing = np.full(len(TESTS), np.nan), np.zeros(len(TESTS)), np.zeros(len(TESTS))
    if best != "simulation":
        size[rows] = choice.FORMULAS[best](null.at(sizes))[rows, range(len(rows))]
        return Sizes(size, best, error, missing, doubtful)

    replications = runner.settings.replications
    least = replications if null.calibrated else min(replications, LEAST_REPLICATIONS)
    tallies = {
        each: simulation.tally(null.at(each), runner, max(round(length), least))
        for each, length in allot(null, sizes, share * replications).items()
    }
    for row, own in zip(rows, sizes, strict=True):
        tally = tallies[min(tallies, key=lambda each: abs(each - own))]
        size[row] = tally.power[row]
        # Too few samples to expect a rejection at this level do not show that the size is 0.
        error[row] = np.fmax(tally.standard_error[row], np.sqrt(null.level / tally.replications))
        missing[row] = tally.greatest[row] - tally.least[row]
    return Sizes(size, best, error, missing)


def _is_possible(study: Study) -> bool:
    try:
        study.model.cumulants(study.truth[:, 0])
    except ValueError:
        return False
    return True


def _is_remote(study: Study, plain: Study, nearest: Study) -> bool:
    try:
        there, here = (expansion.noncentrality(study, 0, s.truth[:, 0]) for s in (plain, nearest))
    except ValueError:  # the information is singular
        return True
    return not here / REMOTE < there < here * REMOTE


def _is_uncentred(study: Study) -> bool:
    """Whether a tested column of a regression varies, but not through 0."""
    if not (isinstance(study.model, GLM) and study.nuisance):
        return False
    columns = study.model.design.matrix[:, list(study.null)]
    low, high = columns.min(axis=0), columns.max(axis=0)
    return bool(((low < high) & ((low > 0) | (high < 0))).any())
