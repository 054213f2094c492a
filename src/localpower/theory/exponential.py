"""The algebra of a one-parameter exponential family, from α and ζ alone."""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from localpower.numerics.algebra import multiplied_out, tidy
from localpower.theory.expansion import Cumulants


@dataclass(frozen=True)
class Formulas:
    """The family with log-density −log ζ(θ) − α(θ) d(x) + v(x). α and ζ may be abstract."""

    theta: sp.Symbol
    alpha: sp.Expr
    log_zeta: sp.Expr

    @cached_property
    def beta(self) -> sp.Expr:
        """β = ζ′/(ζ α′). The score has mean zero, so E d(x) = −β."""
        return tidy(self.log_zeta.diff(self.theta) / self.alpha.diff(self.theta))

    @cached_property
    def information(self) -> sp.Expr:
        return tidy(self.alpha.diff(self.theta) * self.beta.diff(self.theta))

    @cached_property
    def cumulants(self) -> Cumulants:
        """Each derivative of the log-density is linear in d, with mean −β and variance β′/α′."""
        theta = self.theta
        third = -self.log_zeta.diff(theta, 3) + self.alpha.diff(theta, 3) * self.beta
        mixed = self.alpha.diff(theta, 2) * self.beta.diff(theta)
        return Cumulants(self.information, tidy(third), tidy(mixed))

    @cached_property
    def bias(self) -> sp.Expr:
        """n times the leading bias of the maximum likelihood estimator (Cox and Snell)."""
        third, mixed = self.cumulants.third.item(), self.cumulants.mixed.item()
        return tidy((third + 2 * mixed) / (2 * self.information**2))

    def score(self, null: sp.Expr, mean: sp.Expr) -> sp.Expr:
        """The score per observation at `null`, where `mean` is the average of d(x)."""
        return (-self.alpha.diff(self.theta) * (self.beta + mean)).subs(self.theta, null)

    def statistics(
        self, null: sp.Expr, estimate: sp.Expr, mean: sp.Expr, n: sp.Expr
    ) -> dict[str, sp.Expr]:
        """The four statistics, from their definitions."""
        theta, score = self.theta, self.score(null, mean)
        likelihood = -self.log_zeta - self.alpha * mean
        return {
            "lr": 2 * n * (likelihood.subs(theta, estimate) - likelihood.subs(theta, null)),
            "wald": n * (estimate - null) ** 2 * self.information.subs(theta, estimate),
            "score": n * score**2 / self.information.subs(theta, null),
            "gradient": n * score * (estimate - null),
        }

    def centred(self) -> tuple["Formulas", sp.Expr]:
        """The same family in terms of d + c, and c, the constant part of β.

        Left in, a constant such as the Pareto's log k swamps the part that varies.
        """

        def split(expression: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
            return multiplied_out(expression).as_independent(self.theta, as_Add=True)

        constant, _ = split(self.beta)
        if constant == 0:
            return self, constant
        log_zeta = split(self.log_zeta - constant * self.alpha)[1]
        return Formulas(self.theta, split(self.alpha)[1], log_zeta), constant
