"""The rows of a regression: covariates, offsets and weights."""

import copy
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from localpower import released
from localpower.arguments import Array
from localpower.models.base import Null
from localpower.models.hypotheses import Terms
from localpower.numerics.elimination import inner
from localpower.numerics.rank import BLOCK, Columns

# The rounding in an orthogonal basis is this multiple of the design's condition, within limits.
BASIS_ROUNDING, ROUNDING_LIMITS = 1e-14, (1e-12, 1e-5)


class DesignError(ValueError):
    """The rows do not determine every coefficient."""


def condition(matrix: Array) -> float:
    """The condition number, whatever the units of the columns."""
    return float(np.linalg.cond(matrix / np.linalg.norm(matrix, axis=0)))


class Basis:
    """A design's columns, with some of them `last`, as `matrix` @ R: orthogonal, mean square 1."""

    def __init__(self, design: "Design", last: tuple[int, ...]) -> None:
        self.order = [j for j in range(len(design.names)) if j not in last] + list(last)
        Q, R = np.linalg.qr(design.matrix[:, self.order])
        # R has a positive diagonal, so that each test keeps its direction.
        scale = np.copysign(np.sqrt(len(Q)), R.diagonal())
        self.matrix, self.R, self.offset = Q * scale, R / scale[:, None], design.offset
        self.fixed = np.zeros(0)  # the coefficients of columns that have moved to the offset
        self.rounding = float(np.clip(BASIS_ROUNDING * condition(R), *ROUNDING_LIMITS))
        self.reach = float(np.linalg.norm(self.matrix, axis=1).max())  # the longest row's length
        inverse = linalg.solve_triangular(self.R, np.eye(len(R)))
        self._inverse = inverse.T[:, np.argsort(self.order)]

    def fixing(self, null: Null) -> "Basis":
        """The basis under a hypothesis on the last columns, which become part of the offset."""
        other, free = copy.copy(self), len(self.R) - len(null)
        other.fixed = self.R[free:, free:] @ np.array(list(null.values()), dtype=float)
        other.matrix = np.ascontiguousarray(self.matrix[:, :free])
        other.offset = self.offset + self.matrix[:, free:] @ other.fixed
        return other

    def projection(self, eta: Array) -> Array:
        """The coefficients whose predictor is nearest to each of these."""
        return (eta - self.offset) @ self.matrix / len(self.matrix)

    def coefficients(self, rotated: Array) -> Array:
        """Coefficients of all the basis's columns, as those of the design's."""
        return rotated @ self._inverse

    def direction(self, rotated: Array) -> Array:
        """A move of the free coefficients, as one of the design's, with 0 for mere rounding."""
        found = rotated @ self._inverse[: rotated.shape[1]]
        sensitivity = 10 * self.rounding * np.linalg.norm(self._inverse, axis=0)
        noise = np.sqrt(inner(rotated, rotated))[:, None] * sensitivity
        return np.where(abs(found) > noise, found, 0)


@released.keeps_methods
@dataclass(frozen=True)
class Design:
    names: tuple[str, ...]
    matrix: Array
    offset: Array
    weights: Array  # a row's variance is V(μ) · dispersion / weight
    counts: Array  # how many observations a row stands for
    terms: Terms = field(default_factory=dict)  # the columns of each term of the formula
    _bases: dict[tuple[int, ...], Basis] = field(default_factory=dict, init=False, repr=False)

    def rows(self, index: Array) -> "Design":
        arrays = ("matrix", "offset", "weights", "counts")
        return replace(self, **{name: getattr(self, name)[index] for name in arrays})

    def columns(self, index: list[int]) -> "Design":
        return replace(
            self, names=tuple(self.names[j] for j in index), matrix=self.matrix[:, index]
        )

    def predictor(self, theta: Array) -> Array:
        """The linear predictor, from parameters that begin with the coefficients."""
        return self.offset + self.matrix @ theta[: len(self.names)]

    @cached_property
    def _runs(self) -> tuple[Array, Array]:
        """An order of the rows that is not the user's own, and where in it each new row starts."""
        keys = np.vstack([self.weights, self.offset, self.matrix.T[np.argsort(self.names)]])
        order = np.lexsort(keys)
        return order, np.flatnonzero(np.append(True, np.diff(keys[:, order]).any(axis=0)))

    @property
    def firsts(self) -> Array:
        """The position of each of the `distinct` rows."""
        order, starts = self._runs
        return order[starts]

    @cached_property
    def distinct(self) -> "Design":
        """Each distinct row once, with its count."""
        order, starts = self._runs
        return replace(self.rows(self.firsts), counts=np.add.reduceat(self.counts[order], starts))

    def resized(self, n: int) -> "Design":
        """The distinct rows, each counted by its share of n, which need not be whole."""
        counts = self.distinct.counts
        return replace(self.distinct, counts=n * counts / counts.sum())

    def basis(self, last: tuple[int, ...]) -> Basis:
        """The latest is kept, since a simulation or an interval asks for it again and again."""
        if last not in self._bases:
            self._bases.clear()
            self._bases[last] = Basis(self, last)
        return self._bases[last]

    def aliased(self) -> int | None:
        """The first column that is a combination of those before it, exactly or to rounding."""
        kept, _ = Columns.of(self.matrix).dependence()
        return min(set(range(len(self.names))) - set(kept), default=None)

    def check_rank(self) -> None:
        if (column := self.aliased()) is not None:
            raise DesignError(
                f"the column {self.names[column]!r} is a linear combination of the others in these "
                f"{len(self.matrix)} rows, exactly or to rounding, so it has no estimate. Drop it"
            )

    def cubes(self, weights: Array) -> Array:
        """Σ weight · x_r x_s x_t over the rows, in memory that does not grow with them."""
        p = len(self.names)
        total = np.zeros((p, p, p))
        for start in range(0, len(weights), BLOCK):
            x, w = self.matrix[start : start + BLOCK], weights[start : start + BLOCK]
            for r in range(p):
                total[r, r:, r:] += (x[:, r:].T * (w * x[:, r])) @ x[:, r:]
        for r in range(p):
            total[r:, r, r:] = total[r:, r:, r] = total[r, r:, r:].copy()
        return total
