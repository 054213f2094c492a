"""What the functions that take data return."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from localpower import arguments
from localpower.api.results import ByTest, Result
from localpower.display import Tabular, equations
from localpower.models import hypotheses
from localpower.theory.statistics import TESTS

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FourTests(Result):
    """The four tests on one data set. `estimate` is unrestricted, `restricted` under the null.

    A test of one parameter has the signed `root` of each statistic. `standard_error`, which is
    that of the p-values, `replications` and `seed` are None unless the method is simulation.
    """

    statistic: ByTest
    pvalue: ByTest
    df: int
    n: int | None
    estimate: Mapping[str, float]
    restricted: Mapping[str, float]
    notes: tuple[str, ...]
    method: str = "chi-square"
    root: ByTest | None = None
    standard_error: ByTest | None = None
    replications: int | None = None
    seed: int | None = None

    def _heading(self) -> list[str]:
        return [
            *super()._heading(),
            _estimate_line(self.n, self.estimate),
            f"Estimate under the null: {equations(self.restricted)}",
            *_method_lines(self),
        ]

    def _columns(self) -> dict[str, Mapping[str, Any]]:
        columns: dict[str, Mapping[str, Any]] = {"statistic": self.statistic}
        if self.root is not None and self.alternative != "two-sided":
            columns["root"] = self.root
        else:
            columns["df"] = dict.fromkeys(TESTS, self.df)
        columns["pvalue"] = self.pvalue
        if self.standard_error is not None:
            columns["standard_error"] = self.standard_error
        return columns


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class TermTests(Tabular):
    """The `FourTests` of each term: ``table["C(site)"]``. `left_out` has why others have none."""

    model: str
    n: int | None
    estimate: Mapping[str, float]
    tests: Mapping[str, FourTests]
    left_out: Mapping[str, str]
    notes: tuple[str, ...]

    @classmethod
    def of(cls, tests: Mapping[str, FourTests], left_out: Mapping[str, str]) -> "TermTests":
        """A note that all the terms have is given once."""
        first = next(iter(tests.values()))
        shared = [note for note in first.notes if all(note in t.notes for t in tests.values())]
        notes = [f"{term} is not tested: {reason}." for term, reason in left_out.items()]
        for term, result in tests.items():
            notes += [f"For {term}: {note}" for note in result.notes if note not in shared]
        return cls(
            model=first.model,
            n=first.n,
            estimate=first.estimate,
            tests=tests,
            left_out=left_out,
            notes=(*shared, *notes),
        )

    def __getitem__(self, term: str) -> FourTests:
        for key, result in self.tests.items():
            if hypotheses.factors(key) == hypotheses.factors(str(term)):
                return result
        reason = self.left_out.get(term, f"the terms are {', '.join(self.tests)}")
        raise KeyError(f"{term} is not tested: {reason}")

    def __iter__(self) -> Iterator[str]:
        return iter(self.tests)

    def __len__(self) -> int:
        return len(self.tests)

    def to_frame(self) -> "pd.DataFrame":
        """A DataFrame with a row for each term: its df, the four statistics and their p-values."""
        import pandas as pd

        rows = []
        for result in self.tests.values():
            rows.append({"df": result.df, **result.statistic})
            for field in ("pvalue", "standard_error"):
                values = getattr(result, field) or {}
                rows[-1] |= {f"{test} {field}": value for test, value in values.items()}
        return pd.DataFrame(rows, pd.Index(self.tests, name="term"))

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"tests": {term: self.tests[term].to_dict() for term in self}}

    def _heading(self) -> list[str]:
        return [
            self.model,
            f"Each term is dropped in turn, from the model of {self.n} observations.",
            *_method_lines(next(iter(self.tests.values()))),
        ]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Intervals(Tabular):
    """Each test's interval for each parameter: ``found["gradient"]["shape"]`` is (lower, upper)."""

    model: str
    confidence: float
    n: int | None
    estimate: Mapping[str, float]
    ends: ByTest
    notes: tuple[str, ...]

    def __getitem__(self, test: str) -> Mapping[str, tuple[float, float]]:
        return dict(self.ends[test])

    def __iter__(self) -> Iterator[str]:
        return iter(TESTS)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The parameters that have intervals."""
        return tuple(self["lr"])

    def to_frame(self) -> "pd.DataFrame":
        """A DataFrame with a row for each parameter and test."""
        import pandas as pd

        rows = pd.MultiIndex.from_product([self.parameters, TESTS], names=["parameter", "test"])
        return pd.DataFrame([self[test][name] for name, test in rows], rows, ["lower", "upper"])

    def plot(self, ax: "Axes | None" = None, parameters: Any = None) -> "Axes":
        """Draw the intervals, of all `parameters` or of those named, and return the axes."""
        from localpower.api import forest

        names = [parameters] if isinstance(parameters, str) else parameters
        names = self.parameters if names is None else names
        chosen = [arguments.choice("each of parameters", name, self.parameters) for name in names]
        estimate = {name: self.estimate[name] for name in chosen}
        ends = np.array([[self[test][name] for test in TESTS] for name in estimate])
        return forest.draw(ax, ends, estimate, self.confidence)

    def _heading(self) -> list[str]:
        return [
            self.model,
            _estimate_line(self.n, self.estimate),
            f"{100 * self.confidence:.10g}% confidence intervals, from two-sided chi-square tests",
        ]


def _method_lines(tests: FourTests) -> list[str]:
    if tests.method == "simulation":
        return [f"P-values by simulation ({tests.replications:,} replications, seed {tests.seed})"]
    return ["P-values from the exact law"] if tests.method == "exact" else []


def _estimate_line(n: int | None, estimate: Mapping[str, float]) -> str:
    source = "" if n is None else f" from {n} observations"
    return f"Estimate{source}: {equations(estimate)}"
