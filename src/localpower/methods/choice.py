"""Which methods a study allows, and the most accurate of them."""

from localpower import arguments
from localpower.methods import exact, expansion, saddlepoint
from localpower.methods.study import Study

FORMULAS = {
    "exact": exact.power,
    "saddlepoint": saddlepoint.power,
    "expansion": expansion.second_order,
    "first-order": expansion.first_order,
}
METHODS = ("auto", *FORMULAS, "simulation")

LARGE = 2000
"""Beyond this n, the expansion's error of order 1/n is typically below a simulation's."""

SLOW = 20_000
"""Beyond this n, a simulation takes too long to be started unasked."""


def resolve(method: str, study: Study) -> str:
    """`method` if the study allows it, with "auto" replaced by the best that it does."""
    allowed = [
        name
        for name, module in (("exact", exact), ("saddlepoint", saddlepoint))
        if module.available(study)
    ]
    ml = study.model.estimator == "ml"  # the theorem is about the maximum likelihood estimator
    allowed += ["simulation", *["expansion"] * ml, "first-order"]
    if arguments.choice("method", method, METHODS) != "auto":
        return arguments.choice(f"for this test of {study.model.title}, method", method, allowed)
    if allowed[0] == "saddlepoint" and not saddlepoint.interior(study):
        return "simulation"
    if allowed[0] == "simulation" and ml and (n := study.n.min()) > LARGE:
        return "expansion" if n > SLOW or expansion.local(study) else "simulation"
    return allowed[0]
