"""Newton's method in a trust region, on a batch of functions with a known rounding error.

Each step is Newton's, with the curvature made positive where it is not. One that would leave the
trust region is damped, as Levenberg and Marquardt did. A step is kept if it does not lower the
height less its rounding error, so the search is never drawn to a point that is high only by noise.
On an exponential tail Newton's steps keep one length, and every other one is then stretched.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Self

import numpy as np

from localpower.arguments import Array
from localpower.numerics.elimination import apply, inner, solve

RADIUS = 4  # of the first trust region, in natural lengths
GROWTH = 4  # the factor by which the region grows after a success, and shrinks after a failure
STEADY = 0.7  # a step that goes this much of the last one's way again is on a tail
LEAST_DAMPING = 1e-4  # of the whole slope, so that rounding cannot make a level direction lead
QUADRATIC = 1e-3  # a step over which the quadratic model holds
FUTILE = 1e-2  # of the tolerance: a step that promises less is not tried


class Stop(IntEnum):
    """Why a search ended."""

    CONVERGED = 0  # the gain and the step are negligible, and the curvature is positive
    LEVEL = 1  # the gain is negligible, but this may be a plateau, a ridge or a saddle
    STALLED = 2  # no step along Newton's direction gains what it should
    EXHAUSTED = 3  # still rising after the last iteration allowed
    UNDEFINED = 4  # the function is not finite at the start


@dataclass
class Local:
    """Functions near a point each. Every field has a row for each, and they are indexed together.

    Derivatives are taken along `axes`, whose columns are directions in the coordinates. Each has a
    natural length: a move over which the function may cease to be quadratic.
    """

    height: Array
    rounding: Array  # a bound on the error of the height
    gradient: Array
    curvature: Array  # minus the Hessian
    axes: Array

    def __len__(self) -> int:
        return len(self.height)

    def __getitem__(self, rows: Any) -> Self:
        rows = np.arange(len(self))[rows]  # `take` is several times as quick as indexing
        return type(self)(**{name: values.take(rows, 0) for name, values in vars(self).items()})

    def __setitem__(self, rows: Any, other: "Local") -> None:
        for name, values in vars(other).items():
            getattr(self, name)[rows] = values

    def copy(self) -> Self:
        return self[:]

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        names = vars(parts[0])
        return cls(**{name: np.concatenate([vars(part)[name] for part in parts]) for name in names})

    @property
    def floor(self) -> Array:
        """A height that the function surely reaches."""
        return self.height - self.rounding


@dataclass
class Ascent(Local):
    """Where searches stand. The height is −inf where the function is undefined."""

    point: Array
    step: Array  # Newton's, along the axes
    gain: Array  # what that step is predicted to add, if it is cut to RADIUS
    stop: Array


Function = Callable[[Array, Array], Local]
"""Of points, and their rows in the batch."""

Move = Callable[[Array, Array, Array], Array]
"""From points, steps in the coordinates and their rows in the batch, to new points."""


@dataclass(frozen=True)
class Newton:
    """The method, with its tolerances. After convergence one more step squares both errors."""

    tolerance: float = 1e-8  # in the height: far below any digit of a statistic that is read
    short_step: float = QUADRATIC  # the last step is shorter than this; a tail's steps stay longer
    longest_step: float = RADIUS  # in a logarithm, a longer one can leap far onto a plateau
    iterations: int = 60  # enough to cross 100 orders of magnitude

    @np.errstate(all="ignore")
    def ascend(self, function: Function, move: Move, start: Array) -> Ascent:
        """Climb from each row of `start`, until a step would gain less than the tolerance."""
        rows = np.arange(len(start))
        here = self._assessed(start, function(start, rows))
        final, radius = here.copy(), np.full(len(rows), float(RADIUS))
        stretch = np.ones(len(rows))
        for iteration in range(self.iterations):
            if (stopped := here.stop != Stop.EXHAUSTED).any():
                if iteration:  # at first they are there already
                    final[rows[stopped]] = here[stopped]
                here = here[~stopped]
                rows, radius, stretch = rows[~stopped], radius[~stopped], stretch[~stopped]
            if not rows.size:
                break
            step = stretch[:, None] * _within(radius, here, here.step)
            trial = move(here.point, apply(here.axes, step), rows)
            there, length = self._assessed(trial, function(trial, rows)), _length(step)
            better, plain = self._is_better(there, here, length), stretch == 1
            promise = inner(step, here.gradient)
            if not better.all():
                there[~better] = here[~better]

            least, rising = np.maximum(self.tolerance, there.rounding), there.stop != Stop.CONVERGED
            there.stop[plain & ~better & ~(promise > FUTILE * least)] = Stop.STALLED
            there.stop[plain & rising & (there.gain <= np.minimum(here.gain, least))] = Stop.LEVEL
            wider = np.clip(GROWTH * length, radius, self.longest_step)
            radius = np.where(better, wider, np.where(plain, length / GROWTH, radius))
            slow = plain & better & (inner(there.step, step) > STEADY * length**2)
            stretch = np.where(slow, np.fmin(np.fmax(radius / _length(there.step), 1), GROWTH), 1)
            here = there
        final[rows] = here
        if (rows := np.flatnonzero(final.stop == Stop.CONVERGED)).size:
            last_step = apply(final.axes[rows], final.step[rows])
            final.point[rows] = move(final.point[rows], last_step, rows)
            final.height[rows] += final.gain[rows]
        return final

    def _assessed(self, point: Array, local: Local) -> Ascent:
        """Newton's step, and the test for a maximum: no slope, and a positive curvature."""
        step, definite = solve(local.curvature, local.gradient)
        gain = inner(_within(np.full(len(step), RADIUS), local, step), local.gradient) / 2
        defined = np.isfinite(local.floor + gain + np.einsum("bij->b", local.curvature))
        negligible = gain < np.maximum(self.tolerance, local.rounding)
        converged = definite & negligible & (_length(step) < self.short_step)
        stop = np.where(converged, Stop.CONVERGED, Stop.EXHAUSTED)
        stop[~defined] = Stop.UNDEFINED
        local.height[~defined], local.rounding[~defined] = -np.inf, 0
        return Ascent(**vars(local), point=point.copy(), step=step, gain=gain, stop=stop)

    def _is_better(self, there: Ascent, here: Ascent, length: Array) -> Array:
        """Whether each is no lower, for all that we can tell. Slopes tell best of a short step."""
        slack = np.minimum(there.rounding, here.rounding) - (there.rounding - here.rounding)
        no_lower = there.height - here.height >= -2 * slack
        nearer = (length < QUADRATIC) & (there.gain < here.gain / GROWTH**2)
        return (no_lower | nearer) & (there.stop != Stop.UNDEFINED)


def _within(radius: Array, local: Local, step: Array) -> Array:
    """Newton's step, damped where it is longer than the radius."""
    if not (long := ~(_length(step) <= radius)).any():
        return step
    step, curvature, gradient = step.copy(), local.curvature[long], local.gradient[long]
    # Damping each direction by its own slope keeps a flat one from starving the others.
    signs = np.where(curvature < 0, -1, 1) * np.eye(step.shape[1])
    slopes = abs(gradient) + LEAST_DAMPING * _length(gradient)[:, None]
    damping = signs * (slopes / radius[long, None])[:, None]
    damped = np.nan_to_num(solve(curvature + damping, gradient)[0])
    step[long] = damped / np.maximum(_length(damped) / radius[long], 1)[:, None]
    return step


def _length(steps: Array) -> Array:
    return np.sqrt(inner(steps, steps))
