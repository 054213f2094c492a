"""A law and a link together: the derivatives of one row's log-likelihood, compiled."""

from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy as sp

from localpower.arguments import Array
from localpower.models.regressions.laws import LAWS, Law, alpha, mu, precision, rest, y
from localpower.models.regressions.links import Link, eta, link_for
from localpower.numerics.algebra import tidy
from localpower.numerics.compiled import Compiled
from localpower.numerics.special import Log1p

# The links with which the log-likelihood is concave in η, whatever the response.
CONCAVE = {
    "Binomial": ("logit", "probit", "cloglog", "loglog", "log", "logc", "identity"),
    "Poisson": ("log", "identity", "power 0.5"),
    "NegativeBinomial": ("log", "negativebinomial"),
    "Gaussian": ("identity",),
    "Gamma": ("log", "inverse"),
    "InverseGaussian": ("power -2", "inverse"),
}
POWERS = {1.0: "identity", -1.0: "inverse"}


def cumulant_weights(slope: sp.Expr, ratio: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """The weights of xx′ in κ_{r,s}, and of xxx in κ_{rst} and κ_{r,st}, for one row.

    The score in η is (y − μ)·`ratio`, where `ratio` is μ′/V and `slope` is μ′.
    """
    second = (y - mu) * ratio.diff(eta) - slope * ratio
    third = second.diff(eta) + slope * second.diff(mu)
    return slope * ratio, third.subs(y, mu), slope * second.diff(y)


class Response:
    """A family, with the link of this name or power. Each function is for a row of precision 1."""

    def __init__(self, family: str, name: str | float, *shape: float) -> None:
        self.family, self.shape = family, shape  # the negative binomial's α, or nothing
        law, link = self.law, link_for(family, name)
        self.ends, self.limits, self.safe = link.ends, link.limits, link.safe
        self.link = name if isinstance(name, str) else POWERS.get(name, f"power {name:g}")
        power = 0 if isinstance(name, str) else name
        self.homogeneous = power != 0  # whether η has the units of a power of y
        self.discrete = law.normaliser is None
        self.bounded = bool(np.isfinite(self.ends).any())  # a finite end of η is a bound
        self.concave = self.link in CONCAVE[family]
        # Whether the information is infinite at a bound.
        self.stiff = family != "Gaussian" and not 0 < power <= 0.5
        # Whether any response, and not only 0 or 1, has a likelihood at the lower bound.
        self.reachable = {"Gaussian": 0 < power < 1, "InverseGaussian": power == -1}.get(family)

        kernel, slope, curvature, information, *cubic = _derivatives(family, name)
        compiled = partial(Compiled, constants={alpha: shape[0]} if shape else {})
        self.mean = compiled([eta], [link.mean])
        self.predictor = compiled([mu], [link.predictor])
        self.variance = compiled([mu], [law.variance.subs(rest, 1 - mu)])
        self._deviance = compiled([y, mu], [law.deviance or -2 * law.kernel])
        self.newton = compiled([y, eta], [kernel, slope, curvature])
        self.derivatives = compiled([y, eta], [slope, curvature])
        self.scoring = compiled([y, eta], [slope, information])
        self.information = compiled([eta], [information])
        self.cubic = compiled([eta], cubic)
        if law.normaliser is not None:  # it, and its first three derivatives
            orders = [law.normaliser.diff(precision, k) for k in range(4)]
            self.normaliser = compiled([precision], orders)

    @property
    def law(self) -> Law:
        return LAWS[self.family]

    def means(self, eta: Array) -> Array:
        """The mean at each η, which is its limit at or beyond an end."""
        (mean,) = self.mean(eta.clip(*self.safe))
        mean = np.where(eta <= self.ends[0], self.limits[0], mean)
        return np.where(eta >= self.ends[1], self.limits[1], mean)

    def draw(self, rng: Any, mean: Array, precision: Array, shape: tuple[int, ...]) -> Array:
        return self.law.draw(rng, mean, precision, shape, *self.shape)

    def deviance(self, y: Array, mean: Array) -> Array:
        return self._deviance(y, mean)[0]

    def terms(self, y: Array, eta: Array) -> list[Array]:
        """Each row's kernel, its slope in η, and minus its second derivative.

        Where the formulas would overflow, the kernel goes on along a parabola.
        """
        if self.safe[0] < eta.min() and eta.max() < self.safe[1]:
            return self.newton(y, eta)
        safe = eta.clip(*self.safe)
        kernel, slope, curvature = self.newton(y, safe)
        beyond = np.where((self.ends[0] < eta) & (eta < self.ends[1]), eta - safe, 0)
        bend = np.maximum(curvature, 0) * beyond
        return [kernel + (slope - bend / 2) * beyond, slope - bend, curvature]

    def sides(self, y: Array) -> Array:
        """The end of η towards which each row's likelihood rises all the way: −1, 1, or else 0."""
        low, high = self.limits
        if low < high:
            return (y >= high).astype(np.int8) - (y <= low)
        return (y <= high).astype(np.int8) - (y >= low)

    def open_sides(self, y: Array) -> Array:
        """`sides`, where that end is infinite."""
        sides = self.sides(y)
        return np.where(np.isinf(self.ends)[(sides > 0).astype(int)], sides, 0)

    def bound_sides(self, y: Array) -> Array:
        """The finite end of η at which each row may come to rest: −1, 1, or else 0."""
        if self.reachable:
            return np.full(y.shape, -1, dtype=np.int8)
        return self.sides(y) - self.open_sides(y)


formulas = lru_cache(maxsize=256)(Response)


@lru_cache(maxsize=256)
def _derivatives(family: str, name: str | float) -> list[sp.Expr]:
    """The kernel, its slope and minus its second derivative, and the cumulants' three weights."""
    law, link = LAWS[family], link_for(family, name)
    at = {mu: link.mean, rest: link.rest}
    slope = tidy(-link.rest.diff(eta) if name == "cloglog" else link.mean.diff(eta))
    ratio = tidy(slope / law.variance.subs(at))
    information, third, mixed = cumulant_weights(slope, ratio)
    kernel = law.kernel
    # y - μ rounds to 0 long before μ reaches 1, which would hide separation.
    residual = y * rest - (1 - y) * mu if family == "Binomial" else y - mu
    score = (residual * ratio).subs(at)
    if (family, name) == ("Binomial", "logit"):  # fewer operations, where speed matters most
        kernel, score = y * eta - Log1p(sp.exp(eta)), (y - (1 - y) * sp.exp(eta)) * link.rest
    curvature = (information - residual * ratio.diff(eta)).subs(at)
    if np.isfinite(link.ends).any():
        curvature = _curvature_at_bounds(family, link)
    return [kernel.subs(at), score, curvature, information, third, mixed]


def _curvature_at_bounds(family: str, link: Link) -> sp.Expr:
    """The curvature in a form that is not the difference of two terms that are infinite there."""
    kernel = LAWS[family].kernel
    if family == "NegativeBinomial":
        kernel = y * sp.log(mu) - (y + 1 / alpha) * sp.log(1 + alpha * mu)
    curvature = -kernel.subs({mu: link.mean, rest: link.rest}).diff(eta, 2)
    return curvature if LAWS[family].normaliser is None else sp.expand(curvature)
