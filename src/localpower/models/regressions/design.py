"""The rows of a regression: covariates, offsets and weights."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from localpower.arguments import Array, finite, require
from localpower.models.hypotheses import Terms, formula_terms

BLOCK = 2048  # rows at a time, so that they stay in the cache and the cost stays linear


class DesignError(ValueError):
    """The rows do not determine every coefficient."""


@dataclass(frozen=True)
class Design:
    names: tuple[str, ...]
    matrix: Array
    offset: Array
    weights: Array  # a row's variance is V(μ) · dispersion / weight
    counts: Array  # how many observations a row stands for
    terms: Terms = field(default_factory=dict)  # the columns of each term of the formula

    @classmethod
    def of(cls, model: Any) -> tuple["Design", Array]:
        """The design and the response of a statsmodels GLM, without its rows of no weight."""
        matrix, ones = finite("the design matrix", model.exog), np.ones(len(model.exog))
        # statsmodels keeps the exposure as its logarithm.
        terms = [getattr(model, name, None) for name in ("offset", "exposure")]
        offset = finite("the offset", ones * sum(np.asarray(t) for t in terms if t is not None))
        weights = finite("a weight", ones * model.var_weights * model.n_trials)
        counts = finite("a frequency", ones * model.freq_weights)
        for values in (weights, counts):
            require("a weight", values, values >= 0, "0 or more")
        kept = weights * counts > 0
        if not kept.any():
            raise ValueError("some row must have a weight above 0, got none")
        names = tuple(map(str, model.exog_names))
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"the columns must have different names, got {twice[0]!r} twice")
        design = cls(names, matrix, offset, weights, counts, formula_terms(model))
        return design.rows(kept), np.asarray(model.endog)[kept]

    def rows(self, index: Array) -> "Design":
        arrays = ("matrix", "offset", "weights", "counts")
        return replace(self, **{name: getattr(self, name)[index] for name in arrays})

    def columns(self, index: list[int]) -> "Design":
        return replace(
            self, names=tuple(self.names[j] for j in index), matrix=self.matrix[:, index]
        )

    def resized(self, n: int) -> "Design":
        """n single observations, spread evenly over the sorted rows to keep their balance."""
        order = np.lexsort([self.weights, self.offset, *self.matrix.T[::-1]])
        totals = self.counts[order].cumsum()
        picks = np.searchsorted(totals, (np.arange(n) + 0.5) * totals[-1] / n, side="right")
        return replace(self.rows(order[picks]), counts=np.ones(n))

    def aliased(self) -> int | None:
        """The first column that is a combination of those before it, exactly or to rounding."""
        p, mean = len(self.names), self.matrix.mean(axis=0)
        R, squares = np.zeros((p, p)), np.zeros(p)
        for start in range(0, len(self.matrix), BLOCK):
            x = self.matrix[start : start + BLOCK]
            R = np.asarray(np.linalg.qr(np.vstack([R, x]), mode="r"))
            squares += ((x - mean) ** 2).sum(axis=0)
        noise = np.maximum(1e-6 * np.sqrt(squares), 1e-12 * np.linalg.norm(R, axis=0))
        small = abs(R.diagonal()) <= noise
        return int(small.argmax()) if small.any() else None

    def check_rank(self) -> None:
        if (column := self.aliased()) is not None:
            raise DesignError(
                f"the column {self.names[column]!r} is a linear combination of the others in these "
                f"{len(self.matrix)} rows, exactly or to rounding, so it has no estimate"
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
