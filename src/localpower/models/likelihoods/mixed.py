"""The likelihood of a linear mixed model, for statsmodels' MixedLM.

Its own is profiled, and is wrong where the covariance of the random effects is singular, as its
estimate often is. Here that covariance is σ²ΛΛ′, and a group with design Z enters only through
I + Λ′Z′ZΛ, which is never singular. The parameters are variances and correlations, so that each
has a range of its own, and a singular estimate is at the end of one.
"""

from typing import Any

import numpy as np
from scipy import sparse

from localpower.arguments import Array
from localpower.models.likelihoods.reading import Reading, least_squares
from localpower.numerics.interval import Interval


def mixed(model: Any) -> Reading:
    X, y, k, p = model.exog, model.endog, model.k_re, model.k_fe
    effects = list(model.data.exog_re_names or []) if k else []
    pairs = [(i, j) for i in range(k) for j in range(i)]
    variances = [f"{name} Var" for name in [*effects, *model.exog_vc.names]]
    correlations = [f"{effects[j]} x {effects[i]} Corr" for i, j in pairs]
    Z, owner = _design(model)
    groups, width = owner.shape
    products = (Z.T @ Z).tocoo()
    ZZ = np.zeros((groups, width, width))
    ZZ[products.row // width, products.row % width, products.col % width] = products.data
    Zt = Z.T.tocsr()

    def log_likelihood(theta: Array) -> float:
        scale, residual = theta[-1], y - X @ theta[:p]
        deviations = np.sqrt(theta[p : p + len(variances)] / scale)[owner]
        factor = np.eye(width)
        factor[:k, :k] = _correlation_factor(k, pairs, theta[p + len(variances) : -1])
        L = deviations[:, :, None] * factor
        M = np.eye(width) + L.mT @ ZZ @ L
        modes = np.linalg.solve(M, L.mT @ (Zt @ residual).reshape(groups, width, 1))
        # As a sum of squares, which keeps its digits when the effects dwarf the errors.
        squares = np.sum((residual - Z @ (L @ modes).ravel()) ** 2) + np.sum(modes**2)
        determinants = np.linalg.slogdet(M).logabsdet.sum()
        return -(len(y) * np.log(2 * np.pi * scale) + determinants + squares / scale) / 2

    beta = least_squares(X, y)
    half = np.var(y - X @ beta) / 2
    sizes = np.bincount(owner.ravel(), ZZ.diagonal(axis1=1, axis2=2).ravel()) / len(y)
    notes = ["The likelihood is the full one (ML, not REML), with variances in the data's units."]
    if k > 2:
        notes.append("Each correlation is the partial one, given the effects before both.")
    return Reading(
        [*model.exog_names[:p], *variances, *correlations, "scale"],
        log_likelihood,
        None,
        np.concatenate([beta, half / sizes, np.zeros(len(pairs)), [half]]),
        dict.fromkeys([*variances, "scale"], Interval(0))
        | dict.fromkeys(correlations, Interval(-1, 1)),
        notes=notes,
    )


def _design(model: Any) -> tuple[Any, Array]:
    """The random effects' design, equally wide for each group; and each column's variance."""
    blocks, owners = [], []
    for group in range(model.n_groups):
        parts = [model.exog_re_li[group][:, [j]] for j in range(model.k_re)]
        parts += [matrices[group] for matrices in model.exog_vc.mats]
        blocks.append(
            np.hstack([part.toarray() if sparse.issparse(part) else part for part in parts])
        )
        owners.append(np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts]))
    width = max(map(len, owners))
    padded = [np.pad(block, [(0, 0), (0, width - block.shape[1])]) for block in blocks]
    rows = np.concatenate([model.row_indices[label] for label in model.group_labels])
    Z = sparse.csr_array(sparse.block_diag(padded, format="csr"))[np.argsort(rows)]
    return Z, np.array([np.pad(owner, (0, width - len(owner))) for owner in owners])


def _correlation_factor(k: int, pairs: list[tuple[int, int]], partial: Array) -> Array:
    """The Cholesky factor of the correlation matrix that has these partial correlations."""
    factor = np.eye(k)
    for (i, j), rho in zip(pairs, partial, strict=True):
        factor[i, j] = rho * factor[i, i]
        factor[i, i] *= np.sqrt(1 - rho**2)
    return factor
