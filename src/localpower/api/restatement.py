"""Any linear hypothesis, restated as one that fixes some of a model's parameters."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from localpower.api.observed import observed
from localpower.arguments import Array
from localpower.models import hypotheses
from localpower.models.base import Model
from localpower.models.hypotheses import Restrictions
from localpower.models.univariate.family import Family
from localpower.models.univariate.general import GeneralFamily
from localpower.models.univariate.tied import TiedFamily
from localpower.numerics.interval import Interval
from localpower.readers import classes, nesting
from localpower.readers.nesting import AT_AN_END
from localpower.readers.reading import Reading


@dataclass(frozen=True)
class Restatement:
    """A model in parameters ψ, and values for some of them. The user's parameters are θ = Tψ."""

    model: Model
    null: dict[int, float]
    original: Model
    T: Array
    notes: tuple[str, ...] = ()

    def estimates(self, psi: Array) -> dict[str, float]:
        """An estimate of ψ as one of θ, by name."""
        with np.errstate(invalid="ignore"):  # a zero of T ignores an infinite ψ
            return self.original.named(np.where(self.T == 0, 0, self.T * psi).sum(axis=1))


def restated(reading: Reading, null: Any) -> Restatement:
    """The model itself, unless the hypothesis ties parameters together."""
    original, notes = reading.model, []
    if classes.ancestry(classes.model_of(null)):
        smaller = observed(null, None, "ml")
        null = nesting.nested(reading, smaller)
        notes += [f"In the null fit: {n}" for n in smaller.model.notes if n not in original.notes]
    else:
        written = hypotheses.restrictions(null, reading.names, original.terms)
        null = nesting.estimable(reading, written, "null")
        if len(null.matrix) < len(written.matrix):
            notes.append(
                f"Since columns are aliased, only {len(null.matrix)} of the hypothesis's "
                f"{len(written.matrix)} degrees of freedom remain, and it is tested on those."
            )
    model, values, T = _untied(original, null)
    for name, value in values.items():
        allowed = model.ranges[name]
        if value in (allowed.lower, allowed.upper) and not isinstance(original, Family):
            raise ValueError(f"null {name} must be in {allowed}, got {value:g}: {AT_AN_END}")
    return Restatement(model, model.null(values), original, T, tuple(notes))


def combination(reading: Reading, row: Array) -> tuple[Model, int, float]:
    """A model in which `row` @ θ is a parameter times a factor: its position, and the factor."""
    written = Restrictions(tuple(reading.names), row[None], np.zeros(1))
    written = nesting.estimable(reading, written, "parameters")
    if len(written.involved) == 1:
        return reading.model, written.involved[0], float(row[written.involved[0]])
    model, (name,), _ = _untied(reading.model, written)
    ranges = list(reading.model.ranges.values())
    ends = [sorted([row[j] * ranges[j].lower, row[j] * ranges[j].upper]) for j in written.involved]
    model.ranges[name] = Interval(*(np.sum(ends, axis=0) + 0.0).tolist())
    return model, model.parameters.index(name), 1.0


def restated_plan(model: Model, null: Any, truth: Any) -> tuple[Model, Any, Any]:
    """A plan's arguments, in parameters of which the hypothesis fixes some."""
    other, null, T = _untied(model, hypotheses.restrictions(null, model.testable, model.terms))
    if other is model:
        return model, null, truth
    theta = model.values("truth", truth)
    if missing := [name for name in model.parameters if name not in theta]:
        raise ValueError(f"truth must give every parameter, and lacks {', '.join(missing)}")
    values = [theta[name] for name in model.parameters]
    psi = [sum(row[j] * values[j] for j in np.flatnonzero(row)) for row in np.linalg.inv(T)]
    return other, null, dict(zip(other.parameters, psi, strict=True))


def _untied(model: Model, null: Restrictions) -> tuple[Model, dict[str, float], Array]:
    """The model in ψ, the hypothesis as values, and T."""
    T = np.eye(len(model.parameters))
    if (values := null.solution()) is not None:
        return model, values, T
    ranges = list(model.ranges.values())
    unbounded = [j for j in reversed(null.involved) if not ranges[j].ends]
    block, names, fixed = null.coordinates(unbounded)
    T[: len(block), : len(block)] = block
    if isinstance(model, GeneralFamily):
        model = TiedFamily(model, block, names)
    else:
        model = model.transformed(block, names)
    return model, model.named(fixed), T
