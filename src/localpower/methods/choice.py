"""Which methods a study allows, and the one that "auto" takes.

That is the exact law where it is known, and else the saddlepoint method where it is accurate. Other
studies are simulated, unless n is large and an asymptotic formula is gauged to be accurate. If none
is, and a simulation would take too long, the formula is used, and is marked as doubtful.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from localpower import arguments
from localpower.arguments import Array
from localpower.methods import accuracy, exact, expansion, normal, saddlepoint
from localpower.methods.study import Study

FORMULAS: dict[str, Callable[[Study], Array]] = {
    "exact": exact.power,
    "saddlepoint": saddlepoint.power,
    "expansion": expansion.second_order,
    "first-order": expansion.first_order,
}
METHODS = ("auto", *FORMULAS, "simulation")

LARGE = 2000
"""Up to this n, or this many numbers in a sample, a simulation is quick."""

SLOW = 20_000
"""With more numbers than this in a sample, a simulation takes too long to be started unasked."""

BALANCED = 0.002
"""How far the randomly drawn rows of a design may move a power that is called exact."""


class Choice(NamedTuple):
    method: str
    centred: bool = False  # see Study
    doubtful: bool = False


def allowed(study: Study) -> list[str]:
    """The methods that the study allows, with the most accurate first."""
    methods = []
    if exact.available(study):
        methods.append("exact")
    if saddlepoint.available(study):
        methods.append("saddlepoint")
    methods.append("simulation")
    if study.model.estimator == "ml" and not study.one_sided:  # as the theorem is
        methods.append("expansion")
    return [*methods, "first-order"]


def resolve(method: str, study: Study) -> str:
    """`method` if the study allows it, with "auto" replaced by the best that it does."""
    return choose(method, study).method


def choose(method: str, study: Study) -> Choice:
    methods = allowed(study)
    if arguments.choice("method", method, METHODS) == "expansion" and study.one_sided:
        raise ValueError(
            f"the expansion is of two-sided tests: with alternative={study.alternative!r}, "
            f"method must be one of {', '.join(methods)}; got 'expansion'"
        )
    if method != "auto":
        role = f"for this test of {study.model.title}, method"
        return Choice(arguments.choice(role, method, methods))
    if "exact" in methods and _prefers_exact(study):
        return Choice("exact")
    if saddlepoint.available(study):
        return Choice("saddlepoint" if saddlepoint.is_accurate(study) else "simulation")
    if study.n.min() <= LARGE or study.model.estimator != "ml":
        return Choice("simulation")
    asymptotic = "first-order" if study.one_sided else "expansion"
    if accuracy.is_accurate(study, asymptotic):
        return Choice(asymptotic)
    width = study.model.sample_width(int(study.n.min())) if can_simulate(study) else np.inf
    if width <= LARGE:
        return Choice("simulation")
    centred = bool(study.nuisance and study.effect.any())
    if centred and accuracy.is_accurate(replace(study, centred=True), asymptotic):
        return Choice(asymptotic, centred)
    return Choice("simulation") if width <= SLOW else Choice(asymptotic, centred, doubtful=True)


def can_simulate(study: Study) -> bool:
    """Whether the model has a law to draw from, as an overdispersed binomial one has not."""
    n = int(study.n[0])
    try:
        study.model.resized(n).sampler(study.truth[:, 0], n)
    except ValueError:
        return False
    return True


def _prefers_exact(study: Study) -> bool:
    """Only a normal regression gives a reason not to."""
    if not normal.is_linear(study.model):
        return True
    # Released programs expect a small regression to be simulated, and read the standard error.
    released = not (study.one_sided or study.calibrated or study.model.group_sizes(LARGE))
    if released and study.n.min() <= LARGE:
        return False
    return normal.imbalance(study) < BALANCED
