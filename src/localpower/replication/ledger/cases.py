"""The entries for the nine cases of section 5: densities, supports and orderings of the powers."""

import operator
from collections.abc import Callable, Iterable
from functools import cache, partial
from itertools import pairwise
from typing import Any, cast

import numpy as np
import sympy as sp
from scipy import stats

from localpower.api.power import power
from localpower.models.univariate.catalogue import family
from localpower.models.univariate.exponential import ExponentialFamily
from localpower.replication.ledger import printed
from localpower.replication.ledger.entries import ROUNDING, Entry, Topic
from localpower.replication.ledger.notation import clauses, definitions, evaluate
from localpower.replication.orderings import Ordering, ordering, ranked
from localpower.theory.statistics import TESTS

# The laws that the article names, from scipy, at values with no special relation among them.
THETA, MU, K, PHI = 1.7, 0.6, 2.5, 3.2
VALUES = {"theta": THETA, "mu": MU, "k": K, "phi": PHI}
LAWS = {
    "normal-variance": stats.norm(MU, THETA**0.5),
    "normal-mean": stats.norm(MU, THETA**0.5),
    "inverse-normal-shape": stats.invgauss(MU / THETA, scale=THETA),
    "inverse-normal-mean": stats.invgauss(MU / THETA, scale=THETA),
    "gamma": stats.gamma(K, scale=1 / THETA),
    "truncated-extreme-value": stats.gompertz(1 / THETA),
    "pareto": stats.pareto(THETA, scale=K),
    "laplace": stats.laplace(K, THETA),
    "power": stats.powerlaw(THETA, scale=PHI),
}
DENSITY_CORRECTIONS = {
    "normal-mean": printed.DENSITIES["normal-mean"].replace("(x**2", "(x**2/theta"),
    "inverse-normal-mean": printed.DENSITIES["inverse-normal-mean"].replace("/(2*x)", "/x"),
}
SUPPORT_CORRECTIONS = {"laplace": "-oo < x < oo", "power": "0 < x < phi"}
# Points just either side of each possible end of a support, and far out.
PROBES = [-1e9, *(end + side for end in (0, K, PHI) for side in (-1e-9, 1e-9)), 1e9]
# Exact powers are ranked here: near enough to the limit for the n^(-1/2) term to decide.
SIZE, DISTANCE = 1000, 0.05
RELATIONS = {"<": operator.lt, ">": operator.gt}


def density(statement: str, values: dict[str, Any]) -> sp.Expr:
    """The density that a statement of α, ζ, d and v defines."""
    parts = {name: evaluate(formula, values) for name, formula in definitions(statement).items()}
    return evaluate("exp(-alpha*d + v)/zeta", parts)


def is_density(name: str, statement: str) -> bool:
    """Whether it is scipy's density at each decile, but for rounding."""
    law, x = LAWS[name], sp.Symbol("x")
    deciles = law.ppf(np.arange(1, 10) / 10)
    formula = density(statement, {**VALUES, "x": x})
    found = [float(formula.subs(x, decile)) for decile in deciles]
    return bool(np.allclose(found, law.pdf(deciles), rtol=ROUNDING, atol=0))


def is_support(name: str, statement: str) -> bool:
    """Whether a chain of inequalities is true at just those points that scipy's law admits."""
    (low, high), parts = LAWS[name].support(), statement.split()
    for x in PROBES:
        sides = [float(evaluate(side, {**VALUES, "x": x})) for side in parts[::2]]
        links = zip(parts[1::2], pairwise(sides), strict=True)
        if all(RELATIONS[sign](*pair) for sign, pair in links) != (low < x < high):
            return False
    return True


def chain(order: Ordering) -> str:
    """An ordering as the article writes it."""
    return " > ".join(" = ".join(f"Pi{TESTS.index(t) + 1}" for t in tie) for tie in order)


@cache
def _family(name: str) -> ExponentialFamily:
    return cast(ExponentialFamily, family(name))


@cache
def derived_ordering(name: str, sign: int) -> Ordering:
    """The tests by the symbolic signs of their differences; empty if those are undecided."""
    return ordering(_family(name), sign) or ()


@cache
def exact_ordering(name: str, sign: int) -> Ordering:
    """The tests by exact power at n = 1000, 5% off the null value 1."""
    truth = 1 + sign * DISTANCE
    return ranked(power(_family(name), null=1.0, truth=truth, n=SIZE, method="exact").power)


def is_ordering(name: str, statement: str, sign: int = 1) -> bool:
    """Whether the symbolic signs of the differences and the exact powers both give this chain."""
    return statement == chain(derived_ordering(name, sign)) == chain(exact_ordering(name, sign))


def opposites(orders: Iterable[Ordering]) -> str:
    """The chains with their inequalities reversed, as one statement."""
    return "; ".join(chain(order[::-1]) for order in orders)


def reverses(statement: str) -> bool:
    """Whether the statement's chains, one for each case, hold below the null value."""
    chains = zip(printed.ORDERINGS, clauses(statement), strict=True)
    return all(is_ordering(name, text, sign=-1) for name, text in chains)


def supports() -> list[Entry]:
    """An entry for each support that the article prints. A shared one must suit both its cases."""
    family_of = {name: key for key, names in printed.SHARED_SUPPORTS.items() for name in names}
    statements = {family_of.get(name, name): text for name, text in printed.SUPPORTS.items()}

    def suits(key: str, statement: str) -> bool:
        return all(is_support(name, statement) for name in printed.SHARED_SUPPORTS.get(key, [key]))

    return by_case(statements, suits, SUPPORT_CORRECTIONS)


def by_case(
    statements: dict[str, str], check: Callable[[str, str], bool], corrections: dict[str, str]
) -> list[Entry]:
    return [
        Entry(name, text, partial(check, name), words(name), corrections.get(name, ""))
        for name, text in statements.items()
    ]


def article() -> list[Topic]:
    chains = {name: chain(order) for name, order in printed.ORDERINGS.items()}
    derived = {name: chain(derived_ordering(name, 1)) for name in chains}
    below = Entry(
        "reversed", opposites(printed.ORDERINGS.values()), reverses,
        "the opposites below the null value",
        corrected=opposites(derived_ordering(name, 1) for name in chains),
    )  # fmt: skip
    return [
        Topic("densities", 5, "Densities", "scipy's density at each decile",
              by_case(printed.DENSITIES, is_density, DENSITY_CORRECTIONS)),
        Topic("supports", 5, "Supports", "the support of scipy's law",
              supports()),
        Topic("orderings", 5, "Orderings", f"symbolic signs, and exact power at $n = {SIZE}$",
              [*by_case(chains, is_ordering, derived), below]),
    ]  # fmt: skip


def words(name: str) -> str:
    """The name of a case, as it stands in a sentence."""
    return name.replace("-", " ").replace("pareto", "Pareto").replace("laplace", "Laplace")
