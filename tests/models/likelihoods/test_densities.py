"""Log-densities and their derivatives against mpmath's, where log Γ in floats has no digit left."""

import mpmath as mp
import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special
from statsmodels.othermod.betareg import BetaModel

import localpower as lp
from localpower.models.likelihoods import densities
from localpower.numerics.jets import Jet


def check(ours, exact, y, u, v):
    with np.errstate(all="ignore"):
        found = ours(np.array([y]), Jet(np.array([u]), 0, {0: 1}), Jet(np.array([v]), 0, {1: 1}))
    parts = {(): found.value} | {(i,): s for i, s in found.slopes.items()} | found.bends
    with mp.workdps(60):
        for places, value in parts.items():
            orders = places.count(0), places.count(1)
            expected = mp.diff(lambda a, b: exact(mp.mpf(y), a, b), (u, v), orders)
            assert value == pytest.approx(float(expected), rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("log_size", [-5, 1.5, 20, 40])
@pytest.mark.parametrize(
    ("y", "eta"), [(0, -3), (0, 2), (1, -900), (3, 1), (2, 400), (1e12, np.log(1e12 + 2e6))]
)
def test_the_negative_binomial(y, eta, log_size):
    def exact(y, eta, log_size):
        a, total = mp.exp(log_size), mp.log(mp.exp(eta) + mp.exp(log_size))
        kernel = mp.loggamma(a + y) - mp.loggamma(a) + y * (eta - total) + a * (log_size - total)
        return kernel + y - (y * mp.log(y) if y else 0)

    check(densities.negative_binomial, exact, y, eta, log_size)


@pytest.mark.parametrize(
    ("y", "mean", "precision"), [(0.2, 0.9, 0.1), (0.5, 1e-9, 7), (0.3, 0.3 + 1e-7, 1e13)]
)
def test_the_beta(y, mean, precision):
    def exact(y, mean, precision):
        a, b = mean * precision, (1 - mean) * precision
        return a * mp.log(y) + b * mp.log(1 - y) - mp.log(mp.beta(a, b)) + mp.log(2 * mp.pi) / 2

    check(densities.beta, exact, y, mean, precision)


@pytest.mark.parametrize("size", [1e9, 1e12])
def test_huge_counts_and_precisions_give_the_tests_of_their_normal_limits(size):
    rng = np.random.default_rng(0)
    X = sm.add_constant(rng.normal(size=(300, 2)))
    eta = 0.3 * X[:, 1] / size**0.5
    y, m = rng.poisson(size * np.exp(eta + rng.normal(size=300) / size**0.5)), special.expit(eta)
    shares = rng.beta(m * size, (1 - m) * size)
    for model in sm.NegativeBinomial(y, X), sm.GeneralizedPoisson(y, X), BetaModel(shares, X):
        response = model.endog - model.endog.mean()
        larger, smaller = sm.OLS(response, X).fit(), sm.OLS(response, X[:, [0, 2]]).fit()
        found = lp.four_tests(model, null="x1").statistic["lr"]
        assert found == pytest.approx(2 * (larger.llf - smaller.llf), rel=1e-4)
