"""The check that what we read is the user's model: both log-likelihoods must change alike."""

from collections.abc import Callable
from typing import Any

import numpy as np

from localpower.arguments import Array
from localpower.models.likelihoods.objective import quietly

Heights = Callable[[Array], tuple[float, float]]
"""Our log-likelihood and the model's own, each up to a constant, after a move of the parameters."""

POINTS = 3
STEP = 0.1  # in a linear predictor: far enough to show, and short of statsmodels' floors and clips
AGREEMENT = 1e-6  # relative to the changes
ROUNDING = 1e-13  # relative to a log-likelihood, which is a long sum
# A true difference shrinks with the step, and rounding does not. Over steps this much shorter, the
# miss falls by this factor or not at all, and we divide the two cases at its root.
SHORT = 1e-4


@quietly()
def disagreement(title: str, heights: Heights, steps: Array) -> ValueError | None:
    """The refusal, if they differ. No parameter moves by more than its step."""

    def changes(moves: Array) -> tuple[Array, Array, float]:
        found = np.array([heights(move) for move in moves])
        mine, own = (found[1:] - found[0]).T
        return mine, own, abs(mine - own).max() - ROUNDING * abs(found).max()

    # Every parameter moves differently, so that two names cannot be exchanged unseen. All move up,
    # since a generalised Poisson law's alpha has no fixed floor.
    moves = steps * np.random.default_rng(0).random((POINTS, len(steps)))
    mine, own, miss = changes(moves)
    if miss <= AGREEMENT * abs(mine).max() or miss <= changes(SHORT * moves)[2] / SHORT**0.5:
        return None
    j = abs(mine - own).argmax()
    return ValueError(
        f"this {title} does not have the usual likelihood of its class: between two points its "
        f"loglike changes by {own[j]:.8g}, and ours by {mine[j]:.8g}. Either it has been altered, "
        "or some probabilities are too small for statsmodels. To test its own loglike, give that "
        "to likelihood()"
    )


def coefficient_steps(matrix: Array) -> Array:
    """Changes of the coefficients that together move no row's predictor by more than `STEP`."""
    sizes = np.maximum(matrix.max(axis=0), -matrix.min(axis=0))
    return STEP / (len(sizes) * np.where(sizes > 0, sizes, np.inf))


def detached(model: Any, kind: str | None = None) -> Any:
    """A copy whose attributes, names and caches can change without touching the user's model.

    It is of the class called `kind`, if that is given, and so sheds any penalty. The copy module
    would evaluate the model's formula again, in the wrong namespace.
    """
    parents = [each for each in type(model).__mro__ if each.__name__ == kind]
    clone: Any = object.__new__(parents[-1] if parents else type(model))
    for name, value in vars(model).items():
        if name in ("model_main", "model1", "model2") or hasattr(value, "orig_endog"):
            value = detached(value)
        elif getattr(value, "__self__", None) is model and hasattr(value, "__func__"):
            value = value.__func__.__get__(clone)
        elif type(value) is list:
            value = list(value)
        elif type(value) is dict:
            value = {key: list(item) if type(item) is list else item for key, item in value.items()}
        vars(clone)[name] = value
    return clone
