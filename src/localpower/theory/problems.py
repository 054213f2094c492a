"""The testing problems on which the derivation runs: fully symbolic, or seeded and rational."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import sympy as sp


@dataclass(frozen=True, eq=False)
class Problem:
    """Cumulants as arrays of sympy expressions; the last ``len(epsilon)`` parameters are tested."""

    information: np.ndarray  # κ_{r,s}
    third: np.ndarray  # κ_{rst}
    mixed: np.ndarray  # κ_{r,st}
    epsilon: np.ndarray

    @property
    def p(self) -> int:
        return len(self.information)

    @property
    def q(self) -> int:
        return self.p - len(self.epsilon)


def symmetric(p: int, rank: int, entry: Callable[[str], sp.Expr]) -> np.ndarray:
    """A symmetric array, with one call of ``entry`` for each sorted suffix such as "112"."""
    suffixes = ["".join(sorted(index)) for index in product("123456789"[:p], repeat=rank)]
    entries = {suffix: entry(suffix) for suffix in sorted(set(suffixes))}
    return np.array([entries[suffix] for suffix in suffixes]).reshape((p,) * rank)


def _problem(p: int, q: int, value: Callable[[str], sp.Expr]) -> Problem:
    """A problem whose free entries are ``value(name)``.

    The information is L diag(k) Lᵀ with L unit triangular. Every positive definite matrix has that
    form, and its inverse has only monomial denominators, which keeps the algebra fast.
    """

    def mixed(r: int) -> np.ndarray:
        return symmetric(p, 2, lambda suffix: value(f"kappa_{r},{suffix}"))

    L = sp.eye(p) + sp.Matrix(p, p, lambda r, s: value(f"l_{r + 1}{s + 1}") if r > s else 0)
    diagonal = sp.diag(*[abs(value(f"k_{r + 1}")) for r in range(p)])
    return Problem(
        information=np.array(L * diagonal * L.T),
        third=symmetric(p, 3, lambda suffix: value(f"kappa_{suffix}")),
        mixed=np.array([mixed(r + 1) for r in range(p)]),
        epsilon=np.array([sp.Symbol(f"epsilon_{r + 1}") for r in range(q, p)]),
    )


def symbolic_problem(p: int, q: int) -> Problem:
    """Every regular model with p parameters, q of them nuisance: each cumulant is a symbol."""

    def symbol(name: str) -> sp.Symbol:
        return sp.Symbol(name, positive=True) if name.startswith("k_") else sp.Symbol(name)

    return _problem(p, q, symbol)


def random_problem(p: int, q: int, seed: int) -> Problem:
    """Cumulants drawn from the non-zero multiples of 1/10 in [-100, 100]; ε stays symbolic."""
    rng = np.random.default_rng([seed, p, q])
    return _problem(p, q, lambda _: sp.Rational(rng.choice([-1, 1]) * rng.integers(1, 1001), 10))


def problems(seed: int = 2012) -> Iterator[Problem]:
    """Symbolic problems for p = 1 and for p = 2, q = 1, then random ones for every q < p ≤ 4."""
    yield from (symbolic_problem(1, 0), symbolic_problem(2, 1))
    yield from (random_problem(p, q, seed) for p in (1, 2, 3, 4) for q in range(p))
