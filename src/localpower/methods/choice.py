"""Which methods a study allows, and the one that "auto" takes.

That is an exact method if there is one, and otherwise a simulation, with fewer replications if its
samples are large. An approximation is used only once a simulation has confirmed it, or, marked as
unchecked, where even a short simulation would take too long.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from localpower import arguments
from localpower.arguments import Array
from localpower.methods import audit, enumeration, exact, expansion, saddlepoint, simulation
from localpower.methods.batches import QUICK, Settings, seconds
from localpower.methods.simulation import Tally
from localpower.methods.study import Study

FORMULAS: dict[str, Callable[[Study], Array]] = {
    "exact": exact.power,
    "saddlepoint": saddlepoint.power,
    "expansion": expansion.second_order,
    "first-order": expansion.first_order,
}
METHODS = ("auto", *FORMULAS, "simulation")
ASYMPTOTIC = ("expansion", "first-order")

SMALL = 2000  # up to this n, a simulation is never cut short
FEWEST = 1000  # replications, which give a standard error of up to 0.016
SLOW = 60  # seconds that a simulation may take unasked


class Choice(NamedTuple):
    method: str
    settings: Settings
    unasked: bool = False  # whether it is an approximation that "auto" took
    unchecked: bool = False  # and no simulation has confirmed


def allowed(study: Study) -> list[str]:
    """The methods that the study allows, with the most accurate first."""
    conditions = {
        "exact": exact.available(study),
        "saddlepoint": saddlepoint.available(study),
        "simulation": True,
        "expansion": study.model.estimator == "ml" and not study.one_sided,  # as the theorem is
        "first-order": True,
    }
    return [method for method, holds in conditions.items() if holds]


def resolve(method: str, study: Study) -> str:
    """`method` if the study allows it, with "auto" replaced by the one that it takes."""
    return choose(method, study, Settings()).method


def choose(method: str, study: Study, settings: Settings, runs: float = 1) -> Choice:
    """One method for all the study's points, at each of which so many `runs` will be needed."""
    chosen = propose(method, study, settings, runs)
    if not chosen.unchecked:
        return chosen
    if audit.confirms(study, lambda copy: evaluate(copy, chosen).power, settings):
        return chosen._replace(unchecked=False)
    return _simulation(study, settings, runs) or chosen


def propose(method: str, study: Study, settings: Settings, runs: float = 1) -> Choice:
    """What `choose` takes, before an approximation is checked."""
    methods = allowed(study)
    if arguments.choice("method", method, METHODS) == "expansion" and study.one_sided:
        raise ValueError(
            f"the expansion is of two-sided tests: with alternative={study.alternative!r}, "
            f"method must be one of {', '.join(methods)}; got 'expansion'"
        )
    if method != "auto":
        role = f"for this test of {study.model.title}, method"
        return Choice(arguments.choice(role, method, methods), settings)
    if exact.serves(study).all():
        return Choice("exact", settings)
    if saddlepoint.available(study) and saddlepoint.interior(study):
        return Choice("saddlepoint", settings, unasked=True, unchecked=True)
    formula = "expansion" if "expansion" in methods else "first-order"
    last_resort = Choice(formula, settings, unasked=True, unchecked=True)
    return _simulation(study, settings, runs) or last_resort


def parts(method: str, study: Study, settings: Settings) -> list[Array]:
    """The points that take one method: those that are exact, the cheapest of the rest, and more."""
    if method != "auto":
        return [np.arange(len(study.n))]
    kinds = np.where(exact.serves(study), 0, 1)
    rest = np.flatnonzero(kinds)
    rest = rest[np.argsort(study.n[rest], kind="stable")]
    total = seconds(study.points(rest)).cumsum() * min(FEWEST, settings.replications)
    kinds[rest[(total > SLOW) & (study.n[rest] > SMALL)]] = 2
    return [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]


def evaluate(study: Study, chosen: Choice) -> Tally:
    """The power at each point, by the chosen method."""
    if chosen.method == "simulation":
        return simulation.simulate(study, chosen.settings)
    if chosen.method == "exact" and enumeration.applies(study):
        return enumeration.tally(study, chosen.settings.replications)
    formula, replications = FORMULAS[chosen.method], chosen.settings.replications
    if not (chosen.unasked and chosen.method in ASYMPTOTIC):
        return Tally.known(formula(study), replications)
    power = formula(replace(study, centred=bool(study.nuisance))).clip(0, 1)
    return replace(Tally.known(power, replications), standard_error=np.nan * power)


def _simulation(study: Study, settings: Settings, runs: float) -> Choice | None:
    """A simulation of as many replications as are quick; None if the fewest are slow."""
    if study.n.max() <= SMALL:
        return Choice("simulation", settings)
    each, asked = runs * seconds(study).sum(), settings.replications
    needed = FEWEST + (1 / study.level if study.calibrated else 0)
    fewest = min(needed, asked)
    if fewest * each > SLOW or not (study.can_be_drawn and simulation.suffices(study, asked)):
        return None
    replications = int(np.clip(round(runs * QUICK / each, -2), fewest, asked))
    return Choice("simulation", replace(settings, replications=replications))
