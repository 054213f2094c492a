"""The true power for two binomial or Poisson groups, by summing over both counts.

It shares no code with the library. Means are compared on the logit or the log scale.
"""

import numpy as np
import pytest
from scipy import special, stats

TAIL = 1e-7  # the mass left out at each end


@pytest.fixture
def enumerated():
    return two_group_power


@np.errstate(all="ignore")
def two_group_power(family, means, sizes, alternative="two-sided", level=0.05):
    binomial = family == "binomial"
    laws = [
        stats.binom(n, mean) if binomial else stats.poisson(n * mean)
        for n, mean in zip(sizes, means, strict=True)
    ]
    counts = [np.arange(law.ppf(TAIL), law.isf(TAIL) + 1) for law in laws]
    (m, n), y, z = sizes, counts[0][:, None], counts[1][None]
    first, second, pooled = y / m, z / n, (y + z) / (m + n)

    def variance(mean):
        return mean * (1 - mean) if binomial else mean

    def divergence(mean):
        rest = special.rel_entr(1 - mean, 1 - pooled) if binomial else 0
        return special.rel_entr(mean, pooled) + rest

    link = special.logit if binomial else np.log
    gap, slope = link(second) - link(first), z - n * pooled
    lr = 2 * (m * divergence(first) + n * divergence(second))
    wald = gap**2 / (1 / (m * variance(first)) + 1 / (n * variance(second)))
    score = slope**2 / (variance(pooled) * m * n / (m + n))
    # Where an estimate is infinite, Wald's statistic tends to 0; all do if the groups agree.
    values = np.nan_to_num([lr, wald, score, slope * gap], nan=0, posinf=np.inf)
    if alternative == "two-sided":
        rejects = values > stats.chi2.isf(level, 1)
    else:
        side = np.sign(second - first) * (1 if alternative == "greater" else -1)
        rejects = (side > 0) & (values > stats.norm.isf(level) ** 2)
    return laws[0].pmf(counts[0]) @ rejects @ laws[1].pmf(counts[1])
