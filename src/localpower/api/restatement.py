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
    original, T = model.parameters, np.eye(len(model.parameters))
    if hypotheses.is_written(null):
        restrictions = hypotheses.restrictions(null, model.testable, model.terms)
        null = restrictions.solution()
        if null is None:
            ranges = list(model.ranges.values())
            unbounded = [j for j in reversed(restrictions.involved) if not ranges[j].ends]
            block, new_names, values = restrictions.coordinates(unbounded)
            T[: len(block), : len(block)] = block
            if isinstance(model, Family):
                model = TiedFamily(model, block, new_names)
            else:
                model = model.transformed(block, new_names)
            null = model.named(values)
    names, null = model.parameters, model.named(model.null(null))
    if isinstance(model, GLM):
        model = model.without_redundant(list(model.null(null)))
    return Restatement(model, model.null(null), original, names, T)
