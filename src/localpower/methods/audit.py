"""Checks of an approximate power against a better formula or a simulation."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import replace

import numpy as np

from localpower.arguments import Array
from localpower.methods import exact, expansion, saddlepoint, simulation
from localpower.methods.batches import QUICK, REPLICATIONS, Settings, seconds
from localpower.methods.study import Study

TOLERANCE = 0.005  # a smaller error in a power is of no account
SURE = 3  # standard errors, beyond which a simulation has found an error
PROBES = 9  # points that stand for a longer grid, in the check of an expansion asked for by name
# That check's simulation takes about so many seconds; but if the fewest replications take over ten
# times that, there is none.
BRIEF, FEWEST = 0.25, 200

WANTED = ContextVar("audit", default=True)  # not by a caller that measures that error itself


def confirms(study: Study, formula: Callable[[Study], Array], settings: Settings) -> bool:
    """Whether a simulation agrees with the formula at every point.

    If the study is too large, that is of a smaller copy, whose effect is greater so as to keep the
    noncentrality. An asymptotic formula is no better there than in the study itself.
    """
    copy = study
    while seconds(copy).sum() * REPLICATIONS > QUICK:
        copy = replace(copy, n=np.floor(copy.n * 0.8))
        if copy.n.min() <= len(study.truth):
            return False
    null = study.nearest_null().truth
    copy = replace(copy, truth=null + (study.truth - null) * np.sqrt(study.n / copy.n))
    if not (copy.possible and copy.can_be_drawn and simulation.suffices(copy, REPLICATIONS)):
        return False
    tally = simulation.simulate(copy, replace(settings, replications=REPLICATIONS))
    error = np.maximum(abs(formula(copy) - tally.least), abs(formula(copy) - tally.greatest))
    return bool((error <= np.maximum(TOLERANCE, SURE * tally.standard_error)).all())


def expansion_error(study: Study) -> tuple[float, str] | None:
    """The largest error at a few points, and the method that found it; None if none is cheap."""
    spread = np.linspace(0, len(study.n) - 1, PROBES).astype(int)
    study = study.points(np.union1d(spread, [study.n.argmin()]))
    power = expansion.second_order(study)
    if exact.serves(study).all():
        return abs(power - exact.power(study)).max(), "exact"
    if saddlepoint.available(study) and saddlepoint.interior(study):
        return abs(power - saddlepoint.power(study)).max(), "saddlepoint"
    worst = [abs(power - expansion.first_order(study)).max(axis=0).argmax()]
    study = study.points(worst)
    each = seconds(study).sum()
    count = int(np.clip(BRIEF / each, FEWEST, REPLICATIONS))
    if count * each > 10 * BRIEF or not (study.can_be_drawn and simulation.suffices(study, count)):
        return None
    tally = simulation.simulate(study, Settings(count, workers=1))
    errors = abs(power[:, worst] - tally.power)
    noise = SURE * np.fmax(tally.standard_error, 1 / count) + tally.greatest - tally.least
    return errors[errors > noise].max(initial=0), "simulation"
