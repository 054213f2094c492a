"""Families given by a log-density, against scipy's laws and brute force."""

import numpy as np
import pytest
import sympy as sp
from scipy import optimize, special, stats

import localpower as lp
from localpower.replication.closed_forms import closed_forms

LAWS = {
    "normal": lambda mean, variance: stats.norm(mean, variance**0.5),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "cauchy": stats.cauchy,
}
POINTS = [
    ("normal", [1e5, 1e-4]),
    ("weibull", [0.3, 1e5]),
    ("weibull", [40, 1e-4]),
    ("cauchy", [-1e3, 2]),
]


def information(name, a, b):
    c = 1 - np.euler_gamma
    return np.array(
        {
            "normal": [[1 / b, 0], [0, 0.5 / b**2]],
            "weibull": [[(c**2 + np.pi**2 / 6) / a**2, -c / b], [-c / b, (a / b) ** 2]],
            "cauchy": [[0.5 / b**2, 0], [0, 0.5 / b**2]],
        }[name]
    )


@pytest.mark.parametrize(("name", "theta"), POINTS)
def test_cumulants_against_the_textbook_information(name, theta):
    """∂κ_{s,t}/∂θ_r = −κ_{rst} − κ_{r,st} ties the third-order cumulants to it."""
    cumulants, K = lp.family(name).cumulants(theta), information(name, *theta)
    unit = K.diagonal() ** -0.5
    scale = np.outer(unit, unit)
    assert cumulants.information * scale == pytest.approx(K * scale, abs=1e-8)
    for r, step in enumerate(np.diag(1e-5 * unit)):
        slope = (information(name, *(theta + step)) - information(name, *(theta - step))) / 2e-5
        derived = -(cumulants.third + cumulants.mixed)[r] * unit[r]
        assert derived * scale == pytest.approx(slope * scale, abs=1e-7)


@pytest.mark.parametrize(("name", "theta"), POINTS)
def test_sampler_has_the_right_law(name, theta):
    draws = lp.family(name).sampler(np.array(theta), 1000)(np.random.default_rng(1), 200)
    assert stats.kstest(draws.ravel(), LAWS[name](*theta).cdf).pvalue > 0.01


@pytest.mark.parametrize("tested", [0, 1])
@pytest.mark.parametrize(("name", "theta"), POINTS)
def test_statistics_from_their_definitions(name, theta, tested):
    family, x = lp.family(name), LAWS[name](*theta).rvs(40, random_state=2)
    unit = information(name, *theta).diagonal() ** -0.5

    def likelihood(z):
        return LAWS[name](*(theta + unit * z)).logpdf(x).sum()

    axes, tight = np.eye(2), {"xatol": 1e-8, "fatol": 1e-12, "initial_simplex": np.eye(3, 2) / 9}
    free = optimize.minimize(
        lambda z: -likelihood(z), [0, 0], method="Nelder-Mead", options=tight
    ).x
    held = (
        axes[1 - tested]
        * optimize.minimize_scalar(
            lambda z: -likelihood(z * axes[1 - tested]), bounds=(-0.9, 0.9), options={"xatol": 1e-9}
        ).x
    )
    score = (likelihood(held + 1e-4 * axes[tested]) - likelihood(held - 1e-4 * axes[tested])) / 2e-4

    def variance(z):
        return np.linalg.inv(40 * information(name, *(theta + unit * z)) * np.outer(unit, unit))[
            tested, tested
        ]

    gap = free[tested]
    expected = [
        2 * (likelihood(free) - likelihood(held)),
        gap**2 / variance(free),
        score**2 * variance(held),
        score * gap,
    ]
    result = lp.four_tests(family, x, {family.parameters[tested]: theta[tested]})
    assert list(result.statistic.values()) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("n", [3, 5, 12, 60])
def test_cauchy_location_is_the_global_maximum(n):
    family = lp.family("cauchy", scale=1)
    samples = np.random.default_rng(n).standard_cauchy((300, n)) * np.resize([1, 8], 300)[:, None]
    grid = (samples[:, :, None] + np.linspace(-1, 1, 41)).reshape(
        300, -1
    )  # a maximum is near a point
    best = -np.log1p((samples[:, None] - grid[:, :, None]) ** 2).sum(axis=2).min(axis=1)
    alone = np.array([family.fit(sample[None], {0: 0.0}).estimate[0] for sample in samples[:10]])
    for found in (family.fit(samples, {0: 0.0}, np.zeros(1)).estimate, alone):
        heights = -np.log1p((samples[: len(found)] - found) ** 2).sum(axis=1)
        assert np.all(heights >= best[: len(found)] - 1e-9)


def test_order_of_the_tested_parameters_does_not_matter():
    weibull, truth = lp.family("weibull"), {"scale": 2.2, "shape": 1.1}
    nulls = [{"shape": 1, "scale": 2}, {"scale": 2, "shape": 1}]
    first, second = (lp.power(weibull, null, truth, 99, method="expansion") for null in nulls)
    assert first.power == second.power


def test_a_lattice_density_matches_its_exponential_form(tmp_path):
    path = tmp_path / "counts.toml"
    path.write_text(
        "support = [0, inf]\nlattice = true\n"
        'log_density = "x*log(m) - m - lgamma(x+1)"\n[parameters]\nm = [0, inf]'
    )
    for scale in (1, 1000):
        data = scale * np.array([3, 0, 4, 2, 5])
        mine, ours = (
            lp.four_tests(lp.family(name), data, 2.5 * scale) for name in (path, "poisson")
        )
        assert dict(mine.statistic) == pytest.approx(dict(ours.statistic))


def test_closed_forms_are_found_or_given_up():
    cauchy, hard = lp.family("cauchy"), lp.family("inverse-normal-mean")
    scale = list(cauchy.file.parameters)[1]
    assert closed_forms(cauchy, [cauchy.derivative(0, 0)]) == [-1 / (2 * scale**2)]
    assert closed_forms(hard, [sp.sin(sp.log(1 + hard.file.x**3))]) is None


def test_a_beta_law_with_mass_closer_to_1_than_floats_can_go(tmp_path):
    path = tmp_path / "beta.toml"
    path.write_text(
        'support = [0, 1]\nlog_density = "(a-1)*log(x) + (b-1)*log(1-x) - log(beta(a, b))"\n'
        "[parameters]\na = [0, inf]\nb = [0, inf]"
    )
    data = stats.beta(0.5, 0.25).ppf(np.linspace(0.02, 0.98, 25))
    a, b, *_ = stats.beta.fit(data, floc=0, fscale=1)
    K = np.diag(special.polygamma(1, [a, b])) - special.polygamma(1, a + b)
    wald = lp.four_tests(lp.family(path), data, {"a": 1}).statistic["wald"]
    assert wald == pytest.approx(25 * (a - 1) ** 2 / np.linalg.inv(K)[0, 0], rel=1e-6)
