"""Hypotheses that are read from designs: a smaller fit, and what aliased columns leave to test."""

from typing import Any

import numpy as np
from scipy import linalg

from localpower.arguments import Array
from localpower.models.hypotheses import Restrictions
from localpower.numerics.rank import Columns
from localpower.readers.reading import ModelMatrix, Reading

SAME = 1e-12  # relative; a trait may be computed in two ways, as an exposure and as an offset
AT_AN_END = (
    "at the end of a parameter's range the chi-square law does not hold. Its interval shows how "
    "large it may be. Or take twice the difference of the log-likelihoods of fits with and without "
    "it: if they differ in that one parameter, halve the chi-square p-value on 1 degree of freedom"
)
REMEDIES = {
    "class": "Fit both with the same class. If the smaller model has a variance, an overdispersion "
    f"or a share of extra zeros of 0, it cannot be the null: {AT_AN_END}",
    "response": "Fit both to the same response and rows, in the same order",
    "rows": "Fit both to the same rows: a missing value drops its row only where it is used",
    "offset or exposure": "To test a coefficient at a value other than 0, give null={name: value}",
    "random effects": f"A variance of 0 cannot be the null: {AT_AN_END}",
}


class NotEstimable(ValueError):
    """Aliased columns leave nothing of a hypothesis to test."""


def nested(larger: Reading, smaller: Reading) -> Restrictions:
    """The restrictions on the larger model's coefficients that leave the smaller model."""
    if not larger.matrices or not smaller.matrices:
        raise ValueError(
            "a fit can be the null only of a statsmodels regression whose first parameters are its "
            "columns' coefficients: give null as values by name"
        )
    for trait, ours in larger.traits.items():
        if not _same(ours, theirs := smaller.traits.get(trait)):
            values = "" if isinstance(ours, np.ndarray | list) else f", {ours}; got {theirs}"
            raise ValueError(
                f"the null fit must have the same {trait} as the model{values}. "
                + REMEDIES.get(trait, "The two may differ only in their columns")
            )
    names, rows = larger.model.testable, []
    for large, small in zip(larger.matrices, smaller.matrices, strict=True):
        block = np.kron(np.eye(len(large.equations)), _within(large.reduced, small))
        places = [names.index(name) for name in large.reduced.names]
        rows.append(block @ np.eye(len(names))[places])
    matrix = np.vstack(rows)
    if not len(matrix):
        raise ValueError(
            "the null fit must be smaller than the model, but its columns span the same space. "
            "Give constraints as text, such as null='a = b'"
        )
    return Restrictions(names, matrix, np.zeros(len(matrix)))


def _within(large: ModelMatrix, small: ModelMatrix) -> Array:
    """The restrictions that make the one design the other."""
    q, s = len(large.labels), len(small.labels)
    columns = Columns.of(large.contrasts, small.contrasts)
    outside = [small.labels[j - q] for j in columns.dependence()[0] if j >= q]
    matrix = _restrictions(columns @ np.roll(np.eye(q + s), s, axis=1), s)
    if outside:
        hint = "" if len(matrix) else ". Give the larger fit first, and the smaller as null"
        raise ValueError(
            f"the null fit is not nested in the model: its column {small.named(outside)[0]!r} is "
            f"no combination of the model's columns{hint}"
        )
    return matrix


def estimable(reading: Reading, written: Restrictions, role: str) -> Restrictions:
    """A hypothesis in all the coefficients, as one in those that are not aliased.

    It is the hypothesis that leaves the same smaller model, and may have fewer restrictions.
    """
    if not reading.aliased:
        return written
    names, kept = reading.names, reading.model.testable
    blocks = [part for part in reading.matrices for _ in part.equations]
    order = [name for part in reading.matrices for name in part.names]
    order += (others := [name for name in kept if name not in order])
    alone = Columns(np.zeros((0, len(others))), np.eye(len(others)))
    identity = np.eye(len(names))
    columns = Columns.diagonal([*(block.columns for block in blocks), alone])
    columns = columns @ identity[[names.index(name) for name in order]]
    # The kept coefficients A θ give the same predictors as θ does.
    A, (T, _, fixed) = columns.dependence()[1], written.coordinates()
    smaller = A @ np.delete(T, list(fixed), axis=1)
    both = identity[:, : len(kept)] @ np.hstack([smaller, np.eye(len(kept))])
    matrix = _restrictions(columns @ both, smaller.shape[1])
    if not len(matrix):
        involved = " and ".join(repr(names[j]) for j in written.involved)
        raise NotEstimable(
            f"{role} has no degree of freedom left: {involved} is a linear combination of other "
            "columns, or has no effect in this model. Drop a column, or take them together"
        )
    if len(matrix) == len(written.matrix):
        return Restrictions(kept, written.matrix[:, : len(kept)], written.values)
    return Restrictions(kept, matrix, matrix @ A @ T[:, list(fixed)] @ list(fixed.values()) + 0.0)


def _restrictions(columns: Columns, count: int) -> Array:
    """Restrictions that leave the span of the first `count` columns, on the others' coefficients.

    Each of those others that adds to the span is tested, with its share of any that depends on it.
    Those that add most come first: in a spline's own order, each adds less than the one before.
    """
    X = np.vstack([columns.means, columns.spread])
    Q = np.linalg.qr(X[:, [j for j in columns.dependence()[0] if j < count]])[0]
    others = X[:, count:] / np.linalg.norm(X[:, count:], axis=0)
    order = count + linalg.qr(others - Q @ (Q.T @ others), mode="r", pivoting=True)[1]
    kept, A = (columns @ np.eye(X.shape[1])[:, [*range(count), *order]]).dependence()
    matrix = A[np.array(kept, dtype=int) >= count, count:][:, order.argsort()]
    leading = (matrix != 0).argmax(axis=1)  # its coefficient is 1, whatever the data
    return (matrix / matrix[range(len(matrix)), leading, None])[leading.argsort(kind="stable")]


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, list):
        return len(first) == len(second) and all(map(_same, first, second))
    if isinstance(first, np.ndarray) and first.dtype.kind == "f":
        if first.shape != np.shape(second):
            return False
        return bool(linalg.norm(first - second) <= SAME * linalg.norm(first))
    return bool(np.array_equal(first, second))
