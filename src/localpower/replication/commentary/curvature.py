"""The sentences of the released essay on curved families, which imports them."""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np
import pandas as pd
import sympy as sp

from localpower import plots
from localpower.arguments import Array
from localpower.replication.comparisons import RIVALS
from localpower.replication.curved.powers import Gains
from localpower.replication.report import number, text
from localpower.replication.typeset import Printer, listed
from localpower.theory.curvature import DISTANCE, QUANTILE, SLOPE, limiting_gain, phi

TITLES = {"normal": r"Normal $(\theta, \theta^2)$", "pairs": "Exponential pairs"}
TITLES["Cauchy"] = "Cauchy location"
QUADRATURE_ERROR = 1e-9  # a curvature this near to a simple fraction is shown as that fraction


def fraction(value: float) -> str:
    """A number as a simple fraction, if it is one.

    >>> fraction(2 / 27), fraction(np.pi)
    ('2/27', '3.142')
    """
    simple = Fraction(value).limit_denominator(100)
    return str(simple) if abs(simple - value) < QUADRATURE_ERROR else f"{value:.4g}"


def title(name: str, curvature: float) -> str:
    return rf"{TITLES[name]}, $\gamma^2 = {fraction(curvature)}$"


def curvatures(values: Mapping[str, float]) -> str:
    shown = {name: text(name, f"${fraction(value)}$") for name, value in values.items()}
    return (
        rf"To nine decimals, $\gamma^2$ is {shown['normal']} for the normal family, "
        f"{shown['pairs']} for the pairs, and {shown['Cauchy']} for the Cauchy location."
    )


def formula(gain: sp.Expr) -> str:
    """LaTeX for the gain, with its common factor outside."""
    factor, terms = SLOPE * QUANTILE * DISTANCE / 2, []
    for density in (phi(DISTANCE - QUANTILE), phi(DISTANCE + QUANTILE)):
        weight = sp.expand(sp.expand(gain).coeff(density) / factor)
        terms.append(rf"({Printer().doprint(weight)})\,\phi({sp.latex(density.args[0])})")
    return rf"\tfrac12 {sp.latex(2 * factor)}\,\{{{' + '.join(terms)}\}}"


def slopes(values: Mapping[str, sp.Expr]) -> str:
    parts = [f"{text(f'k {t}', f'${values[t]}$')} for the {plots.NAMES[t]} test" for t in RIVALS]
    return f"The value of $k$ is {listed(parts)}."


def shapes(distances: Array, gains: Mapping[str, Array]) -> str:
    """Where each test is ahead of the likelihood ratio test, and its greatest gain and loss."""
    sentences = []
    for test, gain in gains.items():
        (change,) = distances[1:][np.diff(np.sign(gain)) != 0]
        side = "beyond" if gain[-1] > 0 else "within"
        sentences.append(
            f"The {plots.NAMES[test]} test is ahead only {side} "
            f"{number(f'{test} crossing', change, '.1f')} standard errors, by at most "
            rf"{number(f'{test} gain', gain.max(), '.3f')} $\gamma^2/n$, and elsewhere it loses up "
            rf"to {number(f'{test} loss', -gain.min(), '.2f')} $\gamma^2/n$."
        )
    return " ".join(sentences)


def misses(gains: Gains, distances: Array, level: float) -> dict[str, float]:
    """The largest difference from the formula, for gains in units of γ²/n."""
    return {
        plots.NAMES[test]: abs(gains.values[test] - limiting_gain(test, distances, level)).max()
        for test in RIVALS
    }


def convergence(table: pd.DataFrame) -> str:
    """The largest of the `misses` at each sample size."""
    worst = table.max(axis=1).groupby(level=1).max()
    parts = [
        f"{number(f'miss {i}', miss, '.2f', tolerance=1e-5)} at $n$ = {number(f'n {i}', n)}"
        for i, (n, miss) in enumerate(worst.items(), 1)
    ]
    return f"The largest of all is {listed(parts)}."


def simulation(
    gains: Gains, distances: Array, level: float, n: int, replications: int, seed: int
) -> str:
    """How near a simulation comes to the formula, for gains in units of γ²/n."""
    errors, found = gains.standard_errors or {}, misses(gains, distances, level)
    sentences = [
        f"We drew {number('replications', replications)} samples of {number('size', n)} "
        f"(seed {number('seed', seed, 'd')})."
    ]
    for test in RIVALS:
        miss = number(f"Cauchy {test}", found[plots.NAMES[test]], ".4f", tolerance=1e-4)
        error = number(f"Cauchy {test} error", errors[test].max(), ".4f", tolerance=1e-4)
        sentences.append(
            f"For the {plots.NAMES[test]} test the formula is within {miss} of every point, and "
            f"the largest standard error is {error}."
        )
    sentences.append("The differences include terms of higher order, as well as sampling error.")
    return " ".join(sentences)
