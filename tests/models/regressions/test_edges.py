"""Fits at the edge, against closed forms, linear programs and scipy's constrained optimiser."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import optimize, stats

import localpower as lp
from localpower.theory.statistics import Ending, four_statistics

F, L = sm.families, sm.families.links
pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.DomainWarning")

# For 9 of 100 against 0 of 100: the G² and χ² of the 2 × 2 table.
TABLE = [[9, 91], [0, 100]]
G2, X2 = (stats.chi2_contingency(TABLE, False, kind)[0] for kind in ("log-likelihood", None))


def limits(model, null, **options):
    return list(lp.four_tests(model, null=null, boundary="limit", **options).statistic.values())


def two_arms(table, link, x=(0, 1)):
    return sm.GLM(table, np.column_stack([np.ones(2), x]), F.Binomial(link()))


def sites(labels="abc"):
    y = [2, 3, 7, 9, 1, 2, 5, 4, 0, 0, 0, 0]
    return pd.DataFrame({"site": np.repeat(list(labels), 4), "x": [0, 0, 1, 1] * 3, "y": y})


def small_samples(count):
    rng = np.random.default_rng(4)
    X = np.column_stack([np.ones(12), rng.normal(size=12), np.arange(12) < 4])
    return X, (rng.random((count, 12)) < stats.norm.cdf(X[:, 1])).astype(float)


@pytest.mark.parametrize("x", [(0, 1), (3e-9, 1e-9), (1e7, 1e7 + 1)])
@pytest.mark.parametrize("link", [L.Logit, L.Probit, L.CLogLog, L.LogLog, L.Cauchy, L.Log])
def test_an_arm_without_events_has_the_limits(link, x):
    assert limits(two_arms(TABLE, link, x), {"x1": 0}) == pytest.approx([G2, 0, X2, np.inf])


def test_the_error_names_the_way_to_the_limits():
    with pytest.raises(ValueError, match='x1 = -inf.*boundary="limit"'):
        lp.four_tests(two_arms(TABLE, L.Logit), null={"x1": 0})


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (TABLE, [G2, 0.09**2 / (0.09 * 0.91 / 100), X2, X2]),
        ([[0, 10], [10, 0]], [40 * np.log(2), np.inf, 20, 20]),
        ([[0, 10], [0, 30]], [0, 0, 0, 0]),
    ],
)
def test_a_difference_of_proportions_on_the_wall(table, expected):
    assert limits(two_arms(table, L.Identity), {"x1": 0}) == pytest.approx(expected, abs=1e-8)


def test_a_relative_risk_with_a_certain_arm():
    """The certain arm has no variance, so Wald's statistic has the other's alone."""
    table, shift = [[6, 4], [10, 0]], np.log(1 / 0.6)
    lr, score = (stats.chi2_contingency(table, False, k)[0] for k in ("log-likelihood", None))
    expected = [lr, shift**2 / (0.4 / 6), score, shift * (10 - 8) / 0.2]
    assert limits(two_arms(table, L.Log), {"x1": 0}) == pytest.approx(expected)


def test_a_null_that_no_coefficients_allow():
    with pytest.raises(ValueError, match=r"mean in \(0, 1\), got x1 = 1.5"):
        lp.four_tests(two_arms(TABLE, L.Identity), null={"x1": 1.5})


@pytest.mark.parametrize(
    ("labels", "words"), [("abc", "site[T.c] = 1"), ("cba", "reference level of site")]
)
def test_a_nuisance_level_of_zeros_leaves_the_limiting_model(labels, words):
    data = sites(labels)
    whole, rest = (smf.glm("y ~ site + x", d, family=F.Poisson()) for d in (data, data[:8]))
    result = lp.four_tests(whole, null={"x": 0})
    expected = limits(rest, {"x": 0})
    assert expected == pytest.approx([9.1931, 7.8685, 8.7576, 9.6852], abs=1e-4)
    assert list(result.statistic.values()) == pytest.approx(expected)
    assert words in result.notes[0]
    # The same through the seam, in the user's own coefficients.
    fits = lp.glm(whole).maximise_both(whole.endog[None], {3: 0.0}, None)
    assert [fit.ending[0] for fit in fits] == [Ending.EDGE] * 2
    assert four_statistics(*fits, [3])[:, 0] == pytest.approx(expected)


def test_a_tested_coefficient_that_only_separated_rows_bear_on():
    data = sites()
    whole, rest = (smf.glm("y ~ site * x", d, family=F.Poisson()) for d in (data, data[:8]))
    assert limits(whole, "site:x") == pytest.approx(limits(rest, "site:x"))
    assert "df = 2 is conservative" in str(lp.four_tests(whole, null="site:x", boundary="limit"))


def test_wald_keeps_the_finite_part_of_a_term():
    """With the third site at −∞, what is left is the log ratio of the other two."""
    model = smf.glm("y ~ site", sites(), family=F.Poisson())
    assert limits(model, "site")[1] == pytest.approx(np.log(12 / 21) ** 2 / (1 / 12 + 1 / 21))


@pytest.mark.parametrize("null", [0, -3, 20, -400, 400])
@pytest.mark.parametrize(("x", "supremum"), [([1, 2, 3, 4, 5, 6], 0), ([1, 2, 3, 3, 5, 6], 2)])
def test_the_profile_under_separation(x, supremum, null):
    x, y = np.array(x), np.array([0, 0, 0, 1, 1, 1])
    held = optimize.minimize_scalar(
        lambda a: np.logaddexp(0, (1 - 2 * y) * (a + null * x)).sum(),
        bounds=(-3000, 3000),
        options={"xatol": 1e-9},
    )
    lr, wald, _, gradient = limits(sm.GLM(y, sm.add_constant(x), F.Binomial()), {"x1": null})
    assert lr == pytest.approx(2 * (held.fun - supremum * np.log(2)), abs=1e-8)
    assert (wald, gradient) == (0, np.inf)


@pytest.mark.parametrize("link", [L.Logit, L.Probit, L.CLogLog, L.Cauchy])
def test_a_fit_is_at_the_edge_just_when_a_linear_program_finds_separation(link):
    X, samples = small_samples(80)
    margins = [(2 * y - 1)[:, None] * X for y in samples]
    separated = [
        optimize.linprog(-m.sum(axis=0), -m, np.zeros(12), bounds=(-1, 1)).fun < -1e-7
        for m in margins
    ]
    assert 10 < sum(separated) < 70
    model = lp.glm(sm.GLM(samples[0], X, F.Binomial(link())))
    for start in (None, np.zeros(3), np.array([0, 30.0, 0])):
        fit = model.maximise(samples, {}, start)
        assert fit.ending.tolist() == np.where(separated, Ending.EDGE, Ending.INTERIOR).tolist()
        assert np.einsum("bij,bj->bi", margins, fit.outward).min() > -1e-9


@pytest.mark.parametrize(
    "family",
    [F.Binomial(L.Identity()), F.Binomial(L.Log()), F.Poisson(L.Identity()), F.Poisson(L.Sqrt())],
    ids=["identity-binomial", "log-binomial", "identity-poisson", "root-poisson"],
)
def test_walls_against_a_constrained_optimiser(family):
    X, samples = small_samples(12)
    binomial, logarithmic = isinstance(family, F.Binomial), isinstance(family.link, L.Log)
    ends = (-np.inf, 0) if logarithmic else (0, 1 if binomial else np.inf)

    def deviance(beta, y):  # but for a constant, and smooth across a wall on which a row may rest
        mean = family.link.inverse(np.minimum(X @ beta, 50))
        logs = np.log(np.maximum([mean, 1 - mean], 1e-12))
        return -2 * (y @ logs[0] + ((1 - y) @ logs[1] if binomial else -mean.sum()))

    def least(y, bounds):
        start = [family.link(np.array(0.5)), 0, 0]
        walls = optimize.LinearConstraint(X, *ends)
        options = {"ftol": 1e-13, "maxiter": 500}
        return optimize.minimize(
            deviance, start, (y,), "SLSQP", bounds=bounds, constraints=walls, options=options
        ).fun

    fits = lp.glm(sm.GLM(samples[0], X, family)).fit(samples, {1: 0.0})
    free = [(None, None)] * 3
    expected = [least(y, [free[0], (0, 0), free[2]]) - least(y, free) for y in samples]
    assert fits.boundary.any()
    assert fits.statistics[0] == pytest.approx(expected, abs=1e-5)


def test_a_perfect_fit_is_unbounded_only_if_the_dispersion_is_free():
    x = np.arange(10.0)
    source, y = sm.GLM(np.exp(x), sm.add_constant(x), F.Gamma(L.Log())), np.exp(x)[None]
    assert lp.glm(source).maximise(y, {}).ending[0] == Ending.UNBOUNDED
    assert lp.glm(source, dispersion=1).maximise(y, {}).ending[0] == Ending.INTERIOR


def test_wald_on_the_walls_is_the_limit_from_inside_in_any_units():
    X, samples = small_samples(30)
    model = lp.glm(sm.GLM(samples[0], X, F.Binomial(L.Identity())))
    moved = lp.glm(sm.GLM(samples[0], (X + [0, 1e4, 10]) * [1, 1e-6, 1e5], model.family))
    fits = model.fit(samples, {1: 0.0})
    means = (fits.estimate @ X.T).clip(1e-10, 1 - 1e-10)
    variances = np.linalg.inv((X.T / (means * (1 - means))[:, None]) @ X)[:, 1, 1]
    wald = fits.estimate[:, 1] ** 2 / variances
    assert 1 / (1 + fits.statistics[1]) == pytest.approx(1 / (1 + wald), rel=1e-4, abs=1e-7)
    assert moved.fit(samples, {1: 0.0}).statistics == pytest.approx(fits.statistics, abs=1e-7)


def test_a_normal_mean_that_a_log_link_cannot_make_negative():
    y, x = np.array([1.2, 2.9, 3.3, 7.1, 0.2, -1, -0.8, 0.1]), np.tile(np.arange(4.0), 2)
    X = np.column_stack([np.ones(8), x, np.arange(8) > 3])
    whole, rest = sm.GLM(y, X, F.Gaussian(L.Log())), sm.GLM(y[:4], X[:4, :2], F.Gaussian(L.Log()))
    expected = limits(rest, {"x1": 0}, dispersion=1)
    assert limits(whole, {"x1": 0}, dispersion=1) == pytest.approx(expected)


@pytest.mark.parametrize(("link", "successes"), [(L.Identity, 0), (L.Log, 0), (L.Log, 20)])
def test_the_score_interval_is_wilsons_up_to_a_wall(link, successes):
    model = sm.GLM([[successes, 20 - successes]], np.ones((1, 1)), F.Binomial(link()))
    ends = link().inverse(np.array(lp.intervals(model)["score"]["const"]))
    assert ends == pytest.approx(stats.binomtest(successes, 20).proportion_ci(method="wilson"))


@pytest.mark.parametrize("start", [None, [0.95, 0], [1, -0.1], [1, 0], [0.1, -0.1], [7, 7]])
def test_a_start_on_a_bound_gives_the_maximum(start):
    """47 and 48 successes of 50, against a difference of −0.1."""
    model = lp.glm(two_arms([[47, 3], [48, 2]], L.Identity))
    held = optimize.minimize_scalar(
        lambda p: -stats.binom.logpmf([47, 48], 50, [p, p - 0.1]).sum(), bounds=(0.5, 1)
    )
    expected = 2 * (stats.binom.logpmf([47, 48], 50, [0.94, 0.96]).sum() + held.fun)
    fits = model.fit(np.array([[0.94, 0.96]]), {1: -0.1}, start and np.array(start, dtype=float))
    assert fits.statistics[0, 0] == pytest.approx(expected, abs=1e-6)


def test_wald_with_a_square_root_link_and_a_certain_arm():
    """√p has the variance (1 − p) / 4n, which is 0 for the certain arm."""
    model = sm.GLM([[6, 4], [10, 0]], [[1, 0], [1, 1]], F.Binomial(L.Sqrt(), check_link=False))
    assert limits(model, {"x1": 0})[1] == pytest.approx((1 - 0.6**0.5) ** 2 / (0.4 / 40))
