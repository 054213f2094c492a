"""The score and information of the tested coefficients, once the others are fitted.

They come from what is left of the tested columns after a weighted regression on the others. Unlike
elimination in the information matrix, that stays accurate where the matrix is singular or infinite,
as it is at the edge: a separated row has the weight 0, and one on a bound must be fitted exactly.
"""

from typing import NamedTuple

import numpy as np

from localpower.arguments import Array
from localpower.models.regressions.edges import CLEARANCE, row_space
from localpower.models.regressions.linear import LinearFit
from localpower.models.regressions.search import ROUNDING
from localpower.numerics.elimination import apply


class Efficient(NamedTuple):
    score: Array
    information: Array  # its finite part
    known: Array  # the projector on the directions in which that is not 0
    stiff: Array  # the projector on those in which it is infinite


def efficient(
    fit: LinearFit, columns: Array, samples: Array, tested: int, constrain: bool
) -> Efficient:
    """For the last `tested` columns. Unless `constrain`, a row on a bound is like any other."""
    rows, rounding = fit.rows[samples], fit.basis.rounding
    held = fit.held[samples] & constrain
    loose = rows.present & ~fit.separated[samples] & ~held
    slope, weights = (np.where(loose, rows.weights * part[samples], 0) for part in fit.scoring)
    X = columns[samples] if columns.ndim == 3 else columns
    others, left = X[..., :-tested], X[..., -tested:]

    stiff = np.zeros((len(samples), tested, tested))
    if held.any():
        bounds = others * held[:, :, None]
        inverse = _pseudo_inverse(bounds, rounding)
        left = left - others @ (inverse @ left)
        others = others - others @ (inverse @ bounds)
        stiff = row_space(left * held[:, :, None], CLEARANCE * rounding)

    # Which columns are dependent is decided without the weights, which may differ by any factor.
    others, left = others * loose[:, :, None], left * loose[:, :, None]
    inverse = _pseudo_inverse(others, CLEARANCE * rounding)
    left = left - others @ (inverse @ left)
    known = row_space(left, CLEARANCE * rounding)
    others, left, root = others @ (inverse @ others), left @ known, np.sqrt(weights)[:, :, None]
    left -= others @ (np.linalg.pinv(root * others, rtol=ROUNDING) @ (root * left))
    return Efficient(apply(left.mT, slope), (left.mT * weights[:, None]) @ left, known, stiff)


def _pseudo_inverse(matrices: Array, rounding: float) -> Array:
    """That of each matrix, whose rows are of about unit length and known to within `rounding`."""
    noise = rounding * np.sqrt(matrices.shape[1])
    return np.linalg.pinv(matrices, rtol=noise / np.linalg.norm(matrices, axis=(1, 2)))
