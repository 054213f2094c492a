"""Rewritten formulas, their derivatives and their error bounds, against 400-digit arithmetic."""

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import special

from localpower.files.formulas import parse
from localpower.numerics.compiled import Compiled
from localpower.numerics.interval import Interval
from localpower.numerics.rounding import rounding_error
from localpower.numerics.special import polygamma
from localpower.numerics.stable import stabilised

t = sp.Symbol("t", positive=True)


def exact(expression, value):
    with mpmath.workdps(400):
        return float(sp.lambdify(t, expression, "mpmath")(mpmath.mpf(value)))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("ln(exp(t) - 1)", 900),
        ("ln(1 - exp(-t))", 1e-20),
        ("ln(exp(-t) + 2*exp(-t - 1) + t*exp(-t - 7))", 800),
        ("ln(1 + t^2)", 1e-12),
        ("ln(1 - Phi(t))", 39),
        ("ln(erfc(t))", 30),
        ("ln(Phi(t + 1) - Phi(t))", 12),
        ("ln(besseli(0, t))", 2000),
        ("ln(t*besseli(2.5, t))", 3),
        ("ln(cosh(t)/sinh(t/2))", 1000),
        ("ln(gamma(t)*exp(-t)/t^t)", 500),
        ("ln((t - 5)*(t - 7))", 1),  # two negative factors, which must stay together
    ],
)
def test_a_formula_and_its_derivatives_survive_where_floats_do_not(text, value):
    plain = parse(text, {"t": t})
    stable = stabilised(plain, {t: Interval(0)})
    found = Compiled([t], [stable, stable.diff(t), stable.diff(t).diff(t)])(value)
    expected = [exact(plain.diff(t, order), value) for order in range(3)]
    assert found[:2] == pytest.approx(expected[:2], rel=1e-10, abs=0)
    assert found[2] == pytest.approx(expected[2], rel=1e-8, abs=1e-14)


@pytest.mark.parametrize(
    "text", ["lgamma((t + 1)/2) - lgamma(t/2)", "t*(ln(t + 3) - ln(t))", "sqrt(t^2 + t) - t"]
)
def test_the_bound_on_rounding_holds_and_is_not_idle(text):
    formula, values = parse(text, {"t": t}), np.geomspace(3, 1e18, 40)
    found, bound = Compiled([t], [formula, rounding_error(formula)])(values)
    shares = abs(found - [exact(formula, value) for value in values]) / bound
    assert 0.05 < shares.max() < 2


@pytest.mark.parametrize("order", range(3))
def test_polygamma_is_scipys(order):
    z = np.geomspace(1e-9, 1e15, 1000)
    assert polygamma(order, z) == pytest.approx(special.polygamma(order, z), rel=2e-15, abs=0)


@pytest.mark.parametrize("text", ["ln(1 + z^k)", "ln(z^k*exp(z))"])
def test_a_negative_number_may_be_raised_to_a_known_even_power(text):
    z, k = sp.symbols("z k", real=True)
    plain = parse(text, {"z": z, "k": k})
    stable = stabilised(plain, {z: Interval(), k: Interval(4, 4)})
    assert Compiled([z, k], [stable])(-2, 4)[0] == pytest.approx(float(plain.subs({z: -2, k: 4})))


@pytest.mark.parametrize("a", [0.01, 3, 1999, 2001, 1e14])
@pytest.mark.parametrize("d", [0.5, 7, 1e6])
def test_a_difference_of_log_gammas_keeps_its_digits_and_its_derivatives(a, d):
    k, x = sp.symbols("k x")
    formula = sp.loggamma(x + k) - sp.loggamma(k) - sp.loggamma(x + 1)
    found = stabilised(formula, {k: Interval(0), x: Interval(0)}, [k]) + sp.loggamma(x + 1)
    for order in range(4):
        with mpmath.workdps(80):
            exact = mpmath.diff(lambda k: mpmath.loggamma(k + d) - mpmath.loggamma(k), a, order)
        (value,) = Compiled([k, x], [found.diff(k, order)])(a, d)
        assert value == pytest.approx(float(exact), rel=1e-11, abs=0)
