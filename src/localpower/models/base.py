"""What every model offers to the methods."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from types import MappingProxyType
from typing import Any

import numpy as np

from localpower import arguments, released
from localpower.arguments import Array
from localpower.display import equations
from localpower.models import hypotheses
from localpower.numerics.interval import Interval
from localpower.theory.expansion import Cumulants
from localpower.theory.statistics import (
    Ending,
    Fit,
    directions,
    four_statistics,
    indefinite,
    signed_roots,
)

__getattr__ = released.moved_names(__name__)

Null = Mapping[int, float]
"""The tested parameters, by position, with their null values."""

WHY_NOT_ANY_LIKELIHOOD = (
    "Power and sample size need to know how other samples would be drawn, which among statsmodels' "
    "models we know only for a GLM; four_tests and intervals take its other likelihood models too"
)

Sampler = Callable[[np.random.Generator, int], Any]
"""Draws so many samples, in a form that the model's own `fit` takes."""


@dataclass(frozen=True)
class Fits:
    """The four tests on a batch of samples. A statistic that does not exist is nan."""

    statistics: Array  # (4, samples), in the order of TESTS
    estimate: Array  # (samples, parameters); at the edge, the end of the range, which may be ±inf
    restricted: Array  # (samples, parameters)
    endings: Array  # (2, samples): how the free and the restricted search ended
    directions: Array  # (4, samples): the side to which each test points, if it is of one parameter
    # (4, samples or 1): whether a test's observed information is indefinite, so it has no p-value
    indefinite: Array = field(default_factory=lambda: np.zeros((4, 1), dtype=bool))
    rounding: Array | float = 0  # a bound on the error of the likelihood ratio statistic

    @classmethod
    def of(cls, free: Fit, restricted: Fit, tested: list[int]) -> "Fits":
        endings = np.array([free.ending, restricted.ending])
        statistics = four_statistics(free, restricted, tested)
        sides = directions(free, restricted, tested[0])
        unsound = indefinite(free, restricted, tested)
        rounding = 2 * (free.rounding + restricted.rounding)
        return cls(statistics, free.limit, restricted.limit, endings, sides, unsound, rounding)

    def evidence(self, alternative: str) -> Array:
        """What each test rejects for when it is large: its statistic, or else its signed root."""
        if alternative == "two-sided":
            return self.statistics
        roots = signed_roots(self.statistics, self.directions)
        return roots if alternative == "greater" else -roots

    @property
    def boundary(self) -> Array:
        """Whether either estimate is at the edge, so that the statistics are limits."""
        return (self.endings == Ending.EDGE).any(axis=0)

    @property
    def lost(self) -> Array:
        """Whether either search failed."""
        return (self.endings == Ending.LOST).any(axis=0)

    def __iter__(self) -> Iterator[Array]:
        return iter((self.statistics, self.estimate, self.restricted, self.boundary))


class Model(ABC):
    """A parametric model for n independent observations."""

    title: str
    ranges: dict[str, Interval]
    default_n: int | None = None
    terms: hypotheses.Terms = MappingProxyType({})
    notes: tuple[str, ...] = ()  # what every result for this model must tell its user
    estimator = "ml"  # the one in the gradient statistic; the other three always use θ̂

    @staticmethod
    def checked(model: Any) -> "Model":
        if not isinstance(model, Model):
            regression = hasattr(model, "model") or hasattr(model, "fit")
            raise ValueError(
                f"model must come from family() or glm(), got {type(model).__name__}"
                + (f". {WHY_NOT_ANY_LIKELIHOOD}" if regression else "")
            )
        return model

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the unknown parameters."""
        return tuple(self.ranges)

    @property
    def testable(self) -> tuple[str, ...]:
        """The parameters that a hypothesis may name, which come first."""
        return self.parameters

    @abstractmethod
    def cumulants(self, theta: Any) -> Cumulants:
        """The cumulants of one observation, at a vector of values in the order of `parameters`."""

    @abstractmethod
    def sampler(self, theta: Array, n: int) -> Sampler:
        """A function of a generator and a count that draws so many samples of size n."""

    @abstractmethod
    def maximise(self, samples: Array, fixed: Null, start: Array | None = None) -> Fit:
        """Maximise the likelihood of each row of `samples` over the parameters not `fixed`.

        `start` is a value of the parameters likely to be near, such as a simulation's truth.
        """

    def maximise_both(self, samples: Array, null: Null, start: Array | None) -> tuple[Fit, Fit]:
        """The free maximum and the restricted one. A model may let each inform the other."""
        return self.maximise(samples, {}, start), self.maximise(samples, null, start)

    def fit(self, samples: Array, null: Null, start: Array | None = None) -> Fits:
        """Fit each row of `samples` with and without the restriction, and test it."""
        return Fits.of(*self.maximise_both(samples, null, start), list(null))

    def tester(self, sample: Array) -> Callable[[Null], Fits]:
        """`fit` for one sample at many nulls. A model may keep its free maximum between them."""
        return lambda null: self.fit(sample[None], null)

    def resized(self, n: int) -> "Model":
        """The model for a study of n observations."""
        return self

    def transformed(self, T: Array, names: Sequence[str]) -> "Model":
        """The model with new parameters ψ of these `names`, where the testable ones are Tψ."""
        raise ValueError(f"null must give values by name: {self.title} takes no other restriction")

    def sample_width(self, n: int) -> int:
        """How many numbers make up a simulated sample of size n, which sets the cost of a fit."""
        return n

    def nearest_null(self, theta: Array, null: Null) -> Array:
        """The parameters under the hypothesis that stand for `theta` when a test is calibrated."""
        nearest = np.array(theta, dtype=float)
        nearest[list(null)] = list(null.values())
        return nearest

    def size_notes(self, n: int) -> list[str]:
        """What a sample size of n counts, where that is not plain."""
        return []

    def group_means(self, theta: Array) -> tuple[float, ...] | None:
        """Each group's mean at `theta`, if the model is one of groups."""
        return None

    def stated(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Values of some parameters, in the terms that the user knows them by."""
        return dict(values)

    def group_sizes(self, n: int) -> list[int] | None:
        """How n observations are shared among the groups, if the model is one of groups."""
        return None

    def at_ends(self, values: Mapping[int, Any] | Array) -> dict[str, float]:
        """Those of the values that are at an end of their range, by name."""
        pairs = self.named(values).items()
        return {n: v for n, v in pairs if v <= self.ranges[n].lower or v >= self.ranges[n].upper}

    def edge_notes(self, sample: Array, null: Null, fits: Fits) -> list[str]:
        """In the user's terms, what has gone to its edge in the `fits` of this one sample."""
        notes, roles = [], {"estimate": fits.estimate, "estimate under the null": fits.restricted}
        at_edge: set[str] = set()
        for role, (theta,) in roles.items():
            if ends := self.at_ends(theta):
                idle = ", ".join(compress(self.parameters, np.isnan(theta)))
                effect = f", where we cannot determine {idle}" if idle else ""
                notes.append(f"The {role} is at an edge ({equations(ends)}){effect}.")
            at_edge.update(ends)
        if at_edge and at_edge <= set(self.named(null)):
            return notes
        return [*notes, "The tests are those of the model that is left at the edge."]

    def bootstrap(self, sample: Array, null: Null, fits: Fits) -> tuple["Model", Sampler, Array]:
        """To simulate from this sample's restricted fit: a model, its sampler, and a start."""
        n, theta = self.default_n or len(sample), fits.restricted[0]
        model = self.resized(n)
        return model, model.sampler(theta, n), theta

    def using(self, estimator: str) -> "Model":
        """The model with another estimator in the gradient statistic."""
        arguments.choice("outside one-parameter exponential families, estimator", estimator, ["ml"])
        return self

    def values(self, role: str, given: Any) -> dict[str, Array]:
        """The checked values that the argument `role` gives to some of the parameters."""
        given = hypotheses.by_name(role, given, self.parameters)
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
        fixed = hypotheses.restrictions(given, self.testable, self.terms).solution()
        if fixed is None:
            raise ValueError(f"null must fix each parameter that it names here, got {given!r}")
        return {self.parameters.index(n): float(v) for n, v in self.values("null", fixed).items()}

    def named(self, values: Mapping[int, Any] | Array) -> dict[str, Any]:
        """Values by position, as values by name."""
        pairs = values.items() if isinstance(values, Mapping) else enumerate(values)
        return {self.parameters[i]: v if np.ndim(v) else float(v) for i, v in pairs}

    def __repr__(self) -> str:
        return f"<{self.title}; parameters: {', '.join(self.ranges)}>"
