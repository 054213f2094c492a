"""One-sided tests, power at the true level and exact p-values, against scipy and enumeration."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special, stats
from statsmodels.stats.power import TTestPower

import localpower as lp
from localpower.methods import exact

SIDES = ["two-sided", "greater", "less"]


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def four(result):
    return np.array([result[test] for test in lp.TESTS])


def errors(result):
    return four(result.standard_error)


@pytest.mark.parametrize(("side", "theirs"), [("two-sided", "two-sided"), ("greater", "larger")])
def test_for_a_normal_mean_all_four_become_the_t_test(side, theirs):
    question = lp.family("normal"), {"mean": 1}, {"mean": 2, "variance": 4}
    options = {"alternative": side, "critical": "size"}
    expected = TTestPower().power(0.5, 9, 0.05, alternative=theirs)
    assert four(lp.power(*question, 9, **options)) == pytest.approx([expected] * 4)
    simulated = lp.power(*question, 9, method="simulation", replications=4000, **options)
    assert np.ptp(four(simulated)) == 0
    assert abs(simulated["lr"] - expected) < 3 * simulated.standard_error["lr"]
    plan = lp.sample_size(*question, **options)
    n = np.ceil(TTestPower().solve_power(0.5, None, 0.05, 0.8, alternative=theirs))
    assert list(four(plan)) == [n] * 4
    assert four(plan.size) == pytest.approx([0.05] * 4)


def linear_model(dispersion=None):
    rng = np.random.default_rng(3)
    X, weights = sm.add_constant(rng.normal(3, 1, (12, 3))), rng.integers(1, 4, 12)
    source = sm.GLM(rng.normal(size=12), X, var_weights=weights)
    return source, lp.glm(source, dispersion)


def test_in_a_normal_regression_all_four_become_the_f_test():
    source, model = linear_model()
    truth = {"const": 1, "x1": 2, "x2": 0.7, "x3": -0.4, "dispersion": 2}
    mean = source.exog @ [1, 2, 0.7, -0.4]
    noncentrality = sm.WLS(mean, source.exog[:, :2], source.var_weights).fit().ssr / 2
    expected = stats.ncf.sf(stats.f.isf(0.05, 2, 20), 2, 20, 2 * noncentrality)
    result = lp.power(model, {"x2": 0, "x3": 0}, truth, 24, critical="size")
    assert result.method == "exact"
    assert four(result) == pytest.approx([expected] * 4)


@pytest.mark.parametrize("dispersion", ["ml", "pearson", 2])
@pytest.mark.parametrize(
    ("null", "side"), [({"x2": 0, "x3": 0}, "two-sided"), ({"x3": 0.1}, "less")]
)
def test_the_law_of_a_normal_regression_against_simulation(dispersion, null, side):
    truth = {"const": 1, "x1": 2, "x2": 0.4, "x3": -0.4}
    if dispersion != 2:
        truth["dispersion"] = 2
    question = linear_model(dispersion)[1], null, truth
    known = lp.power(*question, alternative=side, method="exact")
    simulated = lp.power(*question, alternative=side, method="simulation", replications=5000)
    assert (abs(four(known) - four(simulated)) < 3.5 * errors(simulated)).all()


@pytest.mark.parametrize(
    ("name", "null", "truth"),
    [
        ("normal", {"variance": 1}, {"mean": 0, "variance": 1}),
        ("weibull", {"shape": 1}, {"shape": 1, "scale": 2}),
    ],
)
def test_calibrated_sizes_are_the_level_in_a_sample_of_ten(name, null, truth):
    options = {"method": "simulation", "replications": 5000}
    plain = lp.power(lp.family(name), null, truth, 10, **options)
    fair = lp.power(lp.family(name), null, truth, 10, critical="size", **options)
    assert abs(four(plain) - 0.05).max() > 0.015
    assert (abs(four(fair) - 0.05) < 3 * errors(fair)).all()
    assert errors(fair) == pytest.approx(np.sqrt(2 * 0.05 * 0.95 / 5000), rel=0.3)


@pytest.mark.slow
def test_the_standard_error_includes_that_of_the_calibration():
    question = lp.family("normal-mean"), 0, 1, 4
    options = {"critical": "size", "method": "simulation", "replications": 1000}
    results = [lp.power(*question, seed=seed, **options) for seed in range(600)]
    stated = np.mean([result.standard_error["lr"] for result in results])
    assert stated > 1.5 * np.sqrt(0.25 / 1000)
    assert np.std([result["lr"] for result in results]) == pytest.approx(stated, rel=0.08)


@pytest.mark.parametrize("method", ["exact", "saddlepoint"])
def test_on_one_side_the_calibrated_tests_are_the_most_powerful_test(method):
    """For the rate of a gamma law, that rejects for a small sum."""
    options = {"alternative": "greater", "critical": "size", "method": method}
    rates = np.array([0.8, 1, 1.4])
    result = lp.power(lp.family("gamma", k=2), 1, rates, 10, **options)
    expected = stats.gamma.cdf(stats.gamma.ppf(0.05, 20) * rates, 20)
    assert four(result) == pytest.approx(np.tile(expected, (4, 1)), abs=1e-4)


@pytest.mark.parametrize("side", ["greater", slow("less")])
@pytest.mark.parametrize(
    ("name", "null", "truth"),
    [
        ("pareto", 1, 1.2),
        slow("inverse-normal-mean", 1, 0.9),
        ("normal", {"variance": 1}, {"mean": 3, "variance": 0.8}),
        ("normal", {"mean": 1}, {"mean": 1.2, "variance": 0.8}),
    ],
)
def test_one_sided_exact_power_against_simulation(name, null, truth, side):
    question, options = (lp.family(name), null, truth, 8), {"alternative": side, "level": 0.2}
    known = lp.power(*question, **options)
    simulated = lp.power(*question, method="simulation", replications=3000, **options)
    assert (abs(four(known) - four(simulated)) < 4 * errors(simulated)).all()


def test_one_sided_limiting_power_and_sample_size():
    options = {"alternative": "less", "method": "first-order"}
    result = lp.power(lp.family("normal-mean"), 0, [-0.3, 0.3], 25, **options)
    assert result["wald"] == pytest.approx(stats.norm.cdf([1.5, -1.5] + stats.norm.ppf(0.05)))
    assert "theta is less than 0" in result.hypothesis
    plan = lp.sample_size(lp.family("normal-mean"), 0, -0.3, **options)
    assert plan["score"] == np.ceil((stats.norm.ppf([0.95, 0.8]).sum() / 0.3) ** 2)


@np.errstate(all="ignore")
def binomial_evidence(n, null, side):
    """From the textbook formulas, for each number of successes."""
    p = np.arange(n + 1) / n
    lr = 2 * n * (special.rel_entr(p, null) + special.rel_entr(1 - p, 1 - null))
    score = n * (p - null) ** 2 / (null * (1 - null))
    values = np.array([lr, n * (p - null) ** 2 / (p * (1 - p)), score, score])
    sign = {"greater": 1, "less": -1}.get(side)
    return (sign * np.sign(p - null) * np.sqrt(values) if sign else values).round(9)


def binomial_pvalues(n, null, side):
    evidence = binomial_evidence(n, null, side)
    return (evidence[:, None, :] >= evidence[:, :, None]) @ stats.binom.pmf(range(n + 1), n, null)


@pytest.mark.parametrize(
    ("null", "side"),
    [
        (0.5, "two-sided"),
        *(slow(null, side) for null in (0.02, 0.23, 0.9) for side in SIDES),
    ],
)
def test_calibration_on_a_lattice_against_enumeration(null, side):
    truths, sizes = np.array([null, 0.1, 0.8]), np.arange(2, 41)
    options = {"alternative": side, "critical": "size"}
    found = four(lp.power(lp.family("bernoulli"), null, truths, sizes[:, None], **options))
    for n, powers in zip(sizes, found.swapaxes(0, 1), strict=True):
        masses = stats.binom.pmf(np.arange(n + 1)[:, None], n, truths)
        expected = (binomial_pvalues(n, null, side) <= 0.05) @ masses
        assert powers == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("null", [0.5, slow(0.23)])
def test_exact_pvalues_on_a_lattice_include_ties(null, side):
    family, expected = lp.family("bernoulli"), binomial_pvalues(6, null, side)
    for successes in range(7):
        fits = family.fit((np.arange(6) < successes).astype(float)[None], {0: null})
        found = exact.pvalues(family, {0: null}, 6, fits, side)
        assert found == pytest.approx(expected[:, successes], abs=1e-12)


@pytest.mark.parametrize("side", SIDES)
def test_exact_pvalues_for_a_normal_sample(side):
    family, x = lp.family("normal"), np.random.default_rng(1).normal(0.5, 1.5, 7)

    def pvalues(null):
        return exact.pvalues(family, null, 7, family.fit(x[None], null), side)

    assert pvalues({0: 0.0}) == pytest.approx([stats.ttest_1samp(x, 0, alternative=side)[1]] * 4)
    squares, law = 7 * x.var() / 2, stats.chi2(6)
    both = law.cdf(7 - abs(squares - 7)) + law.sf(7 + abs(squares - 7))
    expected = {"two-sided": both, "greater": law.sf(squares), "less": law.cdf(squares)}
    assert pvalues({1: 2.0})[2] == pytest.approx(expected[side])


@pytest.mark.parametrize("dispersion", ["ml", "pearson"])
def test_exact_pvalues_in_a_normal_regression(dispersion):
    source, model = linear_model(dispersion)
    null = {2: 0.0, 3: 0.0}
    found = exact.pvalues(model, null, 12, model.fit(source.endog[None], null), "two-sided")
    least_squares = sm.WLS(source.endog, source.exog, source.var_weights).fit()
    assert found == pytest.approx([least_squares.f_test("x2 = 0, x3 = 0").pvalue] * 4)


@pytest.mark.slow
def test_a_calibrated_sample_size_on_a_lattice():
    """On one side, each test is then the binomial test."""
    n = np.arange(1, 400)
    power = stats.binom.sf(stats.binom.isf(0.05, n, 0.5), n, 0.7)
    plan = lp.sample_size(lp.family("bernoulli"), 0.5, 0.7, alternative="greater", critical="size")
    assert list(four(plan)) == [n[power < 0.8][-1] + 1] * 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alternative": "larger"}, "alternative must be one of two-sided, greater, less"),
        ({"alternative": "less"}, "truth must be less than the null value"),
        ({"alternative": "greater", "null": {"shape": 1, "scale": 1}}, "when 2 parameters"),
        ({"alternative": "greater", "method": "expansion"}, "expansion is of two-sided tests"),
        ({"critical": "exact"}, "critical must be one of chi-square, size"),
        ({"critical": "size", "replications": 10}, "replications must be at least 20"),
    ],
)
def test_bad_input_is_named(options, message):
    question = {"null": {"shape": 1}, "truth": {"shape": 1.3, "scale": 2}}
    with pytest.raises(ValueError, match=message):
        lp.sample_size(lp.family("weibull"), **question | options)
