"""Regressions of categories and of shares.

Their probabilities underflow just where a search under separation or a far null value needs them,
so all is done in logarithms.
"""

from typing import Any, Protocol

import numpy as np

from localpower.arguments import Array
from localpower.models.likelihoods import densities
from localpower.models.likelihoods.objective import Analytic, Quadratic
from localpower.models.likelihoods.predictors import Predictor, Regression, composed
from localpower.numerics.jets import Jet, chain

STEP = 1e-4  # of the difference that gives a log-density's slope, which then errs by about 1e-9


def multinomial(Y: Array, X: Array) -> Regression:
    """Y has a column of indicators, counts or shares for each level. The first is the baseline."""
    _check_levels(Y.sum(axis=0))
    totals, columns = Y.sum(axis=1), np.ascontiguousarray(Y.T[1:])

    def terms(*predictors: Jet) -> Jet:
        """Written out, since the chain rule would take several times as long."""
        eta = np.array([jet.value for jet in predictors])
        top = np.maximum(eta.max(axis=0), 0)
        shares = np.exp(eta - top)
        total = shares.sum(axis=0) + np.exp(-top)
        shares /= total
        expected, varied = totals * shares, [i for jet in predictors for i in jet.slopes]
        slopes = {i: columns[i] - expected[i] for i in varied}
        bends = {(i, j): expected[i] * (shares[j] - (i == j)) for i in varied for j in varied[i:]}
        value = (columns * eta).sum(axis=0) - totals * (top + np.log(total))
        return Jet(value, totals * (1 + top + max(jet.size for jet in predictors)), slopes, bends)

    model = Regression(terms, *[Predictor(X)] * len(columns))
    model.unimodal = True
    return model


class Ordered(Analytic):
    """The coefficients, the first threshold, and the logarithms of the steps up to the others."""

    def __init__(self, law: Any, level: Array, levels: int, X: Array, offset: Any = 0) -> None:
        """`law` is a distribution of scipy's, and `level` counts from 0."""
        counts = np.bincount(level, minlength=levels)
        _check_levels(counts)
        self.law, self.unimodal = law, getattr(law, "name", None) in ("norm", "logistic")
        self.open = np.array([level == 0, level == levels - 1])  # below, and above
        thresholds = law.ppf(counts.cumsum()[:-1] / counts.sum())
        self.first = Predictor(np.column_stack([-X, np.ones(len(X))]), thresholds[0], -offset)
        # The steps up to each row's lower threshold, and to its upper, have a predictor each.
        steps = (Predictor(1.0 * (level[:, None] + k > np.arange(1, levels - 1))) for k in (0, 1))
        self.linear = Regression(self._terms, self.first, *steps)
        super().__init__(np.append(self.first.start, np.log(np.diff(thresholds))))

    def derivatives(self, theta: Array) -> Quadratic:
        kept = len(self.first.start)
        steps = [Jet(log, 0, {j: 1}).exp() for j, log in enumerate(theta[kept:])]
        return composed(self.linear, theta, kept, steps * 2)

    def _terms(self, first: Jet, *steps: Jet) -> Jet:
        lower, upper = (first + step for step in steps)
        ends = np.where(self.open, [[-np.inf], [np.inf]], [lower.value, upper.value])
        right, tails = ends[0] > 0, np.empty(ends.shape)
        tails[:, right] = self.law.logsf(ends[:, right])
        tails[:, ~right] = self.law.logcdf(ends[::-1, ~right])
        value = tails[0] + np.log(-np.expm1(tails[1] - tails[0]))
        ends[self.open] = 0
        before, density, after = self.law.logpdf(ends + STEP * np.array([-1, 0, 1])[:, None, None])
        firsts = np.where(self.open, 0, np.exp(density - value)) * [[-1], [1]]
        seconds = np.where(firsts == 0, 0, firsts * (after - before) / (2 * STEP))
        pairs = [(lower, lower, seconds[0]), (upper, upper, seconds[1])]
        ratio = chain(value, [(lower, firsts[0]), (upper, firsts[1])], pairs)
        return ratio.apply(value, 1, -1)


class SmoothLink(Protocol):
    def __call__(self, mean: Any) -> Array: ...
    def inverse(self, eta: Array) -> Array: ...
    def inverse_deriv(self, eta: Array) -> Array: ...
    def inverse_deriv2(self, eta: Array) -> Array: ...


def beta(y: Array, X: Array, link: SmoothLink, Z: Array, precision_link: SmoothLink) -> Regression:
    """The coefficients of the mean, and then those of the precision."""

    def inverse(link: SmoothLink, eta: Jet) -> Jet:
        functions = link.inverse, link.inverse_deriv, link.inverse_deriv2
        return eta.apply(*(function(eta.value) for function in functions))

    def terms(eta: Jet, zeta: Jet) -> Jet:
        return densities.beta(y, inverse(link, eta), inverse(precision_link, zeta))

    precision = y.mean() * (1 - y.mean()) / y.var() - 1 if np.ptp(y) else 1
    targets = link(np.array([y.mean()])), precision_link(np.array([precision], dtype=float))
    model = Regression(terms, Predictor(X, targets[0]), Predictor(Z, targets[1]))
    model.bounded = False
    return model


def _check_levels(counts: Array) -> None:
    if len(counts) < 2 or not counts.all():
        raise ValueError(
            "the response must have two levels or more, and each must occur; got the counts "
            f"{counts.tolist()}. Remove any unused category"
        )
