"""The test that two groups have one event rate, by enumerating both counts.

The parameter is the log odds ratio. If a cell of the table is empty, each statistic is its limit:
Wald's is 0, and the gradient statistic is infinite unless the two observed rates are equal.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import special, stats

from localpower.arguments import Array

SAME = 1e-9  # statistics within this fraction of one another are equal but for rounding
RATES = np.geomspace(0.002, 0.5, 300)  # common rates; those above 1/2 mirror these


class TwoRates:
    """Binomial groups of the two sizes. Outcomes run along the last axis of each array."""

    def __init__(self, first: int, second: int) -> None:
        self.sizes = np.array([[first], [second]])
        self.events = np.indices((first + 1, second + 1)).reshape(2, -1)
        self.pooled = self.events.sum(axis=0) / self.sizes.sum()

    @cached_property
    def statistics(self) -> Array:
        """The four statistics of each outcome."""
        rates, pooled, sizes = self.events / self.sizes, self.pooled, self.sizes
        divergence = special.rel_entr(rates, pooled) + special.rel_entr(1 - rates, 1 - pooled)
        score = self.events[1] - sizes[1] * pooled
        with np.errstate(divide="ignore", invalid="ignore"):
            estimate = special.logit(rates[1]) - special.logit(rates[0])
            variance = (1 / (sizes * rates * (1 - rates))).sum(axis=0)
            wald = np.where(np.isfinite(estimate), estimate**2 / variance, 0)
            rao = score**2 * (1 / sizes).sum() / (pooled * (1 - pooled))
            four = [2 * (sizes * divergence).sum(axis=0), wald, rao, score * estimate]
        return np.where(rates[0] == rates[1], 0, four)

    @cached_property
    def bootstrap(self) -> Array:
        """The p-values of the parametric bootstrap, as its replications grow without limit."""
        pvalues = np.empty_like(self.statistics)
        for rate in np.unique(self.pooled):
            observed = self.pooled == rate
            least = self.statistics[:, observed, None] * (1 - SAME)
            pvalues[:, observed] = (self.statistics[:, None] >= least) @ self.law(rate, rate)
        return pvalues

    @cached_property
    def fisher(self) -> Array:
        """The p-values of Fisher's exact test.

        Each is the chance, given the total of the events, of an outcome that is no more probable.
        """
        totals = self.events.sum(axis=0)
        chances = stats.hypergeom.pmf(self.events[0], self.sizes.sum(), self.sizes[0], totals)
        pvalues = np.empty_like(chances)
        for total in np.unique(totals):
            given = chances[totals == total]
            pvalues[totals == total] = (given <= given[:, None] * (1 + SAME)) @ given
        return pvalues

    def law(self, first: Any, second: Any) -> Array:
        """The probability of each outcome, at each pair of true rates."""
        one, two = (
            stats.binom.pmf(np.arange(size + 1), size, np.expand_dims(rate, -1))
            for size, rate in zip(self.sizes.ravel(), (first, second), strict=True)
        )
        return one[..., self.events[0]] * two[..., self.events[1]]

    def power(self, first: Any, second: Any, level: float, *, calibrated: bool = False) -> Array:
        """The probability that each test rejects, by chi-square or by the bootstrap."""
        pvalues = self.bootstrap if calibrated else stats.chi2.sf(self.statistics, 1)
        return (pvalues <= level) @ self.law(first, second).T

    def fisher_power(self, first: Any, second: Any, level: float) -> Array:
        """The probability that Fisher's exact test rejects."""
        return self.law(first, second) @ (self.fisher <= level)

    def largest_size(self, level: float, *, calibrated: bool = False) -> Array:
        """Each test's largest size over the common rate."""
        return self.power(RATES, RATES, level, calibrated=calibrated).max(axis=1)
