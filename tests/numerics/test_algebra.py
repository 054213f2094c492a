"""Simplification ends soon, and its outcome depends on the formula alone."""

import os
import subprocess
import sys
from importlib import import_module

import mpmath
import pytest
import sympy as sp

import localpower as lp
from localpower.numerics.algebra import factored, multiplied_out, real_roots, simplest, tidy
from localpower.replication.closed_forms import closed_forms
from localpower.replication.orderings import ordering

x, y, z = sp.symbols("x y z", positive=True)


def test_a_small_formula_is_simplified():
    assert tidy((x**2 - 1) / (x - 1)) == x + 1
    assert simplest(x * sp.log(y) + x * sp.log(z) - x * sp.log(y * z)) == 0
    assert multiplied_out(x * (y + 1)) == x * y + x


@pytest.mark.parametrize(
    "formula",
    [x**1000 - 1, (x + y + z + 1) ** 20 - 1, x ** sp.Rational(1771, 1000) - x, sp.exp(500 * x) - 1],
    ids=str,
)
def test_a_formula_that_hides_a_large_polynomial_is_left_alone(formula):
    assert factored(formula) == simplest(formula) == formula


def test_real_roots():
    roots = real_roots((x - y) ** 2 * (x**2 + 1) * (sp.exp(x) - 3) / (x - 7), x, {y: 2.5})
    assert sorted(roots) == pytest.approx([float(sp.log(3)), 2.5])


def test_loading_a_family_disturbs_no_debugger_or_profiler(monkeypatch):
    calls = []
    monkeypatch.setattr(sys, "settrace", calls.append)
    monkeypatch.setattr(sys, "setprofile", calls.append)
    precision, family = mpmath.mp.prec, lp.family("bernoulli")
    assert ordering(family, null=0.3)
    assert closed_forms(family, [family.file.x])
    assert (calls, mpmath.mp.prec) == ([], precision)


def test_the_released_briefly_still_gives_up_and_restores_the_precision():
    def endless():
        mpmath.mp.prec = 2
        while True:
            (lambda: None)()

    briefly, precision = import_module("localpower.models.algebra").briefly, mpmath.mp.prec
    assert briefly(lambda: 5) == 5
    assert briefly(endless, 1000) is None
    assert (mpmath.mp.prec, sys.getprofile()) == (precision, None)


@pytest.mark.parametrize(
    "rate",
    [
        "theta**0.123 + theta**1.77",
        *(
            pytest.param(rate, marks=pytest.mark.slow)
            for rate in [
                "(1 + theta + theta**2 + theta**3)**6 / (1 + theta)**2",
                "theta*exp(theta)/(1 + theta) + log(1 + theta)*sqrt(1 + theta**2)",
                "1000003*theta**11 + 999983*theta**7 + 12345.678*theta**3 + theta",
                "(1 + theta)**(1 + theta)",
            ]
        ),
    ],
)
def test_an_awkward_rate_is_still_an_exponential_law(tmp_path, rate):
    path = tmp_path / "awkward.toml"
    path.write_text(
        'support = [0, "oo"]\n[parameters]\ntheta = [0, "oo"]\n'
        f'[exponential]\nalpha = "{rate}"\nzeta = "1/({rate})"\nd = "x"\nv = "0"\n'
    )
    # The likelihood ratio test lies between Wald's and the gradient test, on any scale.
    order = [test for tie in ordering(lp.family(path), null=1.0) for test in tie if test != "score"]
    assert order[1] == "lr"


FORMULAS = """
import localpower as lp
from localpower.replication.closed_forms import closed_forms
from localpower.replication.orderings import ordering
weibull, pareto = lp.family("weibull"), lp.family("pareto")
print(closed_forms(weibull, [weibull.derivative(0, 0, 0), weibull.derivative(0) ** 3]))
print(pareto.formulas.cumulants.third, ordering(pareto))
"""


@pytest.mark.slow
def test_no_formula_depends_on_sympys_cache():
    settings = [{"SYMPY_CACHE_SIZE": size} for size in ("30", "100", "None")]
    command = [sys.executable, "-c", FORMULAS]
    printed = {subprocess.check_output(command, env=os.environ | s, text=True) for s in settings}
    assert len(printed) == 1
    assert "zeta(3)" in printed.pop()
