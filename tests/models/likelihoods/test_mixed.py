"""Linear mixed models, against closed forms, a dense normal density and statsmodels' own fit."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import optimize, stats

import localpower as lp
from localpower.readers.likelihoods import read

RNG = np.random.default_rng(3)
GROUP = RNG.permutation(np.arange(60) % 10)
DATA = pd.DataFrame(RNG.normal(size=(60, 3)), columns=["x", "z", "error"]).assign(
    g=GROUP, batch=RNG.integers(0, 4, 60)
)
DATA["y"] = DATA.error + RNG.normal(size=10)[GROUP] + RNG.normal(0.5, 1, size=10)[GROUP] * DATA.x


def test_the_likelihood_is_the_normal_density():
    options = {"re_formula": "~ x + z", "vc_formula": {"batch": "0 + C(batch)"}}
    model = read(smf.mixedlm("y ~ x", DATA, groups="g", **options)).model
    partial = 0.4 * np.sqrt((1 - 0.5**2) * (1 - 0.3**2)) - 0.5 * 0.3
    R = np.array([[1, 0.5, -0.3], [0.5, 1, partial], [-0.3, partial, 1]])
    Z = np.c_[np.ones(60), DATA.x, DATA.z] * np.sqrt([2, 3, 4])
    batch = DATA.batch.to_numpy()
    V = (GROUP[:, None] == GROUP) * (Z @ R @ Z.T + 5 * (batch[:, None] == batch)) + 6 * np.eye(60)
    expected = stats.multivariate_normal.logpdf(DATA.y, 1 - DATA.x, V)
    found = model.function.at(np.array([1, -1, 2, 3, 4, 5, 0.5, -0.3, 0.4, 6]))
    assert found - 30 * np.log(2 * np.pi) == pytest.approx(expected)


def test_a_balanced_mean_is_tested_on_the_means_of_the_groups():
    means = DATA.groupby("g").y.mean()
    ratio = means.mean() ** 2 / means.var(ddof=0)
    expected = 10 * np.array([np.log1p(ratio), ratio, ratio / (1 - ratio), ratio / (1 + ratio)])
    found = lp.four_tests(smf.mixedlm("y ~ 1", DATA, groups="g"), null="Intercept")
    assert list(found.statistic.values()) == pytest.approx(expected, rel=1e-6)


@pytest.mark.slow
def test_the_likelihood_ratio_with_random_slopes_is_that_of_two_fits():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        full, reduced = (
            smf.mixedlm(formula, DATA, groups="g", re_formula="~ x").fit(reml=False, gtol=1e-8)
            for formula in ("y ~ x", "y ~ 1")
        )
    found = lp.four_tests(full, null="x")
    assert found.statistic["lr"] == pytest.approx(2 * (full.llf - reduced.llf), rel=1e-5)
    assert found.estimate["x Var"] == pytest.approx(full.cov_re.loc["x", "x"], rel=1e-4)


@pytest.mark.slow
def test_without_variation_between_groups_it_is_a_linear_regression():
    data = DATA.assign(y=DATA.error - DATA.groupby("g").error.transform("mean"))
    found = lp.four_tests(smf.mixedlm("y ~ x", data, groups="g"), null="x")
    plain = lp.four_tests(smf.ols("y ~ x", data), null="x")
    assert found.estimate["g Var"] == 0
    for test in ("lr", "wald", "gradient"):  # the score tests differ in their information
        assert found.statistic[test] == pytest.approx(plain.statistic[test], rel=1e-5)


def highest(y, X, Z, group):
    """By scipy's search over a Cholesky factor of the dense covariance, from four starts."""
    k, same = Z.shape[1], group[:, None] == group

    def deviance(entries):
        L = np.zeros((k, k))
        L[np.tril_indices(k)] = entries
        root = np.linalg.cholesky(np.eye(len(y)) + same * (Z @ L @ L.T @ Z.T))
        squares = np.linalg.lstsq(np.linalg.solve(root, X), np.linalg.solve(root, y))[1][0]
        return 2 * np.log(root.diagonal()).sum() + len(y) * np.log(squares)

    starts = np.random.default_rng(0).normal(0, 0.5, (4, k * (k + 1) // 2))
    return -min(optimize.minimize(deviance, start).fun for start in starts) / 2


@pytest.mark.parametrize(
    ("seed", "k"),
    [(0, 2), *(pytest.param(seed, 2 + seed % 2, marks=pytest.mark.slow) for seed in range(1, 21))],
)
def test_small_variances_against_a_search_of_the_dense_likelihood(seed, k):
    rng, group, t = np.random.default_rng(seed), np.arange(60) // 5, np.arange(60.0) % 5
    data = pd.DataFrame({"g": group, "t": t, "u": rng.normal(size=60), "arm": group % 2})
    data["y"] = 0.4 * data.arm + 0.1 * rng.normal(size=12)[group] * t + rng.normal(size=60)
    Z = np.c_[np.ones(60), t, data.u][:, :k]
    model = smf.mixedlm("y ~ t + arm", data, groups="g", re_formula=["~ t", "~ t + u"][k - 2])
    free, restricted = (highest(data.y, X, Z, group) for X in (model.exog, model.exog[:, :2]))
    found = lp.four_tests(model, null="arm").statistic["lr"]
    assert found == pytest.approx(2 * (free - restricted), abs=1e-5)


def test_three_effects_in_few_groups_have_their_highest_peak():
    """A search from a diagonal covariance alone stops at a peak that is lower by 0.07."""
    rng = np.random.default_rng(40)
    count = rng.choice([5, 8, 15])
    group = np.repeat(np.arange(count), rng.choice([1, 2, 3, 4, 6, 20], count))
    x, w, arm = rng.normal(size=len(group)), rng.integers(0, 2, len(group)), group % 2
    u = (rng.normal(size=(count, 3)) * rng.choice([0, 0.3, 1, 3], 3))[group]
    y = arm + u[:, 0] + (0.5 + u[:, 1]) * x / x.std(ddof=1) + u[:, 2] * w + rng.normal(size=len(x))
    data = pd.DataFrame({"y": y, "arm": arm, "x": x, "w": w, "g": group})
    model = smf.mixedlm("y ~ arm + x", data, groups="g", re_formula="~ x + w")
    designs = model.exog, model.exog[:, :2]
    free, restricted = (highest(y, X, model.exog_re, group) for X in designs)
    found = lp.four_tests(model, null="x").statistic["lr"]
    assert found == pytest.approx(2 * (free - restricted), abs=1e-5)
