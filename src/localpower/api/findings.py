"""What the functions that take data return."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from localpower.api.results import ByTest, Result
from localpower.display import equations
from localpower.theory.statistics import TESTS


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FourTests(Result):
    """The four tests on one data set. `estimate` is unrestricted, `restricted` under the null."""

    statistic: ByTest
    pvalue: ByTest
    df: int
    n: int
    estimate: Mapping[str, float]
    restricted: Mapping[str, float]
    notes: tuple[str, ...]

    def _heading(self) -> list[str]:
        return [
            *super()._heading(),
            f"Estimate from {self.n} observations: {equations(self.estimate)}",
            f"Estimate under the null: {equations(self.restricted)}",
        ]

    def _columns(self) -> dict[str, Mapping[str, Any]]:
        return {
            "statistic": self.statistic,
            "df": dict.fromkeys(TESTS, self.df),
            "pvalue": self.pvalue,
        }

    def _notes(self) -> list[str]:
        return list(self.notes)
