"""The notebooks' results, laid out as tables for `report.table`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd
import sympy as sp

from localpower import plots
from localpower.models.univariate.exponential import ExponentialFamily
from localpower.models.univariate.family import Family
from localpower.numerics.algebra import simplest
from localpower.replication.orderings import Ordering, describe
from localpower.replication.typeset import InlinePrinter, latex, support
from localpower.theory.statistics import TESTS

SHORT_FORMULA = 5  # operations; with fewer, a fraction reads well with a slash


def coefficients(values: Mapping[str, Any], cell: Callable, symbol: str = "a") -> pd.DataFrame:
    """The formulas a_ik, with a row for each test i; `cell` gives the LaTeX for one."""
    cells = {plots.NAMES[test]: [f"${cell(a)}$" for a in values[test]] for test in TESTS}
    return rows("test", cells, [f"${symbol}_{{i{k}}}$" for k in range(4)])


def coefficients_by_power(
    values: Mapping[str, Sequence[sp.Expr]], epsilon: sp.Symbol
) -> pd.DataFrame:
    """The a_ik with the tests numbered, and the multiplier of each power of ε factorised."""

    def cell(coefficient: sp.Expr) -> str:
        terms = sp.collect(coefficient, epsilon, evaluate=False).items()
        return str(InlinePrinter().doprint(sp.Add(*(sp.factor(c * power) for power, c in terms))))

    table = coefficients(values, cell).drop(columns="test")
    table.insert(0, "$i$", range(1, len(TESTS) + 1))
    return table


def orderings(
    above: Ordering | None, below: Ordering | None, printed: Ordering | None
) -> pd.DataFrame:
    """The derived orderings on the two sides of the null value, and the article's if it has one."""
    rows = {"derived, above the null": above, "derived, below the null": below}
    if printed:
        rows["printed, above the null"] = printed
    cells = [f"${describe(order)}$" if order else "not decided" for order in rows.values()]
    return pd.DataFrame({"": list(rows), "ordering": cells})


def rows(label: str, values: Mapping[Any, Any], columns: Sequence[str] = ()) -> pd.DataFrame:
    """A row for each key, under `label`. A row names its own columns, or `columns` does."""
    if columns:
        values = {key: dict(zip(columns, row, strict=True)) for key, row in values.items()}
    return pd.DataFrame([{label: key, **row} for key, row in values.items()], dtype=object)


def powers(by_family: Mapping[Family, Mapping[str, float]]) -> pd.DataFrame:
    """The four powers in each family."""
    values = {family.file.title: row.values() for family, row in by_family.items()}
    return rows("Family", values, list(plots.NAMES.values()))


def definitions(families: Sequence[ExponentialFamily]) -> pd.DataFrame:
    """Each family's α, ζ, d, v and support."""
    values = {}
    for family in families:
        parts = [family.file.expressions[key] for key in ("alpha", "zeta", "d", "v")]
        cells = [f"${latex(family, part, inline=True)}$" for part in parts]
        values[family.file.title] = [*cells, f"${support(family)}$"]
    return rows("Family", values, [r"$\alpha$", r"$\zeta$", "$d$", "$v$", "Support"])


def cases(
    derived: Mapping[ExponentialFamily, Ordering | None], printed: Mapping[str, Ordering]
) -> pd.DataFrame:
    """Each family's cumulants and orderings, with a star where the printed one differs."""
    values = {}
    for family, ours in derived.items():
        kappa, theirs = family.formulas.cumulants, printed.get(family.name)
        formulas = [simplest(k.item()) for k in (kappa.information, kappa.third, kappa.mixed)]
        star = r"$^\ast$" if theirs and theirs != ours else ""
        values[family.file.title + star] = [
            *(f"${latex(family, f, inline=f.count_ops() < SHORT_FORMULA)}$" for f in formulas),
            f"${describe(theirs)}$" if theirs else None,
            f"${describe(ours)}$" if ours else "varies with the null",
        ]
    subscripts = (r"\theta,\theta", r"\theta\theta\theta", r"\theta,\theta\theta")
    return rows(
        "Family", values, [*(rf"$\kappa_{{{s}}}$" for s in subscripts), "Printed", "Derived"]
    )


def problems(
    members: Mapping[str, Sequence[ExponentialFamily]], curvatures: Sequence[Sequence[sp.Expr]]
) -> pd.DataFrame:
    """For each distinct problem, its curvatures and the families that pose it."""
    values = {}
    for (name, families), pair in zip(members.items(), curvatures, strict=True):
        cells = [f"${latex(families[0], curvature, inline=True)}$" for curvature in pair]
        values[name] = [*cells, ", ".join(family.file.title for family in families)]
    return rows("Problem", values, ["$u$", "$w$", "Families"])


def cumulants(
    family: Family,
    values: Mapping[tuple[tuple[int, ...], ...], float],
    formulas: Sequence[sp.Expr] | None,
) -> pd.DataFrame:
    """A key of `values` has a group of parameters' positions for each derivative in the mean."""
    letters = [latex(family, symbol) for symbol in family.file.parameters]

    def name(groups: tuple[tuple[int, ...], ...]) -> str:
        subscript = ",".join(" ".join(letters[j] for j in group) for group in groups)
        return rf"$\kappa_{{{subscript}}}$"

    table = pd.DataFrame({"cumulant": map(name, values), "value": values.values()})
    if formulas:
        table["closed form"] = [f"${latex(family, formula)}$" for formula in formulas]
    return table


def numeric_coefficients(values: Mapping[str, Sequence[float]]) -> pd.DataFrame:
    """The numbers a_0 to a_3, with a row for each test."""
    by_name = {plots.NAMES[test]: values[test] for test in TESTS}
    return rows("test", by_name, [f"$a_{k}$" for k in range(4)])


def errors(by_case: Mapping[str, pd.Series]) -> pd.DataFrame:
    """The largest errors of the limit and the expansion, and the quality of a simulated truth."""
    columns = ["first order", "expansion", "standard error", "failed fits"]
    return rows("largest error", {title: error[columns] for title, error in by_case.items()})


def grouped(values: Mapping[str, Sequence[Any]], groups: Sequence[str]) -> dict[str, Any]:
    """One row's cells, under "Group: key". Each key of `values` has an entry for each group."""
    return {f"{group}: {key}": values[key][j] for j, group in enumerate(groups) for key in values}


def estimators(results: Mapping[ExponentialFamily, Mapping[str, Sequence[float]]]) -> pd.DataFrame:
    """Each family's bias, and the size and the power under each estimator."""
    values = {}
    for family, by_estimator in results.items():
        bias = f"${latex(family, family.formulas.bias, inline=True)}$"
        values[family.file.title] = {"$b$": bias} | grouped(by_estimator, ["Size", "Power"])
    return rows("Family", values)


def survival(results: Mapping[Family, Mapping[str, tuple[int, float]]]) -> pd.DataFrame:
    """For each family and kind of critical value, the claims borne out and the spread."""
    values = {}
    for family, by_stage in results.items():
        lowered = {stage.lower(): result for stage, result in by_stage.items()}
        values[family.file.title] = grouped(lowered, ["Claims borne out", "Spread"])
    return rows("Family", values)


def usable(
    needed: Mapping[Family, Sequence[int | str]], saddlepoint: Mapping[Family, Mapping[int, float]]
) -> pd.DataFrame:
    """The sample sizes that the limit and the expansion need, and the saddlepoint's errors by n."""
    values = {}
    for family, (limit, expansion) in needed.items():
        values[family.file.title] = {
            "Observations needed: limit": limit,
            "Observations needed: expansion": expansion,
            **{f"Saddlepoint error: $n = {n}$": e for n, e in saddlepoint.get(family, {}).items()},
        }
    return rows("Family", values)


def weights(terms: Sequence[str], fitted: Mapping[tuple[int, int], Sequence[Any]]) -> pd.DataFrame:
    """The weight of each term in each coefficient a_ik, with a blank for zero."""
    columns = {
        f"$a_{{{i}{k}}}$": [f"${weight}$" if weight else "" for weight in solution]
        for (i, k), solution in fitted.items()
    }
    return pd.DataFrame({"Term": terms, **columns})
