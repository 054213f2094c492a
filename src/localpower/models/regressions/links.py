"""Link functions as formulas, and the linear predictors η that each allows."""

from typing import NamedTuple

import numpy as np
import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from localpower.models.regressions.laws import alpha, mu

eta = sp.Symbol("eta", real=True)

# Formulas are singular at a finite end of η, so they are evaluated this near to it.
NEAR_ZERO, NEAR_ONE = 1e-40, 1e-15


class Link(NamedTuple):
    mean: sp.Expr
    rest: sp.Expr  # 1 - mean, in a form that keeps its accuracy near 0
    safe: tuple[float, float] = (-np.inf, np.inf)  # the η for which nothing overflows
    predictor: sp.Expr = mu  # η, from the mean
    ends: tuple[float, float] = (-np.inf, np.inf)  # of η
    limits: tuple[float, float] = (0, 1)  # the mean at those ends


class ndtr(sp.Function):
    """The normal distribution function, under scipy's name. sympy's erfc loses the lower tail."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.exp(-(self.args[0] ** 2) / 2) / sp.sqrt(2 * sp.pi)


_exp = sp.exp(eta)
_gumbel = sp.exp(-_exp)
_ungumbel = 2 * sp.tanh(_exp / 2) / (1 + sp.tanh(_exp / 2))  # 1 - _gumbel
_odds = -_exp / (alpha * expm1(eta))
LINKS = {
    "logit": Link(_exp / (1 + _exp), 1 / (1 + _exp), (-300, 300), sp.log(mu / (1 - mu))),
    "probit": Link(ndtr(eta), ndtr(-eta), (-26, 26), -sp.sqrt(2) * sp.erfcinv(2 * mu)),
    "cauchy": Link(
        sp.atan2(1, -eta, evaluate=False) / sp.pi,
        sp.atan2(1, eta, evaluate=False) / sp.pi,
        predictor=sp.tan(sp.pi * (mu - sp.S.Half)),
    ),
    "cloglog": Link(_ungumbel, _gumbel, (-300, 5.8), sp.log(-log1p(-mu))),
    "loglog": Link(
        _gumbel.subs(eta, -eta), _ungumbel.subs(eta, -eta), (-5.8, 300), -sp.log(-sp.log(mu))
    ),
    "log": Link(_exp, -expm1(eta), (-200, 200), sp.log(mu), limits=(0, np.inf)),
    "logc": Link(-expm1(eta), _exp, (-200, 200), log1p(-mu), limits=(1, -np.inf)),
    "negativebinomial": Link(
        _odds, 1 - _odds, (-200, -NEAR_ZERO), -log1p(1 / (alpha * mu)), (-np.inf, 0), (0, np.inf)
    ),
}


def link_for(family: str, link: str | float) -> Link:
    """The link of this name or power, cut to the η at which the family has a mean."""
    if not isinstance(link, str):
        return _power_link(family, link)
    found = LINKS[link]
    if (link, family) == ("log", "Binomial") or (link == "logc" and family != "Gaussian"):
        limits = (0, 1) if link == "log" else (1, 0)
        return found._replace(ends=(-np.inf, 0), safe=(found.safe[0], -NEAR_ZERO), limits=limits)
    return found


def _power_link(family: str, power: float) -> Link:
    exponent = sp.nsimplify(power)
    mean = eta ** (1 / exponent)
    link = Link(mean, 1 - mean, predictor=mu**exponent, limits=(-np.inf, np.inf))
    if family == "Gaussian" and abs(power) == 1:
        return link
    least = NEAR_ZERO ** min(1, abs(power))
    if family != "Binomial":
        limits = (0, np.inf) if power > 0 else (np.inf, 0)
        return link._replace(ends=(0, np.inf), safe=(least, np.inf), limits=limits)
    if power > 0:
        return link._replace(ends=(0, 1), safe=(least, 1 - NEAR_ONE), limits=(0, 1))
    return link._replace(ends=(1, np.inf), safe=(1 + NEAR_ONE, np.inf), limits=(1, 0))
