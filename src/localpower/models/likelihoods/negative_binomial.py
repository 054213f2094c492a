"""The negative binomial log-likelihood, in a form that keeps its digits as alpha goes to 0.

statsmodels subtracts logarithms of gamma functions of 1/alpha, so that its rounding error grows
without bound on the way to the Poisson law. This is the same function, with that difference taken
from Stirling's series where the two are large.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from localpower.arguments import Array

LARGE_SIZE = 100  # from here, the first term left out of Stirling's series is below 1e-17
POWERS = {"nb1": 1, "nb2": 2, "geometric": 2}


@dataclass
class NegativeBinomial:
    """Counts of mean μ and variance μ + αμ^power, with the methods of a statsmodels model."""

    endog: Array
    exog: Array
    offset: Any
    power: float
    k_extra: int  # 1 if α is the last parameter, and 0 if it is known to be 1

    @classmethod
    def of(cls, model: Any) -> "NegativeBinomial":
        """From statsmodels' NegativeBinomial or NegativeBinomialP."""
        offset = getattr(model, "offset", 0) + getattr(model, "exposure", 0)
        method = getattr(model, "loglike_method", None)
        power = POWERS[method] if method else model.parameterization
        return cls(model.endog, model.exog, offset, power, model.k_extra)

    def loglike(self, theta: Array) -> float:
        return self.loglikeobs(theta).sum()

    def score(self, theta: Array) -> Array:
        return self.score_obs(theta).sum(axis=0)

    def loglikeobs(self, theta: Array) -> Array:
        y, (predictor, size, _) = self.endog, self._parts(theta)
        log_odds = np.logaddexp(0, predictor - np.log(size))
        return _log_rising(size, y) + y * predictor - (size + y) * log_odds - special.gammaln(y + 1)

    def score_obs(self, theta: Array) -> Array:
        y, (predictor, size, alpha) = self.endog, self._parts(theta)
        mean = np.exp(predictor)
        residual = size * (y - mean) / (size + mean)
        by_log_size = size * (_digamma_gap(size, y) - np.log1p(mean / size)) - residual
        columns = self.exog * (residual + (2 - self.power) * by_log_size)[:, None]
        return np.column_stack([columns, -by_log_size / alpha]) if self.k_extra else columns

    def _parts(self, theta: Array) -> tuple[Array, Any, float]:
        predictor = self.exog @ theta[: self.exog.shape[1]] + self.offset
        alpha = theta[-1] if self.k_extra else np.float64(1)
        scale = 1 if self.power == 2 else np.exp((2 - self.power) * predictor)
        return predictor, scale / alpha, alpha


def _log_rising(a: Any, y: Array) -> Array:
    """log Γ(a + y) − log Γ(a) − y log a."""

    def remainder(x: Any) -> Any:
        return (1 / 12 - (1 / 360 - 1 / (1260 * x * x)) / (x * x)) / x

    direct = special.gammaln(a + y) - special.gammaln(a) - y * np.log(a)
    if np.all(a <= LARGE_SIZE):
        return direct
    series = (a + y - 0.5) * np.log1p(y / a) - y + remainder(a + y) - remainder(a)
    return np.where(a > LARGE_SIZE, series, direct)


def _digamma_gap(a: Any, y: Array) -> Array:
    """ψ(a + y) − ψ(a)."""

    def remainder(x: Any) -> Any:
        return (1 / 12 - (1 / 120 - 1 / (252 * x * x)) / (x * x)) / (x * x)

    direct = special.digamma(a + y) - special.digamma(a)
    if np.all(a <= LARGE_SIZE):
        return direct
    series = np.log1p(y / a) + y / (2 * a * (a + y)) + remainder(a) - remainder(a + y)
    return np.where(a > LARGE_SIZE, series, direct)
