"""Each test's true size at its own answer. One that was not measured is nan."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from localpower.arguments import Array
from localpower.methods import choice, expansion, simulation
from localpower.methods.batches import Settings
from localpower.methods.search import Answers
from localpower.methods.simulated_search import TAIL_SAMPLES
from localpower.methods.simulation import Tally
from localpower.methods.study import Study
from localpower.models.regressions.glm import GLM
from localpower.theory.statistics import TESTS

SHARE = 0.2  # of the replications, for the sizes at each n
REJECTIONS = 10  # seen or expected, with fewer of which a simulation has not measured a size
PATIENCE = 2  # a size is simulated only if so many simulations would not be slow
REMOTE = 100  # a null whose information differs by this factor says nothing of the study


class Sizes(NamedTuple):
    method: str
    size: Array
    standard_error: Array  # 0 unless simulated
    missing: Array  # the share of samples without the statistic


def true_sizes(answers: Study, found: Answers, chosen: choice.Choice) -> list[Sizes]:
    """The sizes to report and, if they differ, those by which to judge the plan.

    The first have the tested parameters at their null values and the others at their true ones,
    unless the tests are calibrated elsewhere or the model does not allow it (a negative mean, say).
    With an uncentred covariate that is a population unlike the one in question, so the second are
    at the nearest null. They stand alone if it is quite another, as with a calendar year.
    """
    plain = answers.under_null()
    if answers.calibrated and chosen.method == "simulation":  # in the calibration's own samples
        tally = Tally.known(found.tally.size, found.tally.replications)
        measured = [("simulation", _counted(tally, answers.level))]
    elif answers.calibrated or is_remote(answers) or not plain.possible:
        measured = [_measured(answers.nearest_null(), chosen.settings, SHARE)]
    else:
        nulls = [plain, answers.nearest_null()] if _is_uncentred(answers) else [plain]
        measured = [_measured(null, chosen.settings, SHARE / len(nulls)) for null in nulls]
    return [_at_own_answers(method, tally, found.x) for method, tally in measured]


def _at_own_answers(method: str, tally: Tally, x: Array) -> Sizes:
    fields = tally.power, tally.standard_error, tally.greatest - tally.least
    return Sizes(method, *(np.where(np.isnan(x), np.nan, each.diagonal()) for each in fields))


def _measured(null: Study, settings: Settings, share: float) -> tuple[str, Tally]:
    """The method and its result. A simulation has this `share` of the replications at each n."""
    chosen = choice.propose("auto", null, settings, PATIENCE / len(TESTS))
    if chosen.method == "saddlepoint":
        chosen = choice.choose("auto", null, settings, PATIENCE / len(TESTS))
    if chosen.unchecked:  # an asymptotic formula would only repeat the level
        return chosen.method, Tally.known(np.full((len(TESTS), len(TESTS)), np.nan), 1)
    if chosen.method != "simulation":
        return chosen.method, choice.evaluate(null, chosen)
    most, (n, which) = chosen.settings.replications, np.unique(null.n, return_inverse=True)
    length = round(min(max(share * most, choice.FEWEST, TAIL_SAMPLES / null.level), most))
    tally = simulation.simulate(null.at(n), replace(settings, replications=length))
    return chosen.method, _counted(Tally.joined([tally], which), null.level)


def _counted(tally: Tally, level: float) -> Tally:
    """Simulated sizes, if there are enough rejections, with no less than the level's own error."""
    count, size = tally.replications, tally.power
    error = np.fmax(tally.standard_error, np.sqrt(level / count))
    size = np.where(np.fmax(size, level) * count < REJECTIONS, np.nan, size)
    return replace(tally, power=size, standard_error=error)


def is_remote(study: Study) -> bool:
    """Whether an uncentred covariate makes the plain null quite another population."""
    if not _is_uncentred(study):
        return False
    nulls = study.under_null(), study.nearest_null()
    try:
        there, here = (expansion.noncentrality(study, 0, each.truth[:, 0]) for each in nulls)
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
