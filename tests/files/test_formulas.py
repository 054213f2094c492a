"""Formulas mean what their writers meant, and nothing else gets through."""

import math
import statistics

import pytest
import sympy as sp

from localpower.files.formulas import FUNCTIONS, parse

x, theta, rate, shape, mu = sp.symbols("x theta rate shape mu", positive=True)
NAMES = {"x": x, "θ": theta, "lambda": rate, "gamma": shape, "μ": mu}


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("-x^2/2", -(x**2) / 2),
        ("2^x^2", 2 ** (x**2)),
        ("x^-2", x**-2),
        ("x² − θ⁻¹ × x¹⁰", x**2 - x**10 / theta),
        ("2·√(x) ÷ π", 2 * sp.sqrt(x) / sp.pi),
        ("ln(lambda) - lambda*x", sp.log(rate) - rate * x),
        ("gamma(gamma) + Γ(x)", sp.gamma(shape) + sp.gamma(x)),
        ("Log(x)\n  + e^x", sp.log(x) + sp.exp(x)),
        ("0.1*x + 1e-3 + 1/3", x / 10 + sp.Rational(1003, 3000)),
        ("\N{MICRO SIGN} + ϑ", mu + theta),
    ],
)
def test_spellings(text, meaning):
    assert parse(text, NAMES) == meaning


def test_a_declared_name_hides_a_constant():
    assert parse("e", {"e": x}) == x


@pytest.mark.parametrize("name", ["phi", "Phi", "Φ"])
def test_a_parameter_may_share_its_name_with_the_normal_distribution_function(name):
    value = parse(f"{name}*Phi({name}) + Φ(0)", {name: x}).subs(x, 2)
    assert float(value) == pytest.approx(2 * statistics.NormalDist().cdf(2) + 0.5)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_agrees_with_the_standard_library(name):
    others = {
        "ln": math.log(3),
        "abs": 3,
        "loggamma": math.log(2),
        "gammaln": math.log(2),
        "beta": 1 / 12,
        "binomial": 3,
        "Phi": statistics.NormalDist().cdf(3),
        "besseli": sum(1 / (math.factorial(k) * math.factorial(k + 3)) for k in range(12)),
    }
    expected = others.get(name) or getattr(math, name)(3)
    text = f"{name}(x, 2)" if name in ("beta", "binomial", "besseli") else f"{name}(x)"
    assert float(parse(text, NAMES).subs(x, 3)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" ", "empty"),
        ("y + 1", "unknown symbol 'y'"),
        ("zeta(x)", "unknown function 'zeta'"),
        ("phi(x)", "unknown function 'phi'.*Phi"),
        ("(x = 0)", r"write \(x == 0\)"),
        ("x == 0", "in brackets"),
        ("(2*x == 0)", "in brackets"),
        ("(x == 0 == 1)", "cannot read"),
        ("besseli(1e9, x)", "limit of 100"),
        ("2x", r"write 2\*x"),
        ("log(x", "brackets"),
        ("|x|", r"abs\(x\)"),
        ("log(x, 2)", "takes 1"),
        ("x // 2", "cannot read"),
        ("0,5", "cannot read"),
        ("x if x else 1", "cannot read"),
        ("x.real", "not allowed"),
        ("lambda: 1", "not allowed"),
        ("1/0", "not a real number"),
        ("sqrt(-x)", "not a real number"),
        ("x + " * 300 + "x", "limit is 1000"),
        ("log(" * 41 + "x" + ")" * 41, "depth"),
        ("(" * 400 + "x" + ")" * 400, "depth"),
        ("-" * 900 + "x", "depth"),
        ("x^101", "exponent"),
        ("9^9^9", "exponent"),
        ("(x^20)^20", "exponent"),
        ("exp(1e9*log(2))", "exponent"),
        ("(x + 1)^99 - x", "degree of 99"),
        ("(x + 1)^99 * (x + 2)^99 * (x + 3)^99", "degree of 297"),
        ("1e999999999", "300 digits"),
        ("exp(exp(exp(9)))", "300 digits"),
        ("factorial(1e9)", "limit of 100"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse(text, NAMES)


def test_python_is_not_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for text in ("open('made', 'w')", "print(1)", "__import__('os').mkdir('made')"):
        with pytest.raises(ValueError, match="not allowed|unknown function"):
            parse(text, NAMES)
    assert not list(tmp_path.iterdir()) and not capsys.readouterr().out
