"""One-parameter exponential families: the catalogue's, and users' with no law."""

import numpy as np
import pytest
from scipy import optimize, stats

import localpower as lp
from localpower.replication.orderings import ordering


@pytest.fixture
def write(tmp_path):
    def family(alpha, zeta, d="x", v=0, support="[0, inf]", theta="[0, inf]", top=""):
        path = tmp_path / "mine.toml"
        parts = f'alpha = "{alpha}"\nzeta = "{zeta}"\nd = "{d}"\nv = "{v}"'
        path.write_text(
            f"{top}\nsupport = {support}\n[parameters]\nt = {theta}\n[exponential]\n{parts}"
        )
        return lp.family(path)

    return family


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "name",
    [
        "normal-variance",
        "normal-mean",
        "inverse-normal-shape",
        "inverse-normal-mean",
        "gamma",
        "truncated-extreme-value",
        "pareto",
        "laplace",
        "power",
    ],
)
def test_symbolic_ordering_is_that_of_exact_power(name, sign):
    family = lp.family(name)
    exact = lp.power(family, 2, 2 + sign * 0.03, 10_000)
    powers = [[exact[test] for test in tie] for tie in ordering(family, sign)]
    assert all(np.ptp(tie) < 1e-10 for tie in powers)
    assert np.all(np.diff([tie[0] for tie in powers]) < -1e-4)


def test_bernoulli_ordering_turns_at_one_half():
    family = lp.family("bernoulli")
    assert ordering(family) is None
    assert ordering(family, null=0.3) == (("score", "gradient"), ("lr",), ("wald",))
    assert ordering(family, null=0.7) == (("wald",), ("lr",), ("score", "gradient"))
    assert ordering(family, null=0.5) == (lp.TESTS,)


def test_size_for_the_cube_root_of_a_rate(write):
    """Computed outside this project."""
    family = write("t^3", "t^-3", top='law = "gamma"')
    assert lp.power(family, 1, 1, 10)["gradient"] == pytest.approx(0.05282, abs=5e-6)


@pytest.mark.parametrize(
    ("parts", "null", "truth"),
    [
        ({"alpha": "1/(2*t^2)", "zeta": "t^2", "d": "x^2", "v": "log(x)"}, 1, 1.3),
        ({"alpha": "-t", "zeta": "gamma(t)", "d": "log(x)", "v": "-x - log(x)"}, 2, 2.8),
        (
            {"alpha": "t", "zeta": "(1 - exp(-t))/t", "support": "[0, 1]", "theta": "[-inf, inf]"},
            1,
            -0.5,
        ),
        ({"alpha": "-t", "zeta": "-1/t", "theta": "[-inf, 0]"}, -1, -1.5),
    ],
)
def test_a_family_with_no_law_gets_the_saddlepoint(write, parts, null, truth):
    family = write(**parts)
    best, simulated = (lp.power(family, null, truth, 15, method=m) for m in ("auto", "simulation"))
    assert (best.method, simulated.failed, simulated.boundary) == ("saddlepoint", 0, 0)
    assert all(abs(best[t] - simulated[t]) < 4 * simulated.standard_error[t] for t in lp.TESTS)
    with pytest.raises(ValueError, match="one of saddlepoint, simulation, expansion, first-order"):
        lp.power(family, null, truth, 15, method="exact")


def test_the_two_bias_corrections_for_a_log_mean(write):
    """For a Poisson total s, Cox–Snell adds 1/(2s) to log(s/n), and Firth adds 1/2 to s."""
    family = write("-t", "exp(exp(t))", v="-lgamma(x+1)", theta="[-inf, inf]", top="lattice = true")
    for estimator, estimate in {
        "cox-snell": np.log(7 / 3) + 1 / 14,
        "firth": np.log(7.5 / 3),
    }.items():
        result = lp.four_tests(family, [1, 2, 4], 0, estimator=estimator)
        assert result.statistic["gradient"] == pytest.approx((7 - 3) * estimate)


def test_an_estimate_with_no_closed_form(write):
    x = stats.gamma(3).rvs(25, random_state=1)
    best = optimize.minimize_scalar(lambda k: -stats.gamma.logpdf(x, k).sum(), (2, 3))
    result = lp.four_tests(write("-t", "gamma(t)", "log(x)", "-x - log(x)"), x, 2)
    assert result.estimate["t"] == pytest.approx(best.x)
    assert result.statistic["lr"] == pytest.approx(-2 * (best.fun + stats.gamma.logpdf(x, 2).sum()))


def test_a_wrong_law_is_refused(write):
    with pytest.raises(ValueError, match="law: .* not those of a normal law"):
        write("t", "1/t", top='law = "normal"')
    with pytest.raises(ValueError, match="law: .* whole range"):
        write("t", "1/t", theta="[1, inf]", top='law = "gamma"')


def test_auto_counts_the_rejections_on_the_boundary(write):
    """A normal mean known to be positive: the score test also rejects where the estimate is 0."""
    half = write("-t", "exp(t^2/2)", v="-x^2/2 - log(2*pi)/2", support="[-inf, inf]")
    assert lp.power(half, 0.1, 0.1, 25)["score"] == pytest.approx(0.05, abs=0.005)
    assert lp.power(half, 1, 1.1, 25).method == "saddlepoint"
    with pytest.warns(RuntimeWarning, match="often on the boundary"):
        lp.power(half, 0.1, 0.1, 25, method="saddlepoint")


def test_a_null_at_which_the_formulas_are_undefined(write):
    tilted = write("t - 3", "(1 - exp(3 - t))/(t - 3)", support="[0, 1]", theta="[-inf, inf]")
    with pytest.raises(ValueError, match="got 3, where they overflow or are 0/0"):
        lp.power(tilted, 3, 1, 30)
