"""The derivatives of any smooth function, by central differences whose steps suit it.

No one step suits parameters that differ in size, or are strongly correlated. So differences are
taken along the principal axes of the curvature. Each step is a small share of the natural length:
that over which the function is nearly quadratic, or a standard error if that is less. Richardson's
extrapolation combines two step lengths. The rounding error is measured, so that it is never
mistaken for a slope or a curvature.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from localpower.arguments import Array

SHARE = 0.03  # of the natural length; the extrapolated differences then err by about 1e-8
TRIALS, LARGEST_CHANGE = 30, 100  # of a step, until it is between a third and twice that share
ALIGNMENTS, ALIGNED = 5, 0.1  # the axes are turned until no curvature falls below this share
COLLINEARITY = 1e6  # a step this many times those of its parameters alone is along a ridge
MARGIN = 10  # a difference within so many rounding errors counts as 0
PRECISE = 1e9  # steps are lengthened until the fall over a standard error is so many roundings
# Rounding is sampled at points so close that the function itself is a cubic there.
# More than the usual relative error may be a sign that it is not, so closer ones are tried;
# but residuals that keep changing sign are believed up to a larger one.
SPACINGS, LEAST_SPACING = (4e-4, 1e-7, 0), 1e-11
USUAL_NOISE, ERRATIC_NOISE = 1e-10, 1e-6
UNEVEN = np.array([0, 2, 5, 11, 18, 22, 30, 39, 44, 55])  # even steps can keep time with rounding
_RESIDUALS = np.eye(len(UNEVEN)) - np.vander(UNEVEN, 4) @ np.linalg.pinv(np.vander(UNEVEN, 4))
STENCIL = np.array([-2, -1, 1, 2])


@dataclass
class Differences:
    """A function, which is nan outside its domain, near a point."""

    function: Callable[[Array], float]
    point: Array
    longest: Array  # the natural length of each coordinate, at most
    units: Array  # and as it was last seen

    def derivatives(self, axes: Array) -> tuple[float, float, Array, Array, Array]:
        """Height, rounding error, gradient and curvature; and the axes, refined from these."""
        self.value, steps = self.function(self.point), SHARE * axes
        if np.isnan(self.value):
            raise ValueError("the point is outside the function's domain")
        self.noise = self._noise(steps.sum(axis=1))
        # A term that these axes leave alone has an error too, which stays in the height.
        others = LEAST_SPACING * self.point * ~steps.any(axis=1)
        rounding = MARGIN * max(self.noise, self._noise(others) if others.any() else 0)
        if not steps.size:
            return self.value, rounding, np.zeros(0), np.zeros((0, 0)), axes
        for left in reversed(range(ALIGNMENTS)):
            steps, slope, curvature = self._along(steps)
            if not np.isfinite(curvature).all():
                break
            values, vectors = np.linalg.eigh(curvature)
            before = np.sort(abs(curvature.diagonal()))
            if not left or (np.sort(abs(values)) >= ALIGNED * before).all():
                break
            steps = steps @ vectors
        return self.value, rounding, slope / SHARE, curvature / SHARE**2, steps / SHARE

    def _along(self, steps: Array) -> tuple[Array, Array, Array]:
        """The steps at suitable lengths, and the differences along them."""
        steps, changes = (
            np.array(part).T for part in zip(*map(self._fitted, steps.T), strict=True)
        )
        slope = np.array([1, -8, 8, -1]) @ changes / 12
        second = np.array([1, -16, -16, 1]) / 12
        curvature = np.diag(second @ changes)
        for i, j in combinations(range(len(slope)), 2):
            both = second @ self._changes(steps[:, i] + steps[:, j])
            curvature[i, j] = curvature[j, i] = (both - curvature[i, i] - curvature[j, j]) / 2
        unseen = abs(curvature) < abs(second).sum() * MARGIN * self.noise
        flat = unseen.diagonal()
        curvature[unseen & (flat | flat[:, None])] = 0
        slope[flat & (abs(slope) < MARGIN * self.noise)] = 0
        return steps, slope, curvature

    def _changes(self, step: Array) -> Array:
        return np.array([self.function(self.point + k * step) for k in STENCIL]) - self.value

    def _noise(self, step: Array) -> float:
        """The rounding error: the scatter about a cubic (after Moré and Wild, 2011)."""
        size = max(1, abs(self.value))
        for share in SPACINGS:
            spacing = self._exact(share * step + LEAST_SPACING * self.point * (step != 0))
            changes = [self.function(self.point + k * spacing) - self.value for k in UNEVEN]
            residuals = _RESIDUALS @ changes
            measured = np.sqrt(residuals @ residuals / np.trace(_RESIDUALS))
            erratic = np.count_nonzero(np.diff(np.sign(residuals))) > 4  # a quartic has four
            if measured < (ERRATIC_NOISE if erratic else USUAL_NOISE) * size:
                break
        return float(np.fmax(measured, np.spacing(size)))

    def _fitted(self, step: Array) -> tuple[Array, Array]:
        """The multiple of `step` that is about SHARE of the natural length, with its changes."""
        reach = SHARE * self.longest
        if np.count_nonzero(step) > 1:
            reach = np.minimum(reach, SHARE * COLLINEARITY * self.units)
        most = 1 / (abs(step) / reach).max()
        short, long, scale, kept = 0.0, np.inf, min(1, most), None
        for _ in range(TRIALS):
            trial = self._exact(scale * step)
            share = self._share(changes := self._changes(trial))
            if share > 2 * SHARE:
                long = scale
            else:
                short, kept = scale, (trial, changes)
            if long < 2 * short or short >= most or SHARE / 3 <= share <= 2 * SHARE:
                break
            scale = min(scale * np.clip(SHARE / share, 1 / LARGEST_CHANGE, LARGEST_CHANGE), most)
            if not short < scale < long:
                scale = np.sqrt(short * long)
        return kept if kept and kept[0].any() else (step, changes * np.nan)

    def _share(self, changes: Array) -> Array:
        """What share of the natural length a step is; inf if it leaves the domain."""
        a, b, c, d = changes
        found = np.abs([(c - b) / 2, b + c, (d - a) / 2 - (c - b), a + d - 4 * (b + c)])
        if not np.isfinite(found).all():
            return np.array(np.inf)
        first, second = np.maximum(found[:2], self.noise)
        _, bend, third, fourth = np.maximum(found - MARGIN * self.noise * np.array([1, 1, 1, 4]), 0)
        # Far from the maximum, the distance to it takes the place of the standard error.
        of_error = min(np.sqrt(bend / max(1, PRECISE * self.noise)), bend / first)
        return np.max([of_error, third / max(second, SHARE * first), np.sqrt(fourth / second)])

    def _exact(self, step: Array) -> Array:
        """The step, rounded so that it can be added to the point without error."""
        grain = 4 * np.spacing(abs(self.point))
        return np.where(abs(step) < abs(self.point), np.round(step / grain) * grain, step)
