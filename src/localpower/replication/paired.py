"""Simulated differences in power, with their own standard errors.

The four tests are applied to the same samples, and they disagree on few of them. The difference of
two powers is therefore known far more closely than either power. Its standard error comes from the
difference of the two tests' decisions, sample by sample, which `power` does not keep.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from localpower.api.results import ByTest
from localpower.arguments import Array
from localpower.models.base import Model
from localpower.theory.chisquare import critical_value
from localpower.theory.statistics import TESTS

BATCH_VALUES = 2**17  # observations fitted at once: enough to amortise Python, and in cache

# Once so many floats have been allocated and freed, glibc reuses the memory of smaller arrays
# instead of mapping fresh pages for each, which halves the time.
RESERVE = 28 * BATCH_VALUES


@dataclass(frozen=True)
class PairedPower:
    """Each test's simulated power at a row of alternatives: ``result["score"]``."""

    power: ByTest
    standard_error: ByTest
    gain_error: ByTest  # the standard error of the power less the likelihood ratio test's
    failed: Array  # samples that lack a statistic, which then does not reject

    def __getitem__(self, test: str) -> Array:
        return self.power[test]


def paired_power(
    model: Model,
    null: Any,
    points: Mapping[str, Array],
    *,
    n: int,
    level: float,
    replications: int,
    seed: int,
) -> PairedPower:
    """Test so many samples of size n from each of the `points`, which give every parameter."""
    model, tested = model.resized(n), model.null(null)
    batch = max(1, BATCH_VALUES // n)
    np.empty(RESERVE)

    def statistics(theta: Array) -> Array:
        draw, batches = model.sampler(theta, n), []
        for first in range(0, replications, batch):
            samples = draw(np.random.default_rng([seed, first]), min(batch, replications - first))
            batches.append(model.fit(samples, tested, theta).statistics)
        return np.hstack(batches)

    thetas = np.transpose([points[name] for name in model.parameters])
    values = np.stack([statistics(theta) for theta in thetas], axis=1)  # (tests, points, samples)
    rejected = (values > critical_value(level, len(tested))).astype(float)
    gained = rejected - rejected[TESTS.index("lr")]
    shape, root = (len(thetas),), np.sqrt(replications)
    return PairedPower(
        power=ByTest(rejected.mean(axis=2), shape),
        standard_error=ByTest(rejected.std(axis=2) / root, shape),
        gain_error=ByTest(gained.std(axis=2) / root, shape),
        failed=np.isnan(values).any(axis=0).sum(axis=1),
    )
