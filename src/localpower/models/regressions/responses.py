"""statsmodels' families and links as formulas, from which all derivatives follow."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from localpower.arguments import Array, choice
from localpower.numerics.algebra import tidy
from localpower.numerics.compiled import Compiled

eta = sp.Symbol("eta", real=True)
y, mu, rest, precision = sp.symbols("y mu rest precision", positive=True)  # rest = 1 - mu


class Link(NamedTuple):
    mean: sp.Expr
    rest: sp.Expr  # 1 - mean, in a form that keeps its accuracy near 0
    safe: tuple[float, float] = (-np.inf, np.inf)  # the η for which nothing overflows


class Law(NamedTuple):
    """log-density = precision · kernel + normaliser, with precision = weight / dispersion."""

    variance: sp.Expr
    kernel: sp.Expr
    normaliser: sp.Expr | None  # None if the dispersion is 1
    means: tuple[float, float]
    draw: Callable[..., Array]  # of a generator, the mean, the precision and a shape


class ndtr(sp.Function):
    """The normal distribution function, under scipy's name. sympy's erfc loses the lower tail."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.exp(-(self.args[0] ** 2) / 2) / sp.sqrt(2 * sp.pi)


_gumbel = sp.exp(-sp.exp(eta))
_ungumbel = 2 * sp.tanh(sp.exp(eta) / 2) / (1 + sp.tanh(sp.exp(eta) / 2))  # 1 - _gumbel
LINKS = {
    "logit": Link(sp.exp(eta) / (1 + sp.exp(eta)), 1 / (1 + sp.exp(eta)), (-300, 300)),
    "probit": Link(ndtr(eta), ndtr(-eta), (-26, 26)),
    "cauchy": Link(sp.S.Half + sp.atan(eta) / sp.pi, sp.S.Half - sp.atan(eta) / sp.pi),
    "cloglog": Link(_ungumbel, _gumbel, (-300, 5.8)),
    "loglog": Link(_gumbel.subs(eta, -eta), _ungumbel.subs(eta, -eta), (-5.8, 300)),
    "log": Link(sp.exp(eta), 1 - sp.exp(eta)),
    "logc": Link(1 - sp.exp(eta), sp.exp(eta)),
}
LAWS = {
    "Binomial": Law(
        mu * rest,
        y * sp.log(mu / rest) + sp.log(rest),
        None,
        (0, 1),
        lambda rng, m, w, shape: (
            (rng.random(shape) < m) / 1
            if np.all(w == 1)
            else rng.binomial(np.rint(w).astype(int), m, shape) / w
        ),
    ),
    "Poisson": Law(
        mu,
        y * sp.log(mu / (y + 1)) + y - mu,
        None,
        (0, np.inf),
        lambda rng, m, w, shape: rng.poisson(w * m, shape) / w,
    ),
    "Gaussian": Law(
        sp.S.One,
        -((y - mu) ** 2) / 2,
        sp.log(precision) / 2,
        (-np.inf, np.inf),
        lambda rng, m, w, shape: rng.normal(m, w**-0.5, shape),
    ),
    "Gamma": Law(
        mu**2,
        sp.log(y / mu) + 1 - y / mu,
        precision * (sp.log(precision) - 1) - sp.loggamma(precision),
        (0, np.inf),
        lambda rng, m, w, shape: rng.gamma(w, m / w, shape),
    ),
    "InverseGaussian": Law(
        mu**3,
        -((y - mu) ** 2) / (2 * y * mu**2),
        sp.log(precision) / 2,
        (0, np.inf),
        lambda rng, m, w, shape: rng.wald(m, w, shape),
    ),
}


def cumulant_weights(slope: sp.Expr, ratio: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """The weights of xx′ in κ_{r,s}, and of xxx in κ_{rst} and κ_{r,st}, for one row.

    The score in η is (y − μ)·`ratio`, where `ratio` is μ′/V and `slope` is μ′.
    """
    second = (y - mu) * ratio.diff(eta) - slope * ratio
    third = second.diff(eta) + slope * second.diff(mu)
    return slope * ratio, third.subs(y, mu), slope * second.diff(y)


@dataclass(frozen=True)
class Response:
    """One family and link, compiled. Each function is for one row of unit precision."""

    family: str
    link: str
    safe: tuple[float, float]
    homogeneous: bool  # whether η has the units of a power of y
    positive: bool  # whether η must be
    mean: Compiled
    newton: Compiled  # of y and η: the kernel, its slope and minus its second derivative
    score: Compiled  # that slope alone
    information: Compiled
    cubic: Compiled
    normaliser: Compiled | None  # it, and its first three derivatives

    @property
    def law(self) -> Law:
        return LAWS[self.family]


def response(family: Any) -> Response:
    """The formulas for a statsmodels family object."""
    from statsmodels.genmod.families import links

    name = choice("the GLM's family", type(family).__name__, LAWS)
    if isinstance(family.link, links.Power):
        return _response(name, f"power {family.link.power:g}", sp.nsimplify(family.link.power))
    link = choice("the GLM's link, if not a power,", type(family.link).__name__.lower(), LINKS)
    return _response(name, link, None)


@cache
def _response(family: str, name: str, power: sp.Expr | None) -> Response:
    law = LAWS[family]
    link = LINKS[name] if power is None else Link(eta ** (1 / power), 1 - eta ** (1 / power))
    at = {mu: link.mean, rest: link.rest}
    slope = tidy(-link.rest.diff(eta) if name == "cloglog" else link.mean.diff(eta))
    ratio = tidy(slope / law.variance.subs(at))
    information, third, mixed = cumulant_weights(slope, ratio)
    # y - μ rounds to 0 long before μ reaches 1, which would hide separation.
    residual = y * rest - (1 - y) * mu if family == "Binomial" else y - mu
    newton = [law.kernel, residual * ratio, information - residual * ratio.diff(eta)]
    c = law.normaliser
    return Response(
        family=family,
        link={1: "identity", -1: "inverse"}.get(power, name),  # type: ignore[arg-type]
        safe=link.safe,
        homogeneous=power is not None,
        positive=power is not None and (family != "Gaussian" or abs(power) != 1),
        mean=Compiled([eta], [link.mean]),
        newton=Compiled([y, eta], [e.subs(at) for e in newton]),
        score=Compiled([y, eta], [newton[1].subs(at)]),
        information=Compiled([eta], [information]),
        cubic=Compiled([eta], [third, mixed]),
        normaliser=c and Compiled([precision], [c.diff(precision, k) for k in range(4)]),
    )
