"""Regressions: the expansion for a large design, and the simulation of a large study."""

import tracemalloc
from collections.abc import Iterator
from functools import partial
from typing import Any

import localpower as lp
from tools.benchmarks.examples import logistic
from tools.benchmarks.timing import Row, ratio, seconds


def rows() -> Iterator[Row]:
    def expansion(model: Any, null: dict[str, float], truth: dict[str, float]) -> Any:
        return lp.power(lp.glm(model), null, truth | dict.fromkeys(null, 0.02), method="expansion")

    large, small = (partial(expansion, *logistic(rows, 50)) for rows in (100_000, 10_000))
    times = seconds(large, small)
    yield ratio("Rows: 100,000 / 10,000, with 50 columns", times, "≤", 12)
    yield "The expansion for 100,000 rows, in seconds", "", times[0], "≤", 10
    tracemalloc.start()
    large()
    yield "Its peak allocation, in MB", "", tracemalloc.get_traced_memory()[1] / 1e6, "≤", 1000
    tracemalloc.stop()

    def simulation(family: str, n: int) -> Any:
        question = lp.groups(family, [0.2, 0.2 + 1.5 / n**0.5])  # about the same power at each n
        return lp.power(*question, n=n, method="simulation", replications=100_000)

    for family in ("binomial", "Poisson"):
        times = seconds(*(partial(simulation, family, n) for n in (10**6, 200)))
        yield ratio(f"Simulating two {family} groups: n = 10⁶ / n = 200", times, "≤", 2)
