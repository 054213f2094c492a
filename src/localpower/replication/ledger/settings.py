"""The values that the names in the general formulas take, in one testing problem.

A name such as ``a1`` or ``mgf`` gets the value that the derivation finds. A name such as
``third_A_s`` gets the value of that contraction. A linear relation among functions of x is
checked through the transform ∫ exp(tx) dF(x), divided by that of the limiting law.
"""

from collections import ChainMap
from collections.abc import Iterator
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp
from sympy.polys.rings import PolyElement

from localpower.replication.ledger.entries import Values
from localpower.replication.ledger.notation import NAME, evaluate
from localpower.replication.ledger.printed import DIFFERENCE
from localpower.theory.derivation import Derivation
from localpower.theory.problems import problems
from localpower.theory.series import H, normal_mean
from localpower.theory.statistics import TESTS

OMEGA = sp.Symbol("omega", positive=True)  # 1 / (1 - 2t)
DEPARTURES = {"1": "0", "2": "third", "3": "-skew", "4": "-third/2"}  # the tensor D of each test


class Setting(dict[str, Any]):
    """Derived quantities by name. A contraction is worked out when it is first asked for."""

    def __init__(self, derivation: Derivation) -> None:
        super().__init__(_derived(derivation))
        self.derivation, self.arrays = derivation, _arrays(derivation)

    def contraction(self, name: str) -> PolyElement:
        array, *operands = (self.arrays[part].ravel() for part in name.split("_"))
        for operand in operands:
            array = self.derivation.series.contract(array.reshape(len(operand), -1).T, operand)
        return array.item()

    def __missing__(self, name: str) -> sp.Expr:
        self[name] = self.contraction(name).as_expr()
        return self[name]


def _derived(derivation: Derivation) -> dict[str, Any]:
    problem, d, t = derivation.problem, OMEGA - 1, (1 - 1 / OMEGA) / 2
    values = {"p": problem.p, "q": problem.q, "n": H**-2, "t": t, "d": d}
    values |= {"f": derivation.df, "lam": derivation.noncentrality / 2}
    values |= {f"G{2 * k}": OMEGA**k for k in range(4)}
    values |= {f"g{2 * k}": -t * OMEGA**k for k in range(4)}
    for i, test in enumerate(TESTS, 1):
        a = derivation.coefficients[test]
        values |= {f"a{i}{k}": a_k for k, a_k in enumerate(a)}
        values[f"cdf{i}"] = 1 + H * sum(a_k * OMEGA**k for k, a_k in enumerate(a))
        values[f"Pi{i}"] = -values[f"cdf{i}"]

    A = derivation.powers(derivation.corrections["gradient"])
    values |= {f"A{k}": A[k] for k in (1, 2, 3)} | {f"a{k}": values[f"a4{k}"] for k in range(4)}
    limit = OMEGA ** (derivation.df / 2) * sp.exp(d * values["lam"])
    mgf = limit * (1 + H * sum(A_k * d**k for k, A_k in enumerate(A)))
    values |= {"limit": limit, "mgf": mgf, "cdf": values["cdf4"], "shifted": limit * values["cdf4"]}
    return values | {"central": mgf.xreplace(dict.fromkeys(problem.epsilon, sp.S.Zero))}


def _arrays(derivation: Derivation) -> dict[str, np.ndarray]:
    """The article's arrays, from its definitions. ε is padded with zeros to length p."""
    inverse, contract = derivation.series.inverse, derivation.series.contract
    K, y, e, nuisance = derivation.K, derivation.y, derivation.offset, derivation.nuisance
    Kinv, A = inverse(K), inverse(K, nuisance)
    Y = derivation.W * derivation.h - K
    Z0 = inverse(Y, nuisance)
    free, held = inverse(Y) @ y, Z0 @ y - contract(Z0, Y @ e) + e
    U2 = derivation.score(derivation.restricted)
    U2[nuisance] *= 0
    return {
        **{"K": K, "Kinv": Kinv, "A": A, "M": Kinv - A, "K221": K - K @ A @ K},
        **{"third": derivation.third, "mixed": derivation.mixed, "skew": derivation.skewness},
        **{"third2": derivation.third, "mixed2": derivation.mixed, "e": e, "s": A @ K @ e - e},
        **{"Y": Y, "gap": free - held, "free": free, "held": held},
        **{"ST": np.array(derivation.statistics["gradient"]), "U2": U2},
        **{"step": derivation.unrestricted + e},
        **{"y": y, "z": Kinv @ y, "W": derivation.W, "Dirac": -derivation.W},
    }


@cache
def general() -> list[Setting]:
    return [Setting(Derivation(problem)) for problem in problems()]


def simple() -> list[Setting]:
    return [setting for setting in general() if setting["q"] == 0]


def _as(letter: str, i: str, setting: Values) -> dict[str, Any]:
    """Test number i under the name of a letter, as in ``ai2``."""
    names = ["a#0", "a#1", "a#2", "a#3", "cdf#", "Pi#"]
    return {name.replace("#", letter): setting[name.replace("#", i)] for name in names}


def each_test() -> Iterator[Values]:
    for setting in general():
        for i, D in DEPARTURES.items():
            departures = {
                f"D{suffix}": evaluate(NAME.sub(rf"\g<0>{suffix}", D), setting)
                for suffix in ("_M_s", "_s_s_s")
            }
            yield ChainMap(departures, _as("i", i, setting), setting)


def each_pair() -> Iterator[Values]:
    for setting in general():
        yield from readings(DIFFERENCE, setting)


def readings(statement: str, values: Any) -> Iterator[Values]:
    """The values once for each test i, or each pair i and j, that the statement speaks of."""
    names = NAME.findall(statement)
    letters = [letter for letter in "ij" if f"a{letter}0" in names]
    for tests in combinations(DEPARTURES, len(letters)):
        renamed = (_as(letter, i, values) for letter, i in zip(letters, tests, strict=True))
        yield ChainMap(*renamed, values)


@cache
def densities() -> list[Values]:
    """The terms of the Edgeworth density, each as its transform over that of f₀.

    The transform's arguments reuse the symbols y and W. It turns δ′/δ into −W, and a polynomial in
    y into its mean under N(Ky, K). That of f₁ is what the definition of cumulants requires.
    """
    settings: list[Values] = []
    for setting in general():
        y, K = setting.derivation.y, setting.derivation.K
        terms = {
            name: normal_mean(setting.contraction(name), y, K @ y, K).as_expr()
            for name in ("skew_z_z_z", "skew_Kinv_z", "mixed_z_Dirac")
        }
        f1 = evaluate("1 + (skew_y_y_y/6 + mixed_y_W)/sqrt(n)", setting)
        settings.append({**terms, "f0": 1, "f1": f1, "n": setting["n"]})
    return settings
