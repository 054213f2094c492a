"""Which methods a study allows, and the one that "auto" takes."""

from collections.abc import Callable

from localpower import arguments
from localpower.arguments import Array
from localpower.methods import exact, expansion, normal, saddlepoint
from localpower.methods.study import Study

FORMULAS: dict[str, Callable[[Study], Array]] = {
    "exact": exact.power,
    "saddlepoint": saddlepoint.power,
    "expansion": expansion.second_order,
    "first-order": expansion.first_order,
}
METHODS = ("auto", *FORMULAS, "simulation")

LARGE = 2000
"""Up to this n, a simulation is quick, and is always preferred to the expansion."""

SLOW = 20_000
"""With more numbers than this in a sample, a simulation takes too long to be started unasked."""

BALANCED = 0.002
"""How far the randomly drawn rows of a design may move a power that is called exact."""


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
    methods = allowed(study)
    if arguments.choice("method", method, METHODS) == "expansion" and study.one_sided:
        raise ValueError(
            f"the expansion is of two-sided tests: with alternative={study.alternative!r}, "
            f"method must be one of {', '.join(methods)}; got 'expansion'"
        )
    if method != "auto":
        return arguments.choice(f"for this test of {study.model.title}, method", method, methods)
    if "exact" in methods and _prefers_exact(study):
        return "exact"
    if saddlepoint.available(study):
        return "saddlepoint" if saddlepoint.interior(study) else "simulation"
    width = study.model.sample_width(int(study.n.min()))
    if "expansion" in methods and width > LARGE and (width > SLOW or expansion.local(study)):
        return "expansion"
    return "simulation"


def _prefers_exact(study: Study) -> bool:
    """Only a normal regression gives a reason not to."""
    if not normal.is_linear(study.model):
        return True
    # Released programs expect a small regression to be simulated, and read the standard error.
    released = not (study.one_sided or study.calibrated or study.model.group_sizes(LARGE))
    if released and study.n.min() <= LARGE:
        return False
    return normal.imbalance(study) < BALANCED
