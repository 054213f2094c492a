"""The entries for section 5's formulas, which hold for any α and β."""

from functools import cache
from itertools import product

import numpy as np
import sympy as sp
from scipy import stats

from localpower.replication.ledger import printed
from localpower.replication.ledger.entries import ROUNDING, Entry, Topic, Values, entries, identity
from localpower.replication.ledger.exact_laws import confirmed
from localpower.replication.ledger.notation import definitions, evaluate
from localpower.replication.ledger.settings import each_pair, general

theta, theta0, hat, eps, n, d, v = sp.symbols("theta theta0 hat eps n d v")
alpha, beta, zeta = sp.Function("alpha"), sp.Function("beta"), sp.Function("zeta", positive=True)


def slope(expression: sp.Expr) -> sp.Expr:
    """The derivative in θ, with ζ′ = ζα′β by the definition of β."""
    dzeta = zeta(theta) * alpha(theta).diff(theta) * beta(theta)
    return expression.diff(theta).subs(zeta(theta).diff(theta), dzeta)


def mean(polynomial: sp.Expr) -> sp.Expr:
    """The expectation of a polynomial in d. Its moments follow from (E dᵏ)′ = −α′ E dᵏ(β + d)."""
    total, moment = sp.S.Zero, sp.S.One
    for coefficient in reversed(sp.Poly(polynomial, d).all_coeffs()):
        total += coefficient * moment
        moment = -beta(theta) * moment - moment.diff(theta) / alpha(theta).diff(theta)
    return sp.expand(total)


@cache
def family() -> list[Values]:
    """The κ's as expectations, the statistics from their definitions, the a_ik as derived."""
    t = -sp.log(zeta(theta)) - alpha(theta) * d + v
    t1 = slope(t)
    t2 = slope(t1)
    K, k2, k3, k12 = mean(t1**2), mean(t2), mean(slope(t2)), mean(t1 * t2)
    values = {"information": K, "k2": k2, "k3": k3, "k12": k12, "k111": mean(t1**3)}
    values |= {"kinv": -1 / k2, "eps": eps, "n": n, "dbar": d, "vbar": v}
    values |= {"theta": theta, "theta0": theta0, "hat": hat, "zeta": zeta}
    for name, function in {"alpha": alpha, "beta": beta}.items():
        values |= {name: function, f"d{name}": sp.Lambda(theta, function(theta).diff(theta))}
        values |= {f"{name}{order}": function(theta).diff(theta, order) for order in (1, 2)}

    # The log-density is linear in d and v, so a sum over the sample is n times t at their means.
    loglik, U = n * t, n * t1.subs(theta, theta0)
    values |= {"loglik": loglik, "slope": n * t1}
    values["S1"] = 2 * (loglik.subs(theta, hat) - loglik.subs(theta, theta0))
    values["S2"] = n * (hat - theta0) ** 2 * K.subs(theta, hat)
    values["S3"] = U**2 / (n * K.subs(theta, theta0))
    values["S4"] = (hat - theta0) * U

    scalar = general()[0]  # one parameter, symbolic cumulants
    problem = scalar.derivation.problem
    arrays = problem.information, problem.third, problem.mixed, problem.epsilon
    cumulants = {array.item(): x for array, x in zip(arrays, (K, k3, k12, eps), strict=True)}
    names = ["f", "lam", *(f"a{i}{k}" for i in ("", 1, 2, 3, 4) for k in range(4))]
    return [values | {name: scalar[name].xreplace(cumulants) for name in names}]


def chi_squared(statement: str) -> bool:
    """Whether scipy's noncentral χ² satisfies the identity on a grid, but for rounding."""
    m, nc, x = np.array(list(product(range(1, 9), (0.1, 1, 5, 20), (0.5, 3.84, 10, 30)))).T
    values = {"Gm": stats.ncx2.cdf(x, m, nc), "Gm2": stats.ncx2.cdf(x, m + 2, nc)}
    values["gm2"] = stats.ncx2.pdf(x, m + 2, nc)
    symbols = {name: sp.Symbol(name) for name in values}
    ((left, right),) = definitions(statement).items()
    gap = sp.lambdify(list(symbols.values()), evaluate(f"({left}) - ({right})", symbols))
    return bool(np.abs(gap(*values.values())).max() < ROUNDING)


def article() -> list[Topic]:
    holds = identity(family)
    a40 = {"40": "a40 = -(2*alpha2*beta1 + alpha1*beta2)*eps**3/6"}
    return [
        Topic("scalar", 5, "One parameter", "the derivation with $p = 1$",
              entries(printed.SCALAR, holds)),
        Topic("statistics", 5, "The exponential family's statistics",
              r"their definitions, for abstract $\alpha$ and $\zeta$",
              entries(printed.STATISTICS, holds)),
        Topic("kappas", 5, "Its cumulants", "expectations, from the moments of $d(x)$",
              entries(printed.KAPPAS, holds)),
        Topic("coefficients", 5, "The sixteen coefficients",
              "the derivation, at those expectations",
              entries(printed.COEFFICIENTS, holds, **a40)),
        Topic("difference", 5, "The difference of two powers",
              "the derivation, and exact power",
              [Entry("cdfs", printed.DIFFERENCE, confirmed(identity(each_pair)))]),
        Topic("chisquare", 5, "The chi-square identity", "scipy's laws on a grid",
              [Entry("identity", printed.CHI_SQUARED, chi_squared)]),
    ]  # fmt: skip
