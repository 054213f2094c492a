"""Newton's method on a batch of functions whose values carry a known rounding error.

Each step is Newton's, with the curvature made positive where it is not, and damped if it would be
longer than RADIUS. A step is kept if it does not lower the height less its rounding error, so the
search is never drawn to a point that is high only by noise; otherwise it is shortened. Towards a
supremum at infinity, and down an exponential wall, Newton's steps keep one length, and every other
one is then stretched. The result says why each search ended, and leaves its meaning to the caller.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from localpower.arguments import Array

RADIUS = 4  # the longest step, in coordinates that are logarithmic far out
SHORT_STEP = 1e-3  # within this the quadratic model holds, and the last step squares the error
LEAST_STEP = 1e-15
BACKTRACK = 4  # the factor by which a step that failed is shortened
LEAST_PIVOT = 1e-13  # relative to its diagonal entry; a smaller one is rounding error
UNDERFLOW = 1e-300
NOT_WORTH_TRYING = 1e-2  # of the tolerance: the gain from a step that has been shortened too much
STEADY = 0.7  # a step that goes this much of the last one's way again is stretched to RADIUS


class Stop(IntEnum):
    """Why a search ended."""

    CONVERGED = 0  # the gain and the step are negligible, and the curvature is positive
    LEVEL = 1  # the gain is negligible, but this may be a plateau, a ridge or a saddle
    STALLED = 2  # no step along Newton's direction gains what it should
    EXHAUSTED = 3  # still rising after the last iteration allowed
    UNDEFINED = 4  # the function is not finite at the start


class Local(NamedTuple):
    """A function near a point, for each row."""

    height: Array
    rounding: Array  # a bound on the error of the height
    gradient: Array
    curvature: Array  # minus the Hessian


class Ascent(NamedTuple):
    point: Array
    height: Array  # −inf if undefined
    rounding: Array
    curvature: Array
    gain: Array  # what one more step is predicted to add
    stop: Array


@np.errstate(all="ignore")
def ascend(
    function: Callable[[Array, Array], Local],
    move: Callable[[Array, Array, Array], Array],
    start: Array,
    tolerance: float,
    iterations: int,
) -> Ascent:
    """Climb from each row of `start` until a step would gain less than the tolerance.

    `function(points, rows)` gives derivatives in the coordinates in which `move(points, steps,
    rows)` steps; `rows` are the points' places in the batch.
    """
    count, p = start.shape
    point, curvature = start.copy(), np.zeros((count, p, p))
    height, rounding, gain = np.full(count, -np.inf), np.zeros(count), np.zeros(count)
    newton, stretch, stop = np.zeros((count, p)), np.ones(count), np.full(count, Stop.EXHAUSTED)
    rows, trial = np.arange(count), start
    for _ in range(iterations):
        if not rows.size:
            break
        local = function(trial, rows)
        kept = _no_lower(local, height[rows], rounding[rows])

        failed = rows[~kept]
        stretch[failed] = np.where(stretch[failed] > 1, 1, stretch[failed] / BACKTRACK)
        spent = stretch[failed] * gain[failed] < NOT_WORTH_TRYING * np.maximum(
            tolerance, rounding[failed]
        )
        spent |= stretch[failed] * _length(newton[failed]) < LEAST_STEP
        stop[failed[spent]] = np.where(
            height[failed[spent]] > -np.inf, Stop.STALLED, Stop.UNDEFINED
        )

        moved, local = rows[kept], Local(*(part[kept] for part in local))
        step, definite = _step(local.curvature, local.gradient)
        promise, length = _inner(step, local.gradient) / 2, _length(step)
        negligible = promise < np.maximum(tolerance, local.rounding)
        stop[moved[negligible & (promise <= gain[moved]) & (stretch[moved] <= 1)]] = Stop.LEVEL
        stop[moved[negligible & definite & (length < SHORT_STEP)]] = Stop.CONVERGED
        steady = _inner(step, newton[moved]) > STEADY * _inner(newton[moved], newton[moved])
        longer = np.clip(RADIUS / length, 1, RADIUS)
        stretch[moved] = np.where(steady & (stretch[moved] == 1), longer, 1)
        point[moved], newton[moved], gain[moved] = trial[kept], step, promise
        height[moved], rounding[moved], _, curvature[moved] = local

        rows = rows[stop[rows] == Stop.EXHAUSTED]
        trial = move(point[rows], stretch[rows, None] * newton[rows], rows)
    rows = np.flatnonzero(stop == Stop.CONVERGED)
    point[rows] = move(point[rows], newton[rows], rows)
    height[rows] += gain[rows]
    return Ascent(point, height, rounding, curvature, gain, stop)


def maximise(
    objective: Callable[[Array, Array], tuple[Array, Array, Array]],
    start: Array,
    thorough: bool,
    unit: float = 1,
) -> tuple[Array, Array]:
    """`ascend` as the first release offered it: the maximiser and the maximum, or else nan.

    `objective(points, rows)` gives heights, gradients and negative Hessians.
    """
    scale, tolerance, iterations = unit + abs(start), 1e-10 if thorough else 1e-6, 300

    def function(points: Array, rows: Array) -> Local:
        height, gradient, curvature = objective(points, rows)
        curvature = curvature * scale[rows, :, None] * scale[rows, None, :]
        return Local(height, np.spacing(abs(height)), gradient * scale[rows], curvature)

    def move(points: Array, steps: Array, rows: Array) -> Array:
        return points + steps * scale[rows]

    found = ascend(function, move, np.asarray(start, dtype=float), tolerance, iterations)
    good = found.stop == Stop.CONVERGED
    return np.where(good[:, None], found.point, np.nan), np.where(good, found.height, np.nan)


@np.errstate(all="ignore")
def solve(matrices: Array, vectors: Array) -> tuple[Array, Array]:
    """M⁻¹v for each row, and whether M is positive definite.

    Where it is not, the pivots are made positive, so that the result still points uphill.
    (numpy's batched solvers give up on the whole batch for one such matrix.)
    """
    a, x = np.moveaxis(matrices, 0, -1).copy(), vectors.T.copy()
    definite = np.ones(len(vectors), dtype=bool)
    for j in range(len(x)):
        floor = LEAST_PIVOT * abs(matrices[:, j, j]) + UNDERFLOW
        definite &= a[j, j] > floor
        a[j, j] = np.maximum(abs(a[j, j]), floor)
        ratios = a[j + 1 :, j] / a[j, j]
        a[j + 1 :, j + 1 :] -= ratios[:, None] * a[j, j + 1 :]
        x[j + 1 :] -= ratios * x[j]
    for j in reversed(range(len(x))):
        x[j] = (x[j] - (a[j, j + 1 :] * x[j + 1 :]).sum(axis=0)) / a[j, j]
    return x.T, definite


def _no_lower(local: Local, height: Array, rounding: Array) -> Array:
    """Whether each new point is sound, and no lower than the old one for all that we can tell."""
    total = local.height + local.rounding + local.gradient.sum(1) + local.curvature.sum((1, 2))
    slack = 2 * np.minimum(local.rounding, rounding)
    return np.isfinite(total) & (local.height - local.rounding >= height - rounding - slack)


def _step(curvature: Array, gradient: Array) -> tuple[Array, Array]:
    """A step uphill no longer than RADIUS, and whether the curvature is positive definite."""
    step, definite = solve(curvature, gradient)
    if (long := ~(_length(step) <= RADIUS)).any():
        # Damping each coordinate by its own slope keeps a flat one from starving the others.
        signs = np.where(curvature[long] < 0, -1, 1) * np.eye(gradient.shape[1])
        damping = signs * abs(gradient[long, None]) / RADIUS
        damped = np.nan_to_num(solve(curvature[long] + damping, gradient[long])[0])
        step[long] = damped / np.maximum(_length(damped) / RADIUS, 1)[:, None]
    return step, definite


def _length(steps: Array) -> Array:
    return np.asfortranarray(abs(steps)).max(axis=1)


def _inner(first: Array, second: Array) -> Array:
    return np.einsum("ij,ij->i", first, second)
