"""The score and the observed information at the end of a search.

The tests need the information on the tested parameters that is left once the rest are estimated.
Where parameters are strongly correlated that is a small difference of large numbers, so it is
measured directly: along directions in which the nuisance parameters follow the tested ones.
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from localpower.arguments import Array
from localpower.models.likelihoods.differences import (
    ALIGNED,
    FLAT,
    RESOLVED,
    Differences,
    Quadratic,
)

ALIGNMENTS = 5  # each takes about eight digits off the correlation between the directions
INVOLVED = 1e-3  # a parameter with a smaller part in the flat directions has none


def derivatives(
    differences: Differences, point: Array, curved: Array, flat: Array, fixed: Sequence[int]
) -> tuple[Array, Array]:
    """The gradient and minus the Hessian, which is nan if it is lost in rounding.

    The function is at its maximum along the columns of `curved`, and ignores those of `flat`.
    """
    p, k = len(point), curved.shape[1]
    steps = np.hstack([curved, np.diag(differences.axes)[:, fixed]])
    if not steps.size:
        return np.zeros(p), np.zeros((p, p))
    for attempt in range(ALIGNMENTS):
        rough = attempt == 0 and len(fixed) > 0 and steps.shape[1] > 1
        local = differences.expand(point, steps, precise=not rough)
        if not np.isfinite(local.curvature).all():
            return np.full(p, np.nan), np.full((p, p), np.nan)
        before, local = abs(local.curvature.diagonal()[k:]), _profiled(local, k)
        steps, left = local.steps, abs(local.curvature.diagonal()[k:])
        if not rough and (np.sort(left) >= ALIGNED * np.sort(before)).all():
            break
    # Rows of `dual` give a move's coordinates along the steps.
    units = differences.axes[:, None]
    dual = np.linalg.inv(np.hstack([steps, flat]) / units)[: steps.shape[1]] / units.T
    gradient = local.slope[k:] @ dual[k:]
    if (left < RESOLVED * local.noise).any():
        return gradient, np.full((p, p), np.nan)
    return gradient, dual.T @ local.curvature @ dual


def _profiled(local: Quadratic, k: int) -> Quadratic:
    """With the directions after the first k made conjugate to those, and to each other."""
    K, rotation = local.curvature, np.eye(len(local.slope))
    rotation[:k, k:] = -np.linalg.solve(K[:k, :k] + FLAT**2 * np.eye(k), K[:k, k:])
    rotation[:, k:] = rotation[:, k:] @ np.linalg.eigh(K[k:] @ rotation[:, k:])[1]
    return local.rotated(rotation)


def involved(flat: Array, axes: Array) -> Array:
    """For each parameter, whether the flat directions move it."""
    return np.linalg.norm(_basis(flat, axes), axis=1) > INVOLVED


def ignored(flat: Array, axes: Array) -> Array:
    """For each parameter, whether it is a flat direction by itself."""
    return np.linalg.norm(_basis(flat, axes), axis=1) > 1 - INVOLVED**2


def redundant(flat: Array, axes: Array, tested: Sequence[int]) -> Array:
    """Nuisance parameters without which the information on the others is not singular."""
    basis, chosen = _basis(flat, axes), np.zeros(len(axes), dtype=bool)
    if len(tested) and basis.size:
        _, sizes, rotation = np.linalg.svd(basis[list(tested)])
        basis = basis @ rotation[np.count_nonzero(sizes > INVOLVED) :].T
    if basis.size:
        chosen[linalg.qr(basis.T, pivoting=True)[2][: basis.shape[1]]] = True
    return chosen


def _basis(flat: Array, axes: Array) -> Array:
    return np.linalg.qr(flat / axes[:, None])[0]
