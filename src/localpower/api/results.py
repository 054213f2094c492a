"""What the public functions return."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from localpower.display import Tabular, equations
from localpower.theory.statistics import TESTS


class ByTest(Mapping[str, Any]):
    """A read-only value for each test: a number, or an array."""

    def __init__(self, values: Any, shape: tuple[int, ...] = ()) -> None:
        self._values = dict(zip(TESTS, (plain(value, shape) for value in values), strict=True))

    def __getitem__(self, test: str) -> Any:
        if test not in self._values:
            raise KeyError(f"the tests are {', '.join(TESTS)}; got {test!r}")
        return self._values[test]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(self._values)


def plain(value: Any, shape: tuple[int, ...]) -> Any:
    """A Python number if `shape` is empty, and otherwise a read-only array."""
    array = np.asarray(value).reshape(shape)
    array.flags.writeable = False
    return array if shape else array.item()


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Result(Tabular):
    model: str
    null: Mapping[str, float]
    estimator: str

    @property
    def hypothesis(self) -> str:
        """Both hypotheses, in words."""
        if len(self.null) > 1:
            return f"Null hypothesis: {equations(self.null)}. Alternative: at least one differs."
        ((name, value),) = self.null.items()
        return f"Null hypothesis: {name} = {value:.12g}. Alternative: {name} is not {value:.12g}."

    def to_dict(self) -> dict[str, Any]:
        """Every field, in Python's own numbers, lists and dicts."""

        def builtin(value: Any) -> Any:
            if isinstance(value, Mapping):
                return {key: builtin(item) for key, item in value.items()}
            return np.asarray(value).tolist()

        return {field.name: builtin(getattr(self, field.name)) for field in fields(self)}

    def _heading(self) -> list[str]:
        corrected = [f"The gradient statistic uses the {self.estimator} estimator."]
        return [self.model, self.hypothesis, *corrected * (self.estimator != "ml")]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class _Planned(Result):
    """The fields from `standard_error` on are None unless the method is simulation."""

    truth: Mapping[str, Any]
    level: float
    method: str
    power: ByTest
    standard_error: ByTest | None = None
    replications: int | None = None
    seed: int | None = None

    def _method(self) -> str:
        runs = (
            f" ({self.replications:,} replications, seed {self.seed})" if self.replications else ""
        )
        return f"level {self.level:g}; method: {self.method}{runs}"


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Power(_Planned):
    """The power of each test: ``result["gradient"]``.

    A simulation also counts the samples that `failed` to give an estimate, which no test
    rejects, and those with an estimate on the `boundary`, tested with the statistics' limits.
    """

    n: Any
    failed: Any = None
    boundary: Any = None

    def __getitem__(self, test: str) -> Any:
        return self.power[test]

    def __iter__(self) -> Iterator[str]:
        return iter(TESTS)

    def _heading(self) -> list[str]:
        return [*super()._heading(), f"Power at {equations(self._grid())}; {self._method()}"]

    def _columns(self) -> dict[str, Mapping[str, Any]]:
        errors = {"standard_error": self.standard_error} if self.standard_error else {}
        return {"power": self.power, **errors}

    def _grid(self) -> Mapping[str, Any]:
        return {**self.truth, "n": self.n}

    def _notes(self) -> list[str]:
        counts = {
            "no estimate, so not rejected": self.failed,
            "an estimate on the boundary": self.boundary,
        }
        return [
            f"Samples with {what}: {np.sum(count)}"
            for what, count in counts.items()
            if np.any(count)
        ]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SampleSize(_Planned):
    """The sample size for each test: ``result["score"]``, with its `power` and true `size` there.

    After a simulation, `standard_error` is that of n.
    """

    n: ByTest
    size: ByTest
    target: float
    notes: tuple[str, ...] = ()

    def __getitem__(self, test: str) -> int:
        return self.n[test]

    def __iter__(self) -> Iterator[str]:
        return iter(TESTS)

    def _heading(self) -> list[str]:
        goal = f"Sample size for power {self.target:g} at {equations(self.truth)}"
        return [*super()._heading(), f"{goal}; {self._method()}"]

    def _columns(self) -> dict[str, Mapping[str, Any]]:
        errors = {"standard_error": self.standard_error} if self.standard_error else {}
        return {"n": self.n, **errors, "power": self.power, "size": self.size}

    def _notes(self) -> list[str]:
        return list(self.notes)
