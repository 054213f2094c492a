"""The null laws of the four statistics to order 1/n, in a one-parameter exponential family.

For continuous data, with G_m the central chi-square distribution function,

    Pr(S ≤ x) = G₁(x) + Σ_k R_k G_{1+2k}(x) / n + O(1/n²).

The R_k are derived here for abstract α and β. Measure θ from its null value, and scale θ and d so
that the information and the variance of d are 1. Then α and β matter only through their Taylor
series to the third power, and each statistic is a series in h = n^(-1/2) and z = θ̂/h. So is the
density of z, by Edgeworth's expansion for the mean of d. Integrating term by term gives
E exp(tS) = √r (1 + h² Σ_k R_k r^k) with r = 1/(1 − 2t), and r^(m/2) is the transform of G_m.

On a lattice the R_k still give the moments, but the law has jumps of order n^(-1/2).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import sympy as sp
from numpy.polynomial import Polynomial
from scipy import stats
from scipy.optimize import elementwise
from sympy.polys.ring_series import rs_integrate, rs_series_inversion, rs_trunc
from sympy.polys.rings import PolyElement, ring

from localpower.arguments import Array, choice
from localpower.theory.chisquare import critical_value
from localpower.theory.exponential import Formulas
from localpower.theory.series import normal_mean
from localpower.theory.statistics import TESTS

# u = α″/α′, w = β″/β′, u₂ = α‴/α′, w₂ = β‴/β′ and K = α′β′, all at the null value.
U, W, U2, W2, K = sp.symbols("u w u_2 w_2 K")

# The gradient statistic with θ̂ less its bias. Firth's estimator differs too little to show here.
DEBIASED = "debiased gradient"

_RING, _h, _z, _r, _theta, _u, _w, _u2, _w2 = ring(
    ["h", "z", "r", "theta", "u", "w", "u_2", "w_2"], sp.QQ
)

# −α and −β of the scaled family, as far as they matter.
_NATURAL = _theta + _u * _theta**2 / 2 + _u2 * _theta**3 / 6
_MEAN = _theta + _w * _theta**2 / 2 + _w2 * _theta**3 / 6


@dataclass(frozen=True)
class NullLaw:
    """The term of order 1/n in the null law of one statistic."""

    R: Mapping[int, Any]  # R_k by k, as formulas or numbers; only DEBIASED has k = −1

    def map(self, function: Callable[[Any], Any]) -> "NullLaw":
        """The law with a function, such as a substitution, applied to each coefficient."""
        return NullLaw({k: function(value) for k, value in self.R.items()})

    def at(self, values: Mapping[sp.Symbol, Any]) -> "NullLaw":
        """The law with formulas or numbers in place of U, W, U2, W2 and K."""
        return self.map(lambda value: sp.S(value).xreplace(values))

    @property
    def mean_excess(self) -> Any:
        """The limit of n (E S − 1)."""
        return sum(2 * k * value for k, value in self.R.items())

    @property
    def B(self) -> tuple[Any, Any, Any]:
        """The A₁, A₂ and A₃ of Vargas, Ferrari and Lemonte; the article has other A's.

        They are defined by 24 Σ_k R_k r^k = B₁ (r − 1) + B₂ (r − 1)² + B₃ (r − 1)³.
        """
        R = self.R
        if R.get(-1, 0) != 0:
            raise ValueError("a law with a term in G₋₁ has no Bartlett-type correction")
        return 24 * (R[1] + 2 * R[2] + 3 * R[3]), 24 * (R[2] + 3 * R[3]), 24 * R[3]

    @property
    def bartlett(self) -> tuple[Any, Any, Any]:
        """The c, b and a for which S {1 − (c + bS + aS²)/n} is chi-square to order 1/n."""
        B1, B2, B3 = self.B
        return (B1 - B2 + B3) / 12, (B2 - 2 * B3) / 36, B3 / 180

    def size_excess(self, level: float) -> Any:
        """The limit of n (size − level), at the chi-square critical value."""
        x = critical_value(level, 1)
        tails = {k: stats.chi2.sf(x, 1 + 2 * k) for k in range(4)}
        tails[-1] = tails[0] - 2 * stats.chi2.pdf(x, 1)  # as G_m − G_{m+2} = 2 g_{m+2} for every m
        return sum(value * float(tails[k]) for k, value in self.R.items())

    def corrected(self, statistic: Any, n: Any) -> Array:
        """The Bartlett-type statistic, in a form that increases with S. The R_k must be numbers.

        The usual cubic S − P(S)/n can turn down, and so accept where the evidence is strongest.
        We complete its slope, 1 − P′/n, to the square (1 − P′/2n)². That adds only a term in 1/n².
        """
        P, completion = self._polynomials
        infinite = np.isinf(statistic)
        S = np.where(infinite, 0, statistic)
        return np.where(infinite, statistic, S - P(S) / n + completion(S) / n / n)

    def critical_value(self, level: float, n: Any) -> Array:
        """The value of S at which the corrected statistic reaches the chi-square critical value."""
        x, sizes = critical_value(level, 1), (np.asarray(n, dtype=float),)

        def excess(statistic: Array, n: Array) -> Array:
            return self.corrected(statistic, n) - x

        bracket = elementwise.bracket_root(excess, 0, 2 * x, xmin=0, args=sizes).bracket
        return np.asarray(elementwise.find_root(excess, bracket, args=sizes).x)

    @cached_property
    def _polynomials(self) -> tuple[Polynomial, Polynomial]:
        P = Polynomial([0, *map(float, self.bartlett)])
        return P, (P.deriv() ** 2).integ() / 4


@cache
def null_law(test: str) -> NullLaw:
    """The law of one of the TESTS, or of DEBIASED, in terms of U, W, U2, W2 and K."""
    choice("test", test, [*TESTS, DEBIASED])
    departure = statistic_series(test) - _z**2
    # exp(tS) is exp(tz²) times a series in t = (1 − 1/r)/2, which is here multiplied by r².
    exponent = departure * (_r - 1) / 2
    factor = _truncated(_r**2 + _r * exponent + exponent**2 / 2)
    term = (factor * density_series()).coeff_wrt(_h, 2)  # that in h is odd in z, with mean 0
    # Weighting the standard normal density by exp(tz²) gives √r times the law with variance r.
    mean = normal_mean(term, np.array([_z]), np.zeros(1, dtype=int), np.array([[_r]]))
    powers = range(-1 if test == DEBIASED else 0, 4)
    # Every term has two more primes above than below, so dividing by K undoes the scaling of θ.
    return NullLaw({k: mean.coeff_wrt(_r, k + 2).as_expr() / K for k in powers})


def shape(formulas: Formulas) -> dict[sp.Symbol, sp.Expr]:
    """U, W, U2, W2 and K in one family, as functions of its parameter."""
    theta = formulas.theta
    alpha, beta = formulas.alpha.diff(theta), formulas.beta.diff(theta)
    return {
        U: alpha.diff(theta) / alpha,
        W: beta.diff(theta) / beta,
        U2: alpha.diff(theta, 2) / alpha,
        W2: beta.diff(theta, 2) / beta,
        K: formulas.information,
    }


def statistic_series(test: str) -> PolyElement:
    """A statistic of the scaled family as a polynomial in z and h, to order h²."""
    natural_slope, mean_slope = _NATURAL.diff(_theta), _MEAN.diff(_theta)
    score = _at_estimate(_MEAN, 1)  # over √n: the mean of d is −β(θ̂)
    # The gain in log-likelihood per observation has the derivative α β′ in θ̂.
    gain = rs_integrate(_NATURAL * mean_slope, _theta)
    statistics = {
        "lr": 2 * _at_estimate(gain, 2),
        "wald": _z**2 * _at_estimate(natural_slope * mean_slope),
        "score": score**2,
        "gradient": score * _z,
    }
    if test != DEBIASED:
        return _truncated(statistics[test])
    # Cox and Snell's bias is −β″/(2nα′β′²).
    reciprocal = rs_series_inversion(natural_slope * mean_slope**2, _theta, 3)
    bias = _at_estimate(-mean_slope.diff(_theta) * reciprocal / 2)
    return _truncated(score * (_z - _h * bias))


@cache
def density_series() -> PolyElement:
    """The density of z over the standard normal density, to order h²."""
    # Each cumulant of d is the derivative of the one before in the natural parameter.
    cumulants, reciprocal = [_MEAN], rs_series_inversion(_NATURAL.diff(_theta), _theta, 3)
    for _ in range(3):
        cumulants.append(cumulants[-1].diff(_theta) * reciprocal)
    skewness, kurtosis = (cumulant.coeff_wrt(_theta, 0) for cumulant in cumulants[2:])

    y = _at_estimate(_MEAN, 1)  # the standardised mean of d
    He = [_RING(1), y]  # Hermite's polynomials
    for k in range(1, 6):
        He.append(_truncated(y * He[k] - k * He[k - 1]))
    second = kurtosis * He[4] / 24 + skewness**2 * He[6] / 72
    edgeworth = _truncated(1 + _h * skewness * He[3] / 6 + _h**2 * second)
    exponent = _truncated(_z**2 - y**2) / 2
    normal_ratio = _truncated(1 + exponent + exponent**2 / 2)  # φ(y)/φ(z)
    return _truncated(edgeworth * normal_ratio * y.diff(_z))


def _at_estimate(series: PolyElement, order: int = 0) -> PolyElement:
    """A series in θ at θ̂ = hz, over h to the `order` of its first term."""
    return sum(series.coeff_wrt(_theta, order + j) * _z ** (order + j) * _h**j for j in range(3))


def _truncated(series: PolyElement) -> PolyElement:
    return rs_trunc(series, _h, 3)
