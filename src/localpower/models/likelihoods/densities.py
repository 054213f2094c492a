"""Log-densities as deviances, which keep their digits for large counts and precisions.

Written with log Γ, each is a small difference of terms as large as y log y. Stirling's formula
takes those out, as in Loader's algorithm for the binomial law. Each lacks a term in y alone.
"""

from typing import Any

import numpy as np
from scipy import special

from localpower.numerics.jets import Jet, chain
from localpower.numerics.special import polygamma

LARGEST_EXPONENT = 200  # beyond it the exponential is held, so that its square cannot overflow
STIRLING = 100  # from here, the first term left out of Stirling's series is below 1e-17


def poisson(y: Any, eta: Jet) -> Jet:
    """With the mean exp(η), less its value at the mean y."""
    mean = np.exp(np.minimum(eta.value, LARGEST_EXPONENT))
    value = y * _log1p((mean - y) / y, eta.value - _log(y)) - (mean - y)
    return eta.apply(value, y - mean, -mean)


def negative_binomial(y: Any, eta: Jet, log_size: Jet) -> Jet:
    """With the mean exp(η) and the variance μ + μ²/size, less the same term as `poisson`."""
    size = log_size.exp()
    a, mean = size.value, np.exp(np.minimum(eta.value, np.log(np.finfo(float).max / 2)))
    p, q = a / (a + mean), mean / (a + mean)
    score = p * (y - mean)
    log_totals = np.logaddexp(eta.value, log_size.value) - np.log(a + y)
    log_totals = _log1p((mean - y) / (a + y), log_totals)
    value = y * _log1p(-score / y, eta.value - _log(y) - log_totals) - a * log_totals
    by_size = -score - a * log_totals
    seconds = [
        (eta, eta, -(a + y) * p * q),
        (eta, log_size, score * q),
        (log_size, eta, score * q),
        (log_size, log_size, by_size + score**2 / (a + y)),
    ]
    deviance = chain(value, [(eta, score), (log_size, by_size)], seconds)
    deviance.size = deviance.size + abs(score) + abs(value)
    if not np.any(y):
        return deviance
    return deviance - ((-log_size).exp() * y).log(plus=1) * 0.5 + _rest(size + y) - _rest(size)


def beta(y: Any, mean: Jet, precision: Jet) -> Jet:
    m = mean.value
    logs = _log1p((m - y) / y, np.log(m / y)), _log1p((y - m) / (1 - y), np.log((1 - m) / (1 - y)))
    divergence = mean.apply(m * logs[0] + (1 - m) * logs[1], logs[0] - logs[1], 1 / (m * (1 - m)))
    a = mean * precision
    b = precision - a
    roots = (b * mean).log() * 0.5
    return roots - precision * divergence + _rest(precision) - _rest(a) - _rest(b)


def _log(y: Any) -> Any:
    """The logarithm of a count that multiplies it, so that any number will do at 0."""
    return np.log(np.where(y > 0, y, 1))


def _log1p(excess: Any, far: Any) -> Any:
    """log(1 + excess), which the caller gives too in a form that is accurate `far` from 0."""
    return np.where(abs(excess) < 1 / 2, np.log1p(excess), far)


def _rest(x: Jet) -> Jet:
    """What Stirling's formula leaves of log Γ(x), but for a constant."""
    small, r = np.minimum(x.value, STIRLING), 1 / x.value
    log, square, large = np.log(small), r * r, x.value > STIRLING
    direct = [
        special.gammaln(small) - (small - 0.5) * log + small - np.log(2 * np.pi) / 2,
        polygamma(0, small) - log + r / 2,
        polygamma(1, small) - r - square / 2,
    ]
    series = [
        r * (1 / 12 - square * (1 / 360 - square / 1260)),
        -square * (1 / 12 - square * (1 / 120 - square / 252)),
        r * square * (1 / 6 - square * (1 / 30 - square / 42)),
    ]
    found = x.apply(*np.where(large, series, direct))
    found.size = found.size + ~large * small * abs(log)
    return found
