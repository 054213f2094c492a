"""What the subjects share: a row of the table, and how work is timed."""

import subprocess
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

Row = tuple[str, str, float, str, float]  # the work, its times, the figure, "≥" or "≤", the target


def seconds(*works: Callable[[], Any], runs: int = 9) -> list[float]:
    """The median time of each work. They take turns, so that a slow spell falls on all."""

    def once(work: Callable[[], Any]) -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return list(np.median([[once(work) for work in works] for _ in range(runs)], axis=0))


def ratio(work: str, times: list[float], sense: str, target: float) -> Row:
    """The row that holds the first of two times, divided by the second, to the target."""
    return work, f"{times[0]:.3g} s / {times[1]:.3g} s", times[0] / times[1], sense, target


def command(*words: str, **options: Any) -> Callable[[], Any]:
    return partial(subprocess.run, words, check=True, stdout=subprocess.DEVNULL, **options)
