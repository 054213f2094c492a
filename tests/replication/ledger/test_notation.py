"""One text is both evaluated and typeset, so the two readings must agree."""

import pytest
import sympy as sp

from localpower.replication.ledger.entries import vanishes
from localpower.replication.ledger.notation import evaluate, tex
from localpower.theory.series import H


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("mu2 = 2*(p + lam)/sqrt(n)", r"$\mu_{2} = 2 (p + \lambda)/\sqrt{n}$"),
        ("(1 - 2*t)**(-(p - q)/2)", r"$(1 - 2 t)^{-(p - q)/2}$"),
        ("x**2*eps**3", r"$x^{2}\,\epsilon^{3}$"),
        ("d = Abs(x - k); v = 0", "$d = |x - k|$, $v = 0$"),
        ("K221_e_e", r"$\epsilon^\top K_{22.1} \epsilon$"),
        ("mixed_A_e", r"$K_{.,..}\circ A\circ \epsilon$"),
        ("-oo <= mu", r"$-\infty \le \mu$"),
        ("", ""),
    ],
)
def test_typesetting(statement, expected):
    assert tex(statement) == expected


def test_a_long_formula_can_be_broken_but_not_inside_an_exponent():
    pieces = tex("mgf = (1 - 2*t)**(2*p - q)*(1 + A1*d + A2*d**2 + A3*d**3)/sqrt(n)").split("$ $")
    assert pieces[:2] == [r"$M(t) = (1 - 2 t)^{2 p - q}\,(1 + A_{1}\,d", r"{}+ A_{2}\,d^{2}"]


def test_fractions_are_exact_and_names_are_ours():
    assert evaluate("beta/3", {"beta": 1}) == sp.Rational(1, 3)


def test_an_unknown_name_is_an_error():
    with pytest.raises(KeyError, match="zeta"):
        evaluate("zeta + 1", {})


def test_only_terms_of_order_one_over_n_are_neglected():
    x = sp.Symbol("x")
    assert vanishes((1 + H * x) ** 2 - 1 - 2 * H * x)
    assert not any(vanishes(term) for term in (H * x, x, H**2 + 1, 1 / H**2, sp.nan))
