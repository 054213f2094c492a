"""The expansion for a large regression: its time and its memory."""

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
