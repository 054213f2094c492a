"""Estimates of the dispersion φ, from the fitted means."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import elementwise

from localpower.arguments import Array
from localpower.models.regressions import edges
from localpower.models.regressions.linear import LinearFit
from localpower.models.regressions.responses import Response
from localpower.models.regressions.samples import Samples

ESTIMATORS = ("ml", "pearson", "deviance")

# The gamma law's estimate lies between half the mean deviance and the whole of it.
BRACKET = (0.4, 1.1)


@dataclass(frozen=True)
class Spread:
    """The spread of a batch of samples about their fitted means."""

    response: Response
    samples: Samples
    weights: Array  # ([samples,] rows): of one observation in each row

    @property
    def n(self) -> Array:
        return self.samples.counts.sum(axis=-1)

    def deviance(self, mean: Array) -> Array:
        between = self._total(self.response.deviance(self.samples.y, mean))
        return between if self.samples.deviance is None else between + self.samples.deviance

    def pearson(self, mean: Array) -> Array:
        """Pearson's χ². A row that is fitted exactly adds nothing, even if it has no variance."""
        if self.response.family == "Gaussian":
            return self.deviance(mean)
        squares = (self.samples.y - mean) ** 2
        if self.samples.squares is not None:
            squares = squares + self.samples.squares / np.maximum(self.samples.counts, 1)
        return self._total(np.where(squares == 0, 0, squares / self.response.variance(mean)[0]))

    def estimate(self, estimator: str, fit: LinearFit) -> Array:
        """φ, which is 0 for a perfect fit."""
        total = self.pearson(fit.means) if estimator == "pearson" else self.deviance(fit.means)
        perfect = np.isnan(fit.spread(total / self.n)) & np.isfinite(total)
        if estimator == "ml":
            return np.where(perfect, 0, self.maximum_likelihood(total))
        rank = np.full(len(total), len(fit.basis.R))
        if fit.irregular.any():  # a drawn sample may lack the rows for some column
            rows = fit.rows[np.flatnonzero(fit.irregular)]
            space = edges.row_space(rows.only(rows.present), fit.rounding)
            rank[fit.irregular] = np.rint(np.einsum("bii->b", space))
        return np.where(perfect, 0, total / (self.n - rank))

    def maximum_likelihood(self, deviance: Array) -> Array:
        """The φ at which the expected deviance is this one."""
        mean = deviance / self.n
        if self.response.family != "Gamma":
            return mean

        def excess(phi: Array, samples: Array) -> Array:
            return self.expected_deviance(phi, samples.astype(int)) - deviance[samples.astype(int)]

        bracket = tuple(end * mean for end in BRACKET)
        return elementwise.find_root(excess, bracket, args=(np.arange(len(mean)),)).x

    def expected_deviance(self, phi: Array, samples: Array | slice = slice(None)) -> Array:
        return 2 * self._normalisers(phi, 1, samples)

    def log_likelihood(self, deviance: Array, phi: Array) -> Array:
        return self._normalisers(phi, 0, slice(None)) - deviance / (2 * phi)

    def _normalisers(self, phi: Array, order: int, samples: Array | slice) -> Array:
        """The sum of the observations' normalisers, or of their first derivatives in 1/φ."""
        weights, counts = (
            a[samples] if a.ndim == 2 else a for a in (self.weights, self.samples.counts)
        )
        if weights.min() == weights.max():
            weights, counts = weights.flat[0], counts.sum(axis=-1, keepdims=True)
        terms = self.response.normaliser(weights / phi[:, None])[order] * weights**order
        return (terms * counts).sum(axis=1)

    def _total(self, terms: Array) -> Array:
        counts = self.samples.counts
        return (np.where(counts > 0, terms, 0) * (counts * self.weights)).sum(axis=1)
