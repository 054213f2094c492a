"""A likelihood given as a function, against closed forms and the library's other models."""

import math
import sys

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special, stats

import localpower as lp
from localpower.methods import progress

POSITIVE = (0, np.inf)
ERRORS = np.random.default_rng(1).normal(size=30)


def statistics(model, null, **options):
    return np.array(list(lp.four_tests(model, null=null, **options).statistic.values()))


def normal(y):
    return lambda mu, sigma: -np.log(sigma) - ((y - mu) / sigma) ** 2 / 2


def normal_model(y=ERRORS, ranges=(("sigma", POSITIVE),)):
    return lp.likelihood(normal(y), start={"mu": 0, "sigma": 1}, ranges=dict(ranges))


def normal_statistics(y, mu):
    """In closed form. The observed information is indefinite once the share exceeds a half."""
    n, d = len(y), np.mean(y - mu) ** 2
    variance = np.var(y - mu)
    share = d / (variance + d)
    return n * np.array([np.log1p(d / variance), d / variance, share / (1 - 2 * share), share])


def logistic(X, y, start=0):
    start = np.zeros(X.shape[1]) + start
    return lp.likelihood(lambda b: -np.logaddexp(0, (1 - 2 * y) * (X @ b)), start={"b": start})


@pytest.mark.parametrize("ranges", [{"sigma": POSITIVE}, {}])
@pytest.mark.parametrize(("origin", "unit"), [(0, 1), (0, 1e6), (0, 1e-6), (1e6, 1), (1, 1e-6)])
def test_a_normal_mean_in_any_units_from_the_same_start(origin, unit, ranges):
    y, mu = origin + unit * ERRORS, origin + unit / 2
    found = statistics(normal_model(y, ranges), {"mu": mu})
    assert found == pytest.approx(normal_statistics(y, mu), rel=1e-6)


def test_an_indefinite_information_leaves_the_score_its_sign_and_no_p_value():
    found = lp.four_tests(normal_model(), null={"mu": 2})
    assert list(found.statistic.values()) == pytest.approx(normal_statistics(ERRORS, 2), rel=1e-6)
    assert found.statistic["score"] < 0 and np.isnan(found.pvalue["score"])
    assert found.pvalue["gradient"] < 1e-5 and found.n == 30
    assert any("not positive definite" in note for note in found.notes)


def test_the_information_is_that_of_the_parameter_and_not_of_its_logarithm():
    model = lp.likelihood(lambda p: 3 * np.log(p) + 17 * np.log1p(-p), {"p": 0.5}, {"p": (0, 1)})
    U, K = 3 / 0.4 - 17 / 0.6, 3 / 0.4**2 + 17 / 0.6**2
    expected = [0.25**2 * 20 / (0.15 * 0.85), U**2 / K, U * -0.25]
    assert statistics(model, 0.4)[1:] == pytest.approx(expected, rel=1e-6)


def test_a_year_and_its_square_are_told_apart():
    year, y = np.arange(30) / 3, (ERRORS > 0).astype(float)
    centred = sm.GLM(y, np.vander(year, 3, increasing=True), family=sm.families.Binomial())
    model = logistic(np.vander(2000 + year, 3, increasing=True), y)
    assert statistics(model, "b[2]") == pytest.approx(statistics(centred, "x2"), rel=1e-5)


def test_a_function_may_raise_or_turn_complex_outside_its_domain():
    def raising(mu, sigma):
        return -30 * math.log(sigma) - sum((1e-3 * ERRORS - mu) ** 2) / sigma**2 / 2

    def imaginary(mu, sigma):
        return -np.emath.log(sigma) - ((1e-3 * ERRORS - mu) / sigma) ** 2 / 2

    for function in raising, imaginary:
        found = statistics(lp.likelihood(function, {"mu": 1, "sigma": 5}), "mu")
        assert found == pytest.approx(normal_statistics(ERRORS, 0), rel=1e-6)


@pytest.mark.slow
def test_a_search_does_not_rest_at_a_stationary_start():
    y = stats.skewnorm(3).rvs(100, random_state=np.random.default_rng(1))
    start = {"alpha": 0, "xi": y.mean(), "omega": y.std()}
    model = lp.likelihood(
        lambda alpha, xi, omega: stats.skewnorm.logpdf(y, alpha, xi, omega), start
    )
    gain = stats.skewnorm.logpdf(y, *stats.skewnorm.fit(y)) - stats.norm.logpdf(
        y, y.mean(), y.std()
    )
    found = lp.four_tests(model, null="alpha")
    assert found.statistic["lr"] == pytest.approx(2 * gain.sum(), rel=1e-6)
    assert np.isnan(found.statistic["score"])  # the information is singular there


def test_the_restricted_fit_leads_the_free_one_to_a_higher_peak():
    def two_peaks(a):
        return np.logaddexp(-(a**2) / 2, 1 - (a - 12) ** 2 / 2)

    found = lp.four_tests(lp.likelihood(two_peaks, {"a": 0}), null=10)
    assert found.estimate["a"] == pytest.approx(12)
    assert list(found.statistic.values()) == pytest.approx([4, 4, 4, 4], rel=1e-6)


def test_a_null_value_at_which_no_start_is_possible_is_still_tested():
    def ordered(a, b):
        return np.log(b - a) - b**2 / 2 - a**2 / 2

    best = (3 + np.sqrt(13)) / 2
    expected = 2 * (ordered(-np.sqrt(0.5), np.sqrt(0.5)) - ordered(3, best))
    assert statistics(lp.likelihood(ordered, {"a": 0, "b": 1}), {"a": 3})[0] == pytest.approx(
        expected
    )


@pytest.mark.parametrize("start", [0, [0, -60]])
def test_an_empty_cell_gives_the_limits(start):
    table = np.array([[9, 91], [0, 100]])
    model = logistic(np.c_[np.ones(200), np.repeat([0, 1], 100)], np.arange(200) < 9, start)
    G, X = (stats.chi2_contingency(table, False, kind)[0] for kind in ("log-likelihood", "pearson"))
    assert statistics(model, "b[1]", boundary="limit") == pytest.approx([G, 0, X, np.inf], rel=1e-6)


def test_a_baseline_with_only_zeros_drops_out():
    y, site = np.array([0, 0, 0, 0, 2, 3, 7, 9, 1, 2, 5, 4]), np.repeat(np.eye(3), 4, axis=0)
    X = np.c_[np.ones(12), site[:, 1:], [0, 0, 1, 1] * 3]
    model = lp.likelihood(lambda b: y * (X @ b) - np.exp(X @ b), {"b": np.zeros(4)})
    rest = sm.GLM(y[4:], X[4:, 1:], family=sm.families.Poisson())
    assert statistics(model, "b[3]") == pytest.approx(statistics(rest, "x3"), rel=1e-6)
    found = lp.four_tests(model, null=["b[1]", "b[2]"], boundary="limit")
    assert found.statistic["wald"] == pytest.approx(statistics(rest, "x1 = x2")[1], rel=1e-5)
    assert found.estimate["b[0]"] == -np.inf and found.pvalue["wald"] > 0.1


def textbook_counts(y, X, start, null):
    """A negative binomial likelihood as textbooks print it, and the tests of its Poisson limit."""

    def terms(b, alpha):
        mean, k = np.exp(X @ b), 1 / alpha
        ways = special.gammaln(y + k) - special.gammaln(k)
        return ways + k * np.log(k / (k + mean)) + y * np.log(mean / (k + mean))

    model = lp.likelihood(terms, {"b": [0, 0], "alpha": start}, {"alpha": (0, None)})
    poisson = sm.GLM(y, X, family=sm.families.Poisson())
    return lp.four_tests(model, null={"b[1]": null}), statistics(poisson, {"x1": null})


def underdispersed(seed, n, start):
    rng = np.random.default_rng(seed)
    return textbook_counts(rng.binomial(8, 0.4, n), sm.add_constant(rng.normal(size=n)), start, 0)


@pytest.mark.parametrize("start", [1, 1e-9])
def test_an_edge_is_found_where_the_formula_turns_to_noise(start):
    y, X = np.random.default_rng(2).binomial(8, 0.4, 30), sm.add_constant(ERRORS)
    found, poisson = textbook_counts(y, X, start, 0.2)
    assert list(found.statistic.values()) == pytest.approx(poisson, rel=1e-4)
    assert found.estimate["alpha"] == 0


@pytest.mark.parametrize("seed", [1, 2, 6])
@pytest.mark.parametrize("start", [1, 1e-9])
def test_noise_at_an_edge_leaves_small_statistics_their_digits(seed, start):
    found, poisson = underdispersed(seed, 30, start)
    assert list(found.statistic.values()) == pytest.approx(poisson, rel=1e-4, abs=1e-5)
    assert found.estimate["alpha"] == 0 and "out by" not in str(found)


def test_rounding_that_shows_in_the_likelihood_ratio_is_reported():
    found, (lr, *others) = underdispersed(0, 20_000, 1)
    (error,) = (float(note.split("out by ")[1].split(",")[0]) for note in found.notes[-1:])
    assert abs(found.statistic["lr"] - lr) < error < 0.05
    assert list(found.statistic.values())[1:] == pytest.approx(others, rel=1e-4)


def test_two_rates_with_ranges_may_be_tied():
    def terms(a, b):
        return 12 * np.log(a) - 1e6 * a + 30 * np.log(b) - 1.2e6 * b

    model = lp.likelihood(terms, {"a": 1, "b": 1}, {"a": POSITIVE, "b": POSITIVE})
    expected = 2 * (terms(12 / 1e6, 30 / 1.2e6) - terms(42 / 2.2e6, 42 / 2.2e6))
    assert statistics(model, "a = b")[0] == pytest.approx(expected, rel=1e-6)


def test_intervals_of_a_normal_mean():
    found, k = lp.intervals(normal_model(), parameters="mu"), stats.chi2.ppf(0.95, 1) / 30
    ratios = {"lr": np.expm1(k), "wald": k, "score": k / (1 + k), "gradient": k / (1 - k)}
    for test, ratio in ratios.items():
        expected = ERRORS.mean() + np.array([-1, 1]) * ERRORS.std() * np.sqrt(ratio)
        assert found[test]["mu"] == pytest.approx(expected, rel=1e-6)


def test_new_data_behind_the_function_are_noticed():
    y = ERRORS.copy()
    model = normal_model(y)
    statistics(model, "mu")
    y += 0.4
    assert statistics(model, "mu") == pytest.approx(normal_statistics(y, 0), rel=1e-6)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        pytest.param(normal(np.ones(5)), "without limit", marks=pytest.mark.slow),
        pytest.param(lambda mu, sigma: -normal(ERRORS)(mu, sigma), "minus", marks=pytest.mark.slow),
        (lambda mu, sigma: normal(ERRORS)(mu + sigma, 1), "do not determine mu, sigma"),
        (lambda mu, sigma: normal(ERRORS)(mu, 1), "do not determine sigma"),
        (lambda mu, sigma: -np.log(sigma) - abs(ERRORS - mu) / sigma, "at mu|determine mu"),
        (lambda mu, sigma: -np.log(sigma) - abs(ERRORS[1:] - mu) / sigma, "corner at mu"),
        (lambda mu, sigma: stats.uniform.logpdf(abs(ERRORS), 0, sigma).sum() - mu**2, "ceases"),
    ],
)
def test_a_likelihood_without_a_regular_maximum_says_what_is_wrong(function, message):
    model = lp.likelihood(function, {"mu": 0, "sigma": 5}, {"sigma": POSITIVE})
    with pytest.raises(ValueError, match=message):
        lp.four_tests(model, null={"sigma": 4})


START = {"mu": 0, "sigma": 1}


@pytest.mark.parametrize(
    ("function", "start", "ranges", "message"),
    [
        (3, START, None, "function must be a function"),
        (lambda theta: 0, START, None, r"signature is \(theta\)"),
        (normal(ERRORS), {"mu": 0}, None, "missing a required argument: 'sigma'"),
        (normal(ERRORS), [0, 1], None, "start must be a dict"),
        (normal(ERRORS), {"mu": np.nan, "sigma": 1}, None, "start mu must be finite"),
        (normal(ERRORS), {"mu": [[0]], "sigma": 1}, None, "number or a list"),
        (normal(ERRORS), START, {"sigma": (1, 2)}, r"start sigma must be in \(1, 2\)"),
        (normal(ERRORS), START, {"sigm": POSITIVE}, "did you mean 'sigma'"),
        (normal(ERRORS), START, {"sigma": (2, 0)}, r"must be \(lower, upper\)"),
        (normal(ERRORS), START, {"sigma": 0}, r"must be \(lower, upper\)"),
        (normal(ERRORS), START, [POSITIVE], "ranges must be a dict"),
        (normal(np.array([1, np.nan])), START, None, "term 1 is nan"),
        (lambda mu, sigma: np.ma.log([1, mu]), START, None, "term 1 is nan"),
        (lambda mu, sigma: math.log(mu), START, None, "raised ValueError"),
        (lambda mu, sigma: None, START, None, "must give a number"),
        (lambda mu, sigma: np.float32(mu), START, None, "double precision"),
        (lambda mu, sigma: ERRORS[:, None] - ERRORS, START, None, "broadcast"),
        (lambda mu, sigma: np.random.default_rng().random(), START, None, "same value"),
    ],
)
def test_bad_arguments(function, start, ranges, message):
    with pytest.raises(ValueError, match=message):
        lp.likelihood(function, start=start, ranges=ranges)


@pytest.mark.parametrize(
    "call",
    [
        lambda model: lp.power(model, {"mu": 0}, {"mu": 1, "sigma": 1}, 20),
        lambda model: lp.sample_size(model, {"mu": 0}, {"mu": 1, "sigma": 1}),
        lambda model: lp.four_tests(model, null="mu", method="simulation"),
    ],
)
def test_what_needs_other_samples_says_why_not(call):
    with pytest.raises(ValueError, match="how other samples would be drawn"):
        call(normal_model())


def test_a_score_lost_in_rounding_at_a_remote_null_is_not_taken_for_zero():
    """Binned lifetimes. As the spread grows, the gradient statistic rises to a positive limit."""
    lower = np.floor(np.random.default_rng(1).lognormal(14, 0.7, 60) / 5e5) * 5e5

    def binned(median, spread):
        below, above = stats.lognorm.cdf([lower, lower + 5e5], spread, scale=median)
        return np.log(above - below)

    start = {"median": 1e6, "spread": 1}
    model = lp.likelihood(binned, start, dict.fromkeys(start, POSITIVE))
    assert statistics(model, {"spread": 300})[3] == pytest.approx(np.sum(lower > 0), rel=0.01)
    assert "not an interval" not in str(lp.intervals(model, parameters="spread"))


@pytest.mark.parametrize("steepness", [1e3, 1e6, 1e12])
def test_a_bound_that_is_kept_by_a_penalty_is_named_as_a_corner(steepness):
    def signal(s):
        return 2 * np.log(3.5 + max(s, 0)) - max(s, 0) - steepness * min(s, 0) ** 2

    with pytest.raises(ValueError, match="corner at s = 0"):
        lp.four_tests(lp.likelihood(signal, {"s": 1}), null=3)


@pytest.mark.parametrize("null", [1e-6, 0.01, 5])
def test_an_information_that_is_only_rounding_gives_no_score_statistic(null):
    """Ten Poisson counts of 0, whose log-likelihood is a line."""
    model = lp.likelihood(lambda mean: np.full(10, -mean), {"mean": 1}, {"mean": POSITIVE})
    found = lp.four_tests(model, null=null, boundary="limit")
    assert found.statistic["lr"] == pytest.approx(20 * null, abs=1e-7)
    assert np.isnan(found.statistic["score"]) and "no score statistic" in str(found)


def test_no_maximum_outlives_a_call():
    """The new data leave the function's value at the old maximum as it was."""
    slope = np.zeros(1)
    model = lp.likelihood(lambda a: slope[0] * a - a**2 / 2, {"a": 1})
    statistics(model, 3)
    slope += 2
    assert statistics(model, 3) == pytest.approx([1] * 4)


def test_intervals_that_take_long_show_a_progress_bar(monkeypatch, capsys):
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    lp.intervals(lp.family("poisson"), [3, 1])
    assert "0/1" in capsys.readouterr().err


def test_the_middle_of_a_sigmoid_that_becomes_a_step_is_not_infinite():
    x, right = np.linspace(-2, 2, 7), np.array([0, 0, 6, 10, 10, 10, 10])

    def terms(m, s):
        return right * special.log_ndtr((x - m) / s) + (10 - right) * special.log_ndtr((m - x) / s)

    model = lp.likelihood(terms, {"m": 0, "s": 1}, {"s": POSITIVE})
    found = lp.four_tests(model, null={"m": 0.5})
    assert np.isnan(found.estimate["m"]) and "cannot determine m" in str(found)
    gain = 6 * np.log(0.6) + 4 * np.log(0.4) - terms(**found.restricted).sum()
    assert found.statistic["lr"] == pytest.approx(2 * gain)
    assert np.isnan(lp.intervals(model, parameters="m")["lr"]["m"]).all()


def test_a_search_that_runs_off_says_where():
    x = np.arange(12.0)
    y = x + 0.02 * x**2 + 0.1 * ERRORS[:12]

    def terms(top, half, s):
        return normal(y)(top * x / (half + x), s)

    model = lp.likelihood(terms, {"top": 9, "half": 5, "s": 1}, {"half": POSITIVE, "s": POSITIVE})
    with pytest.raises(ValueError, match=r"ended at top = \d{4}|rises towards half = inf"):
        lp.four_tests(model, null={"half": 5})
