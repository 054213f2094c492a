"""Exact and bootstrap p-values, against the classical tests and enumeration."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import special, stats

import localpower as lp

X = np.random.default_rng(4).normal(0.6, 1, 9)


def values(by_test):
    return np.array(list(by_test.values()))


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_for_a_normal_mean_all_four_are_the_t_test(alternative):
    expected = stats.ttest_1samp(X, 0.1, alternative=alternative).pvalue
    arguments = lp.family("normal"), X, {"mean": 0.1}
    exact = lp.four_tests(*arguments, alternative=alternative, method="exact")
    assert values(exact.pvalue) == pytest.approx(expected, rel=1e-8)
    drawn = lp.four_tests(
        *arguments, alternative=alternative, method="simulation", replications=4000
    )
    assert all(abs(values(drawn.pvalue) - expected) < 3.5 * values(drawn.standard_error))


@pytest.mark.parametrize(
    ("null", "written"),
    [
        ("C(g)", "C(g)[T.b] = 0, C(g)[T.c] = 0"),
        ("C(g)[T.b] = 2 * x", "C(g)[T.b] = 2 * x"),
        ("C(g), x = 1", "C(g)[T.b] = 0, C(g)[T.c] = 0, x = 1"),
    ],
)
def test_in_a_normal_regression_all_four_are_the_f_test(null, written):
    data = pd.DataFrame({"y": X, "g": list("abc") * 3, "x": np.arange(9) / 9})
    fit = smf.glm("y ~ C(g) + x", data).fit()
    expected = smf.ols("y ~ C(g) + x", data).fit().f_test(written).pvalue
    assert values(lp.four_tests(fit, null=null, method="exact").pvalue) == pytest.approx(expected)


@pytest.mark.parametrize("successes", [0, 1, 7, 12])
def test_a_proportion_against_enumeration(successes):
    n, null, k = 12, 0.25, np.arange(13)
    p = k / n
    lr = 2 * (special.xlogy(k, p / null) + special.xlogy(n - k, (1 - p) / (1 - null)))
    score = n * (p - null) ** 2 / (null * (1 - null))
    with np.errstate(divide="ignore"):
        wald = n * (p - null) ** 2 / (p * (1 - p))
    mass = stats.binom.pmf(k, n, null)
    expected = [mass[s >= s[successes] * (1 - 1e-12)].sum() for s in (lr, wald, score, score)]

    arguments = lp.family("bernoulli"), np.arange(n) < successes, null
    exact = lp.four_tests(*arguments, method="exact", boundary="limit")
    assert values(exact.pvalue) == pytest.approx(expected, rel=1e-8)
    drawn = lp.four_tests(*arguments, method="simulation", boundary="limit")
    assert all(abs(values(drawn.pvalue) - expected) < 3.5 * values(drawn.standard_error))


def test_the_bootstrap_of_two_counts_against_enumeration():
    def lr(a, b):
        mean = np.maximum(a + b, 1) / 2
        return 2 * (special.xlogy(a, a / mean) + special.xlogy(b, b / mean))

    a, b = np.ogrid[:40, :40]
    mass = stats.poisson.pmf(a, 3.5) * stats.poisson.pmf(b, 3.5)
    expected = mass[lr(a, b) >= lr(1, 6) - 1e-9].sum()
    model = sm.GLM([1, 6], [[1, 0], [1, 1]], sm.families.Poisson())
    drawn = lp.four_tests(model, null="x1", method="simulation")
    assert abs(drawn.pvalue["lr"] - expected) < 3.5 * drawn.standard_error["lr"]


def test_a_simulated_pvalue_is_never_0_and_does_not_depend_on_the_workers():
    def run(data, **options):
        return lp.four_tests(lp.family("gamma"), data, 1, method="simulation", **options)

    assert values(run([100.0] * 5, replications=99).pvalue)[[0, 2, 3]] == pytest.approx(0.01)
    data = np.full(500, 2.1)
    assert (
        run(data, seed=5, replications=2000).to_dict()
        == run(data, seed=5, replications=2000, workers=2).to_dict()
    )


def test_a_method_that_the_model_lacks_is_refused():
    with pytest.raises(ValueError, match="'chi-square' or 'simulation' here, got 'exact'"):
        lp.four_tests(lp.family("weibull"), [1, 2, 4], {"shape": 1}, method="exact")
    model = lp.likelihood(lambda mu: -((X - mu) ** 2) / 2, start={"mu": 0})
    with pytest.raises(ValueError, match="must be 'chi-square' here, got 'exact'"):
        lp.four_tests(model, null=0, method="exact")
    with pytest.raises(ValueError, match="does not say how other samples would be drawn"):
        lp.four_tests(model, null=0, method="simulation")
