"""Regressions of counts with a log link: plain, zero-inflated, truncated, and with a hurdle."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import special

from localpower.arguments import Array, require
from localpower.models.likelihoods import densities
from localpower.models.likelihoods.predictors import Predictor, Regression, Scalar, Separable
from localpower.numerics.interval import Interval
from localpower.numerics.jets import Jet, log_sum_exp
from localpower.numerics.special import InverseMills, MillsExcess

OVERDISPERSION = 0.5  # a start for alpha: the variance is this much above the mean
INFLATION = -1  # a start for the predictor of an excess zero
NEVER = -1e300  # the logarithm of a probability of 0, which 0 can multiply


@dataclass(frozen=True)
class CountLaw:
    """The variance is μ + αμ^power if negative binomial, and μ(1 + αμ^(power − 1))² if generalised.

    A geometric law is negative binomial with α = 1.
    """

    kind: Literal["poisson", "geometric", "negative binomial", "generalised poisson"]
    power: float = 2

    def predictors(self, y: Array, X: Array, offset: Any) -> list[Predictor]:
        """That of the logarithm of the mean, and any α."""
        require("the response", y, y >= 0, "a count, 0 or more")
        mean = Predictor(X, np.log(y + 0.5), offset)
        if self.kind == "negative binomial":
            return [mean, Scalar(len(y), OVERDISPERSION, Interval(0))]
        return [mean, Scalar(len(y), 0, Interval())] if self.kind.startswith("gener") else [mean]

    def log_probability(self, y: Any, eta: Jet, alpha: Jet | None = None) -> Jet:
        """That of one count; or those of the data, less a constant for each."""
        if self.kind == "poisson":
            kernel = densities.poisson(y, eta)
        elif self.kind == "generalised poisson" and alpha is not None:
            excess = alpha * (eta * (self.power - 1)).exp()
            log_rate = (eta.exp() + excess * y).log()
            kernel = eta - log_rate + densities.poisson(y, log_rate - excess.log(plus=1))
        else:
            log_size = Jet(np.float64(0)) if alpha is None else -alpha.log()
            if self.power != 2:
                log_size += eta * (2 - self.power)
            kernel = densities.negative_binomial(y, eta, log_size)
        return kernel if np.ndim(y) else kernel + (special.xlogy(y, y) - y - special.gammaln(y + 1))

    def log_exceeding(self, limit: int, *predictors: Jet) -> Jet:
        """The logarithm of the chance of a count above the limit."""
        at_most = [self.log_probability(y, *predictors) for y in range(limit + 1)]
        return _complement(log_sum_exp(*at_most) if limit else at_most[0])


def counts(law: CountLaw, y: Array, X: Array, offset: Any = 0, above: int = -1) -> Regression:
    """Of counts that are seen only if they are `above` a limit. The coefficients, then any α."""

    def terms(*predictors: Jet) -> Jet:
        own = law.log_probability(y, *predictors)
        return own if above < 0 else own - law.log_exceeding(above, *predictors)

    return Regression(terms, *law.predictors(y, X, offset))


def inflated(
    law: CountLaw, y: Array, X: Array, offset: Any, Z: Array, probit: bool = False
) -> Regression:
    """The coefficients of Z, on which an excess zero has a logistic or probit regression, lead."""

    def log_cdf(z: Jet) -> Jet:
        if not probit:
            return -(-z).softplus()
        ratio = InverseMills._imp_(z.value)
        return z.apply(special.log_ndtr(z.value), ratio, -ratio * MillsExcess._imp_(z.value))

    def terms(z: Jet, *predictors: Jet) -> Jet:
        counted = log_cdf(-z) + law.log_probability(y, *predictors)
        return log_sum_exp(log_cdf(z) + np.where(y == 0, 0, NEVER), counted)

    return Regression(terms, Predictor(Z, INFLATION), *law.predictors(y, X, offset))


def hurdle(zero: CountLaw, law: CountLaw, y: Array, Z: Array, X: Array) -> Separable:
    """One law for whether a count is 0, on Z, and then one for the positive counts, on X."""
    passed = y > 0

    def terms(*predictors: Jet) -> Jet:
        failing = zero.log_probability(0, *predictors)
        return failing * ~passed + _complement(failing + NEVER * ~passed)

    zeros = Regression(terms, *zero.predictors(np.minimum(y, 1), Z, 0))
    return Separable([zeros, counts(law, y[passed], X, above=0)])


def _complement(log: Jet) -> Jet:
    """The logarithm of 1 − p, from that of p."""
    odds = 1 / np.expm1(-log.value)
    return log.apply(-np.log1p(odds), -odds, -odds * (1 + odds))
