"""A linear mixed model in the parameters that are reported: variances and correlations.

Each has a range of its own, and a singular estimate is at the end of one. But where a variance is 0
its correlations have no effect, and a search in them could stop there falsely. So the search is
over the Cholesky factor of the covariance, unless what is held cannot be held there.
"""

from collections.abc import Sequence

import numpy as np

from localpower.arguments import Array
from localpower.models.likelihoods.cholesky import Cholesky, Group, Rotated
from localpower.models.likelihoods.objective import Analytic, Quadratic
from localpower.models.likelihoods.predictors import composed
from localpower.numerics.elimination import exceeds
from localpower.numerics.interval import Interval
from localpower.numerics.jets import Jet
from localpower.optimise.flats import FLAT
from localpower.optimise.newton import Newton
from localpower.optimise.objective import Ending, Points, Search

NEAR = 1e-13  # relative to its range or its start: a point so near to an end stands for it
# In fewer groups than this for each correlation, covariances that lean different ways can each have
# a peak. The fewer they are, the more starts are tried.
FEW_GROUPS = 32


class Mixed(Analytic):
    """The coefficients; the variances of `k` correlated effects and of the rest; the correlations
    of each effect with those before it, given any before both; and the errors' variance.
    """

    bounded = False

    def __init__(self, X: Array, y: Array, groups: Sequence[Group], k: int) -> None:
        data = Rotated(X, y, groups)
        self.p, self.k, self.variances = X.shape[1], k, len(data.sizes)
        # One for each effect to lead, since the first entry of a factor is a standard deviation.
        self.factors = [Cholesky(data, [*range(j, k), *range(j)]) for j in range(max(k, 1))]
        correlations = [Interval(-1, 1)] * (k * (k - 1) // 2)
        ranges = [
            *[Interval()] * self.p,
            *[Interval(0)] * self.variances,
            *correlations,
            Interval(0),
        ]
        super().__init__(self._reported(self.factors[0], self.factors[0].start), ranges)
        leaning = self.factors[0].scattered(FEW_GROUPS * len(correlations) // len(groups))
        self.guesses += [self._reported(self.factors[0], theta) for theta in leaning]

    def derivatives(self, theta: Array) -> Quadratic:
        return composed(self.factors[0], theta, self.p, self._entries(theta))

    def covariance(self, theta: Array) -> Array:
        """That of the correlated effects."""
        L = _square([jet.value for jet in self._entries(theta)][: self.k * (self.k + 1) // 2])
        return L @ L.T

    def searched(self, starts: Points, search: Search) -> Points:
        p, ends = self.p, starts.copy()
        plain = (self.T[p:] == np.eye(len(self.T))[p:]).all() and not self.T[:p, p:].any()
        for row, held in enumerate(starts.held):
            leaders = np.flatnonzero(held[p : p + self.k])
            if plain and len(leaders) < 2 and not held[p + self.variances : -1].any():
                factor = self.factors[leaders[0] if len(leaders) else 0]
                ends[[row]] = self._by_factor(factor, starts[[row]], search)
            else:
                ends[[row]] = search(self, starts[[row]])
        return ends

    def _by_factor(self, factor: Cholesky, start: Points, search: Search) -> Points:
        """The end of a search over the factor, in our parameters."""
        (psi,), (held,), p, k = start.point, start.held, self.p, self.k
        triangle, entries = k * (k + 1) // 2, [jet.value for jet in self._entries(psi)]
        L = _triangular(_square(entries[:triangle])[factor.order])
        theta = np.concatenate([psi[:p], L[np.tril_indices(k)], entries[triangle:]])
        holds = np.zeros(len(psi), dtype=bool)
        holds[:p], holds[p + triangle :] = held[:p], [*held[p + k : p + self.variances], held[-1]]
        holds[p] |= held[p : p + k].any()
        objective = factor.transformed(self.T)
        end = search(objective, objective.starts(theta, start.sample, {}).restarted(theta, holds))
        psi = np.where(held, psi, self._reported(factor, end.point[0]))
        found = self.climb(start.restarted(psi, held), Newton(iterations=0))
        found.stop, found.height, found.ending = end.stop, end.height, end.ending
        if not end.found[0]:
            return found
        # A variance or a correlation that has no curvature in its coordinate is at an end.
        pinned = (abs(found.curvature[0].diagonal()) < FLAT) & (np.arange(len(psi)) >= p)
        if not exceeds(found.restarted(psi, held | pinned).free_curvature, FLAT)[0]:
            return search(self, start.restarted(psi, held))
        found.pinned[0], found.flat[0] = pinned, np.diag(pinned)
        found.outward[0] = pinned * self._sides(psi)
        found.ending[0] = Ending.EDGE if found.outward.any() else Ending.INTERIOR
        return found

    def _sides(self, theta: Array) -> Array:
        """The end at which each parameter would be. A correlation with a void effect is at none."""
        correlations = slice(self.p + self.variances, -1)
        void = (theta < np.sqrt(NEAR) * self.start)[self.p :]
        sides, (i, j) = np.full(len(theta), -1.0), np.tril_indices(self.k, -1)
        sides[correlations] = np.round(theta[correlations]) * ~void[i] * ~void[j]
        return sides

    def _entries(self, theta: Array) -> list[Jet]:
        """The parameters of the first factor but the coefficients, as jets in ours."""
        jets = [Jet(value, 0, {j: 1}) for j, value in enumerate(theta[self.p :])]
        deviations, entries = [jet.sqrt() for jet in jets[: self.variances]], []
        correlations = iter(jets[self.variances :])
        for i, left in enumerate(deviations[: self.k]):
            for _ in range(i):
                rho = next(correlations)
                entries.append(left * rho)
                left *= ((rho + 1) * (-rho + 1)).sqrt()
            entries.append(left)
        return [*entries, *deviations[self.k :], jets[-1]]

    def _reported(self, factor: Cholesky, theta: Array) -> Array:
        """A factor's parameters as ours, kept inside their ranges."""
        p, triangle = self.p, self.k * (self.k + 1) // 2
        L = _triangular(_square(theta[p:][:triangle])[np.argsort(factor.order)])
        left = np.sqrt(np.cumsum(L[:, ::-1] ** 2, axis=1)[:, ::-1])
        variances = np.append((L**2).sum(axis=1), theta[p + triangle : -1] ** 2)
        variances = np.maximum(variances, NEAR * theta[-1] / factor.data.sizes)
        partial = np.nan_to_num((L / left)[np.tril_indices(self.k, -1)])
        return np.concatenate([theta[:p], variances, partial.clip(NEAR - 1, 1 - NEAR), theta[-1:]])


def _square(triangle: Sequence[float] | Array) -> Array:
    k = int(np.sqrt(2 * len(triangle)))
    L = np.zeros((k, k))
    L[np.tril_indices(k)] = triangle
    return L


def _triangular(factor: Array) -> Array:
    """The Cholesky factor of a matrix, even a singular one, from any other."""
    R = np.linalg.qr(factor.T).R
    return R.T * np.copysign(1, R.diagonal())
