"""What every model offers to the methods."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from localpower import arguments
from localpower.arguments import Array
from localpower.display import equations
from localpower.models.interval import Interval
from localpower.models.quadrature import Density
from localpower.models.schema import FamilyFile
from localpower.models.typeset import InlinePrinter, Printer
from localpower.theory.expansion import Cumulants

Null = Mapping[int, float]
"""The tested parameters, by position, with their null values."""

Sampler = Callable[[np.random.Generator, int], Array]


class Fits(NamedTuple):
    """The four tests on a batch of samples. A sample whose fit failed has nan throughout."""

    statistics: Array  # (4, samples), in the order of TESTS
    estimate: Array  # (samples, parameters)
    restricted: Array  # (samples, parameters)
    boundary: Array  # (samples,): the estimate is on the boundary, and the statistics are limits


class Model(ABC):
    """A parametric model for n independent observations."""

    title: str
    ranges: dict[str, Interval]
    default_n: int | None = None
    estimator = "ml"  # the one in the gradient statistic; the other three always use θ̂

    @staticmethod
    def checked(model: Any) -> "Model":
        if not isinstance(model, Model):
            raise ValueError(f"model must come from family() or glm(), got {type(model).__name__}")
        return model

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the unknown parameters."""
        return tuple(self.ranges)

    @abstractmethod
    def cumulants(self, theta: Any) -> Cumulants:
        """The cumulants of one observation, at a vector of values in the order of `parameters`."""

    @abstractmethod
    def sampler(self, theta: Array, n: int) -> Sampler:
        """A function of a generator and a count that draws so many samples of size n."""

    @abstractmethod
    def fit(self, samples: Array, null: Null, start: Array | None = None) -> Fits:
        """Fit each row of `samples` with and without the restriction, and test it."""

    def resized(self, n: int) -> "Model":
        """The model for a study of n observations."""
        return self

    def using(self, estimator: str) -> "Model":
        """The model with another estimator in the gradient statistic."""
        arguments.choice("outside one-parameter exponential families, estimator", estimator, ["ml"])
        return self

    def values(self, role: str, given: Any) -> dict[str, Array]:
        """The checked values that the argument `role` gives to some of the parameters."""
        if not hasattr(given, "items"):
            if len(self.ranges) > 1:
                names = ", ".join(self.ranges)
                raise ValueError(f"{role} must be a dict with keys among {names}; got {given!r}")
            given = {self.parameters[0]: given}
        if not len(given):
            raise ValueError(f"{role} must name at least one of {', '.join(self.ranges)}")
        values = {}
        for name, value in given.items():
            arguments.choice(f"a parameter in {role}", name, self.ranges)
            values[name] = arguments.finite(f"{role} {name}", value)
            self.ranges[name].check(f"{role} {name}", values[name])
        return values

    def null(self, given: Any) -> dict[int, float]:
        """The checked null hypothesis, in the model's order of parameters."""
        values = self.values("null", given)
        return {
            i: arguments.number(f"null {name}", values[name].tolist())
            for i, name in enumerate(self.ranges)
            if name in values
        }

    def named(self, values: Mapping[int, Any] | Array) -> dict[str, Any]:
        """Values by position, as values by name."""
        pairs = values.items() if isinstance(values, Mapping) else enumerate(values)
        return {self.parameters[i]: v if np.ndim(v) else float(v) for i, v in pairs}

    def __repr__(self) -> str:
        return f"<{self.title}; parameters: {', '.join(self.ranges)}>"


class Family(Model):
    """A model of identically distributed observations, read from a family file."""

    def __init__(self, file: FamilyFile) -> None:
        self.file, self.name = file, file.name
        self.known = {symbol.name: value for symbol, value in file.constants.items()}
        self.title = file.title + (f" ({equations(self.known)})" if self.known else "")
        self.ranges = {symbol.name: interval for symbol, interval in file.parameters.items()}
        self.density = Density(file)

    def sampler(self, theta: Array, n: int) -> Sampler:
        return self.density.sampler(theta, n)

    def example(
        self, null: Any = None, truth: Any = None
    ) -> tuple[dict[str, float], dict[str, float]]:
        """A null and a truth for a report: those given, or the file's, or ordinary values."""
        usual = {n: 1.0 if i.contains(1) else float(i.point(0)) for n, i in self.ranges.items()}
        own_null, own_truth = (
            {n: float(v) for n, v in self.file.example.get(key, {}).items() if n in self.ranges}
            for key in ("null", "truth")
        )
        first = {self.parameters[0]: usual[self.parameters[0]]}
        null = self.named(self.null(own_null or first if null is None else null))
        values: dict[str, Any] = usual | own_null
        for name, value in null.items():
            values[name] = self.ranges[name].moved(value, 0.3)
        values |= own_truth if null == own_null else {}
        values |= {} if truth is None else self.values("truth", truth)
        return null, {name: float(value) for name, value in values.items()}

    def latex(self, expression: Any, inline: bool = False) -> str:
        """An expression in the file's symbols; `inline` writes fractions with a slash."""
        for symbol, interval in self.file.parameters.items():
            if interval.upper == 1:  # 1 − θ rather than θ − 1
                signed = [p for p in expression.atoms(sp.Pow) if p.base == symbol - 1]
                expression = expression.xreplace(
                    {p: (-1) ** p.exp * (1 - symbol) ** p.exp for p in signed}
                )
        printer = InlinePrinter if inline else Printer
        return str(printer({"symbol_names": self.file.symbols}).doprint(expression))

    def trials(self) -> Array:
        """Three ordinary values of the parameters, as rows."""
        columns = [
            np.roll(interval.trials(), -i) for i, interval in enumerate(self.ranges.values())
        ]
        return np.transpose(columns)

    def possible(self, x: Array) -> Array:
        """Whether each value can be observed."""
        inside = (self.file.interval.lower <= x) & (x <= self.file.interval.upper)
        return inside & (x % 1 == 0) if self.file.lattice else inside

    def check_density(self, key: str) -> None:
        """Raise unless the density integrates to 1."""
        with self.file.blame(key):
            for theta in self.trials():
                self.density.rule(theta)
