"""A log-likelihood in the coordinates of the search, where each range is the whole line."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from localpower.arguments import Array
from localpower.models.likelihoods.differences import Objective
from localpower.numerics.interval import Interval

STRIDE = 4  # in a logarithmic or logit coordinate; a longer move may land in rounding noise
KNEE = 0.25  # the length about which a `LogLength` turns from logarithmic to linear
OUTSIDE_DOMAIN = (ArithmeticError, ValueError, AssertionError)  # as math and numpy.linalg raise


@contextmanager
def quietly() -> Iterator[None]:
    """A search tries values that a function's author never meant, so its warnings are dropped."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


class LogLength(Interval):
    """The whole line, for the logarithm of a length that can grow with other parameters.

    The search follows only straight ridges to an edge. So its coordinate is the logarithm while
    the length is small, but is proportional to the length once that is large.
    """

    @np.errstate(all="ignore")
    def point(self, u: Any) -> Array:
        return np.log(KNEE * np.logaddexp(0, u))

    @np.errstate(all="ignore")
    def coordinate(self, value: Any) -> Array:
        length = np.exp(value) / KNEE
        return length + np.log(-np.expm1(-length))

    @np.errstate(all="ignore")
    def derivatives(self, u: Array) -> tuple[Array, Array]:
        slope = special.expit(u) / np.logaddexp(0, u)
        return slope, slope * (special.expit(-u) - slope)


@dataclass(frozen=True)
class Surface:
    """A log-likelihood and perhaps its score, as functions of a vector θ with these ranges."""

    log_likelihood: Callable[[Array], float]
    score: Callable[[Array], Array] | None
    ranges: Sequence[Interval]

    def __post_init__(self) -> None:
        bounded = [
            (j, interval) for j, interval in enumerate(self.ranges) if interval != Interval()
        ]
        object.__setattr__(self, "_bounded", bounded)

    @property
    def bounded(self) -> list[tuple[int, Interval]]:
        """The ranges whose coordinate is not the parameter itself, with their positions."""
        return self.__dict__["_bounded"]

    @property
    def objective(self) -> Objective:
        stride = np.array([STRIDE if interval.ends else np.inf for interval in self.ranges])
        return Objective(self._value, self._gradient if self.score else None, stride)

    def parameters(self, point: Array) -> Array:
        theta = point.copy()
        for j, interval in self.bounded:
            theta[j] = interval.point(point[j])
        return theta

    def coordinates(self, theta: Array) -> Array:
        point = np.array(theta, dtype=float)
        for j, interval in self.bounded:
            point[j] = interval.coordinate(theta[j])
        return point

    def at(self, theta: Array) -> float:
        """The log-likelihood; nan outside the ranges, or where it is not finite."""
        if not all(interval.contains(theta[j]) for j, interval in self.bounded):
            return np.nan
        try:
            value = float(self.log_likelihood(theta))
        except OUTSIDE_DOMAIN:
            return np.nan
        return value if np.isfinite(value) else np.nan

    def in_parameters(self, point: Array, gradient: Array, curvature: Array) -> tuple[Array, Array]:
        """The score and observed information for θ, from the derivatives in the coordinates."""
        first, second = self._derivatives(point)
        score = gradient / first
        return score, (curvature + np.diag(score * second)) / np.outer(first, first)

    def transformed(self, T: Array) -> "Surface":
        """The surface of ψ, where θ = Tψ. A parameter that is unchanged keeps its range."""
        score, kept = self.score, (np.eye(len(T)) == T).all(axis=1)
        ranges = [old if same else Interval() for old, same in zip(self.ranges, kept, strict=True)]
        new_score = None if score is None else lambda psi: score(T @ psi) @ T
        return Surface(lambda psi: self.at(T @ psi), new_score, ranges)

    def _derivatives(self, point: Array) -> tuple[Array, Array]:
        first, second = np.ones(len(point)), np.zeros(len(point))
        for j, interval in self.bounded:
            first[j], second[j] = interval.derivatives(point[j])
        return first, second

    def _value(self, point: Array) -> float:
        return self.at(self.parameters(point))

    def _gradient(self, point: Array) -> Array:
        assert self.score is not None
        try:
            return self.score(self.parameters(point)) * self._derivatives(point)[0]
        except OUTSIDE_DOMAIN:
            return np.full(len(point), np.nan)
