"""The score and the observed information at the end of a search.

The tests need the information on the tested parameters that is left once the rest are estimated.
Where parameters are strongly correlated, as are a year and its square, that is a small difference
of large numbers. So it is measured along directions in which the nuisance parameters follow the
tested ones, and the matrix is given for nuisance parameters shifted in that way. They are then
orthogonal to the tested ones, and none of the four statistics is changed.
"""

from dataclasses import replace

import numpy as np

from localpower.arguments import Array
from localpower.models.likelihoods.differences import (
    ALIGNED,
    FLAT,
    RESOLVED,
    Differences,
    Quadratic,
)

ALIGNMENTS = 5  # each takes several digits off the correlation between the directions
INVOLVED = 1e-3  # a parameter with a smaller part in the flat directions has none


def measured(differences: Differences, point: Array, curved: Array, fixed: list[int]) -> Quadratic:
    """The derivatives along `curved`, over which `point` is a maximum, and the `fixed` coordinates.

    The curvature is nan if it is lost in rounding.
    """
    k, steps = curved.shape[1], np.hstack([curved, np.diag(differences.axes)[:, fixed]])
    if not steps.size:
        return Quadratic.empty(point, differences.objective.value(point))
    for attempt in range(ALIGNMENTS):
        rough = attempt == 0 and len(fixed) > 0 and steps.shape[1] > 1
        local = differences.expand(point, steps, precise=not rough)
        if not np.isfinite(local.curvature).all():
            return replace(local, slope=local.slope * np.nan, curvature=local.curvature * np.nan)
        before, local = abs(local.curvature.diagonal()[k:]), _conjugate(local, k)
        steps, left = local.steps, abs(local.curvature.diagonal()[k:])
        if not rough and (np.sort(left) >= ALIGNED * np.sort(before)).all():
            break
    if (left < RESOLVED * local.noise).any():
        slope = np.where(abs(local.slope) < local.floor, 0, local.slope)
        return replace(local, slope=slope, curvature=local.curvature * np.nan)
    return local


def _conjugate(local: Quadratic, k: int) -> Quadratic:
    """With the directions after the first k made conjugate to those, and to each other."""
    K, rotation = local.curvature, np.eye(len(local.slope))
    rotation[:k, k:] = -np.linalg.solve(K[:k, :k] + FLAT**2 * np.eye(k), K[:k, k:])
    rotation[:, k:] = rotation[:, k:] @ np.linalg.eigh(K[k:] @ rotation[:, k:])[1]
    return local.rotated(rotation)


def gradient(local: Quadratic, fixed: list[int]) -> Array:
    """The gradient in the coordinates, which is 0 but for the `fixed` ones."""
    found, k = np.zeros(len(local.point)), len(local.slope) - len(fixed)
    found[fixed] = np.linalg.solve(local.steps[fixed, k:].T, local.slope[k:])
    return found


def orthogonalised(local: Quadratic, flat: Array, axes: Array, tested: list[int]) -> Array:
    """Minus the Hessian, with the other coordinates shifted to be orthogonal to the `tested`.

    It vanishes along the columns of `flat`. `axes` gives each coordinate its unit.
    """
    steps, basis = local.steps / axes[:, None], _basis(flat, axes)
    try:
        dual = np.linalg.inv(np.hstack([steps, basis]))[: steps.shape[1]]
        K = dual.T @ local.curvature @ dual
        if tested:
            # The combinations of the tested coordinates that no flat direction moves.
            rotation, sizes, _ = np.linalg.svd(basis[tested])
            known = rotation[:, np.count_nonzero(sizes > INVOLVED) :]
            moves = known.T @ steps[tested]
            covariance = moves @ np.linalg.solve(local.curvature, moves.T)
            K[tested], K[:, tested] = 0, 0
            K[np.ix_(tested, tested)] = known @ np.linalg.solve(covariance, known.T)
    except np.linalg.LinAlgError:
        return np.full((len(axes), len(axes)), np.nan)
    return K / np.outer(axes, axes)


def involved(flat: Array, axes: Array) -> Array:
    """For each coordinate, whether the flat directions move it."""
    return np.linalg.norm(_basis(flat, axes), axis=1) > INVOLVED


def ignored(flat: Array, axes: Array) -> Array:
    """For each coordinate, whether it is a flat direction by itself."""
    return np.linalg.norm(_basis(flat, axes), axis=1) > 1 - INVOLVED**2


def _basis(flat: Array, axes: Array) -> Array:
    return np.linalg.qr(flat / axes[:, None])[0]
