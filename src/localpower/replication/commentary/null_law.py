"""What the essay on the null law says of its results, in Markdown."""

from collections.abc import Mapping

import pandas as pd
import sympy as sp
from scipy import stats

from localpower import plots
from localpower.arguments import Array
from localpower.replication.report import number
from localpower.replication.typeset import Printer, listed
from localpower.theory.statistics import TESTS

LABELS = plots.NAMES | {"wald": "Wald, for the mean", "gradient": "gradient, for the rate"}
SMALL, LARGE = 20, (320, 1280)  # the sample sizes of the table


def ascending(series: sp.Expr, h: sp.Symbol) -> str:
    """LaTeX for a polynomial, in rising powers of h."""
    first, *others = (sp.factor(c) for c in reversed(sp.Poly(series, h).all_coeffs()))
    terms = [rf"{sp.latex(h**j)}\,{sp.latex(c)}" for j, c in enumerate(others, 1)]
    return " + ".join([sp.latex(first), *terms])


def factored(formula: sp.Expr) -> str:
    """A table's cell: the formula in factors, with its numerical factor in front."""
    content, rest = sp.factor(formula).as_coeff_Mul()
    if content in (0, 1, -1):
        return f"${Printer().doprint(sp.expand(formula))}$"
    shown = Printer().doprint(rest)
    return f"${sp.latex(content)}({shown})$" if rest.is_Add else f"${sp.latex(content)}{shown}$"


def turning(n: int, peak: float, critical: float, corrected: float) -> str:
    """Whether the plain cubic reaches the critical value."""
    verdict = "so that test never rejects" if peak < critical else "and then falls"
    return (
        f"With $n = {n}$ the cubic rises to {peak:.2f}, against a critical value of "
        f"{critical:.2f}, {verdict}. The increasing form rejects when $S > {corrected:.2f}$."
    )


def size_table(
    sizes: Array,
    before: Mapping[str, Array],
    after: Mapping[str, Array],
    limits: Mapping[str, float],
    level: float,
) -> pd.DataFrame:
    """Exact sizes in a small sample, and the errors in large ones scaled by their rates."""
    plain, corrected = (pd.DataFrame(dict(by), index=sizes) for by in (before, after))
    columns = {
        "Test": pd.Series(LABELS),
        f"Size, $n = {SMALL}$: $S$": plain.loc[SMALL],
        f"Size, $n = {SMALL}$: $S^*$": corrected.loc[SMALL],
        **{rf"$n \times$ error of $S$: ${n}$": n * (plain.loc[n] - level) for n in LARGE},
        r"$n \times$ error of $S$: limit": pd.Series(limits),
        **{
            rf"$n^2 \times$ error of $S^*$: ${n}$": n**2 * (corrected.loc[n] - level) for n in LARGE
        },
    }
    return pd.DataFrame(columns)


def small_samples(sizes: Array, before: Array, after: Array) -> str:
    """From what n the correction at least halves each error; the rows are the tests."""
    halved = abs(after) < abs(before) / 2
    always = [plots.NAMES[test] for test, row in zip(TESTS, halved, strict=True) if row.all()]
    sentences = []
    if always:
        sentences.append(
            f"For the {listed(always)} tests, the correction at least halves the error at every "
            f"$n$ that we tried, from {number('least n', sizes[0])} up."
        )
    for test, row in zip(TESTS, halved, strict=True):
        if not row.all():
            last = number(f"unhelped {test}", sizes[~row].max())
            sentences.append(
                f"For the {plots.NAMES[test]} test it can fail to, up to $n = {last}$."
            )
    return " ".join(sentences)


def bootstrap(
    given: Array, resamples: int, seed: int, n: int, corrected: float, level: float
) -> str:
    """The bootstrap's sizes `given` its draws, beside the size of the corrected test."""
    error = abs(corrected - level)
    needed = level * (1 - level) / error**2
    return (
        f"With $n$ = {number('bootstrap n', n)} and $N$ = {number('resamples', resamples)}, the "
        f"size averages {number('bootstrap size', given.mean())} over "
        f"{number('repeats', len(given))} repeats (seed {number('seed', seed, 'd')}, standard "
        f"error {number('bootstrap error', stats.sem(given))}). From one repeat to the "
        f"next it has a standard deviation of {number('bootstrap spread', given.std())}. The "
        f"corrected statistic takes one fit, and errs by {number('corrected error', error)}. To "
        f"bring its spread down to that, the bootstrap would need about "
        f"{number('needed', float(f'{needed:.1e}'), ',d')} samples."
    )


def conjectures(excess: pd.DataFrame) -> list[str]:
    """How often each remedy helps, from limits of n (size − level) by parameter and estimator."""
    plain, removed = (excess.filter(like=name) for name in ("Maximum", "Bias"))
    change = abs(removed.drop("mean").to_numpy()) - abs(plain.drop("mean").to_numpy())
    better = plain.index[(abs(plain) < abs(plain.loc["mean"])).all(axis=1)]

    def cell(name: str, level: str, frame: pd.DataFrame) -> str:
        key = f"{name} {level} {'plain' if frame is plain else 'removed'}"
        return number(key, frame.filter(like=f" {level}%").loc[name].item())

    return [
        f"Removing the bias from the estimator reduces the error in "
        f"{number('helped', (change < 0).sum())} of the {number('cases', change.size)} cases in "
        f"which there is a bias. For the rate at the 5% level it goes from "
        f"{cell('rate', '5', plain)} to {cell('rate', '5', removed)}, but for the root of the mean "
        f"at the 1% level from {cell('root mean', '1', plain)} to "
        f"{cell('root mean', '1', removed)}.",
        f"The unbiased parameter, the mean, has the error {cell('mean', '5', plain)} at the 5% "
        f"level, and the log rate has {cell('log rate', '5', plain)}. The {listed(list(better))}, "
        "though biased, do better than the mean at all three levels.",
    ]
