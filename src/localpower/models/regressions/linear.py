"""Fitting one linear predictor to a batch of samples."""

import numpy as np

from localpower.arguments import Array
from localpower.models.regressions.responses import Response
from localpower.numerics import newton


class LinearFit:
    """The coefficients of the columns of `basis` that maximise each sample's weighted kernel.

    The columns are orthogonal, with mean square 1. Newton's tolerances are in units of
    log-likelihood, so it needs a rough dispersion, `unit`. It starts from the best of `targets`.
    """

    def __init__(
        self,
        response: Response,
        samples: Array,
        weights: Array,
        unit: float,
        basis: Array,
        offset: Array,
        targets: list[Array],
        *,
        thorough: bool,
    ) -> None:
        self.response, self.samples, self.weights, self.unit = response, samples, weights, unit
        self.basis, self.offset = basis, offset
        start = np.tile(self._start(targets), (len(samples), 1))
        size = abs(targets[0]).mean() if response.homogeneous else 0
        self.coefficients, height = newton.maximise(self._objective, start, thorough, size or 1)
        self.kernel = height * unit
        self.eta = self._predictor(self.coefficients).clip(*response.safe)

    def score(self, columns: Array) -> Array:
        return self.response.score(self.samples, self.eta)[0] @ (self.weights[:, None] * columns)

    def information(self, columns: Array) -> Array:
        return self._squares(self.response.information(self.eta)[0], columns)

    def spread(self, dispersion: Array) -> Array:
        """`dispersion`, or nan where the fit is perfect but for rounding."""
        eta = self.eta[:1]
        rounding = 1e-28 * np.mean(self.weights * self.response.information(eta)[0] * eta**2)
        return np.where(dispersion > np.fmax(1e-20 * self.unit, rounding), dispersion, np.nan)

    def _start(self, targets: list[Array]) -> Array:
        """The best projection of a target η, moved along the intercept if none is possible."""
        project = self.basis.T / len(self.basis)
        points = [project @ (target - self.offset) for target in targets]
        reach = 2 * abs(self.offset).max() + np.ptp(self._predictor(points[-1]))
        points += [points[-1] + step * reach * project.sum(axis=1) for step in (1, -1, 0.1, -0.1)]
        heights = self._kernel(self.samples[:1], np.array(points))[0] @ self.weights
        return points[np.nan_to_num(heights, nan=-np.inf).argmax()]

    def _predictor(self, coefficients: Array) -> Array:
        eta = coefficients @ self.basis.T
        return eta + self.offset if self.offset.any() else eta

    def _kernel(self, y: Array, coefficients: Array) -> list[Array]:
        """Each row's kernel, its slope in η, and minus its second derivative."""
        eta, (low, high) = self._predictor(coefficients), self.response.safe
        if low < eta.min() and eta.max() < high:
            terms = self.response.newton(y, eta)
        else:  # beyond the safe range, continue along the tangent
            terms = self.response.newton(y, eta.clip(low, high))
            terms[0] = terms[0] + terms[1] * (eta - eta.clip(low, high))
        if self.response.positive:
            terms[0] = np.where(eta > 0, terms[0], np.nan)
        return terms

    def _objective(self, point: Array, rows: Array) -> tuple[Array, Array, Array]:
        y = self.samples if len(rows) == len(self.samples) else self.samples[rows]
        value, slope, curvature = self._kernel(y, point[:1] if (point == point[0]).all() else point)
        gradient = slope @ (self.weights[:, None] * self.basis)
        hessian = self._squares(curvature, self.basis)
        return value @ self.weights / self.unit, gradient / self.unit, hessian / self.unit

    def _squares(self, factors: Array, columns: Array) -> Array:
        """X′ diag(weights · f) X for each row f of `factors`."""
        (n, p), weighted = columns.shape, self.weights[:, None] * columns
        if len(factors) < p:
            return (weighted.T * factors[:, None, :]) @ columns
        products = (weighted[:, :, None] * columns[:, None, :]).reshape(n, p * p)
        return (factors @ products).reshape(len(factors), p, p)
