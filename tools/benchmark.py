"""Measure each speed target beside its baseline, and print a Markdown table.

Each time is the median of several runs, taken in turn with its baseline's, so that a fast or slow
spell of the machine falls on both. Exits with 1 if a target is missed.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
# ruff: noqa: E402

import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import statsmodels.api as sm
from scipy import special, stats

import localpower as lp

ROOT = Path(__file__).parents[1]
Row = tuple[str, str, float, str, float]  # the work, its times, the figure, "≥" or "≤", the target


def seconds(*works: Callable[[], Any], runs: int = 9) -> list[float]:
    def once(work: Callable[[], Any]) -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return list(np.median([[once(work) for work in works] for _ in range(runs)], axis=0))


def ratio(work: str, times: list[float], sense: str, target: float) -> Row:
    return work, f"{times[0]:.3g} s / {times[1]:.3g} s", times[0] / times[1], sense, target


def logistic(rows: int, columns: int) -> tuple[Any, dict[str, float], dict[str, float]]:
    """A statsmodels GLM, a null hypothesis on its last column, and a truth."""
    design = sm.add_constant(np.random.default_rng(1).normal(size=(rows, columns - 1)))
    model = sm.GLM(np.arange(rows) % 2, design, sm.families.Binomial())
    truth = dict.fromkeys(model.exog_names, 0.8 / columns**0.5)
    return model, {model.exog_names[-1]: 0}, truth


def simulation() -> Iterator[Row]:
    model, null, truth = logistic(100, 4)
    simulate = partial(lp.power, lp.glm(model), null, truth, method="simulation")
    rng, chances = np.random.default_rng(2), special.expit(model.exog @ list(truth.values()))

    def loop() -> None:
        for y in rng.binomial(1, chances, (500, 100)):
            for design in (model.exog, model.exog[:, :-1]):
                sm.GLM(y, design, sm.families.Binomial()).fit()

    one, two = (partial(simulate, replications=300_000, workers=workers) for workers in (1, 2))
    slow, short, single, double = seconds(loop, partial(simulate, replications=30_000), one, two)
    work = "A logistic replication: two statsmodels fits / ours"
    yield ratio(work, [slow / 500, single / 300_000], "≥", 100)
    yield ratio("300,000 replications: one worker / two", [single, double], "≥", 1.6)
    yield ratio("Replications: 300,000 / 30,000", [single, short], "≤", 12)


def formulas() -> Iterator[Row]:
    def power(method: str, count: int, n: int) -> Callable[[], Any]:
        truth = np.linspace(1 + 1 / n**0.5, 1 + 2.5 / n**0.5, count)
        return partial(lp.power, lp.family("gamma"), 1, truth, n, method=method)

    nc = 2 * np.linspace(1, 2.5, 10**6) ** 2
    large, small = power("expansion", 10**6, 1000), power("expansion", 10**5, 1000)
    times = seconds(large, small, lambda: [stats.ncx2.cdf(3.841, df, nc) for df in (1, 3, 5, 7)])
    yield ratio("10⁶ alternatives: expansion / four `ncx2.cdf`", times[::2], "≤", 1)
    yield ratio("Grid: 10⁶ / 10⁵ alternatives", times[:2], "≤", 12)
    times = seconds(power("exact", 1000, 30), power("exact", 1, 30))
    yield ratio("Exact power: 1,000 alternatives / one", times, "≤", 5)


def regression() -> Iterator[Row]:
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


def command(*words: str, **options: Any) -> Callable[[], Any]:
    return partial(subprocess.run, words, check=True, stdout=subprocess.DEVNULL, **options)


def command_line() -> Iterator[Row]:
    program = str(Path(sys.executable).with_name("localpower"))
    power = command(program, "power", "gamma", "--null", "1", "--truth", "1.3", "-n", "30")
    imports = command(sys.executable, "-c", "import scipy.stats, sympy")
    times = seconds(power, imports, command(program, "--help"))
    yield ratio("`localpower power` / importing scipy.stats and sympy", times[:2], "≤", 2)
    yield "`localpower --help`, in seconds", "", times[2], "≤", 0.3


def build() -> Iterator[Row]:
    """In a copy of the project, so that every notebook runs and nothing here changes."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "localpower")
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".venv", ".git", "stamps"))
        command("make", "clean", "setup", cwd=copy)()
        for target, limit in (("all", 240), ("test", 180)):
            (taken,) = seconds(command("make", target, cwd=copy), runs=1)
            yield f"`make {target}` after set-up, in seconds", "", taken, "≤", limit


def main() -> int:
    print("| Work | Times | Figure | Target | Met |\n|---|---|--:|--:|---|")
    missed = False
    for measure in (simulation, formulas, regression, command_line, build):
        for work, times, figure, sense, target in measure():
            met = figure >= target if sense == "≥" else figure <= target
            cells = [work, times, f"{figure:.3g}", f"{sense} {target:g}", "yes" if met else "NO"]
            print("|", " | ".join(cells), "|", flush=True)
            missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
