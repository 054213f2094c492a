"""What the public functions return."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from localpower.display import Tabular, equations
from localpower.methods.study import Study
from localpower.theory.statistics import TESTS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RELATIONS = {"two-sided": "not", "greater": "greater than", "less": "less than"}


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
    alternative: str = "two-sided"
    _stated_null: Mapping[str, float] | None = None  # see Model.stated

    @property
    def hypothesis(self) -> str:
        """Both hypotheses, in words."""
        null = self._stated_null or self.null
        if len(null) > 1:
            return f"Null hypothesis: {equations(null)}. Alternative: at least one differs."
        ((name, value),) = null.items()
        relation = RELATIONS[self.alternative]
        return (
            f"Null hypothesis: {name} = {value:.12g}. "
            f"Alternative: {name} is {relation} {value:.12g}."
        )

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"hypothesis": self.hypothesis}

    def _heading(self) -> list[str]:
        lines = [self.model, self.hypothesis]
        if self.estimator != "ml":
            lines.append(f"The gradient statistic uses the {self.estimator} estimator.")
        return lines


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class _Planned(Result):
    """The fields from `standard_error` on are a simulation's, and None for a formula.

    An exact result for a regression or for groups of counts has them too, with errors of 0.

    `bounds` is None too, unless samples without a statistic could move an answer by more than its
    standard error. It then has the least and the greatest value of each test's answer.
    """

    truth: Mapping[str, Any]
    _stated_truth: Mapping[str, Any]
    level: float
    critical: str = "chi-square"
    method: str
    power: ByTest
    group_means: Any = None  # for a model of groups, at a single truth
    notes: tuple[str, ...] = ()
    standard_error: ByTest | None = None
    bounds: tuple[ByTest, ByTest] | None = None
    replications: int | None = None
    seed: int | None = None

    def __iter__(self) -> Iterator[str]:
        return iter(TESTS)

    def _question(self) -> str:
        raise NotImplementedError

    def _heading(self) -> list[str]:
        title, *rest = super()._heading()
        if isinstance(self.group_means, tuple):
            title += f"; true means {', '.join(f'{mean:g}' for mean in self.group_means)}"
        level, method = f"level {self.level:g}", f"method: {self.method}"
        if self.critical == "size":
            level += ", calibrated"
        if self.replications and self.method != "exact":
            method += f" ({self.replications:,} replications, seed {self.seed})"
        return [title, *rest, f"{self._question()}; {level}; {method}"]

    def _shown(self, *fields: str) -> dict[str, Mapping[str, Any]]:
        """A column for each of these fields that is set, unless it is an exact result's error."""
        values = vars(self) | dict(zip(("least", "greatest"), self.bounds or (), strict=False))
        hidden = ("standard_error", "power_error") if self.method == "exact" else ()
        return {name: values[name] for name in fields if values.get(name) and name not in hidden}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Power(_Planned):
    """The power of each test: ``result["gradient"]``.

    A simulation also counts the samples in which a search for the maximum `failed`, those with an
    estimate on the `boundary`, which are tested with the statistics' limits, and for each test
    those in which its statistic is `undefined`.
    """

    n: Any
    failed: Any = None
    boundary: Any = None
    undefined: ByTest | None = None

    def __getitem__(self, test: str) -> Any:
        return self.power[test]

    def __repr__(self) -> str:
        """A grid is shown at the truths as they are stated; `to_frame` has the parameters."""
        return Tabular.__repr__(replace(self, truth=self._stated_truth))

    def _repr_html_(self) -> str:
        return Tabular._repr_html_(replace(self, truth=self._stated_truth))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the four powers against the argument that varies, and return the axes."""
        from localpower import plots

        name, x = self._abscissa()
        if ax is None:
            from matplotlib import pyplot

            _, ax = pyplot.subplots(layout="constrained")
        plots.rule(ax, self.level)
        power, errors = (
            {test: np.ravel(values) for test, values in self._columns().get(column, {}).items()}
            for column in ("power", "standard_error")
        )
        plots.curves(ax, x, power, errors)
        ax.set(xlabel=name, ylabel=f"power ({self.method})", title=self.model)
        return ax

    def _abscissa(self) -> tuple[str, Any]:
        """The label and the values of the one argument along which the grid runs."""
        names = sorted(self._stated_truth, key=lambda name: name not in (self._stated_null or {}))
        grid = {**{f"true {name}": self._stated_truth[name] for name in names}, "n": self.n}
        varying = {name: np.ravel(values) for name, values in grid.items() if np.ptp(values) > 0}
        if np.squeeze(self.n).ndim != 1 or not varying:
            raise ValueError(
                "to plot, truth and n must run along one line of two or more different points, "
                f"got the shape {np.shape(self.n)}"
            )
        name, values = next(iter(varying.items()))
        if len(np.unique(values)) < len(values) and len(varying) > 1:
            raise ValueError(f"to plot, one argument must vary, got {' and '.join(varying)}")
        return name, values

    def _question(self) -> str:
        return f"Power at {equations({**self._stated_truth, 'n': self.n})}"

    def _columns(self) -> dict[str, Mapping[str, Any]]:
        return self._shown("power", "standard_error", "least", "greatest")

    def _grid(self) -> Mapping[str, Any]:
        return {**self.truth, "n": self.n}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class _Solved(_Planned):
    """Each test's `power` and true `size` at its answer; a size that was not measured is nan."""

    size: ByTest
    target: float
    power_error: ByTest | None = None  # the standard error of the power

    def _columns(self) -> dict[str, Mapping[str, Any]]:
        return self._shown("standard_error", "least", "greatest", "power", "power_error", "size")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SampleSize(_Solved):
    """The sample size for each test: ``result["score"]``.

    After a simulation, `standard_error` is that of n. For a model of groups, n is the total, and
    `group_sizes` has each test's n for each group. A test that cannot reach the target, as when
    its statistic is often missing, has None for its n.
    """

    n: ByTest
    group_sizes: Mapping[str, tuple[int, ...] | None] | None = None

    def __getitem__(self, test: str) -> int:
        return self.n[test]

    def _question(self) -> str:
        return f"Sample size for power {self.target:g} at {equations(self._stated_truth)}"

    def _columns(self) -> dict[str, Mapping[str, Any]]:
        columns: dict[str, Mapping[str, Any]] = {"n": self.n}
        if self.group_sizes:
            columns["groups"] = {
                test: " + ".join(map(str, sizes or ())) for test, sizes in self.group_sizes.items()
            }
        return columns | super()._columns()


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Detectable(_Solved):
    """All the parameters at each test's least detectable effect, or None: ``result["score"]``.

    For a model of groups, `group_means` has each test's means there. After a simulation,
    `standard_error` and `bounds` are those of the first tested parameter that moves or, for
    groups, of its difference or ratio.
    """

    n: int
    parameters: Mapping[str, dict[str, float] | None]
    _effects: Mapping[str, dict[str, float] | None]  # the tested parameters, as they are stated

    def __getitem__(self, test: str) -> dict[str, float] | None:
        return self.parameters[test]

    def _question(self) -> str:
        towards = equations(self._stated_truth)
        return f"Least effect with power {self.target:g} at n = {self.n}, towards {towards}"

    def _columns(self) -> dict[str, Mapping[str, Any]]:
        columns: dict[str, Any] = {}
        for test, means in (self.group_means or {}).items():
            for j, mean in enumerate(means[1:] if means else (), start=2):
                columns.setdefault(f"mean {j}", dict.fromkeys(TESTS, np.nan))[test] = mean
        for name in self._stated_null or {}:
            columns[name] = {t: e[name] if e else np.nan for t, e in self._effects.items()}
        return columns | super()._columns()


def described(study: Study, method: str) -> dict[str, Any]:
    """The fields that state a power's or a plan's question."""
    model, one_truth = study.model, (study.truth == study.truth[:, :1]).all()
    null = model.named(study.null)
    truth = model.named({j: plain(row, study.shape) for j, row in enumerate(study.truth)})
    return {
        "model": model.title,
        "null": null,
        "_stated_null": model.stated(null),
        "truth": truth,
        "_stated_truth": model.stated(truth),
        "estimator": model.estimator,
        "alternative": study.alternative,
        "level": study.level,
        "critical": study.critical,
        "method": method,
        "group_means": model.group_means(study.truth[:, 0]) if one_truth else None,
    }
