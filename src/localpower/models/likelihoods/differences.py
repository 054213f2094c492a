"""The derivatives of a log-likelihood, by central differences whose steps suit it.

No one step suits parameters that differ in size, or are strongly correlated. So differences are
taken along the principal axes of the curvature, and each step is a small share of the length over
which the function is nearly quadratic, or of a standard error if that is less. The function's
rounding error is measured, so that it is never mistaken for curvature. The differences themselves
are statsmodels', at two step lengths with Richardson's extrapolation.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from localpower.arguments import Array

SHARE = 0.03  # of the natural length; the extrapolated differences then err by about 1e-8
SHORTEST_SHARE, LONGEST_SHARE = SHARE / 3, SHARE * 2  # a step between these is kept
STEP_TRIALS = 30  # each changes a step by a factor of at most LARGEST_CHANGE
LARGEST_CHANGE = 100
LONGEST_AXIS = 1e15  # times the parameter's size, or 1; a longer step shows that it has no effect
COLLINEARITY = 1e6  # a step this many times those of its parameters alone is along a ridge
NOISE_MARGIN = 10  # a difference within so many rounding errors counts as 0
RESOLVED = 100  # a curvature of so many rounding errors is known well enough to use
PRECISE = 1e7  # steps are lengthened until the fall over a standard error is so many roundings
FLAT = 1e-9  # curvature over one step; about 1e-6 of log-likelihood is then left along that axis
FLAT_SLOPE = 2 / SHORTEST_SHARE  # on an exponential tail, slope over curvature is less than this
ALIGNED = 0.1  # axes are principal enough if no curvature falls below this share on rotation
# Rounding is sampled at points so close that the function's own fourth differences vanish.
# More than the usual relative error may be a sign that they do not, so closer ones are tried.
NOISE_POINTS, NOISE_SPACINGS, NOISE_RELATIVE_SPACING = 8, (3e-3, 1e-6, 0), 1e-11
USUAL_NOISE = 1e-10


@dataclass(frozen=True)
class Objective:
    """A function to maximise, which is nan outside its domain."""

    value: Callable[[Array], float]
    gradient: Callable[[Array], Array] | None
    stride: Array  # the farthest that each coordinate may move at once


@dataclass(frozen=True)
class Quadratic:
    """Near `point`, the function at point + steps @ z is value + slope′z − z′ curvature z / 2."""

    point: Array
    value: float
    noise: float  # the rounding error of `value`
    steps: Array  # (coordinates, directions)
    slope: Array
    curvature: Array
    aligned: bool = False  # whether the steps were already near the principal axes

    @classmethod
    def empty(cls, point: Array, value: float) -> "Quadratic":
        """Along no direction at all."""
        return cls(point, value, 0, np.zeros((len(point), 0)), np.zeros(0), np.zeros((0, 0)))

    @property
    def floor(self) -> float:
        """The least curvature that tells a maximum from a plateau."""
        return max(FLAT, RESOLVED * self.noise)

    @property
    def flat(self) -> Array:
        """For each direction, whether the function all but ignores it."""
        level = abs(self.slope) < FLAT_SLOPE * self.floor
        return level & (abs(self.curvature.diagonal()) < self.floor)

    def rotated(self, rotation: Array) -> "Quadratic":
        curvature = rotation.T @ self.curvature @ rotation
        return replace(
            self, steps=self.steps @ rotation, slope=self.slope @ rotation, curvature=curvature
        )

    def principal(self) -> "Quadratic":
        """The same quadratic along its principal axes."""
        values, vectors = np.linalg.eigh(self.curvature)
        before, after = np.sort(abs(self.curvature.diagonal())), np.sort(abs(values))
        aligned = bool(((after > ALIGNED * before) | (before < self.floor)).all())
        return replace(self.rotated(vectors), aligned=aligned)


class Differences:
    """Differentiates one function at point after point, and remembers its scales."""

    def __init__(self, objective: Objective, point: Array) -> None:
        self.objective = objective
        size = np.where((point == 0) | np.isfinite(objective.stride), 1, abs(point))
        self.axes = SHARE**2 * size  # a step for each coordinate by itself
        self.measure_axes(point, self.noise(point, np.diag(NOISE_RELATIVE_SPACING * size)))

    def measure_axes(self, point: Array, noise: float) -> None:
        value = self.objective.value(point)
        longest = np.minimum(LONGEST_AXIS * np.maximum(abs(point), 1), self.objective.stride)
        rows = zip(np.diag(self.axes), longest / self.axes, strict=True)
        self.axes = self.axes * [self._scale(point, value, noise, *row) for row in rows]

    def noise(self, point: Array, steps: Array) -> float:
        """The rounding error of the function, from fourth differences (Moré and Wild, 2011)."""
        variance_of_difference = 1 + 16 + 36 + 16 + 1
        for share in NOISE_SPACINGS:
            spacing = share * steps.sum(axis=1) + NOISE_RELATIVE_SPACING * point
            spacing = _exact(point, spacing[:, None]).ravel()
            values = [self.objective.value(point + k * spacing) for k in range(NOISE_POINTS)]
            measured = np.sqrt(np.mean(np.diff(values, 4) ** 2) / variance_of_difference)
            size = max(1, abs(values[0]))
            if measured < USUAL_NOISE * size or np.isnan(values[0]):
                break
        return float(np.fmax(measured, np.spacing(size)))

    def expand(self, point: Array, steps: Array, precise: bool = False) -> Quadratic:
        """The derivatives along `steps`, once each has been given a suitable length."""
        value, noise = self.objective.value(point), self.noise(point, steps)
        if (abs(steps) > COLLINEARITY / 2 * self.axes[:, None]).any():
            self.measure_axes(point, noise)
        reach = np.minimum(COLLINEARITY * self.axes, self.objective.stride)
        longest = 1 / (abs(steps) / reach[:, None]).max(axis=0)
        rows = zip(steps.T, longest, strict=True)
        steps = steps * [self._scale(point, value, noise, *row) for row in rows]
        steps = _exact(point, steps)
        curvature = self._curvature(point, steps, 1)
        if precise:
            curvature = (4 * curvature - self._curvature(point, steps, 2)) / 3
        return Quadratic(point, value, noise, steps, self.slope(point, steps), curvature)

    def slope(self, point: Array, steps: Array) -> Array:
        """The first derivatives along `steps`."""
        if self.objective.gradient is not None:
            return self.objective.gradient(point) @ steps
        near, far = (_first(self.objective.value, point, steps, length) for length in (1, 2))
        return (4 * near - far).ravel() / 3

    def _curvature(self, point: Array, steps: Array, length: float) -> Array:
        from statsmodels.tools import numdiff

        value, gradient, k = self.objective.value, self.objective.gradient, steps.shape[1]
        if gradient is not None:
            found = _first(lambda at: gradient(at) @ steps, point, steps, length).reshape(k, k)
            return -(found + found.T) / 2
        return -numdiff.approx_hess3(np.zeros(k), lambda z: value(point + steps @ z), length / 2)

    def _scale(self, point: Array, value: float, noise: float, step: Array, most: float) -> float:
        """The multiple of `step`, at most `most`, that is about SHARE of the natural length."""
        short, long, scale = 0.0, np.inf, min(1, most)
        for _ in range(STEP_TRIALS):
            share = self._share(point, value, noise, scale * step)
            if share > LONGEST_SHARE:
                long = scale
            elif share >= SHORTEST_SHARE or scale >= most:
                return scale
            else:
                short = scale
            if long < 2 * short:
                break
            change = np.clip(SHARE / np.float64(share), 1 / LARGEST_CHANGE, LARGEST_CHANGE)
            scale = min(scale * change, most)
            if not short < scale < long:
                scale = np.sqrt(short * long)
        return short or scale

    def _share(self, point: Array, value: float, noise: float, step: Array) -> float:
        """What share of the natural length `step` is; inf if it leaves the domain."""
        step = _exact(point, step[:, None]).ravel()
        a, b, c, d = (self.objective.value(point + k * step) - value for k in (-2, -1, 1, 2))
        found = np.abs([(c - b) / 2, b + c, (d - a) / 2 - (c - b), a + d - 4 * (b + c)])
        if not np.isfinite(found).all():
            return np.inf
        first, second = np.maximum(found[:2], noise)
        _, bend, third, fourth = np.maximum(
            found - NOISE_MARGIN * noise * np.array([1, 1, 1, 4]), 0
        )
        # Far from the maximum, the distance to it takes the place of the standard error.
        of_error = min(np.sqrt(bend / max(1, PRECISE * noise)), bend / first)
        return float(max(of_error, third / max(second, SHARE * first), np.sqrt(fourth / second)))


def coordinates(steps: Array, move: Array) -> Array:
    """`move` as a combination of the columns of `steps`, whose rows may differ greatly in size."""
    sizes = np.maximum(abs(steps).max(axis=1), np.finfo(float).tiny)
    return np.linalg.lstsq(steps / sizes[:, None], move / sizes)[0]


def _exact(point: Array, steps: Array) -> Array:
    """The steps, rounded so that they and their halves can be added to `point` without error."""
    grain = 4 * np.spacing(abs(point))[:, None]
    return np.where(abs(steps) < abs(point)[:, None], np.round(steps / grain) * grain, steps)


def _first(function: Callable[[Array], object], point: Array, steps: Array, length: float) -> Array:
    from statsmodels.tools import numdiff

    origin = np.zeros(steps.shape[1])
    # statsmodels evaluates the function half of its step to each side.
    return numdiff.approx_fprime(
        origin, lambda z: function(point + steps @ z), 2 * length, centered=True
    )
