"""Any linear hypothesis, restated as one that fixes some of a model's parameters."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from localpower.arguments import Array
from localpower.models import hypotheses
from localpower.models.base import Model
from localpower.models.regressions.glm import GLM
from localpower.models.univariate.family import Family
from localpower.models.univariate.tied import TiedFamily


@dataclass(frozen=True)
class Restatement:
    """A model in parameters ψ, and values for some of them. The user's parameters are θ = Tψ."""

    model: Model
    null: dict[int, float]
    original: tuple[str, ...]  # the names of θ
    restated: tuple[str, ...]  # the names of ψ, with any that `model` leaves out as redundant
    T: Array

    def estimates(self, psi: Array) -> dict[str, float]:
        """An estimate of ψ as one of θ, by name."""
        found = self.model.named(psi)
        full = np.array([found.get(name, 0) for name in self.restated])
        with np.errstate(invalid="ignore"):  # a zero of T ignores an infinite ψ
            theta = np.where(self.T == 0, 0, self.T * full).sum(axis=1)
        rows = zip(self.original, self.restated, theta.tolist(), strict=True)
        return {name: value for name, place, value in rows if place in found}


def restated(model: Model, null: Any) -> Restatement:
    """The model itself, unless the hypothesis ties parameters together or a column is redundant."""
    original = model.parameters
    model, null, T = _untied(model, null)
    names, null = model.parameters, model.named(model.null(null))
    if isinstance(model, GLM):
        model = model.without_redundant(list(model.null(null)))
    return Restatement(model, model.null(null), original, names, T)


def restated_plan(model: Model, null: Any, truth: Any) -> tuple[Model, Any, Any]:
    """A plan's arguments, in parameters of which the hypothesis fixes some."""
    other, null, T = _untied(model, null)
    if other is model:
        return model, null, truth
    theta = model.values("truth", truth)
    if missing := [name for name in model.parameters if name not in theta]:
        raise ValueError(f"truth must give every parameter, and lacks {', '.join(missing)}")
    psi = [
        sum(
            factor * theta[name]
            for factor, name in zip(row, model.parameters, strict=True)
            if factor
        )
        for row in np.linalg.inv(T)
    ]
    return other, null, dict(zip(other.parameters, psi, strict=True))


def _untied(model: Model, null: Any) -> tuple[Model, Any, Array]:
    """The model in ψ, the hypothesis as values, and T."""
    T = np.eye(len(model.parameters))
    if not hypotheses.is_written(null):
        return model, null, T
    restrictions = hypotheses.restrictions(null, model.testable, model.terms)
    if (values := restrictions.solution()) is not None:
        return model, values, T
    ranges = list(model.ranges.values())
    unbounded = [j for j in reversed(restrictions.involved) if not ranges[j].ends]
    block, names, fixed = restrictions.coordinates(unbounded)
    T[: len(block), : len(block)] = block
    if isinstance(model, Family):
        model = TiedFamily(model, block, names)
    else:
        model = model.transformed(block, names)
    return model, model.named(fixed), T
