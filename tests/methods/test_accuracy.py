"""What "auto" promises, and when the expansion warns, against enumeration and exact laws."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special, stats

import localpower as lp
from localpower.methods import accuracy, choice
from localpower.methods.study import Study


def four(result):
    return np.array([result[test] for test in lp.TESTS])


def two_groups(seed):
    """A family, two rates, two sizes and an alternative, with from 2 to 30,000 events."""
    rng = np.random.default_rng(seed)
    family = ["binomial", "poisson"][seed % 2]
    rate = 10 ** rng.uniform(-4, -1) if rng.random() < 0.6 else rng.uniform(0.1, 0.99)
    variance = rate * (1 - rate) if family == "binomial" else rate
    tenths = rng.integers(1, 10)
    tenth = max(round(10 ** rng.uniform(0.3, 4.5) / variance / 10), 2)
    sizes = np.array([tenths, 10 - tenths]) * tenth
    effect = np.clip(rng.uniform(-5, 5) * np.sqrt((1 / sizes).sum() / variance), -4, 4)
    other = special.expit(special.logit(rate) + effect)
    if family == "poisson":
        other = rate * np.exp(effect)
    alternative = "two-sided" if rng.random() < 0.75 else ("greater" if effect > 0 else "less")
    return family, [rate, other], sizes, alternative


def check_auto(seed, enumerated, replications):
    family, rates, sizes, alternative = two_groups(seed)
    question = lp.groups(family, rates, shares=sizes)
    result = lp.power(*question, sizes.sum(), alternative=alternative, replications=replications)
    true = enumerated(family, rates, sizes, alternative)
    if result.method == "simulation":  # which has no bias to allow for
        allowed = 4.5 * np.sqrt(true * abs(1 - true) / replications) + 3 / replications
    else:
        allowed = np.where(true < 0.95, 0.01, 0.005)
    assert (abs(four(result) - true) <= allowed).all(), (seed, result, true)
    return result.method


def test_auto_against_enumeration(enumerated):
    methods = {check_auto(seed, enumerated, 2000) for seed in range(16)}
    assert {"simulation", "expansion"} <= methods


@pytest.mark.slow
@pytest.mark.parametrize("first", range(100, 700, 100))
def test_auto_against_enumeration_in_a_sweep(first, enumerated):
    for seed in range(first, first + 100):
        check_auto(seed, enumerated, 20_000)


@pytest.mark.parametrize("level", [0.05, 0.001])
@pytest.mark.parametrize(("name", "known"), [("gamma", {"k": 0.05}), ("poisson", {})])
@pytest.mark.parametrize(("method", "side"), [("expansion", "two-sided"), ("first-order", "less")])
def test_the_gauge_exceeds_the_error_of_a_known_law(method, side, name, known, level):
    family, n = lp.family(name, **known), 4000
    truths = 1 + np.linspace(-5, 5, 11) / np.sqrt(n * family.cumulants([1.0]).information.item())
    study = Study.checked(family, 1, truths, n, level, side)
    true = four(lp.power(family, 1, truths, n, level=level, alternative=side))
    error = abs(choice.FORMULAS[method](study) - true).max(axis=0)
    assert (error <= accuracy.gauge(study, method)[1] + 1e-4).all()


def ages(centre, rows):
    age = stats.norm.ppf((np.arange(rows) + 0.5) / rows, 60, 8) - centre
    return lp.glm(sm.GLM(np.ones(rows), sm.add_constant(age), sm.families.Poisson()))


def test_a_covariate_need_not_be_centred():
    """Too many rows to simulate. With the year of birth, the null's means are e^4.9 times out."""
    born, centred = (
        lp.power(ages(centre, 30_000), {"x1": 0}, {"const": 0.0025 * (centre - 60), "x1": 0.0025})
        for centre in (-1900, 60)
    )
    assert born.method == centred.method == "expansion"
    assert four(born) == pytest.approx(four(centred), abs=1e-3)
    assert born["lr"] == pytest.approx(stats.norm.cdf(0.02 * 30_000**0.5 - 1.96), abs=2e-3)


def test_auto_warns_where_it_can_neither_simulate_nor_trust_a_formula():
    with pytest.warns(RuntimeWarning, match="may be out by as much as"):
        result = lp.power(ages(60, 30_000), {"x1": 0}, {"const": -8, "x1": 0.1})
    assert "may be out by" in str(result)


def test_auto_simulates_where_the_saddlepoint_method_is_poor(tmp_path):
    path = tmp_path / "lawless.toml"
    path.write_text(
        "support = [0, inf]\n[parameters]\ntheta = [0, inf]\n[exponential]\n"
        'alpha = "theta"\nzeta = "theta**(-1/4)"\nd = "x"\nv = "-3*log(x)/4 - loggamma(1/4)"'
    )
    methods = [lp.power(lp.family(path), 1, 2, n, replications=10).method for n in (2, 30)]
    assert methods == ["simulation", "saddlepoint"]


@pytest.mark.parametrize(
    ("question", "n", "reference"),
    [
        (lambda: lp.groups("binomial", [0.001, 0.0002], [1, 9]), 55_950, "simulation"),
        (lambda: (lp.family("poisson"), 0.01, 0.004), 500, "exact"),
    ],
)
def test_the_expansion_by_name_is_the_articles_and_warns_where_far_out(question, n, reference):
    model, null, truth = question()
    with pytest.warns(RuntimeWarning, match=f"out by as much as .*method {reference}"):
        result = lp.power(model, null, truth, n, method="expansion")
    study = Study.checked(model, null, truth, n, 0.05)
    kappa = model.cumulants(study.under_null().truth[:, 0])
    assert dict(result.power) == pytest.approx(
        lp.expand(kappa, np.sqrt(n) * study.effect[:, 0]).powers(n)
    )
