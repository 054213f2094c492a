"""The derivation, against exact laws and against the closed forms that it never sees."""

import ast
import inspect

import numpy as np
import pytest
import sympy as sp

from localpower.theory import derivation, problems, series
from localpower.theory.derivation import Derivation
from localpower.theory.expansion import TESTS, Cumulants, expand
from localpower.theory.problems import Problem, random_problem, symbolic_problem

h, epsilon, R = sp.symbols("h epsilon R")
DIMENSIONS = [(p, q) for p in (1, 2, 3, 4) for q in range(p)]


def assert_closed_forms(problem):
    derived = Derivation(problem)
    closed = expand(Cumulants(problem.information, problem.third, problem.mixed), problem.epsilon)
    assert derived.df == closed.df == problem.p - problem.q
    assert sp.cancel(derived.noncentrality - closed.noncentrality) == 0
    for test in TESTS:
        for found, known in zip(derived.coefficients[test], closed.coefficients[test], strict=True):
            assert sp.cancel(sp.expand(found - known)) == 0


@pytest.mark.parametrize(("p", "q"), DIMENSIONS[:3])
def test_closed_forms_hold_for_symbolic_cumulants(p, q):
    assert_closed_forms(symbolic_problem(p, q))


@pytest.mark.parametrize(("p", "q"), [*DIMENSIONS, (5, 2)])
def test_closed_forms_hold_at_random_cumulants(p, q):
    assert_closed_forms(random_problem(p, q, seed=1))  # not the ledger's seed


@pytest.mark.parametrize(("p", "q"), DIMENSIONS[:6])
def test_estimates_solve_their_equations(p, q):
    derived = Derivation(random_problem(p, q, seed=2))
    assert not derived.score(derived.unrestricted).any()
    assert not derived.score(derived.restricted)[:q].any()
    assert (derived.restricted[q:] == -derived.epsilon).all()


def two_exponential_samples(second_rate, null):
    """Cumulants at a = 1 and b = null for X with rate a and Y with rate second_rate(a, b)."""
    a, b, x, y = sp.symbols("a b x y")
    loglik = sp.log(a) - a * x + sp.log(second_rate(a, b)) - second_rate(a, b) * y

    def derivatives(order):
        array = loglik
        for _ in range(order):
            array = sp.derive_by_array(array, [a, b])
        return np.array(array.subs({a: 1, b: null}).tolist())

    @np.vectorize
    def mean(polynomial):
        terms = sp.Poly(polynomial, x, y).terms()
        return sum(c * sp.factorial(i) * sp.factorial(j) for (i, j), c in terms)

    mixed = np.multiply.outer(derivatives(1), derivatives(2))
    return Problem(-mean(derivatives(2)), mean(derivatives(3)), mean(mixed), np.array([epsilon]))


@pytest.mark.parametrize(
    ("test", "second_rate", "null", "statistic"),
    [
        ("gradient", lambda a, b: a + b, 0, (R - 1) ** 2 / (2 * R)),
        ("wald", lambda a, b: a * b, 1, (R - 1) ** 2 / (2 * R**2)),
    ],
)
@pytest.mark.parametrize("order", [1, 2, 3])
def test_moments_agree_with_an_exact_law(test, second_rate, null, statistic, order):
    """With a nuisance parameter that is not orthogonal, and no Edgeworth series.

    The statistic is n times a function of R, the ratio of the sample means, and R over the ratio of
    the rates has the F law on (2n, 2n) degrees of freedom. Three moments fix all four a_k.
    """
    n, t = h**-2, sp.Symbol("t")

    def moment(k):
        ratios = ((n + j) / (n - 1 - j) for j in range(abs(k)))
        return (1 + h * epsilon) ** k * sp.prod(ratios)

    terms = (term.as_coeff_exponent(R) for term in sp.expand(statistic**order).args)
    exact = sp.factor(n**order * sum(c * moment(int(k)) for c, k in terms))

    derived, w = Derivation(two_exponential_samples(second_rate, null)), 1 / (1 - 2 * t)
    correction = sum(a * w**k for k, a in enumerate(derived.coefficients[test]))
    mgf = w ** (derived.df / 2) * sp.exp(derived.noncentrality * t * w) * (1 + h * correction)
    gap = exact - mgf.diff(t, order).subs(t, 0)
    assert [sp.expand(gap.diff(h, k).subs(h, 0)) for k in (0, 1)] == [0, 0]


def test_the_steps_of_the_papers_appendix():
    """The stochastic expansions and the likelihood ratio's term, as worked there by hand."""
    derived = Derivation(random_problem(4, 2, seed=5))
    at, inverse, h = derived.series.contract, derived.series.inverse, derived.h
    K, W, third, skewness = derived.K, derived.W, derived.third, derived.skewness
    A = inverse(K, derived.nuisance)
    s = A @ K @ derived.offset - derived.offset
    z, w = inverse(K) @ derived.y, A @ derived.y + s
    u, residual = z - w, W - np.tensordot(z, derived.mixed, 1)

    cubes = at(third, z, z, z) - at(third, w, w, w)
    lr = at(K, u, u) + h * (at(W, z, z) - at(W, w, w) + cubes / 3)
    assert derived.statistics == {
        "lr": lr,
        "wald": lr + h * (at(residual, u, u) - at(third, u, u, u) / 3),
        "score": lr - h * (at(residual, u, u) - at(skewness, u, u, u) / 3),
        "gradient": lr + h * at(third, u, u, u) / 6,
    }

    B, omega = third + 2 * derived.mixed, 1 + derived.d
    linear = (at(B, s) * A).sum() + at(B, s, s, s)
    term = -(omega - 1) * linear / 2 - (omega**2 - 1) * at(skewness, s, s, s) / 6
    assert derived.corrections["lr"] == term


def test_statistics_with_different_limits_are_refused():
    derived = Derivation(random_problem(2, 1, seed=3))
    derived.statistics["wald"] *= 2
    with pytest.raises(ArithmeticError, match="do not share"):
        _ = derived.coefficients


def test_the_derivation_imports_no_closed_form():
    modules = derivation, problems, series
    nodes = [node for m in modules for node in ast.walk(ast.parse(inspect.getsource(m)))]
    imported = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    ours = {name for name in imported if name.startswith("localpower")}
    assert ours <= {module.__name__ for module in modules}


def test_random_problems_depend_on_the_seed_alone():
    first, again, other = (random_problem(3, 1, seed).third for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()
