"""The null laws to order 1/n, against exact laws that share no code with their derivation."""

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import optimize, stats

from localpower.theory.exponential import Formulas
from localpower.theory.null_law import DEBIASED, NullLaw, null_law, shape
from localpower.theory.statistics import TESTS

PHI = sp.Symbol("phi", positive=True)
RATES = {"rate": PHI, "mean": 1 / PHI, "log": sp.exp(PHI - 1), "cube root": PHI**3}


def law_at_one(test, alpha, log_zeta):
    ratios = shape(Formulas(PHI, alpha, log_zeta))
    return null_law(test).at({symbol: value.subs(PHI, 1) for symbol, value in ratios.items()})


def exponential(test, parameter):
    return law_at_one(test, RATES[parameter], -sp.log(RATES[parameter]))


# 24 R and n (size − 0.05), fitted independently to the exact gamma law of exponential data.
@pytest.mark.parametrize(
    ("test", "parameter", "coefficients", "excess"),
    [
        *[("lr", parameter, "-2 2 0 0", 0.0191) for parameter in RATES],
        *[("score", parameter, "-2 24 -42 20", -0.0620) for parameter in RATES],
        ("wald", "rate", "-2 24 -42 20", -0.0620),
        ("wald", "mean", "-2 24 -102 80", 0.5015),
        ("gradient", "mean", "-2 24 -42 20", -0.0620),
        ("gradient", "rate", "-2 -3 0 5", 0.1272),
        ("gradient", "log", "-2 21/4 -9/2 5/4", -0.0089),
        ("gradient", "cube root", "-2 4/3 2/3 0", 0.0272),
    ],
)
def test_exponential_data(test, parameter, coefficients, excess):
    law = exponential(test, parameter)
    assert [24 * R for R in law.R.values()] == list(map(sp.Rational, coefficients.split()))
    assert float(law.size_excess(0.05)) == pytest.approx(excess, abs=5e-5)


def test_the_debiased_gradient_statistic():
    law = exponential(DEBIASED, "rate")
    assert float(law.size_excess(0.05)) == pytest.approx(0.0177, abs=5e-5)  # from the same fit
    with pytest.raises(ValueError, match="no Bartlett-type correction"):
        law.corrected(1.0, 10)


def inverse_normal_size(test, n, critical):
    """Shape 1 and mean φ², with φ = 1 under the null. Neither α nor β is linear in φ."""

    def excess(m):
        estimate, score = np.sqrt(m), 2 * (m - 1)
        shift = estimate - 1
        statistics = {
            "lr": (m - 1) ** 2 / m,
            "wald": shift**2 * 4 / m**2,
            "score": score**2 / 4,
            "gradient": score * shift,
            DEBIASED: score * (shift + estimate**3 / (8 * n)),
        }
        return n * statistics[test] - critical

    law = stats.invgauss(1 / n, scale=n)
    lower, upper = (optimize.brentq(excess, 1, end, xtol=1e-15) for end in (0.5, 1.5))
    return law.cdf(lower) + law.sf(upper)


def inverse_normal(test):
    return law_at_one(test, 1 / (2 * PHI**4), -1 / PHI**2).map(float)


@pytest.mark.parametrize("level", [0.5, 0.2, 0.05, 0.01])
@pytest.mark.parametrize("test", [*TESTS, DEBIASED])
def test_the_error_in_size_by_extrapolation(test, level):
    x = stats.chi2.isf(level, 1)
    coarse, fine = (n * (inverse_normal_size(test, n, x) - level) for n in (20_000, 40_000))
    assert inverse_normal(test).size_excess(level) == pytest.approx(2 * fine - coarse, abs=1e-5)


@pytest.mark.parametrize("test", ["wald", "score", "gradient"])
def test_after_correction_the_error_falls_like_the_square(test):
    critical = inverse_normal(test).critical_value(0.05, sizes := np.array([10_000, 20_000]))
    errors = [inverse_normal_size(test, n, x) - 0.05 for n, x in zip(sizes, critical, strict=True)]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.02)


@pytest.mark.parametrize("test", TESTS)
def test_on_a_lattice_the_coefficients_give_the_mean(test):
    n = 4000
    m = np.arange(n - 700, n + 701) / n
    statistics = {
        "lr": 2 * (m * np.log(m) - m + 1),
        "wald": (m - 1) ** 2 / m,
        "score": (m - 1) ** 2,
        "gradient": (m - 1) ** 2,
    }
    mean = n * statistics[test] @ stats.poisson.pmf(np.rint(n * m), n)
    excess = law_at_one(test, -sp.log(PHI), PHI).mean_excess
    assert n * (mean - 1) == pytest.approx(float(excess), abs=5e-3)


def test_bartletts_factor_for_the_gamma_shape():
    """Lawley's form, (5ρ₃² − 3ρ₄)/12, in the standardised cumulants of log x."""
    k2, k3, k4 = (float(mpmath.psi(j, 1)) for j in (1, 2, 3))
    c, b, a = law_at_one("lr", -PHI, sp.loggamma(PHI)).map(float).bartlett
    assert (c, b, a) == pytest.approx(((5 * k3**2 / k2**3 - 3 * k4 / k2**2) / 12, 0, 0))


@pytest.mark.parametrize("n", [1, 5, 20, 1000])
@pytest.mark.parametrize("test", TESTS)
def test_more_evidence_never_turns_a_rejection_into_an_acceptance(test, n):
    law = exponential(test, "mean").map(float)
    corrected = law.corrected(np.array([0, *np.geomspace(1e-3, 1e6, 500), np.inf]), n)
    assert corrected[0] == 0
    assert (np.diff(corrected) > 0).all()
    assert law.corrected(law.critical_value(0.01, n), n) == pytest.approx(stats.chi2.isf(0.01, 1))


def test_a_law_with_no_error_is_left_alone():
    assert NullLaw(dict.fromkeys(range(4), 0.0)).corrected(3.7, 5) == 3.7


def test_an_unknown_test_is_refused():
    with pytest.raises(ValueError, match="test"):
        null_law("rao")
