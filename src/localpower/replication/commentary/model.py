"""What the report on a general model says of its results, in Markdown."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from localpower import plots
from localpower.display import equations
from localpower.models.univariate.family import Family
from localpower.replication import report
from localpower.replication.commentary import simulation
from localpower.replication.typeset import latex, listed, observations
from localpower.theory import chisquare
from localpower.theory.expansion import Cumulants, Expansion
from localpower.theory.statistics import TESTS

NEGLIGIBLE = 1e-6  # the accuracy of quadrature, in units of the information
USABLE_ERROR = 0.02  # in power: an expansion this near will do for a first plan
SPECIAL = {
    sp.EulerGamma: r"$\gamma$ is Euler's constant",
    sp.zeta: r"$\zeta$ is Riemann's zeta function",
    sp.polygamma: r"$\psi$ and $\psi_j$ are the digamma function and its derivatives",
}


def definition(family: Family) -> str:
    names = listed([_named(family, symbol) for symbol in family.file.parameters])
    subject = "parameter is" if len(family.parameters) == 1 else "parameters are"
    return (
        f"**{family.title}.** The {subject} {names}, and {observations(family)}. The log-density "
        f"is\n\n$$\\ell = {latex(family, family.file.expressions['log_density'])}.$$"
    )


def hypothesis(null: Mapping[str, float], truth: Mapping[str, float]) -> str:
    nuisance = [name for name in truth if name not in null]
    question = f"We test {equations(null)}, against alternatives towards {equations(truth)}."
    degrees = "one degree" if len(null) == 1 else f"{len(null)} degrees"
    rest = f"{listed(nuisance)} must be estimated" if nuisance else "nothing is left to estimate"
    return f"{question} The tests have {degrees} of freedom, and under the hypothesis {rest}."


def information(family: Family, kappa: Cumulants, null: Mapping[str, float]) -> str:
    """How precisely the tested parameters are estimated, and what the nuisance parameters cost."""
    tested = [j for j, name in enumerate(family.parameters) if name in null]
    K = kappa.information
    errors = np.sqrt(np.linalg.inv(K).diagonal()[tested])
    errors_if_known = np.sqrt(np.linalg.inv(K[np.ix_(tested, tested)]).diagonal())
    values = [
        rf"${error:.3g}/\sqrt n$ for {family.parameters[j]}"
        for j, error in zip(tested, errors, strict=True)
    ]
    precision = f"The information gives a standard error of {listed(values)}."
    if len(tested) == len(K):
        return precision
    inflation = (errors / errors_if_known).max() - 1
    if inflation < NEGLIGIBLE:
        return (
            f"{precision} The tested and the nuisance parameters are orthogonal here, so in the "
            "limit it costs no power to estimate the latter. It may still do so in the next term."
        )
    return (
        f"{precision} The tested and the nuisance parameters are not orthogonal: having to "
        f"estimate the latter raises a standard error by {inflation:.1%}."
    )


def closed_forms(formulas: Sequence[Any] | None) -> str:
    """Whether the integrals were found, and the special symbols in them."""
    if not formulas:
        return "sympy does not find these integrals quickly, so quadrature stands alone here."
    found = "Each integral has a closed form, which agrees with quadrature."
    used = [meaning for symbol, meaning in SPECIAL.items() if sp.Tuple(*formulas).has(symbol)]
    return f"{found} Here {listed(used)}." if used else found


def coefficients(expansion: Expansion, n: int, level: float) -> str:
    """Which rows tie, and what the expansion makes of the powers."""
    rows = expansion.coefficients
    scale = max(1, np.abs(list(rows.values())).max())
    rounded = {test: np.divide(rows[test], scale) for test in TESTS}
    tied = [group for group in plots.ties(rounded, NEGLIGIBLE) if len(group) > 1]
    sentences = [
        f"The {listed([plots.NAMES[test] for test in group])} tests have equal rows, and so equal "
        "power to this order."
        for group in tied
    ] or ["The four rows all differ, so no two tests tie to this order."]

    critical = chisquare.critical_value(level, expansion.df)
    limit = chisquare.sf(critical, expansion.df, expansion.noncentrality)
    powers = expansion.powers(n, level)
    sentences.append(
        f"With {n} observations the noncentrality is {expansion.noncentrality:.2f}, and the "
        f"limiting power at level {level:g} is {limit:.3f}. The next term makes it "
        f"{by_test(powers)}."
    )
    if not all(0 <= power <= 1 for power in powers.values()):
        sentences.append(
            "A value outside [0, 1] shows that the alternative is too distant for the expansion."
        )
    return " ".join(sentences)


def by_test(values: Mapping[str, float], spec: str = ".3f") -> str:
    return listed([f"{values[test]:{spec}} ({plots.NAMES[test]})" for test in values])


def decisions(pvalues: Mapping[str, float], level: float) -> str:
    """Which tests reject the hypothesis, which is false, on one sample."""
    rejecting = [plots.NAMES[test] for test in TESTS if pvalues[test] < level]
    if len(rejecting) == len(TESTS):
        verdict = "all four tests reject the hypothesis"
    elif not rejecting:
        verdict = "no test rejects the hypothesis"
    else:
        verb = "test rejects" if len(rejecting) == 1 else "tests reject"
        verdict = f"only the {listed(rejecting)} {verb} the hypothesis"
    return (
        f"At level {level:g}, {verdict}. One sample cannot rank the tests; for that we need the "
        "share of all samples in which each rejects."
    )


def errors(n: int, error: pd.Series, replications: int) -> str:
    """The largest errors of the limit and of the expansion, and which is the better."""
    noise = plots.BAR * error["standard error"]
    if error["expansion"] < error["first order"] - noise:
        verdict = "improves on the limit"
    elif error["expansion"] > error["first order"] + noise:
        verdict = "makes the approximation worse"
    else:
        verdict = "brings no change that the simulation can detect"
    change = simulation.improvement(str(n), error, replications)
    return f"With {n} observations the extra term {verdict}: the largest error goes {change}."


def conclusion(n: int, error: pd.Series) -> str:
    """Whether the expansion can be used at this sample size, as far as the simulation can tell."""
    opening = f"With {report.number('size', n)} observations"
    if error["expansion"] < USABLE_ERROR:
        return f"{opening} the expansion is within {USABLE_ERROR} of every simulated power."
    if error["expansion"] < USABLE_ERROR + plots.BAR * error["standard error"]:
        return f"{opening} the simulation cannot tell if the expansion is within {USABLE_ERROR}."
    return (
        f"{opening} the expansion is still off by more than {USABLE_ERROR}. To plan a study of "
        "this size, simulate."
    )


def _named(family: Family, symbol: Any) -> str:
    """A parameter's letter, with its name if that is another."""
    letter = latex(family, symbol)
    return f"${letter}$" if letter == symbol.name else f"${letter}$ ({symbol.name})"
