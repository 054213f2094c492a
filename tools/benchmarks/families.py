"""Families given by a log-density, against scipy's fit of Student's t."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import localpower as lp
from tests.models.univariate import textbook
from tools.benchmarks.timing import Row, ratio, seconds

REPLICATIONS = 10_000
BASELINE_SAMPLES = 10


def rows() -> Iterator[Row]:
    for nu in (5, 30):  # with 30 degrees of freedom, over half the estimates of nu are infinite
        yield _replication(nu)
    yield from _one_sample()


def _replication(nu: float) -> Row:
    samples = stats.t(nu, 0.3).rvs((BASELINE_SAMPLES, 50), random_state=np.random.default_rng(1))

    def loop() -> None:
        for x in samples:
            stats.t.fit(x)
            stats.t.fit(x, floc=0)

    question = textbook.load("student"), {"mu": 0}, {"mu": 0.3, "sigma": 1, "nu": nu}, 50
    simulate = partial(lp.power, *question, method="simulation", replications=REPLICATIONS)
    slow, fast = seconds(loop, simulate, runs=3)
    work = f"A replication for Student's t, ν = {nu}: two `t.fit` / ours"
    return ratio(work, [slow / BASELINE_SAMPLES, fast / REPLICATIONS], "≥", 100)


def _one_sample() -> Iterator[Row]:
    """The slowest family on 200 values from its own law, and on 200 that are all equal."""
    x = stats.t(5).rvs(200, random_state=np.random.default_rng(1))
    (baseline,) = seconds(partial(stats.t.fit, x))
    ordinary: dict[str, float] = {}
    equal: dict[str, float] = {}
    for name, case in textbook.CASES.items():
        family, truth = textbook.load(name), case.truths[0]
        null = {family.parameters[0]: truth[0]}
        # A new sample each time, since a family remembers its last fit.
        samples = textbook.draw(name, truth, (3, 200), seed=1)
        constants = [np.full(200, value) for value in np.unique(samples)[-3:]]
        for times, kind in ((ordinary, samples), (equal, constants)):
            times[name] = np.median(
                seconds(*(partial(_test, family, x, null) for x in kind), runs=1)
            )
    for times, kind in ((ordinary, "200 values"), (equal, "200 equal values")):
        name = max(times, key=times.__getitem__)
        work = f"`four_tests` on {kind}, slowest of {len(times)} families ({name}) / `t.fit`"
        yield ratio(work, [times[name], baseline], "≤", 50)


def _test(*question: Any) -> None:
    with warnings.catch_warnings(action="ignore"), suppress(ValueError):
        lp.four_tests(*question)
