"""The expansion and exact power, over a grid of alternatives."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import localpower as lp
from tools.benchmarks.timing import Row, ratio, seconds


def rows() -> Iterator[Row]:
    def power(method: str, count: int, n: int) -> Callable[[], Any]:
        truth = np.linspace(1 + 1 / n**0.5, 1 + 2.5 / n**0.5, count)
        return partial(lp.power, lp.family("gamma"), 1, truth, n, method=method)

    nc = 2 * np.linspace(1, 2.5, 10**6) ** 2
    large, small = power("expansion", 10**6, 1000), power("expansion", 10**5, 1000)
    million, tenth, baseline = seconds(
        large, small, lambda: [stats.ncx2.cdf(3.841, df, nc) for df in (1, 3, 5, 7)]
    )
    yield ratio("10⁶ alternatives: expansion / four `ncx2.cdf`", [million, baseline], "≤", 1)
    yield ratio("Grid: 10⁶ / 10⁵ alternatives", [million, tenth], "≤", 12)
    times = seconds(power("exact", 1000, 30), power("exact", 1, 30))
    yield ratio("Exact power: 1,000 alternatives / one", times, "≤", 5)
