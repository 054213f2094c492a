"""The maximum is the maximum: past false ones and rounding noise, in any units, and at the edge.

The reference values were computed outside this project, with scipy's densities and optimisers.
"""

import numpy as np
import pytest
from scipy import optimize, stats

import localpower as lp
from localpower.theory.statistics import Ending
from tests.models.univariate.textbook import CASES, draw, load


def rvs(law, n, seed):
    return law.rvs(n, random_state=np.random.default_rng(seed))


def statistics(name, x, null):
    return list(lp.four_tests(load(name), x, null).statistic.values())


@pytest.mark.parametrize(
    ("name", "law", "n", "seed", "null", "expected"),
    [
        (
            "skew-normal",
            stats.skewnorm(3),
            100,
            2,
            {"omega": 1},
            [0.0013, 0.00153, 0.00111, 0.0013],
        ),
        ("skew-normal", stats.skewnorm(3), 100, 22, {"xi": 0}, [2.5007, 3.3314, 1.3229, 3.0738]),
        (
            "negative-binomial",
            stats.nbinom(2, 1 / 3),
            200,
            200,
            {"mu": 4},
            [3.3927, 2.9929, 3.6003, 3.6003],
        ),
        ("student", stats.t(4), 200, 200, {"mu": 0}, [1.5810, 1.5982, 1.5677, 1.5741]),
        (
            "truncated-normal",
            stats.truncnorm(-1, np.inf, 1e-3, 1e-3),
            50,
            0,
            {"mu": 1e-3},
            [0.0973, 0.1124, 0.0960, 0.0904],
        ),
    ],
)
def test_samples_with_a_false_maximum_or_a_noisy_formula(name, law, n, seed, null, expected):
    digits = 1e-5 if expected[0] < 0.01 else 1e-4
    assert statistics(name, rvs(law, n, seed), null) == pytest.approx(expected, abs=0.6 * digits)


def test_a_singular_information_costs_only_the_score_test():
    tests = lp.four_tests(load("skew-normal"), rvs(stats.skewnorm(3), 100, 1), {"alpha": 0})
    assert tests.statistic["lr"] == pytest.approx(22.2, abs=0.05)
    assert np.isnan(tests.statistic["score"]) and tests.statistic["gradient"] == 0
    assert "information is singular" in " ".join(tests.notes)


def test_a_skew_normal_sample_wholly_above_its_known_location_is_half_normal():
    samples = 10 + stats.halfnorm.rvs(size=(6, 15), random_state=np.random.default_rng(0))
    fit = load("skew-normal").maximise(samples, {0: 10.0})
    assert (fit.ending == Ending.EDGE).all() and (fit.limit[:, 2] == np.inf).all()
    assert fit.estimate[:, 1] == pytest.approx(np.mean((samples - 10) ** 2, axis=1) ** 0.5)


def test_the_information_on_a_location_that_becomes_a_threshold_is_infinite():
    x = stats.halfnorm.ppf(np.linspace(0.02, 0.98, 20))
    tests = lp.four_tests(load("skew-normal"), x, {"xi": -0.1})
    free, restricted = (
        stats.halfnorm.logpdf(x, *stats.halfnorm.fit(x, floc=end)).sum() for end in (x[0], -0.1)
    )
    assert tests.statistic["lr"] == pytest.approx(2 * (free - restricted), abs=1e-5)
    assert (tests.statistic["wald"], tests.statistic["score"]) == (np.inf, pytest.approx(0))


def test_a_beta_law_with_a_pole_at_1():
    lr, _, _, gradient = statistics("beta", rvs(stats.beta(4.75, 0.25), 50, 0), {"mu": 0.95})
    assert (lr, gradient) == pytest.approx((0.4249, 0.4675), abs=6e-5)


@pytest.mark.parametrize(("origin", "unit"), [(1e-6, 1e-7), (0, 1), (1e9, 10), (-3e40, 1e40)])
def test_an_estimate_at_the_edge_in_any_units(origin, unit):
    with pytest.warns(RuntimeWarning, match="nu = inf"):
        found = statistics("student", rvs(stats.t(4, origin, unit), 15, 15), {"nu": 4.6473})
    assert (found[0], found[1], found[3]) == (pytest.approx(0.957, abs=6e-4), 0, np.inf)


@pytest.mark.parametrize(("origin", "unit"), [(1e9, 1), (0, 1e-30), (5e20, 1e20)])
@pytest.mark.parametrize("name", ["student", "skew-normal"])
def test_tests_do_not_depend_on_units_or_origin(name, origin, unit):
    x, location = draw(name, (0, 1, 3), 80, seed=4), load(name).parameters[0]
    moved = statistics(name, origin + unit * x, {location: origin + unit / 4})
    assert moved == pytest.approx(statistics(name, x, {location: 0.25}), rel=1e-5)


def test_with_light_tails_students_tests_are_the_normal_ones():
    x = np.linspace(-1, 1.6, 30)
    tests = lp.four_tests(load("student"), x, {"mu": 0})
    assert list(tests.statistic.values()) == pytest.approx(
        list(lp.four_tests(lp.family("normal"), x, {"mean": 0}).statistic.values()), rel=1e-5
    )
    assert tests.estimate["nu"] == tests.restricted["nu"] == np.inf and tests.notes


@pytest.mark.parametrize(
    ("name", "mean"), [("negative-binomial", "mu"), ("zero-inflated-poisson", "lambda")]
)
def test_with_no_excess_the_tests_are_the_poisson_ones(name, mean):
    x = [3, 4, 5, 4, 3, 5, 4, 6, 4, 3]
    poisson = lp.four_tests(lp.family("poisson"), x, 3.5).statistic
    assert statistics(name, x, {mean: 3.5}) == pytest.approx(list(poisson.values()), rel=1e-5)


@pytest.mark.filterwarnings("ignore:The estimate is on the boundary")
def test_only_zeros_give_the_limits_at_a_mean_of_zero():
    mine = lp.four_tests(lp.family("negative-binomial", alpha=0.5), [0] * 9, 0.5).statistic
    score = 9 * 0.5 / (1 + 0.5 * 0.5)
    assert list(mine.values()) == pytest.approx([36 * np.log(1.25), np.inf, score, score])


def test_a_null_value_a_billion_standard_errors_away():
    tests = lp.four_tests(lp.family("normal"), [1, 2, 4], {"mean": 1e9})
    assert (tests.statistic["score"], tests.statistic["gradient"]) == pytest.approx((3, 3))


def test_walds_statistic_for_an_overdispersion_estimated_at_zero():
    """At the Poisson law the information on alpha is n μ²/2, and that on p = 1/(1 + αμ) is n/2."""
    x = np.array([3, 4, 5, 4, 3, 5, 4, 6, 4, 3])
    with pytest.warns(RuntimeWarning, match="on the boundary"):
        by_mean = statistics("negative-binomial", x, {"alpha": 0.2})
        by_trials = statistics("negative-binomial-trials", x, {"p": 0.6})
    assert by_mean[1] == pytest.approx(0.2**2 * 10 * x.mean() ** 2 / 2, rel=2e-4)
    assert by_trials[1] == pytest.approx(0.4**2 * 10 / 2, rel=2e-4)


def test_on_a_ridge_to_the_edge_the_limiting_model_keeps_its_parameters():
    """As k and λ grow together, Burr's law tends to Weibull's with the shape c."""
    x = stats.beta(2, 2).ppf(np.linspace(0.02, 0.98, 40))
    weibull = lp.four_tests(lp.family("weibull"), x, {"shape": 2}).statistic
    assert statistics("burr", x, {"c": 2}) == pytest.approx(list(weibull.values()), rel=1e-5)


@pytest.mark.parametrize(
    ("name", "tested"), [("lomax", "alpha"), ("lomax", "lambda"), ("truncated-normal", "mu")]
)
def test_a_ridge_to_the_exponential_law(name, tested):
    shape = 1.2 if name == "lomax" else 0.8
    x = stats.weibull_min(shape).ppf(np.linspace(0.01, 0.99, 40))
    family = load(name)
    free, _ = family.maximise_both(x[None], {family.parameters.index(tested): 2.0}, None)
    assert free.ending[0] == Ending.EDGE and np.isinf(free.limit).all()
    assert free.log_likelihood[0] == pytest.approx(
        stats.expon.logpdf(x, scale=x.mean()).sum() - dropped(name, x), abs=1e-4
    )
    with pytest.warns(RuntimeWarning, match="on the boundary"):
        assert statistics(name, x, {tested: 2})[1] == 0


def dropped(name, x):
    """The part of scipy's log-likelihood that ours leaves out, being free of the parameters."""
    law, arguments, (theta, *_) = CASES[name]
    ours = load(name).at(x[None], np.array([theta])).log_likelihood[0]
    return law.logpdf(x, *arguments(*theta)).sum() - ours


@pytest.mark.parametrize("value", [0.3, 7.0])
@pytest.mark.parametrize("name", ["gamma", "student", "logistic", "weibull"])
def test_equal_observations_have_no_estimate(name, value):
    assert load(name).maximise(np.full((1, 6), value), {}).ending[0] == Ending.UNBOUNDED


@pytest.mark.parametrize(
    ("name", "x", "null"),
    [
        ("negative-binomial", [1e17, 2e17, 4e17, 1.5e17], {"mu": 2e17}),
        ("gamma", [1e9, 1e9 + 1, 1e9 + 3, 1e9 - 1], {"alpha": 2}),
    ],
)
def test_a_sample_that_floats_cannot_fit_is_our_failure(name, x, null):
    with pytest.raises(ValueError, match="fault of the numerics, not of the data"):
        lp.four_tests(load(name), x, null)


@pytest.mark.parametrize(("null", "first"), [(0.3, 100), (0.7, 150)])
def test_a_mixtures_labels_are_those_of_the_null_hypothesis(null, first, tmp_path):
    """The components are far apart, so the weight is tested as a binomial proportion is."""
    density = "(p*exp(-(x - a)^2/(2*s^2)) + (1 - p)*exp(-(x - b)^2/(2*s^2)))/(s*sqrt(2*pi))"
    path = tmp_path / "mixture.toml"
    path.write_text(
        f'support = [-inf, inf]\nlog_density = "ln({density})"\n[parameters]\n'
        "p = [0, 1]\na = [-inf, inf]\nb = [-inf, inf]\ns = [0, inf]"
    )
    centres = np.repeat([100, 150], [14, 26])
    tests = lp.four_tests(lp.family(path), centres + rvs(stats.norm(0, 4), 40, 0), {"p": null})
    binomial = lp.four_tests(lp.family("bernoulli"), centres == first, null)
    assert dict(tests.statistic) == pytest.approx(dict(binomial.statistic), rel=1e-4)


@pytest.mark.parametrize("origin", [0, 7])
def test_rounded_data_have_a_proper_maximum_beside_their_spike_or_else_none(origin):
    samples = origin + np.round(np.random.default_rng(0).standard_t(3, (4, 60)) / 1.5)
    fit = load("student").maximise(samples[1:], {})
    assert list(fit.ending) == [Ending.INTERIOR, Ending.UNBOUNDED, Ending.UNBOUNDED]
    nu, mu, sigma = stats.t.fit(samples[1], 5, loc=origin, scale=1)
    assert fit.estimate[0] == pytest.approx([mu, sigma, nu], rel=1e-3, abs=1e-3)


def test_a_zero_inflated_law_with_a_large_mean():
    x = np.r_[np.zeros(12), rvs(stats.poisson(200), 38, 0)]
    expected = 2 * np.diff(stats.poisson.logpmf(x[12:, None], [197, x[12:].mean()]).sum(axis=0))
    assert statistics("zero-inflated-poisson", x, {"lambda": 197})[0] == pytest.approx(expected[0])


def test_a_zero_truncated_law_with_a_large_mean():
    x = [915, 880, 902, 871]
    poisson = lp.four_tests(lp.family("poisson"), x, 900).statistic
    assert statistics("zero-truncated-poisson", x, 900) == pytest.approx(list(poisson.values()))


def test_a_mean_direction_beside_the_end_of_its_range():
    x = rvs(stats.vonmises(4, 3.1), 40, 3)
    kappa, mu, _ = stats.vonmises.fit(x, fscale=1)
    tests = lp.four_tests(load("von-mises"), x, {"kappa": 4})
    assert list(tests.estimate.values()) == pytest.approx([mu, kappa], rel=1e-6)


@pytest.mark.parametrize("value", [-300, 0.5, 40, 1e6])
def test_a_restricted_fit_far_from_the_estimate(value):
    x, family = draw("logistic", (0, 1), 30, seed=0), load("logistic")
    start = family.maximise(x[None], {}).estimate[0]
    best = optimize.minimize_scalar(lambda u: -stats.logistic.logpdf(x, value, np.exp(u)).sum())
    fit = family.maximise(x[None], {0: value}, start)
    assert fit.estimate[0, 1] == pytest.approx(np.exp(best.x), rel=1e-6)


@pytest.mark.parametrize(
    ("name", "truth", "null", "power"),
    [
        ("student", {"mu": 0.6, "sigma": 1, "nu": 30}, {"mu": 0}, 0.98),
        ("negative-binomial", {"mu": 5, "alpha": 0.02}, {"mu": 4}, 0.87),
    ],
)
def test_a_sample_with_a_nuisance_estimate_at_the_edge_counts(name, truth, null, power):
    result = lp.power(load(name), null, truth, 50, method="simulation", replications=600)
    assert (result.failed, result.boundary > 100) == (0, True)
    assert result["lr"] == pytest.approx(power, abs=0.005 + 3 * result.standard_error["lr"])


def test_the_bootstrap_draws_from_the_limiting_law():
    family, x = load("student"), np.linspace(-1, 1.6, 30)
    model, sampler, start = family.bootstrap(x, {0: 0.0}, family.fit(x[None], {0: 0.0}))
    samples = sampler(np.random.default_rng(0), 200)
    assert stats.kstest(samples.ravel(), stats.norm(0, np.sqrt(np.mean(x**2))).cdf).pvalue > 0.01
    assert np.isfinite(model.fit(samples, {0: 0.0}, start).statistics).all()


def agreement(name, truth, tested, n, count):
    """For each of some samples, whether it has the same tests alone as in a simulation."""
    family, samples, null = (
        load(name),
        draw(name, truth, (count, n), seed=n),
        {tested: truth[tested]},
    )
    batch = family.fit(samples, null, np.array(truth, dtype=float)).statistics
    alone = np.hstack([family.fit(sample[None], null).statistics for sample in samples])
    return np.isclose(batch, alone, rtol=1e-3, atol=1e-4).all(axis=0)


@pytest.mark.parametrize(
    ("name", "truth", "tested"), [("skew-normal", (0, 1, 3), 1), ("student", (0, 1, 8), 0)]
)
def test_data_and_simulation_have_one_estimator(name, truth, tested):
    assert agreement(name, truth, tested, n=40, count=4).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_data_and_simulation_have_one_estimator_in_every_family(name):
    assert agreement(name, CASES[name].truths[0], 0, n=20, count=10).all()


def test_many_underdispersed_counts_have_the_poisson_tests():
    x = np.random.default_rng(0).binomial(10, 0.4, (1, 30_000)).astype(float)
    limit = lp.family("poisson").fit(x, {0: 4.02}).statistics
    assert load("negative-binomial").fit(x, {0: 4.02}).statistics == pytest.approx(limit, rel=1e-6)


def test_a_walk_goes_on_inward_through_rounding_that_dies_away():
    x = np.random.default_rng(0).binomial(10, 0.4, (1, 30_000)).astype(float)
    fit = load("negative-binomial").maximise(x, {})
    assert (fit.ending[0], *fit.estimate[0]) == (Ending.EDGE, pytest.approx(x.mean()), 0)


@pytest.mark.parametrize("n", [12, 5000])
def test_wald_s_statistic_at_the_poisson_limit_is_its_closed_form(n):
    """There the information on α is nμ²/2. Along the ridge of the other form, that on p is n/2."""
    x = np.random.default_rng(1).binomial(2, 0.5, (1, n)).astype(float)
    by_alpha = load("negative-binomial").fit(x, {1: 0.1}).statistics[1, 0]
    by_p = load("negative-binomial-trials").fit(x, {0: 0.9}).statistics[1, 0]
    assert [by_alpha / x.mean() ** 2, by_p] == pytest.approx([n * 0.1**2 / 2] * 2, rel=2e-4)
