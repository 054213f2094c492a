"""The likelihood of a linear mixed model, in a factor Λ of its random effects' covariance ΛΛ′.

A singular covariance, which is often the estimate, is an ordinary point in these parameters. Each
group is first rotated so that its random effects' design is square. What is left of its rows are
independent errors, which are pooled, so that an iteration costs nothing for them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from localpower.arguments import Array
from localpower.models.likelihoods.objective import Analytic, Quadratic
from localpower.models.likelihoods.predictors import ROUNDING, Predictor
from localpower.numerics.elimination import block_diagonal
from localpower.numerics.interval import Interval


class Group(NamedTuple):
    rows: Array
    Z: Array  # its first columns are the correlated effects, and each of the rest is independent
    owner: Array  # for each column, the number of its variance


class Rotated:
    """The data [X y] of each group, along the columns of its Z and across them."""

    def __init__(self, X: Array, y: Array, groups: Sequence[Group]) -> None:
        self.fixed, self.n = Predictor(X, y), len(y)
        data = np.column_stack([self.fixed.basis, y - X @ self.fixed.start])
        count, width = len(groups), max(len(group.owner) for group in groups)
        self.Z, self.owner = np.zeros((count, width, width)), np.zeros((count, width), dtype=int)
        self.along = np.zeros((count, width, data.shape[1]))
        self.variance = np.mean(data[:, -1] ** 2)
        for g, (rows, Z, owner) in enumerate(groups):
            Q, R = np.linalg.qr(Z)
            self.Z[g, : len(R), : len(owner)], self.owner[g, : len(owner)] = R, owner
            self.along[g, : len(R)] = Q.T @ data[rows]
            data[rows] -= Q @ self.along[g, : len(R)]
        self.across, self.errors = np.linalg.qr(data, mode="r"), self.n - count * width
        self.sizes = np.bincount(self.owner.ravel(), (self.Z**2).sum(axis=1).ravel()) / self.n


class Cholesky(Analytic):
    """The coefficients, Λ's lower triangle, any other standard deviations, the errors' variance.

    The correlated effects are taken in the given `order`.
    """

    bounded = False

    def __init__(self, data: Rotated, order: Sequence[int]) -> None:
        self.data, self.order, k = data, list(order), len(order)
        Z, (rows, columns) = data.Z[:, :, self.order], np.tril_indices(k)
        places = np.eye(data.Z.shape[2])
        entries = [Z[:, :, [i]] * places[j] for i, j in zip(rows, columns, strict=True)]
        entries += [data.Z * (data.owner == j)[:, None] for j in range(k, len(data.sizes))]
        self.entries = np.array(entries)  # each group's ZΛ is their sum, times the parameters
        # Along these axes the effects are orthogonal, so that their origins do not matter.
        stacked = np.concatenate(Z)
        lower = Predictor(stacked[:, ::-1]).axes[::-1, ::-1] * np.sqrt(data.n / len(stacked))
        within = lower[np.ix_(rows, rows)] * (columns[:, None] == columns)
        self.axes = block_diagonal(within, np.diag(data.sizes[k:] ** -0.5))
        self.moves = np.tensordot(self.axes.T, self.entries, 1)
        diagonal, half = np.append(rows == columns, np.ones(len(data.sizes) - k)), data.variance / 2
        start = [*data.fixed.start, *self.axes @ diagonal * np.sqrt(half), half]
        super().__init__(np.array(start), [Interval()] * (len(start) - 1) + [Interval(0)])

    def scattered(self, count: int) -> Array:
        """Other starts, whose factors are the same pseudo-random ones in any units."""
        entries = np.random.default_rng(0).standard_normal((count, len(self.axes)))
        starts = np.tile(self.start, (count, 1))
        starts[:, len(self.data.fixed.start) : -1] = entries @ self.axes.T * self.data.variance**0.5
        return starts

    def derivatives(self, theta: Array) -> Quadratic:
        data, p, scale = self.data, len(self.data.fixed.start), theta[-1]
        F, identity = np.tensordot(theta[p:-1], self.entries, 1), np.eye(data.Z.shape[1])
        errors = np.broadcast_to(np.sqrt(scale) * identity, F.shape)
        # The root of each group's covariance, which would lose digits if it were formed.
        roots = np.linalg.qr(np.hstack([F.mT, errors])).R.mT
        whiten, spreads = np.linalg.inv(roots), np.sum(F**2, axis=1) / data.n
        residual = np.append(data.fixed.R @ (data.fixed.start - theta[:p]), 1)
        along, across = whiten @ data.along, data.across / np.sqrt(scale)
        r, e, X, moves = along @ residual, across @ residual, along[..., :p], whiten @ self.moves
        logs = 2 * np.log(abs(roots.diagonal(axis1=1, axis2=2)))
        terms = np.array([logs.sum(), data.errors * np.log(scale), np.sum(r**2), e @ e])

        # The covariance's derivatives, and the log-likelihood's in it, all in whitened terms.
        half = moves @ (whiten @ F).mT
        dV = np.concatenate([half + half.mT, [whiten @ whiten.mT]])
        slope, dr = (r[:, :, None] * r[:, None] - identity) / 2, (dV @ r[:, :, None])[..., 0]
        columns = np.column_stack([np.concatenate(X), _flat(dr).T])
        rest = np.column_stack([across[:, :p], np.zeros((len(e), len(moves))), e / scale])
        by_coefficients = r.ravel() @ columns[:, :p] + e @ rest[:, :p]
        gradient = np.append(by_coefficients, _flat(dV) @ slope.ravel())
        gradient[-1] += (e @ e - data.errors) / (2 * scale)
        curvature = columns.T @ columns + rest.T @ rest
        curvature[p:, p:] -= _flat(dV) @ _flat(dV).T / 2
        curvature[p:-1, p:-1] -= 2 * _flat(slope @ moves) @ _flat(moves).T
        curvature[-1, -1] -= data.errors / (2 * scale**2)

        # A natural length is the deviation of the errors and of the effects that the axis moves.
        moved = _flat(abs(self.moves).sum(axis=2) > 0) @ spreads.ravel()
        lengths = np.append(np.sqrt(scale + np.append([spreads.sum()] * p, moved)), 1)
        axes = block_diagonal(data.fixed.axes, self.axes, np.eye(1)) * lengths
        rounding = ROUNDING * (abs(terms).sum() + np.linalg.norm(whiten) * np.linalg.norm(F))
        curvature *= np.outer(lengths, lengths)
        return Quadratic(-terms.sum() / 2, rounding, gradient * lengths, curvature, axes)


def _flat(arrays: Array) -> Array:
    return arrays.reshape(len(arrays), -1)
