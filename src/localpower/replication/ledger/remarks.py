"""The entries for the remarks of sections 1 and 6, and for what we cannot check."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp
from scipy import stats

from localpower.replication.ledger.entries import Entry, Topic

SAMPLES = 200  # enough for several to have a Cauchy likelihood with two peaks
GRID = (
    np.arange(-1000, 1001) / 50
)  # of locations, searched for the highest peak; it holds 0 exactly
STEP = 1e-6  # of the central difference that gives the score at 0


def least_gradient(law: Any) -> float:
    """The least gradient statistic for the location of a law, over wild samples of three."""
    samples = stats.cauchy.rvs(size=(SAMPLES, 3, 1), random_state=2012).clip(GRID[0], GRID[-1])

    def loglik(location: Any) -> np.ndarray:
        return law.logpdf(samples - location).sum(axis=1)

    score = (loglik(STEP) - loglik(-STEP)).ravel() / (2 * STEP)
    return float((score * GRID[loglik(GRID).argmax(axis=1)]).min())


def non_negative(_: str) -> bool:
    return all(least_gradient(law) >= 0 for law in (stats.logistic, stats.gumbel_r, stats.norm))


def can_be_negative(_: str) -> bool:
    return least_gradient(stats.cauchy) < 0


def invariant(g: Callable[[sp.Expr], sp.Expr]) -> set[str]:
    """The statistics that θ = g(φ) leaves as they are, whatever the log-likelihood."""
    phi, null, hat = sp.symbols("phi null hat")
    loglik, information = sp.Function("loglik"), sp.Function("information")

    def statistics(g: Callable, null: sp.Expr, hat: sp.Expr) -> dict[str, sp.Expr]:
        ell, K = loglik(g(phi)), information(g(phi)) * g(phi).diff(phi) ** 2
        U = ell.diff(phi).subs(phi, null)
        return {
            "lr": 2 * (ell.subs(phi, hat) - ell.subs(phi, null)),
            "wald": (hat - null) ** 2 * K.subs(phi, hat),
            "score": U**2 / K.subs(phi, null),
            "gradient": (hat - null) * U,
        }

    before, after = statistics(lambda theta: theta, g(null), g(hat)), statistics(g, null, hat)
    return {test for test in before if sp.simplify(before[test] - after[test]) == 0}


def article() -> list[Topic]:
    return [
        Topic(
            "sign", 1, "Its sign", "seeded samples from four location models",
            [
                Entry("concave", "", non_negative, "non-negative under concavity"),
                Entry("otherwise", "", can_be_negative, "not guaranteed otherwise"),
            ],
        ),
        Topic(
            "invariance", 6, "Reparameterisation", "the chain rule, for an abstract likelihood",
            [
                Entry("kept", "", lambda _: {"lr", "score"} <= invariant(sp.Function("g")),
                      "likelihood ratio and score are invariant"),
                Entry("lost", "", lambda _: not {"wald", "gradient"} & invariant(sp.exp),
                      "Wald and gradient are not"),
            ],
        ),
        Topic(
            "remainder", 3, "The remainder",
            "needs analysis, where our algebra is formal",
            [Entry("order", "", None, "it is $O(1/n)$ under the stated assumptions")],
        ),
    ]  # fmt: skip
