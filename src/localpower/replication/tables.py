"""The notebooks' results, laid out as tables for `report.table`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from localpower import plots
from localpower.replication.orderings import Ordering, describe
from localpower.theory.statistics import TESTS


def coefficients(values: Mapping[str, Sequence[Any]], cell: Callable[[Any], str]) -> pd.DataFrame:
    """The formulas a_ik, with a row for each test i; `cell` gives the LaTeX for one."""
    columns = {f"$a_{{i{k}}}$": [f"${cell(values[test][k])}$" for test in TESTS] for k in range(4)}
    return pd.DataFrame({"test": plots.NAMES.values(), **columns})


def orderings(
    above: Ordering | None, below: Ordering | None, printed: Ordering | None
) -> pd.DataFrame:
    """The derived orderings on the two sides of the null value, and the article's if it has one."""
    rows = {"derived, above the null": above, "derived, below the null": below}
    if printed:
        rows["printed, above the null"] = printed
    cells = [f"${describe(order)}$" if order else "not decided" for order in rows.values()]
    return pd.DataFrame({"": list(rows), "ordering": cells})
