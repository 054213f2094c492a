"""The geometry of a fit at the edge.

A row whose response is 0, or 1 in a binomial model, gains all the way as its predictor goes to one
end. If some direction d of the coefficients carries such rows towards an infinite end, and moves
no other row, those rows are *separated*: the supremum of the likelihood fits them exactly, and is
the maximum over the rows that remain. A guess at d comes cheaply from the path of Newton's method,
or surely from a linear program. Either is verified before it is used.
"""

import numpy as np
from scipy import optimize, sparse

from localpower.arguments import Array
from localpower.models.regressions.design import Basis
from localpower.models.regressions.responses import Response
from localpower.models.regressions.rows import Rows
from localpower.numerics.elimination import apply

PRUNINGS = 4  # of the rows that a guess separates; it has nearly always settled after two
CLEARANCE = 100  # a row moves if it does so by this many times the rounding in the design
LEAST_ROOM = 1e-9  # between the bounds, relative to the predictors; less is rounding


def row_space(matrices: Array, rounding: float) -> Array:
    """The projector on the span of each matrix's rows, which are known to within `rounding`."""
    _, values, Vt = np.linalg.svd(matrices, full_matrices=False)
    Vt = Vt * (values > rounding * np.sqrt(matrices.shape[1]))[:, :, None]
    return Vt.mT @ Vt


def separation(rows: Rows, sides: Array, guess: Array, rounding: float) -> tuple[Array, Array]:
    """For each sample, rows that are certainly separated, and the direction that does it.

    The guess is projected so that it moves only the rows that it carried outward. Some of those may
    then stand still or turn back, and are pruned in turn. If that does not settle, none is found.
    """
    length = np.linalg.norm(guess, axis=1, keepdims=True)
    direction = np.divide(guess, length, out=np.zeros(guess.shape), where=length > 0)
    found = np.zeros(sides.shape, dtype=bool)
    chosen = rows.present & (sides * rows.change(direction) > CLEARANCE * rounding)
    unsettled = np.flatnonzero(chosen.any(axis=1))
    for _ in range(PRUNINGS):
        if not unsettled.size:
            break
        part, before = rows[unsettled], chosen[unsettled]
        others = row_space(part.only(part.present & ~before), rounding)
        direction[unsettled] -= apply(others, direction[unsettled])
        outward = sides[unsettled] * part.change(direction[unsettled])
        after = before & (outward > CLEARANCE * rounding)
        settled = (after == before).all(axis=1)
        found[unsettled[settled]], chosen[unsettled] = after[settled], after
        unsettled = unsettled[~settled & after.any(axis=1)]
    return found, direction * found.any(axis=1, keepdims=True)


def separating_direction(matrix: Array, sides: Array) -> Array:
    """For one sample, a direction that separates as many rows as can be; 0 if there are none.

    It maximises Σ tᵢ subject to 0 ≤ tᵢ ≤ 1 and tᵢ ≤ sideᵢ · xᵢ′d, while the rows without a side
    stand still.
    """
    count, p = matrix.shape
    if not sides.any() or not p:
        return np.zeros(p)
    margins = sparse.hstack([np.where(sides, sides, 1)[:, None] * matrix, -sparse.eye_array(count)])
    found = optimize.milp(
        np.append(np.zeros(p), -np.ones(count)),
        constraints=optimize.LinearConstraint(margins, 0, np.where(sides, np.inf, 0)),
        bounds=optimize.Bounds([-np.inf] * p + [0] * count, [np.inf] * p + abs(sides).tolist()),
    )
    return found.x[:p] if found.success and found.fun < -0.5 else np.zeros(p)


def combined(rows: Rows, separated: Array, sides: Array, old: Array, new: Array) -> Array:
    """A direction that goes on separating the rows that `old` did, and adds those of `new`."""
    gains, losses = sides * rows.change(old), -sides * rows.change(new)
    ratios = np.divide(losses, gains, out=np.zeros(gains.shape), where=separated)
    return new + (1 + 2 * ratios.max(axis=1, initial=0, keepdims=True)) * old


def feasible_point(response: Response, basis: Basis, size: float) -> Array | None:
    """Coefficients that keep every row clear of the bounds, by up to `size`; None if none do."""
    p, blocks, bounds = basis.matrix.shape[1], [], []
    for side, end in zip((-1, 1), response.ends, strict=True):
        if np.isfinite(end):
            blocks.append(np.column_stack([side * basis.matrix, np.ones(len(basis.matrix))]))
            bounds.append(side * (end - basis.offset) / size)
    found = optimize.linprog(
        -np.eye(p + 1)[p],
        A_ub=np.vstack(blocks),
        b_ub=np.concatenate(bounds),
        bounds=[(None, None)] * p + [(None, 1)],
    )
    return size * found.x[:p] if found.success and found.x[p] > LEAST_ROOM else None
