"""Newton's method on a batch of likelihoods at once, and the statistics from its two maxima."""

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


@np.errstate(all="ignore")
def statistics(gain: Array, shift: Array, score: Array, free: Array, restricted: Array) -> Array:
    """The four statistics, as rows; all nan for a sample where any is undefined.

    `gain` is ℓ(θ̂) − ℓ(θ̃), `shift` is θ̂₂ − θ₂₀ and `score` is U₂(θ̃). `free` and `restricted`
    are the expected information at θ̂ and θ̃, with the tested parameters last.
    """
    q = free.shape[1] - shift.shape[1]
    padded = np.hstack([np.zeros((len(score), q)), score])
    cross = np.einsum("bij,bj->bi", free[:, :q, q:], shift)
    wald = np.einsum("bi,bij,bj->b", shift, free[:, q:, q:], shift) - _form(free[:, :q, :q], cross)
    lr = np.where(gain > -1e-6, 2 * np.maximum(gain, 0), np.nan)
    values = np.array([lr, wald, _form(restricted, padded), (score * shift).sum(axis=1)])
    return np.where(np.isnan(values).any(axis=0), np.nan, values)


def _form(matrices: Array, vectors: Array) -> Array:
    solution, definite = solve(matrices, vectors)
    return np.where(definite, (vectors * solution).sum(axis=1), np.nan)
