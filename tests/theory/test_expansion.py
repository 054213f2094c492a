"""The expansion against the article's printed theorem, and against its own definitions."""

import itertools

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import localpower as lp
from localpower.theory import chisquare


def random_case(seed, p, f):
    rng = np.random.default_rng(seed)
    root, third, mixed = rng.normal(size=(p, p)), *rng.normal(size=(2, p, p, p))
    third = sum(third.transpose(order) for order in itertools.permutations(range(3))) / 6
    mixed = mixed + mixed.transpose(0, 2, 1)
    return lp.Cumulants(root @ root.T + np.eye(p), third, mixed), rng.normal(size=f)


shapes = st.sampled_from([(p, f) for p in range(1, 6) for f in range(1, p + 1)])
cases = st.builds(lambda seed, shape: random_case(seed, *shape), st.integers(0, 999), shapes)
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=40)


@seeded
@given(cases)
def test_gradient_row_is_theorem_1(case):
    cumulants, e = case
    K, K3, K12 = cumulants.information, cumulants.third, cumulants.mixed
    q = len(K) - len(e)
    A, inverse = np.zeros_like(K), np.linalg.inv(K)
    A[:q, :q] = np.linalg.inv(K[:q, :q])
    s = np.concatenate([A[:q, :q] @ K[:q, q:] @ e, -e])

    def o(T, *factors):
        return np.einsum("rst,rs,t" if len(factors) == 2 else "rst,r,s,t", T, *factors)

    a1 = o(K3, inverse, s) - o(4 * K12 + 3 * K3, A, s) - 2 * o(K3 + 2 * K12, s, s, s)
    a1 = (a1 - 2 * o((K3 + K12)[q:], e, s, s)) / 4
    a2 = -(o(K3, inverse - A, s) - o(K3 + 2 * K12, s, s, s)) / 4
    a3 = -o(K3, s, s, s) / 12
    expansion = lp.expand(cumulants, e)
    assert expansion.coefficients["gradient"] == pytest.approx((-a1 - a2 - a3, a1, a2, a3))
    assert expansion.noncentrality == pytest.approx(e @ np.linalg.inv(inverse[q:, q:]) @ e)


@seeded
@given(cases)
def test_distribution_function_is_the_mixture(case):
    expansion, n = lp.expand(*case), 10**8
    f, nc = expansion.df, expansion.noncentrality
    x = stats.chi2.isf(0.05, f)
    G = stats.ncx2.cdf(x, f + 2 * np.arange(4), nc)
    terms = {test: np.dot(expansion.coefficients[test], G) / n**0.5 for test in lp.TESTS}
    for test, term in terms.items():
        assert expansion.cdf(test, x, n) == pytest.approx(G[0] + term, abs=1e-13)
        assert expansion.power(test, n) == pytest.approx(1 - G[0] - term, abs=1e-13)
        assert expansion.difference(test, "lr", n) == pytest.approx(terms["lr"] - term, abs=1e-13)


@pytest.mark.parametrize("test", lp.TESTS)
def test_mgf_is_the_transform_of_the_mixture(test):
    expansion = lp.expand(*random_case(1, 3, 2))
    weights = np.array([1, 0, 0, 0]) + np.array(expansion.coefficients[test]) / 10

    def integrand(x):
        return np.exp(-x / 3) * weights @ stats.ncx2.pdf(x, [2, 4, 6, 8], expansion.noncentrality)

    assert expansion.mgf(-1 / 3, 100, test) == pytest.approx(integrate.quad(integrand, 0, 200)[0])


def test_moments_are_derivatives_of_the_log_mgf():
    K, third, mixed, e, t, h = sp.symbols("K third mixed e t h", positive=True)
    expansion = lp.expand(lp.Cumulants(K, third, mixed), [e])
    log = sp.log(expansion.mgf(t, h**-2))
    for order, moment in enumerate(expansion.moments(h**-2), 1):
        cumulant = log.diff(t, order).subs(t, 0)
        assert sp.expand(cumulant.subs(h, 0) + h * cumulant.diff(h).subs(h, 0) - moment) == 0


def test_sympy_input_gives_exact_output():
    K, T = sp.Matrix([[2, 1], [1, 3]]), np.ones((2, 2, 2), dtype=int)
    exact = lp.expand(lp.Cumulants(K, T, -2 * T), [sp.Rational(1, 3)])
    floats = lp.expand(lp.Cumulants([[2, 1], [1, 3]], T, -2 * T), [1 / 3])
    for test in lp.TESTS:
        assert all(a.is_Rational for a in exact.coefficients[test])
        assert list(map(float, exact.coefficients[test])) == pytest.approx(
            floats.coefficients[test]
        )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((-1, 0, 0), "positive definite"),
        ((np.eye(2), 0, 0), "third must have shape"),
        ((np.eye(2), np.zeros((2, 2, 2)), np.arange(8).reshape(2, 2, 2)), "mixed must be symm"),
        ((1, np.nan, 0), "third must be finite"),
    ],
)
def test_bad_cumulants_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        lp.Cumulants(*arguments)


def test_too_many_tested_parameters_are_refused():
    with pytest.raises(ValueError, match="epsilon must have from 1 to 1"):
        lp.expand(lp.Cumulants(1, 0, 0), [1, 2])


@pytest.mark.parametrize(
    ("x", "nc", "tail"),
    [
        (1e-8, 1000, 1),
        (3, 1e19, 1),
        (4, 0, 2 * stats.norm.sf(2)),
        (0, 0, 1),
        (4, -1e-17, 0.0455003),
    ],
)
def test_extreme_arguments_give_the_limit(x, nc, tail):
    assert chisquare.sf(x, 1, nc) == pytest.approx(tail, rel=1e-6)
    assert np.isfinite(chisquare.pdf(x, 5, nc))
