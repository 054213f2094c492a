"""The range of a parameter or an observation, and a map from the real line onto it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from localpower.arguments import Array, require


@dataclass(frozen=True)
class Interval:
    """An open interval. Searches and integrals run in an unbounded coordinate u."""

    lower: float = -np.inf
    upper: float = np.inf

    def __str__(self) -> str:
        return f"({self.lower:g}, {self.upper:g})"

    @property
    def ends(self) -> int:
        """How many of the two ends are finite."""
        return int(self.lower > -np.inf) + int(self.upper < np.inf)

    def contains(self, value: Any) -> Any:
        return (self.lower < value) & (value < self.upper)

    def check(self, name: str, values: Any) -> None:
        values = np.asarray(values)
        require(name, values, self.contains(values), f"in {self}")

    @np.errstate(all="ignore")
    def point(self, u: Any) -> Array:
        """The increasing map from the real line onto the interval."""
        if self.ends == 2:
            return self.lower + (self.upper - self.lower) * special.expit(u)
        if self.ends == 0:
            return np.asarray(u)
        return self.lower + np.exp(u) if self.upper == np.inf else self.upper - np.exp(-u)

    @np.errstate(all="ignore")
    def coordinate(self, value: Any) -> Array:
        """The inverse of `point`; nan outside the interval."""
        if self.ends == 0:
            return np.asarray(value, dtype=float)
        above = np.log(value - self.lower) if self.lower > -np.inf else 0
        return np.asarray(above - (np.log(self.upper - value) if self.upper < np.inf else 0))

    @np.errstate(all="ignore")
    def derivatives(self, u: Array) -> tuple[Array, Array]:
        """The first and second derivatives of `point`."""
        return _slopes(*self.distances(u)) if self.ends else (np.ones_like(u), np.zeros_like(u))

    @np.errstate(all="ignore")
    def distances(self, u: Array) -> tuple[Array, Array]:
        """How far `point` is from the lower end and from the upper, however near either it is."""
        if self.ends == 2:
            width = self.upper - self.lower
            return width * special.expit(u), width * special.expit(-u)
        far = np.full(np.shape(u), np.inf)
        from_lower = np.exp(u) if self.lower > -np.inf else far
        return from_lower, np.exp(-u) if self.upper < np.inf else far

    @np.errstate(all="ignore")
    def moved(self, value: Any, step: Any) -> Any:
        """A step from `value` in the coordinate u, which never leaves the interval."""
        if self.ends != 1:
            return self.point(self.coordinate(value) + step)[()]
        if self.upper == np.inf:
            return self.lower + (value - self.lower) * np.exp(step)
        return self.upper - (self.upper - value) * np.exp(-step)

    def trials(self) -> Array:
        """Three ordinary values, none of them 0 or 1, at which wrong formulas can be right."""
        return self.point(np.array([0.3, 0.8, -0.2]))


def maps(ranges: Sequence[Interval], theta: Array) -> tuple[Array, Array]:
    """The first and second derivatives of each parameter in its coordinate."""
    slope, bend = np.ones(theta.shape), np.zeros(theta.shape)
    for j, interval in enumerate(ranges):
        if interval.ends:
            value = theta[..., j]
            slope[..., j], bend[..., j] = _slopes(value - interval.lower, interval.upper - value)
    return slope, bend


def _slopes(from_lower: Array, from_upper: Array) -> tuple[Array, Array]:
    slope = 1 / (1 / from_lower + 1 / from_upper)
    return slope, slope * (slope / from_lower - slope / from_upper)
