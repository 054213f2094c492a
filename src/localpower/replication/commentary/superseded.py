"""Sentences that only the notebooks of the release fca46d4 import, through `released`.

Today's notebooks word their own findings. These give the bare numbers, and record those that the
paper of that release quotes.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from localpower.api.findings import FourTests, Intervals
from localpower.api.results import Power, SampleSize
from localpower.arguments import Array
from localpower.plots import NAMES
from localpower.replication.commentary.model import by_test
from localpower.replication.comparisons import RIVALS
from localpower.replication.curved.powers import Gains
from localpower.replication.report import number, text
from localpower.replication.typeset import Printer, listed
from localpower.theory.curvature import DISTANCE, QUANTILE, SLOPE, limiting_gain, phi
from localpower.theory.problems import Problem
from localpower.theory.statistics import TESTS

TITLES = {"normal": r"Normal $(\theta, \theta^2)$", "pairs": "Exponential pairs"}
TITLES["Cauchy"] = "Cauchy location"


def _quoted(values: Mapping[Any, Any], spec: str = ".4f", key: str = "{}") -> str:
    """'0.5 (Wald) and 1.0 (score)'. Each value is recorded under its label, set in `key`."""
    parts = [f"{number(key.format(k), v, spec)} ({NAMES.get(k, k)})" for k, v in values.items()]
    return listed(parts)


def _settings(**values: float) -> str:
    return listed([f"{key} = {number(key, value, '.10g')}" for key, value in values.items()])


def error_slopes(first: float, second: float, misprinted: float) -> str:
    orders = {"first": first, "second": second, "misprinted": misprinted}
    return f"By the order of the approximation, the slopes are {_quoted(orders, '.2f')}."


def sample_sizes(usable: Mapping[Any, Any], tolerance: float, start: int, farthest: int) -> str:
    needed = [n for family, (_, n) in usable.items() if family.file.law == "gamma"]
    (shape,) = (family.known["k"] for family in usable if family.name == "gamma")
    settings = _settings(start=start, farthest=farthest, tolerance=tolerance, shape=shape)
    search = f"The search has {settings}."
    if not all(isinstance(n, int) for n in needed):
        return f"{search} For some of the continuous families it ended too soon."
    span = f"{number('least', min(needed))} and {number('most', max(needed))}"
    return f"{search} With a gamma statistic, the expansion needs between {span} observations."


def saddlepoint(errors: Mapping[Any, Mapping[int, float]]) -> str:
    gamma, inverse = (
        max(max(by_size.values()) for family, by_size in errors.items() if family.file.law == law)
        for law in ("gamma", "inverse-gaussian")
    )
    return (
        f"The saddlepoint method is within {number('saddlepoint', gamma)} for the gamma "
        f"statistics, and {number('inverse', inverse, '.3f')} for the inverse normal mean."
    )


def small_sample(n: float, error: float, peak: float) -> str:
    found = f"{number('small', error, '.2f')}, and reaches {number('peak', peak, '.2f')}"
    return f"At $n$ = {number('smallest', n, 'd')} the expansion errs by up to {found}."


def title(name: str, curvature: float) -> str:
    return rf"{TITLES[name]}, $\gamma^2 = {Fraction(curvature).limit_denominator(100)}$"


def curvatures(values: Mapping[str, float]) -> str:
    parts = [f"{value:.9g} ({name})" for name, value in values.items()]
    return rf"The values of $\gamma^2$ are {listed(parts)}."


def formula(gain: sp.Expr) -> str:
    """LaTeX for the gain, with its common factor outside."""
    factor, terms = SLOPE * QUANTILE * DISTANCE / 2, []
    for density in (phi(DISTANCE - QUANTILE), phi(DISTANCE + QUANTILE)):
        weight = sp.expand(sp.expand(gain).coeff(density) / factor)
        terms.append(rf"({Printer().doprint(weight)})\,\phi({sp.latex(density.args[0])})")
    return rf"\tfrac12 {sp.latex(2 * factor)}\,\{{{' + '.join(terms)}\}}"


def slopes(values: Mapping[str, sp.Expr]) -> str:
    parts = [f"{text(f'k {test}', f'${values[test]}$')} ({NAMES[test]})" for test in RIVALS]
    return f"The value of $k$ is {listed(parts)}."


def shapes(distances: Array, gains: Mapping[str, Array]) -> str:
    crossings = {t: distances[1:][np.diff(np.sign(gain)) != 0].item() for t, gain in gains.items()}
    losses = _quoted({test: -gain.min() for test, gain in gains.items()}, ".2f", "{} loss")
    return (
        f"The gain changes sign at {_quoted(crossings, '.1f', '{} crossing')} standard errors. "
        rf"In units of $\gamma^2/n$, the greatest losses are {losses}."
    )


def misses(gains: Gains, distances: Array, level: float) -> dict[str, float]:
    """The largest difference from the formula, for gains in units of γ²/n."""
    gaps = {test: gains.values[test] - limiting_gain(test, distances, level) for test in RIVALS}
    return {NAMES[test]: abs(gap).max() for test, gap in gaps.items()}


def convergence(table: pd.DataFrame) -> str:
    worst = enumerate(table.max(axis=1).groupby(level=1).max().items(), 1)
    parts = [
        f"{number(f'miss {i}', m, '.2f')} at $n$ = {number(f'n {i}', n)}" for i, (n, m) in worst
    ]
    return f"The largest of all is {listed(parts)}."


def simulation(
    gains: Gains, distances: Array, level: float, n: int, replications: int, seed: int
) -> str:
    found = dict(zip(RIVALS, misses(gains, distances, level).values(), strict=True))
    errors = {test: (gains.standard_errors or {})[test].max() for test in RIVALS}
    return (
        f"With {_settings(size=n, replications=replications, seed=seed)}, the formula is within "
        f"{_quoted(found, key='Cauchy {}')} of each point. The largest standard errors are "
        f"{_quoted(errors, key='Cauchy {} error')}."
    )


def scope(problems: Sequence[Problem]) -> str:
    symbolic = sum(bool(problem.third.flat[0].free_symbols) for problem in problems)
    counts = _quoted({"symbolic": symbolic, "random": len(problems) - symbolic})
    return f"By the kind of their cumulants, the problems number {counts}. Nothing was rounded."


def equal_size(n: int, distance: float, kept: Array, before: float, after: float) -> str:
    return (
        f"With {_settings(size=n, distance=distance)}, equal size keeps from "
        f"{kept.min():.0%} to {kept.max():.0%} of the spread. For the gamma rate, the gradient "
        f"test's lead goes from {number('lead', before, '.3f')} to {number('equal', after, '.3f')}."
    )


def turning(n: int, peak: float, critical: float, corrected: float) -> str:
    cubic = f"the cubic rises to {peak:.2f}, against a critical value of {critical:.2f}"
    return f"With $n = {n}$ {cubic}. The increasing form rejects when $S > {corrected:.2f}$."


def small_samples(sizes: Array, before: Array, after: Array) -> str:
    unhelped = zip(TESTS, abs(after) >= abs(before) / 2, strict=True)
    last = {test: sizes[row].max() for test, row in unhelped if row.any()}
    but = f", but for some up to {_quoted(last, key='unhelped {}')}" if last else ""
    return f"The correction at least halves each error at every $n$ that we tried{but}."


def bootstrap(
    given: Array, resamples: int, seed: int, n: int, corrected: float, level: float
) -> str:
    return (
        f"With $n$ = {number('bootstrap n', n)}, $N$ = {number('resamples', resamples)} and seed "
        f"{seed}, the size averages {given.mean():.4f} over {len(given):,} repeats, with standard "
        f"deviation {number('bootstrap spread', given.std())}. That of the corrected statistic "
        f"errs by {number('corrected error', abs(corrected - level))}."
    )


def conjectures(excess: pd.DataFrame) -> list[str]:
    plain, removed = (excess.filter(like=name) for name in ("Maximum", "Bias"))
    helped = abs(removed.drop("mean").to_numpy()) < abs(plain.drop("mean").to_numpy())
    count = f"{number('helped', helped.sum())} of {number('cases', helped.size)}"
    sentences = [f"Where there is a bias, removing it reduces the error in {count} cases."]
    for percent in (5, 1):
        before, after = (
            _quoted(frame.filter(like=f" {percent}%").squeeze(), key=f"{{}} {percent} {name}")
            for name, frame in {"plain": plain, "removed": removed}.items()
        )
        sentences.append(f"At {percent}% it takes the errors from {before} to {after}.")
    return sentences


def on_intervals(found: Intervals, name: str) -> str:
    lower, upper = ({t: np.exp(found[t][name][end]) for t in TESTS} for end in (0, 1))
    ends = f"The lower ends are {by_test(lower, '.1f')}, and the upper {by_test(upper, '.0f')}."
    return f"The estimated odds ratio is {np.exp(found.estimate[name]):.1f}. {ends}"


def on_pvalues(tests: FourTests) -> str:
    return f"The p-values are {by_test(tests.pvalue)}."


def on_sizes(size: Power) -> str:
    error = number("error", max((size.standard_error or {}).values()), ".1%")
    return (
        f"With {number('students', size.n)} students and seed {number('seed', size.seed)}, the "
        f"sizes are {_quoted(size.power, '.1%', '{} size')}, with standard errors up to {error}."
    )


def on_calibration(nominal: FourTests, calibrated: FourTests) -> str:
    return f"Calibration takes them from {by_test(nominal.pvalue)} to {by_test(calibrated.pvalue)}."


def on_plan(plan: SampleSize) -> str:
    needed, errors = by_test(plan.n, "d"), by_test(plan.standard_error or {}, ".0f")
    return f"Power {plan.target:g} needs {needed} students. The standard errors are {errors}."
