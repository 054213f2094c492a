"""A maximum's dispersion φ, which its fitted means may estimate, and so its log-likelihood."""

from functools import cached_property

import numpy as np
from scipy.optimize import elementwise

from localpower.arguments import Array
from localpower.models.regressions import edges
from localpower.models.regressions.linear import LinearFit
from localpower.models.regressions.samples import Samples
from localpower.theory.statistics import Ending

ESTIMATORS = ("ml", "pearson", "deviance")

# The gamma law's estimate lies between half the mean deviance and the whole of it.
BRACKET = (0.4, 1.1)


class Maximum:
    """A linear fit of samples whose single observations have these `weights`.

    `phi` is the dispersion, or the name of its estimator.
    """

    def __init__(
        self, linear: LinearFit, samples: Samples, weights: Array, phi: Array | float | str
    ) -> None:
        self.linear, self.response, self.samples = linear, linear.response, samples
        self.weights, self.n = samples.of_rows(weights), samples.counts.sum(axis=-1)
        # The deviance keeps its accuracy however close the fit.
        kernel = linear.kernel if self.response.discrete else -self.deviance / 2
        dispersion = self._estimate(phi) if isinstance(phi, str) else phi
        self.dispersion = np.where(linear.impossible, np.nan, np.full(len(kernel), dispersion))
        height = kernel / self.dispersion
        if isinstance(phi, str) and phi == "ml":
            height += self._normalisers(self.dispersion, order=0)
        self.ending = np.where(linear.at_edge, Ending.EDGE, Ending.INTERIOR)
        self.ending[~np.isfinite(height)] = Ending.LOST
        self.ending[self.dispersion == 0] = Ending.UNBOUNDED
        if linear.impossible:
            height[:], self.ending[:] = -np.inf, Ending.EDGE
        self.failed = self.ending > Ending.EDGE
        self.log_likelihood = np.where(self.failed, np.nan, height)

    @cached_property
    def deviance(self) -> Array:
        between = self._total(self.response.deviance(self.samples.y, self.linear.means))
        return between if self.samples.deviance is None else between + self.samples.deviance

    def _pearson(self) -> Array:
        """Pearson's χ². A row that is fitted exactly adds nothing, even if it has no variance."""
        if self.response.family == "Gaussian":
            return self.deviance
        squares = (self.samples.y - self.linear.means) ** 2
        if self.samples.squares is not None:
            squares = squares + self.samples.squares / np.maximum(self.samples.counts, 1)
        (variance,) = self.response.variance(self.linear.means)
        return self._total(np.where(squares == 0, 0, squares / variance))

    def _estimate(self, estimator: str) -> Array:
        """φ, which is 0 for a perfect fit."""
        fit, total = self.linear, self._pearson() if estimator == "pearson" else self.deviance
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

    def _normalisers(self, phi: Array, order: int, samples: Array | slice = slice(None)) -> Array:
        """The sum of the observations' normalisers, or of their first derivatives in 1/φ."""
        weights, counts = (
            a[samples] if a.ndim == 2 else a for a in (self.weights, self.samples.counts)
        )
        if weights.min() == weights.max():
            weights, counts = weights.flat[0], counts.sum(axis=-1, keepdims=True)
        terms = self.response.normaliser(weights / phi[:, None])[order] * weights**order
        return (terms * counts).sum(axis=1)

    def _total(self, terms: Array) -> Array:
        return self.linear.rows.total(np.where(self.linear.rows.present, terms, 0))
