import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import localpower as lp


def test_normal_mean_from_the_t_statistic():
    x = np.random.default_rng(0).normal(0.3, 1, 82)
    ratio = stats.ttest_1samp(x, 0).statistic ** 2 / 81
    result = lp.four_tests(lp.family("normal"), pd.Series(x), null={"mean": 0})
    expected = 82 * np.array([np.log1p(ratio), ratio, ratio / (1 + ratio), ratio / (1 + ratio)])
    assert list(result.statistic.values()) == pytest.approx(expected, rel=1e-10)
    assert result.restricted == pytest.approx({"mean": 0, "variance": np.mean(x**2)})
    assert "Null hypothesis: mean = 0. Alternative: mean is not 0." in str(result)
    assert list(result.to_frame()) == ["statistic", "df", "pvalue"]


def test_pvalues_far_into_the_tail():
    result = lp.four_tests(lp.family("normal-mean"), [30.0], 0)
    assert result.pvalue["gradient"] == pytest.approx(math.erfc(30 / 2**0.5), rel=1e-10, abs=0)


def test_a_negative_gradient_statistic_keeps_its_sign():
    result = lp.four_tests(lp.family("cauchy", scale=1), [-1, 10, 10], 0)
    assert result.statistic["gradient"] == pytest.approx(-6.0122, abs=5e-5)  # computed outside
    assert result.pvalue["gradient"] == 1
    assert "not concave" in str(result)


@pytest.mark.parametrize(
    ("name", "value", "limits"),
    [
        ("poisson", 0, [2 * 5 * 0.2, np.inf, 1, 1]),
        ("bernoulli", 0, [-10 * np.log(0.8), np.inf, 1.25, 1.25]),
        ("bernoulli", True, [-10 * np.log(0.2), np.inf, 20, 20]),
        ("pareto", 1, [np.inf, 5, 5, np.inf]),
    ],
)
def test_an_estimate_on_the_boundary_gives_the_limits(name, value, limits):
    with pytest.warns(RuntimeWarning, match="boundary"):
        result = lp.four_tests(lp.family(name), [value] * 5, 0.2)
    assert list(result.statistic.values()) == pytest.approx(limits)


@pytest.mark.parametrize(
    ("name", "data", "null", "message"),
    [
        ("gamma", [1, -2.5], 1, "support of gamma.*got -2.5"),
        ("gamma", [1, 0], 1, "support of gamma.*not an end.*got 0"),
        ("weibull", [1, 0, 2], {"shape": 1}, "support of weibull.*got 0"),
        ("poisson", [1, 2.5], 1, "whole numbers.*got 2.5"),
        ("gamma", [], 1, "empty"),
        ("gamma", [1, np.nan], 1, "finite, got nan"),
        ("gamma", ["1"] * 500 + ["n/a"], 1, "data must be a number, got 'n/a'$"),
        ("gamma", [[1, 2], [3, 4]], 1, "one column"),
        ("gamma", [1, 2], -3, r"null theta must be in \(0, inf\), got -3"),
        ("weibull", [1, 2], 1, "must be a dict"),
        ("weibull", [1, 2], {"shap": 1}, "did you mean 'shape'"),
        ("weibull", [2, 2, 2], {"shape": 1}, "does not exist"),
        ("normal", [2, 2, 2], {"mean": 1}, "does not exist"),
        ("cauchy", [2, 2, 2, 5], {"location": 1}, "does not exist"),
    ],
)
def test_bad_input_is_named(name, data, null, message):
    with pytest.raises(ValueError, match=message):
        lp.four_tests(lp.family(name), data, null)


def test_the_firth_estimate_reaches_the_boundary_too():
    with pytest.warns(RuntimeWarning, match="boundary"):
        result = lp.four_tests(lp.family("pareto"), [1, 1], 1, estimator="firth")
    assert result.statistic["gradient"] == np.inf
