"""Families whose ζ is 0/0 at the uniform law, against their means in 60-digit arithmetic."""

import mpmath
import numpy as np
import pytest

import localpower as lp

TRUNCATED = """
support = [0, "L"]
parameters = { t = ["-oo", "oo"] }
known = { L = 1 }
exponential = { alpha = "t", zeta = "(1 - exp(-t*L))/t", d = "x", v = 0 }
"""
CONTINUOUS_BERNOULLI = """
support = [0, 1]
parameters = { p = [0, 1] }
[exponential]
alpha = "log((1 - p)/p)"
zeta = "(2*p - 1)/((1 - p)*log(p/(1 - p)))"
d = "x"
v = 0
"""


def load(text, folder, **known):
    (folder / "mine.toml").write_text(text)
    return lp.family(folder / "mine.toml", **known)


@pytest.mark.parametrize("length", [1e-3, 1, 500])
@pytest.mark.parametrize("rate", [-3, -0.6, -0.02, 1e-7, 0.01, 0.4])
def test_estimates_near_the_hole_are_accurate(rate, length, tmp_path):
    def mean(t):
        return 1 / t - 1 / mpmath.expm1(t)

    with mpmath.workdps(60):
        x, information = float(mean(mpmath.mpf(rate))), float(-mpmath.diff(mean, rate))
    tests = lp.four_tests(load(TRUNCATED, tmp_path, L=length), [x * length] * 50, 1 / length)
    assert tests.estimate["t"] * length == pytest.approx(rate, abs=1e-11)
    assert tests.statistic["wald"] == pytest.approx(50 * (rate - 1) ** 2 * information, rel=1e-9)


@pytest.mark.parametrize(("text", "null"), [(TRUNCATED, 0), (CONTINUOUS_BERNOULLI, 0.5)])
def test_the_hole_can_be_the_null_value(text, null, tmp_path):
    family, data = load(text, tmp_path), np.array([0.1, 0.9, 0.7, 0.8])
    score = lp.four_tests(family, data, null).statistic["score"]
    assert score == pytest.approx(12 * len(data) * (data.mean() - 0.5) ** 2, rel=1e-10)
    assert lp.power(family, null, null, 500)["score"] == pytest.approx(0.05, abs=1e-4)
