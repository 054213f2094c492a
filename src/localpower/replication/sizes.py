"""The exact sizes of the four tests in an exponential family, before and after correction."""

from typing import Any

import numpy as np
import sympy as sp

from localpower.arguments import Array
from localpower.methods import exact, regions
from localpower.models.univariate.exponential import ExponentialFamily
from localpower.theory.chisquare import critical_value
from localpower.theory.exponential import Formulas
from localpower.theory.null_law import NullLaw, null_law, shape
from localpower.theory.statistics import TESTS


def laws(family: ExponentialFamily, null: float) -> dict[str, NullLaw]:
    """Each statistic's law to order 1/n, as numbers at this null value."""
    formulas = shape(family.formulas)
    values = family.compile([family.formulas.theta], list(formulas.values()))(null)
    if not np.isfinite(values).all():  # a third derivative overflows before the function does
        point = {family.formulas.theta: null, **family.file.constants}
        values = [formula.evalf(subs=point) for formula in formulas.values()]
    numbers = dict(zip(formulas, map(float, values), strict=True))
    return {test: null_law(test).at(numbers).map(float) for test in TESTS}


def rate_law(test: str, exponent: Any) -> NullLaw:
    """The law for exponential data, where the parameter is a power of the rate; 0 is its log."""
    phi = sp.Symbol("phi", positive=True)
    rate = sp.exp(phi - 1) if exponent == 0 else phi ** (1 / sp.Rational(exponent))
    formulas = shape(Formulas(phi, rate, -sp.log(rate)))
    return null_law(test).at({symbol: value.subs(phi, 1) for symbol, value in formulas.items()})


def exact_size(family: ExponentialFamily, null: float, test: str, n: Any, critical: Any) -> Array:
    """Pr(S > critical) under the null, from the law of the sufficient statistic."""
    region = regions.region(family, null, test, n, critical)
    return regions.probability(exact.tails, family, region, null, n)


def before_and_after(
    family: ExponentialFamily, null: float, sizes: Any, level: float
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Each test's exact size at each sample size, as it stands and once corrected."""
    before, after = {}, {}
    for test, law in laws(family, null).items():
        corrected = law.critical_value(level, sizes)
        critical = np.append(np.full(len(sizes), critical_value(level, 1)), corrected)
        both = exact_size(family, null, test, np.tile(sizes, 2), critical)
        before[test], after[test] = np.split(both, 2)
    return before, after
