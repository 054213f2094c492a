"""Exact power against outside numbers, and against textbook formulas in high precision."""

import itertools

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

import localpower as lp

# Computed outside this project from the statistics' textbook forms, by root finding with
# scipy's laws. Good to 1e-9. Level 0.05; lr, wald, score, gradient.
REFERENCE = [
    (
        "normal-variance",
        {"mu": 0},
        1,
        1.3,
        100,
        [0.4741279296, 0.3120729728, 0.5310305838, 0.5310305838],
    ),
    (
        "normal-variance",
        {"mu": 0},
        2,
        1,
        8,
        [0.2389347375, 0.5743904638, 0.0001303982, 0.0001303982],
    ),
    (
        "normal-mean",
        {"variance": 4},
        0,
        1,
        20,
        [0.6087794846, 0.6087794846, 0.6087794846, 0.6087794846],
    ),
    (
        "inverse-normal-shape",
        {"mu": 1},
        1,
        1.3,
        100,
        [0.4398305953, 0.3489993687, 0.3489993687, 0.4796338547],
    ),
    (
        "inverse-normal-mean",
        {"shape": 1},
        1,
        3,
        30,
        [0.9886458881, 0.8218895936, 0.9928678309, 0.9928678309],
    ),
    (
        "inverse-normal-mean",
        {"shape": 1},
        1,
        10,
        30,
        [0.9999248633, 0.1561054006, 0.9999568038, 0.9999568038],
    ),
    ("gamma", {"k": 2}, 1, 1.3, 30, [0.5116163166, 0.4273336964, 0.4273336964, 0.5480156749]),
    ("gamma", {"k": 1}, 1, 1, 10, [0.0519093214, 0.0450783771, 0.0450783771, 0.0626266729]),
    (
        "truncated-extreme-value",
        {},
        1,
        0.7,
        40,
        [0.5958898246, 0.7287039431, 0.4852257550, 0.4852257550],
    ),
    ("pareto", {"k": 1}, 2, 3, 25, [0.4989930916, 0.3496383392, 0.3496383392, 0.5582587174]),
    ("laplace", {"k": 0}, 1, 1.5, 20, [0.4653515960, 0.1958590967, 0.5446084866, 0.5446084866]),
    ("power", {"phi": 1}, 1, 2, 3, [0.1892043326, 0.0002666431, 0.0002666431, 0.3342992703]),
    ("poisson", {}, 1, 1.5, 20, [0.5243468909, 0.4518161851, 0.5969814174, 0.5969814174]),
    ("bernoulli", {}, 0.2, 0.4, 25, [0.5754332092, 0.5758122797, 0.7265187767, 0.7265187767]),
]


@pytest.mark.parametrize(("name", "known", "null", "truth", "n", "powers"), REFERENCE)
def test_reference_values(name, known, null, truth, n, powers):
    result = lp.power(lp.family(name, **known), null, truth, n)
    assert result.method == "exact"
    assert [result[test] for test in lp.TESTS] == pytest.approx(powers, abs=1e-9)


def bisect(function, low, high):
    """A root, by bisection on a logarithmic scale."""
    sign = function(low) > 0
    for _ in range(90):
        middle = mp.sqrt(low * high)
        low, high = (middle, high) if (function(middle) > 0) == sign else (low, middle)
    return low


def by_textbook(statistic, cdf, level, knots):
    """Pr(statistic(r) > critical), for a statistic that is monotone between the knots."""
    critical, total = stats.chi2.isf(level, 1), 0
    knots = [mp.mpf(knot) for knot in knots]
    for a, b in itertools.pairwise(knots):
        left, right = statistic(a) > critical, statistic(b) > critical
        if left or right:
            cut = None if left == right else bisect(lambda r: statistic(r) - critical, a, b)
            total += cdf(b if right else cut) - cdf(a if left else cut)
    return float(total)


# The shape of one observation's d, and whether θ is its rate or its scale.
GAMMA_TYPE = [
    ("normal-variance", {"mu": 1e5}, 0.5, False),
    ("inverse-normal-shape", {"mu": 3}, 0.5, True),
    ("gamma", {"k": 0.2}, 0.2, True),
    ("truncated-extreme-value", {}, 1, False),
    ("pareto", {"k": 1e5}, 1, True),
    ("laplace", {"k": -2}, 1, False),
    ("power", {"phi": 1e-4}, 1, True),
]
EXTREMES = [(2, 0.05, 1e-4), (2, 1e-6, 1e5), (40, 1e-6, 1), (10**6, 0.05, 1e5), (10**6, 1e-6, 1e-4)]


@pytest.mark.parametrize(("n", "level", "null"), EXTREMES)
@pytest.mark.parametrize(("name", "known", "k", "rate"), GAMMA_TYPE)
def test_gamma_type_at_extremes(name, known, k, rate, n, level, null):
    m, truths = n * k, null * np.exp(np.array([-4, 2]) / np.sqrt(n * k))
    statistics = {  # of r, the mean of d over its expectation under the null
        "lr": lambda r: 2 * m * (r - 1 - mp.log(r)),
        "wald": lambda r: m * (1 - r) ** 2 / (1 if rate else r**2),
        "score": lambda r: m * (1 - r) ** 2,
        "gradient": lambda r: m * (1 - r) ** 2 / (r if rate else 1),
    }
    result = lp.power(lp.family(name, **known), null, truths, n, level=level)
    for (i, truth), (test, statistic) in itertools.product(enumerate(truths), statistics.items()):
        factor = m * (truth / null if rate else null / truth)
        with mp.workdps(30):
            expected = by_textbook(
                statistic,
                lambda r, c=factor: special.gammainc(m, float(c * r)),
                level,
                [1e-200, 1, 1e200],
            )
        assert result[test][i] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("n", "level", "null"), [*EXTREMES, (26, 0.05, 1), (27, 0.05, 1.04115)])
def test_inverse_normal_mean_whose_wald_region_is_bounded(n, level, null):
    """The last two cases have a Wald statistic that only just reaches the critical value."""
    truth = null * (1 + min(2, 2 * np.sqrt(null / n)))
    statistics = {  # of r, the sample mean over the null mean
        "lr": lambda r: n * (r - 1) ** 2 / (r * null),
        "wald": lambda r: n * (r - 1) ** 2 / (r**3 * null),
        "score": lambda r: n * (r - 1) ** 2 / null,
    }

    def cdf(r):
        x = r * null
        root = mp.sqrt(n / x)
        reflected = mp.exp(2 * mp.mpf(n) / truth) * mp.ncdf(-root * (x / truth + 1))
        return mp.ncdf(root * (x / truth - 1)) + reflected

    result = lp.power(lp.family("inverse-normal-mean"), null, truth, n, level=level)
    for test, statistic in statistics.items():
        with mp.workdps(40):
            expected = by_textbook(statistic, cdf, level, [1e-30, 1, 3, 1e30])
        assert result[test] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("n", "level", "null"), EXTREMES)
def test_normal_mean_at_extremes(n, level, null):
    truth, z = null + 6 / np.sqrt(n), stats.norm.isf(level / 2)
    shift = (truth - null) * np.sqrt(n) / 3
    result = lp.power(lp.family("normal-mean", variance=9), null, truth, n, level=level)
    expected = stats.norm.sf(z - shift) + stats.norm.sf(z + shift)
    assert list(result.power.values()) == pytest.approx([expected] * 4, abs=1e-8)


@pytest.mark.parametrize("level", [0.05, 1e-6])
@pytest.mark.parametrize(
    ("name", "null", "truth", "n"),
    [
        ("poisson", 0.1, 0.02, 2),
        ("poisson", 1e-4, 1.3e-4, 10**6),
        ("poisson", 1e5, 1.005e5, 2),
        ("bernoulli", 0.3, 0.9, 2),
        ("bernoulli", 0.5, 0.6, 50),
        ("bernoulli", 1 - 1e-4, 1 - 1e-3, 10**4),
    ],
)
def test_lattices_by_enumeration(name, null, truth, n, level):
    law = stats.poisson(n * truth) if name == "poisson" else stats.binom(n, truth)
    total = np.arange(law.isf(1e-14) + 1)
    mean, variance = total / n, (lambda m: m) if name == "poisson" else (lambda m: m * (1 - m))
    other = 0 if name == "poisson" else special.kl_div(1 - mean, 1 - null)
    with np.errstate(divide="ignore"):
        squares = n * (mean - null) ** 2
        lr, wald = 2 * n * (special.kl_div(mean, null) + other), squares / variance(mean)
    statistics = [lr, wald, squares / variance(null), squares / variance(null)]
    expected = [law.pmf(total) @ (s > stats.chi2.isf(level, 1)) for s in statistics]
    result = lp.power(lp.family(name), null, truth, n, level=level)
    assert list(result.power.values()) == pytest.approx(expected, abs=1e-9)


def test_gradient_with_the_cox_snell_estimator():
    """Computed outside this project, for the exponential rate."""
    result = lp.power(lp.family("gamma", k=1), 1, [1, 1.4], 10, estimator="cox-snell")
    assert result["gradient"] == pytest.approx([0.05146, 0.17866], abs=5e-6)


@pytest.mark.parametrize("estimator", ["ml", "cox-snell", "firth"])
def test_arrays_agree_with_single_points(estimator):
    family, truths, sizes = lp.family("gamma"), [0.7, 1.2, 2], [3, 30]
    result = lp.power(family, 1, truths, np.c_[sizes], estimator=estimator)
    for (i, n), (j, truth) in itertools.product(enumerate(sizes), enumerate(truths)):
        single = lp.power(family, 1, truth, n, estimator=estimator)
        assert [result[t][i, j] for t in lp.TESTS] == pytest.approx(list(single.power.values()))


def test_the_normal_mean_at_a_noncentrality_beyond_scipy():
    """With n = 2, t = (Z + shift)/|Z′|, and here Z is negligible."""
    t = np.sqrt(np.expm1(stats.chi2.isf(1e-12, 1) / 2))
    truth = {"mean": t / np.sqrt(2), "variance": 1}
    result = lp.power(lp.family("normal"), {"mean": 0}, truth, 2, level=1e-12)
    assert result["lr"] == pytest.approx(2 * stats.norm.cdf(1) - 1, abs=1e-8)
