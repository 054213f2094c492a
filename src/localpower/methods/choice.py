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


def resolve(method: str, study: Study) -> str:
    """`method` if the study allows it, with "auto" replaced by the best that it does."""
    allowed = [
        name
        for name, module in (("exact", exact), ("saddlepoint", saddlepoint))
        if module.available(study)
    ]
    if study.model.estimator != "ml":  # the theorem is about the maximum likelihood estimator
        allowed += ["simulation"]
    else:
        allowed += (
            ["expansion", "simulation"] if study.n.min() > LARGE else ["simulation", "expansion"]
        )
    allowed += ["first-order"]
    if arguments.choice("method", method, METHODS) == "auto":
        return allowed[0]
    return arguments.choice(f"for this test of {study.model.title}, method", method, allowed)
