"""Quadrature and draws where the mass is hard to reach, and the catalogue's laws, against scipy."""

import numpy as np
import pytest
from scipy import special, stats

import localpower as lp
from tests.models.univariate.textbook import load


@pytest.mark.parametrize(
    ("name", "theta", "law"),
    [
        ("beta", [0.3, 5], stats.beta(1.5, 3.5).logpdf),
        ("birnbaum-saunders", [0.4, 3], stats.fatiguelife(0.4, scale=3).logpdf),
        ("negative-binomial", [6, 0.5], stats.nbinom(2, 0.25).logpmf),
    ],
)
def test_the_catalogue_has_scipys_densities(name, theta, law):
    family, theta = lp.family(name), np.array(theta, dtype=float)
    x = family.sampler(theta, 20)(np.random.default_rng(0), 1)
    assert family.density.log(x, theta[None]) == pytest.approx(law(x))


def test_the_information_of_a_beta_law_that_floats_would_round_to_1():
    mu, phi = 0.98, 3
    shapes, jacobian = [mu * phi, (1 - mu) * phi], np.array([[phi, mu], [-phi, 1 - mu]])
    K = jacobian.T @ (np.diag(special.polygamma(1, shapes)) - special.polygamma(1, phi)) @ jacobian
    family = load("beta")
    assert family.derivatives.information(np.array([[mu, phi]]))[0] == pytest.approx(K, rel=1e-8)
    assert family.cumulants([mu, phi]).information == pytest.approx(K, rel=1e-8)
    assert family.sampler(np.array([mu, phi]), 500)(np.random.default_rng(0), 1).max() < 1


def test_counts_too_widely_spread_to_sum():
    family, (mu, alpha) = load("negative-binomial"), (1e7, 0.8)
    information = family.derivatives.information(np.array([[mu, alpha]]))[0, 0, 0]
    assert information * (mu + alpha * mu**2) == pytest.approx(1, rel=1e-6)
    draws = family.sampler(np.array([mu, alpha]), 5000)(np.random.default_rng(0), 1)[0]
    assert stats.kstest(draws, stats.nbinom(1 / alpha, 1 / (1 + alpha * mu)).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("ln(a*(x == 0) + exp(-x))", "== needs lattice = true"),
        ("ln(besseli(a, x))", "the order of besseli must not depend on a parameter"),
    ],
)
def test_a_formula_with_no_derivative_or_no_density_is_refused(formula, cause, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(f'support = [0, inf]\nlog_density = "{formula}"\n[parameters]\na = [0, 1]')
    with pytest.raises(ValueError, match=f"mine.toml: log_density: {cause}"):
        lp.family(path)
