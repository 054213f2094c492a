"""Terms and linear restrictions, against statsmodels' own fits and tests."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import optimize, stats

import localpower as lp

POISSON = sm.families.Poisson()


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"g": rng.choice(list("abc"), 60), "a": rng.normal(size=60)})
    frame["b"] = rng.normal(size=60)
    return frame.assign(y=rng.poisson(np.exp(0.3 * frame.a + (frame.g == "b"))))


def poisson(formula, data, **options):
    return smf.glm(formula, data, family=POISSON, **options).fit(tol=1e-13)


def by_statsmodels(large, small, restriction):
    """The four statistics of a Poisson regression, from its two fitted means."""
    X, y = large.model.exog, large.model.endog
    residual = y - small.mu
    score = X.T @ residual
    return [
        2 * (large.llf - small.llf),
        large.wald_test(restriction, scalar=True).statistic,
        score @ np.linalg.solve(X.T * small.mu.to_numpy() @ X, score),
        residual @ np.log(large.mu / small.mu),
    ]


@pytest.mark.parametrize(
    ("null", "smaller", "restriction"),
    [
        ("C(g)", "a + b", "C(g)[T.b] = 0, C(g)[T.c] = 0"),
        ({"C(g)": 0}, "a + b", "C(g)[T.b] = 0, C(g)[T.c] = 0"),
        ("C(g) = 0", "a + b", "C(g)[T.b] = 0, C(g)[T.c] = 0"),
        (["b", "C(g)"], "a", "C(g)[T.b] = 0, C(g)[T.c] = 0, b = 0"),
        ("a = b", "C(g) + I(a + b)", "a = b"),
        ("a = 2 * b, C(g)", "I(2 * a + b)", "a = 2 * b, C(g)[T.b] = 0, C(g)[T.c] = 0"),
        ("C(g)[T.b] = C(g)[T.c]", "I(g != 'a') + a + b", "C(g)[T.b] = C(g)[T.c]"),
        ("a + b = 0, a - b = 0", "C(g)", "a = 0, b = 0"),
    ],
)
def test_a_hypothesis_is_that_of_the_smaller_model(data, null, smaller, restriction):
    large, small = poisson("y ~ C(g) + a + b", data), poisson(f"y ~ {smaller}", data)
    small.mu = pd.Series(small.mu)
    result = lp.four_tests(large, null=null)
    expected = by_statsmodels(large, small, restriction)
    assert list(result.statistic.values()) == pytest.approx(expected, rel=1e-6)
    assert result.df == large.df_model - small.df_model
    assert result.estimate == pytest.approx(dict(large.params))
    restricted = large.model.exog @ [result.restricted[name] for name in large.params.index]
    assert np.exp(restricted) == pytest.approx(small.mu.to_numpy())


def test_a_restriction_with_a_constant(data):
    large = poisson("y ~ a + b", data)
    small = poisson("y ~ I(b - a)", data, offset=0.5 * data.a)
    found = lp.four_tests(large, null="a + b = 0.5").statistic
    assert found["lr"] == pytest.approx(2 * (large.llf - small.llf))


def test_an_interaction_may_be_written_in_either_order(data):
    fit = poisson("y ~ C(g) * a", data)
    tests = [lp.four_tests(fit, null=term) for term in ("C(g):a", "a : C(g)")]
    assert tests[0].to_dict() == tests[1].to_dict() and tests[0].df == 2


@pytest.mark.parametrize(
    ("null", "message"),
    [
        ("g", r"did you mean 'C\(g\)'\?"),
        ({"C(h)": 0}, r"did you mean 'C\(g\)'\?"),
        ({"C(g)": 1}, "must be 0, since that term has 2 coefficients"),
        ({"C(g)": 0, "C(g)[T.b]": 1}, r"contradictory: .C\(g\)\[T.b\] = 1"),
        ({"C(g)": 0, "C(g)[T.b]": 0}, "redundant"),
        ("a = b, 2 * b = 2 * a", "redundant"),
        (["C(g)", "C(g)[T.b]"], "redundant"),
        ("a = 0.1, b = 0.2, a + b = 0.3", "redundant"),
        ("a = 1, a = 2", "contradictory"),
        ("a = b, a = b + 1", "contradictory"),
        ("a * b = 1", "linear equations"),
        ("a = z", "linear equations"),
        ("", "at least one"),
    ],
)
def test_a_bad_hypothesis_is_named(data, null, message):
    with pytest.raises(ValueError, match=message):
        lp.four_tests(poisson("y ~ C(g) + a + b", data), null=null)


@pytest.mark.parametrize("null", ["dispersion", {"dispersion": 1}])
def test_the_dispersion_cannot_be_tested(data, null):
    with pytest.raises(ValueError, match="one of Intercept, a; got 'dispersion'"):
        lp.four_tests(smf.ols("y ~ a", data), null=null)


@pytest.mark.parametrize(("null", "sign"), [("a = b", 1), ("b = a", -1), ("-a = -b", -1)])
def test_one_side_is_that_of_the_restriction_as_written(data, null, sign):
    fit = poisson("y ~ a + b", data)
    z = sign * fit.t_test("a = b").tvalue.item()
    greater, less = (lp.four_tests(fit, null=null, alternative=s) for s in ("greater", "less"))
    assert greater.root["wald"] == pytest.approx(z)
    assert greater.pvalue["wald"] == pytest.approx(stats.norm.sf(z))
    assert less.pvalue["wald"] == pytest.approx(stats.norm.cdf(z))
    assert all(np.sign(root) == np.sign(z) for root in greater.root.values())


def test_one_side_needs_one_restriction(data):
    with pytest.raises(ValueError, match="two-sided for a test of 2 parameters"):
        lp.four_tests(poisson("y ~ C(g)", data), null="C(g)", alternative="less")


@pytest.mark.parametrize("null", ["shape = 2 * scale", "2 * scale = shape", "shape + scale = 3"])
def test_tied_parameters_of_a_family_against_scipy(null):
    x = stats.weibull_min(1.8, scale=1.2).rvs(40, random_state=np.random.default_rng(3))
    line = (lambda s: (3 - s, s)) if "+" in null else (lambda s: (2 * s, s))
    row, value = ([1, 1], 3) if "+" in null else ([1, -2], 0)

    def height(theta):
        return stats.weibull_min.logpdf(x, theta[0], scale=theta[1]).sum()

    def information(shape, scale):
        cross = -(1 - np.euler_gamma) / scale
        first = ((1 - np.euler_gamma) ** 2 + np.pi**2 / 6) / shape**2
        return len(x) * np.array([[first, cross], [cross, (shape / scale) ** 2]])

    hat = optimize.fmin(lambda t: -height(t), [2, 1], xtol=1e-10, ftol=1e-14, disp=False)
    tilde = np.array(line(optimize.fminbound(lambda s: -height(line(s)), 0.5, 2.5, xtol=1e-10)))
    score = np.array([height(tilde + h) - height(tilde - h) for h in 1e-5 * np.eye(2)]) / 2e-5
    expected = [
        2 * (height(hat) - height(tilde)),
        (row @ hat - value) ** 2 / (row @ np.linalg.solve(information(*hat), row)),
        score @ np.linalg.solve(information(*tilde), score),
        score @ (hat - tilde),
    ]
    result = lp.four_tests(lp.family("weibull"), x, null)
    assert list(result.statistic.values()) == pytest.approx(expected, rel=1e-5)
    assert list(result.restricted.values()) == pytest.approx(tilde)


def test_restrictions_that_leave_the_ranges_are_refused():
    with pytest.raises(ValueError, match="cannot hold .* in their ranges"):
        lp.four_tests(lp.family("weibull"), [1, 2, 4], "shape + scale = -1")


def test_power_for_a_contrast_is_that_of_the_recoded_design(data):
    first = lp.glm(poisson("y ~ a + b", data))
    second = lp.glm(poisson("y ~ I(a + b) + a", data))
    truths = {"Intercept": 0.5, "a": [0.4, 0.5], "b": 0.1}
    recoded = {"Intercept": 0.5, "I(a + b)": 0.1, "a": [0.3, 0.4]}
    options = {"n": 600, "method": "first-order", "alternative": "greater"}
    found = lp.power(first, "a = b", truths, **options)
    drawn = lp.power(first, "a = b", truths, n=60, replications=2000)
    expected = lp.power(second, "a", recoded, n=60, replications=2000)
    error = np.hypot(drawn.standard_error["gradient"], expected.standard_error["gradient"])
    assert all(abs(drawn["gradient"] - expected["gradient"]) < 3 * error)
    assert found["lr"] == pytest.approx(lp.power(second, "a", recoded, **options)["lr"], abs=1e-4)
