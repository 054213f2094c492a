"""The entries for the general theory: sections 1 to 4 of the article, and our additions."""

from dataclasses import replace
from functools import cache

import numpy as np
import sympy as sp

from localpower.replication.ledger import printed
from localpower.replication.ledger.entries import (
    Check,
    Entry,
    Topic,
    Values,
    entries,
    identity,
    vanishes,
)
from localpower.replication.ledger.exact_laws import confirmed
from localpower.replication.ledger.notation import NAME, definitions, evaluate
from localpower.replication.ledger.settings import densities, each_test, general, simple
from localpower.theory.derivation import Derivation
from localpower.theory.expansion import TESTS, Cumulants, expand
from localpower.theory.problems import random_problem
from localpower.theory.series import H

LIKELIHOOD_RATIO = {
    "a0": "a10 = (third_A_s + 2*mixed_A_s + third2_e_s_s + mixed2_e_s_s)/2"
    " + (2*third_s_s_s + 3*mixed_s_s_s)/6",
    "a1": "a11 = -(third_A_s + 2*mixed_A_s + third2_e_s_s + mixed2_e_s_s)/2"
    " - (third_s_s_s + 2*mixed_s_s_s)/2",
    "a2": "a12 = -skew_s_s_s/6",
    "a3": "a13 = 0",
}
OTHERS = {
    "a0": "ai0 = a10",
    "a1": "ai1 = a11 - D_M_s/2",
    "a2": "ai2 = a12 + D_M_s/2 - D_s_s_s/6",
    "a3": "ai3 = D_s_s_s/6",
}
GAIN = "Pii - Pi1 = (D_M_s*g4 + D_s_s_s*g6/3)/sqrt(n)"
BETWEEN = "Pi1 = (Pi2 + 2*Pi4)/3"


@cache
def moments() -> list[Values]:
    """The first three cumulants, by differentiating the logarithm of the printed M(t)."""
    values = {name: sp.Symbol(name) for name in ("t", "p", "q", "lam", "A1", "A2", "A3")}
    t = values["t"]
    values |= {"n": H**-2, "d": 2 * t / (1 - 2 * t), "K221_e_e": 2 * values["lam"]}
    mgf = evaluate(definitions(printed.MGF["form"])["mgf"], values)
    logarithm = sp.expand_log(sp.log(mgf), force=True)
    for order, name in enumerate(("mean", "mu2", "mu3"), 1):
        values[name] = logarithm.diff(t, order).subs(t, 0)
    return [values]


def sample_by_sample(statement: str) -> bool:
    """Whether a linear relation among contractions holds as an identity in the data, y and Y."""
    ((left, right),) = definitions(statement).items()
    symbols = {name: sp.Symbol(name) for name in NAME.findall(statement)}
    gap = evaluate(f"({left}) - ({right})", symbols | {"n": H**-2})
    for setting in general():
        series = setting.derivation.series
        weights = {x.name: series.ring(gap.diff(x)) for x in gap.free_symbols - {H}}
        total = sum(weight * setting.contraction(name) for name, weight in weights.items())
        if any(series.orders(total)):
            return False
    return True


def scaled(expression: sp.Expr, factor: sp.Expr) -> sp.Expr:
    """The expression with ε multiplied by a factor."""
    epsilon = [x for x in expression.free_symbols if x.name.startswith("epsilon")]
    return expression.xreplace({x: factor * x for x in epsilon})


def same_size(_: str) -> bool:
    return all(vanishes(scaled(v["cdfi"], sp.S.Zero) - v["G0"]) for v in each_test())


def biased(condition: str) -> bool:
    """Whether each power has a term linear in ε: always, or exactly when the condition holds."""
    c = sp.Dummy()
    for values in each_test():
        gain = sp.expand(scaled(evaluate("(Pii + G0)*sqrt(n)", values), c)).coeff(c)
        if condition:
            left, right = (evaluate(side, values) for side in condition.split(" != "))
            if not vanishes(gain - left + right):
                return False
        elif vanishes(gain):
            return False
    return True


def equal_powers(*tests: str) -> Check:
    """Whether the tests have the same coefficients once K... is the stated multiple of K.,.,."""

    def check(statement: str) -> bool:
        ratio = evaluate(definitions(statement)["third"], {"skew": 1})
        for problem in (random_problem(3, q, seed=4) for q in range(3)):
            # Bartlett's identity, skew = -third - total, solved with third = ratio * skew.
            total = sum(np.moveaxis(problem.mixed, 0, axis) for axis in range(3))
            derivation = Derivation(replace(problem, third=-total * ratio / (1 + ratio)))
            if len({derivation.coefficients[test] for test in tests}) > 1:
                return False
        return True

    return check


def none_dominates(_: str) -> bool:
    """Whether every coefficient is odd in ε, so that a gain on one side is a loss on the other."""
    coefficients = (values[f"ai{k}"] for values in each_test() for k in range(4))
    return all(vanishes(a + scaled(a, sp.S.NegativeOne)) for a in coefficients)


def library_agrees(_: str) -> bool:
    """Whether `expand`, which has the closed forms, returns what the derivation finds."""
    for setting in general():
        derivation, problem = setting.derivation, setting.derivation.problem
        cumulants = Cumulants(problem.information, problem.third, problem.mixed)
        expansion = expand(cumulants, problem.epsilon)
        pairs = [(expansion.df, derivation.df), (expansion.noncentrality, derivation.noncentrality)]
        for test in TESTS:
            pairs += zip(expansion.coefficients[test], derivation.coefficients[test], strict=True)
        gaps = (closed - derived for closed, derived in pairs)
        if not all(vanishes(gap) or sp.cancel(gap) == 0 for gap in gaps):
            return False
    return True


def named_rightly(statement: str) -> bool:
    """Whether, with θ̂ and θ̃ so named, U(θ̃)ᵀ(θ̂ − θ̃) has the likelihood ratio's leading term."""
    names = definitions(statement)
    for setting in general():
        derivation, series = setting.derivation, setting.derivation.series
        maxima = {"restricted": derivation.restricted, "unrestricted": derivation.unrestricted}
        hat, tilde = maxima[names["hat"]], maxima[names["tilde"]]
        gradient = series.contract(derivation.score(tilde), hat - tilde)
        if series.orders(gradient - derivation.statistics["lr"])[0]:
            return False
    return True


def with_exact_laws(group: list[Entry], *keys: str) -> list[Entry]:
    """The entries, of which those named must also be true of the exact laws."""
    return [
        replace(entry, check=confirmed(entry.check)) if entry.check and entry.key in keys else entry
        for entry in group
    ]


def article() -> list[Topic]:
    derived = identity(general)
    return [
        Topic(
            "estimators", 1, "The two estimators",
            "the statistic must have a chi-square limit",
            [
                Entry(
                    "names", printed.ESTIMATORS, named_rightly, "their names",
                    corrected="hat = unrestricted; tilde = restricted",
                ),
            ],
        ),
        Topic(
            "definition", 1, "The gradient statistic",
            "both likelihood equations solved to this order",
            [Entry("short", printed.DEFINITION, sample_by_sample)],
        ),
        Topic(
            "stochastic", 2, "The stochastic expansion",
            "both likelihood equations solved to this order",
            [Entry("expansion", printed.STOCHASTIC, sample_by_sample)],
        ),
        Topic(
            "edgeworth", 2, "The Edgeworth density",
            "its transform must return the cumulants",
            [Entry("density", printed.EDGEWORTH, identity(densities))],
        ),
        Topic(
            "mgf", 2, "The moment generating function",
            "the derivation, with cumulants at the true value; exact laws",
            with_exact_laws(entries(printed.MGF, derived), "form"),
        ),
        Topic(
            "moments", 2, "The first three moments",
            "derivatives of the printed $M(t)$",
            entries(
                printed.MOMENTS,
                identity(moments),
                mean="mean = p - q + 2*lam + 2*A1/sqrt(n)",
                variance="mu2 = 2*(p - q + 4*lam) + 8*(A1 + A2)/sqrt(n)",
                third="mu3 = 8*(p - q + 6*lam) + 48*(A1 + 2*A2 + A3)/sqrt(n)",
            ),
        ),
        Topic(
            "theorem", 3, "Theorem 1",
            "the derivation, with cumulants at the null value; exact laws",
            with_exact_laws(entries(printed.THEOREM, derived), "mgf", "cdf"),
        ),
        Topic(
            "corollary", 3, "The simple hypothesis",
            "the derivation with $q = 0$",
            entries(printed.COROLLARY, identity(simple)),
        ),
        Topic(
            "rivals", 4, "The four tests compared",
            "the derivation for all four statistics; exact laws",
            [
                Entry("cdf", printed.RIVALS, confirmed(identity(each_test))),
                Entry("size", "", same_size, "the sizes agree"),
                Entry("dominance", "", none_dominates, "no test is uniformly best"),
            ],
        ),
        Topic(
            "bias", 4, "Local bias",
            r"the term of the power that is linear in $\epsilon$",
            [
                Entry(
                    "all", "", biased, "every test is locally biased",
                    corrected="D_M_s*g4 != (third_A_s + 2*mixed_A_s)*g2", condition=True,
                ),
            ],
        ),
        Topic(
            "equal", 4, "Conditions for equal power",
            "the derivation, rerun under the condition with $p = 3$",
            [
                Entry("wald", "third = 0", equal_powers("lr", "wald", "gradient"),
                      "likelihood ratio, Wald and gradient"),
                Entry("score", "third = 2*skew", equal_powers("score", "gradient"),
                      "score and gradient"),
            ],
        ),
    ]  # fmt: skip


def additions() -> list[Topic]:
    """Results that we use and the article does not print. They stay out of its tally."""
    route = "the derivation for all four statistics"
    return [
        Topic("lr", None, "The likelihood ratio test", route,
              entries(LIKELIHOOD_RATIO, identity(general))),
        Topic("others", None, "The other three tests", route,
              entries(OTHERS, identity(each_test))),
        Topic("gain", None, "Power relative to the likelihood ratio", route,
              [Entry("densities", GAIN, identity(each_test))]),
        Topic("between", None, "The likelihood ratio lies between", route,
              [Entry("weights", BETWEEN, identity(general))]),
        Topic("library", None, "The library", route,
              [Entry("expand", "", library_agrees, "its closed forms are the derived ones")]),
    ]  # fmt: skip
