"""What the report on an exponential family says of its null laws and corrected statistics."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd
import sympy as sp

from localpower import plots
from localpower.models.univariate.exponential import ExponentialFamily
from localpower.numerics.algebra import simplest
from localpower.replication import sizes, tables, typeset
from localpower.theory.null_law import NullLaw, null_law, shape
from localpower.theory.statistics import TESTS

LONGEST = 60  # operations in u, w, u₂, w₂ and K together; beyond this the formulas fill a page
DIGITS = 4  # of a coefficient that is shown as a number
ROUNDING = 1e-10  # of the largest coefficient: anything less is a zero that did not quite cancel
PREDICTED, BEFORE, AFTER = "size to order $1/n$", "exact size", "exact size, corrected"


def readable_laws(family: ExponentialFamily, null: float) -> tuple[dict[str, NullLaw], str]:
    """The laws as formulas if those are short, or else as numbers; and a sentence to say which."""
    ratios = shape(family.formulas)
    if all(value.is_rational_function() for value in ratios.values()):
        ratios = {symbol: simplest(value) for symbol, value in ratios.items()}
        if sum(map(sp.count_ops, ratios.values())) <= LONGEST:
            laws = {test: null_law(test).at(ratios).map(sp.factor) for test in TESTS}
            return laws, _dependence(family, laws)
    laws = sizes.laws(family, null)
    return laws, f"The formulas are long, so these are their values at the null value {null:g}."


def coefficients(family: ExponentialFamily, laws: Mapping[str, NullLaw]) -> pd.DataFrame:
    """The R_ik, with a row for each test i."""
    rows = {test: _shown([24 * value for value in law.R.values()]) for test, law in laws.items()}
    return tables.coefficients(rows, partial(typeset.latex, family), "24 R")


def polynomials(family: ExponentialFamily, laws: Mapping[str, NullLaw]) -> str:
    """The four polynomials P of the corrected statistics S − P(S)/n, displayed."""
    S = sp.Dummy("S")
    equations = {
        f"P_{i}(S)": sum(c * S**j for j, c in enumerate(_shown(law.bartlett), 1))
        for i, law in enumerate(laws.values(), 1)
    }
    return typeset.formulas(family, equations)


def size_table(family: ExponentialFamily, null: float, n: int, level: float) -> pd.DataFrame:
    """Each test's size by the expansion and, if the file names a law, exactly."""
    laws = sizes.laws(family, null)
    table = pd.DataFrame({"test": plots.NAMES})
    table[PREDICTED] = [level + law.size_excess(level) / n for law in laws.values()]
    if family.file.law:
        before, after = sizes.before_and_after(family, null, [n], level)
        table[BEFORE] = [size.item() for size in before.values()]
        table[AFTER] = [size.item() for size in after.values()]
    return table


def outcome(family: ExponentialFamily, table: pd.DataFrame, n: int, level: float) -> str:
    """What the `size_table` shows."""
    sentences = [f"These sizes are for $n = {n}$, at level {level:g}."]
    if family.file.law:
        before, after = ((table[column] - level).abs() for column in (BEFORE, AFTER))
        sentences.append(
            f"The largest error is {before.max():.4f} before correction, "
            f"and {after.max():.4f} after."
        )
        if harmed := list(table["test"][after.round(DIGITS) > before.round(DIGITS)]):
            sentences.append(
                f"Here the correction makes the error larger for: {typeset.listed(harmed)}."
            )
    else:
        sentences.append("The file names no exact law against which to check them.")
    if ((table[PREDICTED] - level).abs() > min(level, 1 - level)).any():
        sentences.append(
            "For at least one test the term in $1/n$ is too large to be a correction, so with this "
            "few observations neither its expansion nor its corrected statistic can be trusted."
        )
    if family.file.lattice:
        sentences.append(
            "The data are discrete, so the coefficients describe the moments of a statistic but "
            "not its tail: the size has jumps of order $n^{-1/2}$, which no correction removes."
        )
    return " ".join(sentences)


def _dependence(family: ExponentialFamily, laws: Mapping[str, NullLaw]) -> str:
    values = [value for law in laws.values() for value in law.R.values()]
    if not any(value != 0 for value in values):
        return "Every coefficient is zero, so there is nothing to correct."
    if any(value.has(family.formulas.theta) for value in values):
        return "The coefficients depend on the null value."
    return "The coefficients are the same at every null value."


def _shown(values: Any) -> list[sp.Expr]:
    """Formulas in factors, or numbers to a few digits."""
    if not all(isinstance(value, float) for value in values):
        return [sp.factor(value) for value in values]
    least = ROUNDING * max(map(abs, values))
    return [sp.Float(value, DIGITS) if abs(value) > least else sp.S.Zero for value in values]
