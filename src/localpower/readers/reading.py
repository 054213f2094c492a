"""What is read from a user's model: our own, and the designs that its coefficients belong to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from localpower import arguments
from localpower.arguments import Array
from localpower.models.base import Model
from localpower.models.hypotheses import Terms
from localpower.numerics.rank import Columns
from localpower.readers import classes


@dataclass(frozen=True)
class ModelMatrix:
    """The design of a linear predictor, with every column that the user gave it."""

    labels: Sequence[str]  # of the columns
    matrix: Array
    formula: Terms  # the labels of each term; none without a formula
    prefix: str = ""  # of its terms and its coefficients
    equations: Sequence[str] = ("",)  # a prefix of the coefficients, for each one that it serves
    strata: Array | None = None  # for each row, if a constant within each has no effect

    @classmethod
    def of(cls, labels: Sequence[Any], matrix: Any, data: Any = None, **rest: Any) -> "ModelMatrix":
        """`data` is that of the statsmodels model whose formula, if it has one, made the matrix."""
        source, matrix = getattr(data, "orig_exog", matrix), np.asarray(matrix)
        matrix = arguments.finite("each covariate", matrix + 0 if matrix.dtype == bool else matrix)
        labels = [str(label) for label in labels[: matrix.shape[1]]]
        formula = _formula(getattr(data, "model_spec", None), source, labels)
        return cls(labels, matrix, formula, **rest)

    def named(self, labels: Sequence[str]) -> list[str]:
        """The coefficients of these columns."""
        return [each + self.prefix + label for each in self.equations for label in labels]

    @property
    def names(self) -> list[str]:
        return self.named(self.labels)

    @property
    def terms(self) -> dict[str, list[str]]:
        """The coefficients of each term, and of each column if the equations have names."""
        columns = {label: [label] for label in self.labels if self.equations[0]}
        groups = {**columns, **self.formula}
        return {self.prefix + key: self.named(labels) for key, labels in groups.items()}

    @property
    def contrasts(self) -> Array:
        """What the likelihood sees: with strata, each row less the first of its stratum."""
        if self.strata is None:
            return self.matrix
        _, first, stratum = np.unique(self.strata, return_index=True, return_inverse=True)
        return self.matrix - self.matrix[first[stratum]]

    @cached_property
    def columns(self) -> Columns:
        return Columns.of(self.contrasts)

    @cached_property
    def kept(self) -> list[int]:
        """The columns that are not aliased. Of several that are, the last is left out, as in R."""
        return self.columns.dependence()[0]

    @property
    def aliased(self) -> list[str]:
        return [label for j, label in enumerate(self.labels) if j not in self.kept]

    @cached_property
    def reduced(self) -> "ModelMatrix":
        """The design without its aliased columns."""
        if not self.aliased:
            return self
        labels = [self.labels[j] for j in self.kept]
        return replace(self, labels=labels, matrix=self.matrix[:, self.kept])

    def notes(self) -> list[str]:
        rest = "the others" if self.strata is None else "the others and the baseline"
        return [
            f"The column {self.prefix + label!r} is redundant, and left out: it is aliased with "
            f"{rest}."
            for label in self.aliased
        ]


@dataclass(frozen=True)
class Reading:
    """A model without aliased columns, and its sample, which is empty if it holds its own data."""

    model: Model
    sample: Array
    matrices: Sequence[ModelMatrix] = ()
    # All that fixes the likelihood but the designs, in words for the user. Nested fits share it.
    traits: Mapping[str, Any] = field(default_factory=dict)

    @property
    def aliased(self) -> list[str]:
        """The coefficients that are left out of the model."""
        return [name for part in self.matrices for name in part.named(part.aliased)]

    @property
    def names(self) -> list[str]:
        """Those that a hypothesis may use."""
        return [*self.model.testable, *self.aliased]


def offset_of(model: Any) -> Array:
    """The offset and the exposure, which is kept as its log, if its class uses them."""
    terms = [getattr(model, key, None) for key in classes.keywords(model) & {"offset", "exposure"}]
    total = sum(np.asarray(term) for term in terms if term is not None)
    return arguments.finite("the offset", np.zeros(len(model.endog)) + total)


def check_distinct(names: Sequence[str]) -> None:
    if twice := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise ValueError(
            f"the parameters must have different names, got {twice[0]!r} twice: rename the column"
        )


def _formula(spec: Any, matrix: Any, labels: list[str]) -> dict[str, list[str]]:
    """The labels of each term, by position, from patsy's record of the formula or formulaic's."""
    spec = spec or getattr(matrix, "design_info", None)
    if spec is None:
        return {}
    slices = spec.term_name_slices if hasattr(spec, "term_name_slices") else spec.term_slices
    label = dict(zip(getattr(matrix, "columns", spec.column_names), labels, strict=False))
    terms = {
        str(term): [label[column] for column in spec.column_names[place] if column in label]
        for term, place in slices.items()
    }
    return {term: group for term, group in terms.items() if group}
