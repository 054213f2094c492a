"""Simulated samples of a regression, drawn as the means of its distinct rows.

A row that occurs m times needs one draw, with m times the precision, so the cost does not grow
with n. An estimate of the dispersion needs the spread within the rows too. For the normal and
inverse normal laws their deviance is an independent χ²; otherwise every observation is drawn.

A row whose share of n is not whole occurs the whole part of it for certain. The remainder is
drawn afresh for each sample, by systematic sampling from the rows in random order, which takes
each with probability equal to its fraction.
"""

from dataclasses import dataclass

import numpy as np

from localpower.arguments import Array, require
from localpower.models.regressions.design import Design
from localpower.models.regressions.responses import Response
from localpower.theory.statistics import Fit

# With this many distinct rows for each observation, it is quicker for a sample to list its own.
LISTED = 4
# With this many, they are drawn with replacement, which then seldom repeats one, and costs nothing
# for the rows that are not drawn.
SPARSE = 16
WHOLE = 1e-9  # a count this near to a whole number is one
CANCELLED = 1e-8  # a sum this small, relative to its terms, is 0 but for rounding


@dataclass(frozen=True)
class Samples:
    """A batch of samples in which a row may stand for several observations, or for none."""

    y: Array  # (samples, rows): the mean response
    counts: Array  # ([samples,] rows)
    index: Array | None = None  # (samples, rows): which of the design's rows; None if all, in order
    deviance: Array | None = None  # (samples,): of the observations from their rows' means
    squares: Array | None = None  # (samples, rows): their sum of squares about each mean

    def of_rows(self, values: Array) -> Array:
        """Values for the design's rows, as values for the samples' rows."""
        return values if self.index is None else values[self.index]


def draws_each_observation(response: Response, estimator: str | None) -> bool:
    """Whether this estimator of the dispersion needs more than the rows' means and a χ²."""
    if estimator is None or response.family == "Gaussian":
        return False
    return response.family != "InverseGaussian" or estimator == "pearson"


def width(rows: int, n: int) -> int:
    """How many rows a sample of n observations has, from a design with so many distinct ones."""
    return n if rows >= LISTED * n else rows


@dataclass(frozen=True)
class RowSampler:
    """Draws samples from a design whose `counts` are how often each row is expected."""

    design: Design
    response: Response
    mean: Array
    dispersion: float
    estimator: str | None  # of the dispersion; None if it is known

    def __post_init__(self) -> None:
        if self.response.family != "Binomial":
            return
        trials = self.design.weights / self.dispersion
        whole = np.isclose(trials, np.rint(trials)) & (trials > 0.5)
        name = "to simulate a binomial model, each row's trials / dispersion"
        require(name, trials, whole, "a whole number (or else use method='expansion')")

    def __call__(self, rng: np.random.Generator, size: int) -> Array | Samples:
        """A plain array of responses, if that and the design say all."""
        counts, index = self._allocation(rng, size)
        mean, weights = self.mean, self.design.weights
        if index is not None:
            mean, weights = mean[index], weights[index]
        shape, precision = (size, mean.shape[-1]), weights / self.dispersion
        spread = self.estimator is not None and counts.max() > 1
        if spread and draws_each_observation(self.response, self.estimator):
            return self._observations(rng, np.broadcast_to(counts, shape))

        y = self.response.draw(rng, mean, precision * np.maximum(counts, 1), shape)
        if not spread:
            return y if counts.ndim == 1 and index is None else Samples(y, counts, index)
        freedom = np.maximum(counts - 1, 0).sum(axis=-1)
        return Samples(y, counts, deviance=rng.gamma(freedom / 2, 2 * self.dispersion, size))

    def resample(self, rng: np.random.Generator, fit: Fit) -> Array:
        """One plain sample from each estimate. A row that is fitted at the edge stays there."""
        design, p = self.design, len(self.design.names)
        eta = design.offset + fit.estimate[:, :p] @ design.matrix.T
        if fit.outward is not None:
            drift, outward = fit.outward[:, :p] @ design.matrix.T, abs(fit.outward[:, :p])
            moving = abs(drift) > CANCELLED * (outward @ abs(design.matrix.T))
            eta = np.where(moving, np.copysign(np.inf, drift), eta)
        dispersion = fit.estimate[:, -1:] if self.estimator else self.dispersion
        precision = design.weights * np.rint(design.counts) / dispersion
        return self.response.draw(rng, self.response.means(eta), precision, eta.shape)

    def _allocation(self, rng: np.random.Generator, size: int) -> tuple[Array, Array | None]:
        """How often each row occurs in each sample, and which rows they are if not all."""
        expected = self.design.counts
        whole = np.floor(expected + WHOLE)
        fractions, n = np.maximum(expected - whole, 0), round(expected.sum())
        remainder = n - round(whole.sum())
        if remainder <= 0:
            return whole, None
        fractions *= remainder / fractions.sum()
        if len(whole) >= SPARSE * n:
            certain = np.repeat(np.arange(len(whole)), whole.astype(int))
            drawn = rng.choice(len(whole), (size, remainder), p=fractions / remainder)
            return np.ones(n), np.hstack([np.tile(certain, (size, 1)), drawn])
        order = rng.permuted(np.tile(np.arange(len(whole)), (size, 1)), axis=1)
        passed = np.floor(fractions[order].cumsum(axis=1) + rng.random((size, 1)))
        passed[:, -1] = remainder
        extra = np.empty(order.shape)
        np.put_along_axis(extra, order, np.diff(passed.clip(0, remainder), prepend=0), axis=1)
        counts = whole + extra
        if width(len(whole), n) == len(whole):
            return counts, None
        samples, rows = counts.nonzero()
        return np.ones(n), np.repeat(rows, counts[samples, rows].astype(int)).reshape(size, n)

    def _observations(self, rng: np.random.Generator, counts: Array) -> Samples:
        """Draw every observation, and keep what a fit needs."""
        cell = np.repeat(np.arange(counts.size), counts.ravel().astype(int))
        row, weights = cell % counts.shape[1], self.design.weights
        values = self.response.draw(rng, self.mean[row], weights[row] / self.dispersion, row.shape)

        def sums(terms: Array) -> Array:
            return np.bincount(cell, terms, counts.size).reshape(counts.shape)

        y = np.where(counts > 0, sums(values) / np.maximum(counts, 1), self.mean)
        own_mean = y.ravel()[cell]
        if self.estimator == "pearson":
            return Samples(y, counts, squares=sums((values - own_mean) ** 2))
        return Samples(y, counts, deviance=sums(self.response.deviance(values, own_mean)) @ weights)
