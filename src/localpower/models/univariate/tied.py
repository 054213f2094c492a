"""A family under linear restrictions that tie its parameters together, such as a = b.

The parameters are ψ, where the family's own are θ = Tψ, and a hypothesis fixes the left side of
each restriction. The free maximum is the family's. For the restricted one, the restrictions are
substituted in the density, which gives a smaller family with a search of its own.
"""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from localpower.arguments import Array
from localpower.display import equations
from localpower.models.base import Model, Null, Sampler
from localpower.models.univariate.general import GeneralFamily
from localpower.numerics.interval import Interval
from localpower.theory.expansion import Cumulants, transformed
from localpower.theory.statistics import Ending, Fit


class TiedFamily(Model):
    """Each of `names` is the family's own parameter in that place, or a combination."""

    def __init__(self, family: GeneralFamily, T: Array, names: Sequence[str]) -> None:
        self.family, self.T, self.inverse = family, T, np.linalg.inv(T)
        self.title, self.notes = family.title, family.notes
        self.ranges = {name: family.ranges.get(name, Interval()) for name in names}
        self._smaller: dict[tuple[tuple[int, float], ...], GeneralFamily] = {}

    def cumulants(self, theta: Any) -> Cumulants:
        own = self.family.cumulants(self._possible(np.asarray(theta, dtype=float)))
        return transformed(own, self.T)

    def sampler(self, theta: Array, n: int) -> Sampler:
        return self.family.sampler(self._possible(theta), n)

    def nearest_null(self, theta: Array, null: Null) -> Array:
        """The projection in the metric of the information, whichever parameter was replaced."""
        tested, covariance = list(null), np.linalg.inv(self.cumulants(theta).information)
        shift = np.array(list(null.values())) - theta[tested]
        step = covariance[:, tested] @ np.linalg.solve(covariance[np.ix_(tested, tested)], shift)
        return super().nearest_null(theta + step, null)

    def maximise(self, samples: Array, fixed: Null, start: Array | None = None) -> Fit:
        if not fixed:
            own_start = None if start is None else self.T @ start
            return self._restated(self.family.maximise(samples, {}, own_start))
        smaller = self._restricted_family(fixed)
        kept = [j for j in range(len(self.ranges)) if j not in fixed]
        usable = start is not None and _inside(smaller, start[None, kept]).all()
        found = smaller.maximise(samples, {}, start[kept] if start is not None and usable else None)

        def widened(values: Array | None, fill: Any) -> Any:
            if values is None:
                return None
            wide = np.zeros((len(samples), len(self.ranges)), dtype=values.dtype)
            wide[:, kept], wide[:, list(fixed)] = values, fill
            return wide

        psi = widened(found.estimate, list(fixed.values()))
        theta = psi @ self.T.T
        fit = self._restated(self.family.at(samples, theta))
        sound = _inside(self.family, theta) & (fit.ending != Ending.LOST)
        return replace(
            fit,
            estimate=psi,
            log_likelihood=np.where(sound, fit.log_likelihood, np.nan),
            score=np.where(sound[:, None], fit.score, np.nan),
            ending=np.where(sound | (found.ending == Ending.UNBOUNDED), found.ending, Ending.LOST),
            pinned=widened(found.pinned, False),
            outward=widened(found.outward, 0),
        )

    def _restated(self, fit: Fit) -> Fit:
        """A fit in θ, as one in ψ."""
        return replace(
            fit,
            estimate=_product(fit.estimate, self.inverse.T),
            score=_product(fit.score, self.T),
            information=_product(_product(fit.information, self.T).swapaxes(1, 2), self.T),
            outward=None if fit.outward is None else fit.outward @ self.inverse.T,
        )

    def _restricted_family(self, fixed: Null) -> GeneralFamily:
        key = tuple(fixed.items())
        if key in self._smaller:
            return self._smaller[key]
        symbols = list(self.family.file.parameters)
        psi = [sp.Rational(str(fixed[j])) if j in fixed else s for j, s in enumerate(symbols)]
        theta = sp.Matrix(self.T).applyfunc(lambda t: sp.nsimplify(t, rational=True)) @ sp.Matrix(
            psi
        )
        file = copy.copy(self.family.file)
        file.expressions = {
            "log_density": file.log_density.xreplace(dict(zip(symbols, theta, strict=True)))
        }
        file.parameters = {
            s: self._range(j, fixed) for j, s in enumerate(symbols) if j not in fixed
        }
        self._smaller[key] = GeneralFamily(file)
        return self._smaller[key]

    def _range(self, j: int, fixed: Null) -> Interval:
        """The values of ψⱼ that keep in range each θ that depends on it alone."""
        kept = [k for k in range(len(self.ranges)) if k not in fixed]
        lower, upper = -np.inf, np.inf
        for row, interval in zip(self.T, self.family.ranges.values(), strict=True):
            constant = row[list(fixed)] @ list(fixed.values())
            if row[j] and np.count_nonzero(row[kept]) == 1:
                ends = (np.array([interval.lower, interval.upper]) - constant) / row[j]
                lower, upper = max(lower, ends.min()), min(upper, ends.max())
            elif not row[kept].any() and not interval.contains(constant):
                lower = np.inf
        if not lower < upper:
            raise ValueError(
                f"null cannot hold with the parameters of {self.title} in their ranges; "
                f"got {equations(self.named(fixed))}"
            )
        return Interval(float(lower) + 0.0, float(upper) + 0.0)

    def _possible(self, psi: Array) -> Array:
        """θ, if it is in range."""
        theta = self.T @ psi
        for (name, interval), value in zip(self.family.ranges.items(), theta, strict=True):
            interval.check(f"at {equations(self.named(psi))}, {name}", value)
        return theta


def _inside(family: Model, theta: Array) -> Array:
    columns = zip(family.ranges.values(), theta.T, strict=True)
    return np.all([interval.contains(column) for interval, column in columns], axis=0)


def _product(values: Array, matrix: Array) -> Array:
    """`values @ matrix`, in which a zero of the matrix ignores a value that is not finite."""
    with np.errstate(invalid="ignore"):
        return np.where(matrix == 0, 0, values[..., None] * matrix).sum(axis=-2)
