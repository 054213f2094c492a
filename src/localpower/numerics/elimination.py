"""Gaussian elimination on a batch of symmetric matrices."""

from contextlib import suppress

import numpy as np

from localpower.arguments import Array

LEAST_PIVOT = 1e-13  # relative to its diagonal entry; a smaller one is rounding error
UNDERFLOW = 1e-300


@np.errstate(all="ignore")
def solve(matrices: Array, vectors: Array) -> tuple[Array, Array]:
    """M⁻¹v for each row, and whether M is positive definite.

    Where it is not, the pivots are made positive, so that the result still points uphill.
    (numpy's batched solvers give up on the whole batch for one such matrix.)
    """
    if 0 < len(vectors) < vectors.shape[1]:  # for a few large matrices, LAPACK is the quicker
        with suppress(np.linalg.LinAlgError):
            pivots = np.linalg.cholesky(matrices).diagonal(axis1=1, axis2=2) ** 2
            if (pivots > LEAST_PIVOT * matrices.diagonal(axis1=1, axis2=2) + UNDERFLOW).all():
                return np.linalg.solve(matrices, vectors[..., None])[..., 0], pivots[:, 0] > 0
    count, p = vectors.shape
    a = np.empty((p, p + 1, count))  # with the batch last, each operation runs along it
    a[:, :-1], a[:, -1] = matrices.transpose(1, 2, 0), vectors.T
    diagonal, x = np.einsum("iib->ib", a[:, :-1]), a[:, -1]
    floors = LEAST_PIVOT * abs(diagonal) + UNDERFLOW
    for j, floor in enumerate(floors):
        a[j, j + 1 :] /= np.maximum(abs(diagonal[j]), floor)
        a[j + 1 :, j + 1 :] -= a[j + 1 :, j, None] * a[j, j + 1 :]
    for j in reversed(range(1, len(x))):
        x[:j] -= a[:j, j] * x[j]
    return x.T, (diagonal > floors).all(axis=0)


def exceeds(matrices: Array, least: Array | float) -> Array:
    """Whether every eigenvalue of each matrix is above its `least`."""
    shift = np.multiply.outer(least, np.eye(matrices.shape[1]))
    return solve(matrices - shift, np.zeros(matrices.shape[:2]))[1]


def apply(matrices: Array, vectors: Array) -> Array:
    return np.einsum("bij,bj->bi", matrices, vectors)


def inner(first: Array, second: Array) -> Array:
    return np.einsum("bi,bi->b", first, second)


def block_diagonal(*blocks: Array) -> Array:
    """scipy's `block_diag` takes as long as a small model's whole iteration."""
    corners = np.cumsum([(0, 0), *(block.shape for block in blocks)], axis=0)
    whole = np.zeros(corners[-1])
    for block, first, last in zip(blocks, corners, corners[1:], strict=False):
        whole[first[0] : last[0], first[1] : last[1]] = block
    return whole
