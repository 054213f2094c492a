"""Newton's method on a batch of likelihoods at once."""

from collections.abc import Callable

import numpy as np

from localpower.arguments import Array

Objective = Callable[[Array, Array], tuple[Array, Array, Array]]
"""(points, their rows in the batch) → log-likelihoods, gradients and negative Hessians."""


@np.errstate(all="ignore")
def maximise(
    objective: Objective, start: Array, thorough: bool, unit: float = 1
) -> tuple[Array, Array]:
    """The maximiser and the maximum for each row of `start`; nan where none was found.

    A row has converged when the predicted gain and the step are both negligible. If the
    gain vanishes while the steps do not, the supremum is at infinity, as under separation.
    Steps are measured against `unit` plus the coordinate's own size.
    The last step squares the error, so even unless `thorough` it ends near 1e-6 standard errors.
    """
    tolerance = 1e-10 if thorough else 1e-6
    best, maximum = np.full(start.shape, np.nan), np.full(len(start), np.nan)
    rows, point, step = np.arange(len(start)), start, np.zeros(start.shape)
    value, gain = np.full(len(start), -np.inf), np.full(len(start), np.inf)
    for _ in range(300):
        trial = point + step
        height, gradient, curvature = objective(trial, rows)
        newton, definite = solve(curvature, gradient)
        promise = (newton * gradient).sum(axis=1) / 2
        usable = np.isfinite(height + promise)
        better = usable & ((height >= value - 1e-13 * abs(value)) | (gain < 1e-7))

        scale = np.asfortranarray(unit + abs(trial))
        size, last = (np.max(abs(s) / scale, axis=1, initial=0) for s in (newton, step))
        exhausted = size < 1e-14  # the step is below the resolution of a float
        converged = better & definite & ((np.maximum(promise, size**2) < tolerance) | exhausted)
        diverged = better & (promise < 1e-14) & (size > 0.9 * last) & (last > 0)
        best[rows[converged]] = (trial + newton)[converged]
        maximum[rows[converged]] = (height + promise)[converged]

        point = np.where(better[:, None], trial, point)
        step = np.where(better[:, None], newton / np.maximum(size / 4, 1)[:, None], step / 4)
        value, gain = np.where(better, height, value), np.where(better, promise, gain)
        active = ~(converged | diverged) & (better | (last > 1e-15))
        if not active.any():
            break
        rows, point, step, value, gain = (a[active] for a in (rows, point, step, value, gain))
    return best, maximum


@np.errstate(all="ignore")
def solve(matrices: Array, vectors: Array) -> tuple[Array, Array]:
    """M⁻¹v for each row, and whether M is positive definite.

    Where it is not, the pivots are made positive, so that the result still points uphill.
    (numpy's batched solvers give up on the whole batch for one such matrix.)
    """
    a, x = np.moveaxis(matrices, 0, -1).copy(), vectors.T.copy()
    definite = np.ones(len(vectors), dtype=bool)
    for j in range(len(x)):
        floor = 1e-13 * abs(matrices[:, j, j]) + 1e-300
        definite &= a[j, j] > floor
        a[j, j] = np.maximum(abs(a[j, j]), floor)
        ratios = a[j + 1 :, j] / a[j, j]
        a[j + 1 :, j + 1 :] -= ratios[:, None] * a[j, j + 1 :]
        x[j + 1 :] -= ratios * x[j]
    for j in reversed(range(len(x))):
        x[j] = (x[j] - (a[j, j + 1 :] * x[j + 1 :]).sum(axis=0)) / a[j, j]
    return x.T, definite
