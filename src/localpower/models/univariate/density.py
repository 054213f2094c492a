"""Expectations and random draws from nothing but a log-density.

Quadrature rules are tried from the cheapest up, until one finds that the total mass is 1.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import sympy as sp

from localpower.arguments import Array
from localpower.display import equations
from localpower.files.schema import FamilyFile
from localpower.models.base import Sampler
from localpower.models.univariate.compiler import Integrand, compile_formulas, stable
from localpower.models.univariate.sampling import LatticeSampler, QuantileSampler
from localpower.numerics.compiled import Compiled
from localpower.numerics.interval import Interval
from localpower.numerics.quadrature import (
    HeadAndTail,
    LogDensity,
    Nodes,
    Rule,
    Summation,
    Trapezoidal,
)
from localpower.numerics.rounding import rounding_error

FINEST = 16_385  # nodes
MOST_TERMS = 2**20  # of a sum over whole numbers
SHORT_HEAD, LONG_HEAD = 2**11, 2**16  # the terms summed before an integral takes over
DISTRUST = 1000  # times its rounding error is taken off the log-density, when looking for the mass
MASS_TOLERANCE = 1e-6  # for the finest rules
CHEAP_TOLERANCE = 1e-11  # for the others, since moments converge more slowly than the mass
JOIN_TOLERANCE = 1e-7  # for a sum joined to an integral
MOST_ROUNDING = 1e-4  # the formula's own rounding error is added to each tolerance, up to this
BLOCK = 2**15  # nodes evaluated at once, which fit in the cache


class Attempt(NamedTuple):
    rule: Rule
    size: int  # the number of nodes
    tolerance: float
    # If given, all rows share the frame of their median, with this much more of t on each side.
    margin: float | None = None


class Density:
    """A log-density, with a quadrature rule for each value of its parameters."""

    def __init__(self, file: FamilyFile) -> None:
        self.log_density, self.lattice, self.support = file.log_density, file.lattice, file.interval
        self._name, self._parameters = file.name, [s.name for s in file.parameters]
        variables, formula = [file.x, *file.parameters], stable(file, self.log_density)
        self._log = compile_formulas(file, variables, [formula])
        self._rounding = Compiled(variables, [rounding_error(formula)], file.constants)
        self._integrand = Integrand(file, lambda log_density: [log_density])
        self._floor = Integrand(file, lambda e: [e - DISTRUST * rounding_error(e)])
        log = LogDensity(partial(_defined, self._integrand), partial(_defined, self._floor))
        if self.lattice:
            self._cheap, self._finest = _sums(log, self.support)
        else:
            self._cheap, self._finest = _integrals(log, self.support, _kinks(file))

    def log(self, x: Array, theta: Array) -> Array:
        """The log-density at x[i, :] under theta[i]; -inf where it is undefined."""
        (value,) = self._log(x, *theta.T[..., None])
        return np.where(np.isfinite(value), value, -np.inf)

    def mass(self, theta: Array) -> float:
        """The integral of the density, which should be 1."""
        return float(self._finest_rule(theta)[1].sum())

    def nodes(self, theta: Array) -> tuple[Nodes, Array]:
        """A fine rule for one value of the parameters: a row of nodes, and one of probabilities."""
        nodes, weights, complete = self._finest_rule(theta)
        if not complete:
            raise ValueError(
                f"at {equations(dict(zip(self._parameters, theta, strict=True)))} the density of "
                f"{self._name} integrates numerically to {weights.sum():.7g}, not to 1"
            )
        kept = weights[0] > 0
        return Nodes(*(row[:, kept] for row in nodes)), weights[:, kept] / weights.sum()

    def rule(self, theta: Array) -> tuple[Array, Array]:
        """Increasing values of x and their probabilities, for one value of the parameters."""
        nodes, weights = self.nodes(theta)
        return self._inside(nodes.x[0]), weights[0]

    @np.errstate(all="ignore")
    def expectations(self, function: Compiled, theta: Array) -> Array:
        """E function(x, θ) for each row θ, as columns; nan where no rule finds all the mass."""
        result = np.full((len(function(0, *theta[0])), len(theta)), np.nan)
        for rows, nodes, weights in self._rules(theta):
            values = function(self._inside(nodes.x), *theta[rows].T[..., None])
            result[:, rows] = [(weights * v).sum(axis=1, where=weights > 0) for v in values]
        return result

    @np.errstate(all="ignore")
    def covariances(self, integrand: Integrand, theta: Array) -> Array:
        """For each row θ, the covariance matrix of an integrand with a part for each parameter."""
        result = np.full((*theta.shape, theta.shape[1]), np.nan)
        for rows, nodes, weights in self._rules(theta):
            weights = weights[:, None]
            values = np.where(weights > 0, np.stack(integrand(nodes, theta[rows]), axis=1), 0)
            values -= values @ weights.mT
            result[rows] = (values * weights) @ values.mT
        return result

    def sampler(self, theta: Array, n: int) -> Sampler:
        """Draws of samples of size n, by inverting the distribution function."""
        return (LatticeSampler if self.lattice else QuantileSampler)(*self.rule(theta), n)

    def _inside(self, x: Array) -> Array:
        """x, with the nearest float inside the support for any that has rounded to an end."""
        if self.lattice:
            return x
        lower, upper = self.support.lower, self.support.upper
        return x.clip(np.nextafter(lower, upper), np.nextafter(upper, lower))

    def _finest_rule(self, theta: Array) -> tuple[Nodes, Array, bool]:
        for rule, count, tolerance, _ in self._finest:
            nodes, weights = rule.weigh(theta[None], rule.locate(theta[None]), count)
            if complete := self._complete(theta[None], nodes, weights, tolerance)[0]:
                break
        return nodes, weights, bool(complete)

    def _rules(self, theta: Array) -> Iterator[tuple[Array, Nodes, Array]]:
        """Blocks of rows, with the nodes and weights of the first rule that is good for them."""
        waiting: Array = np.all(np.isfinite(theta), axis=1)
        cheap = [attempt for attempt in self._cheap if attempt.margin is None or len(theta) > 1]
        for rule, count, tolerance, margin in [*cheap, *reversed(self._finest)]:
            if not waiting.any():
                return
            todo, shared = np.flatnonzero(waiting), []
            if margin is not None:
                median = np.median(theta[todo], axis=0, keepdims=True)
                shared = [frame.widened(margin) for frame in rule.locate(median)]
            for rows in np.array_split(todo, min(len(todo), 1 + len(todo) * count // BLOCK)):
                nodes, weights = rule.weigh(theta[rows], shared or rule.locate(theta[rows]), count)
                good = self._complete(theta[rows], nodes, weights, tolerance)
                waiting[rows[good]] = False
                if good.any():
                    nodes = nodes if shared else Nodes(*(part[good] for part in nodes))
                    yield rows[good], nodes, weights[good] / weights[good].sum(1, keepdims=True)

    def _complete(self, theta: Array, nodes: Nodes, weights: Array, tolerance: float) -> Array:
        """For each row, whether the mass is 1, to the tolerance and the formula's own rounding."""
        x = np.broadcast_to(nodes.x, weights.shape)[np.arange(len(theta)), weights.argmax(axis=1)]
        (rounding,) = self._rounding(x, *theta.T)
        allowed = tolerance + np.minimum(np.nan_to_num(rounding, posinf=0), MOST_ROUNDING)
        return abs(weights.sum(axis=1) - 1) < allowed


def _defined(integrand: Integrand, nodes: Nodes, theta: Array) -> Array:
    (value,) = integrand(nodes, theta)
    return np.where(np.isfinite(value), value, -np.inf)


Attempts = tuple[list[Attempt], list[Attempt]]  # the cheap ones, and the finest


def _integrals(log: LogDensity, support: Interval, kinks: set[float]) -> Attempts:
    ends = [support.lower, *sorted(filter(support.contains, kinks)), support.upper]
    rule = Trapezoidal(log, support, list(map(Interval, ends, ends[1:])))
    cheap = [
        Attempt(rule, 129, CHEAP_TOLERANCE, margin=0),
        Attempt(rule, 257, CHEAP_TOLERANCE, margin=2),
        Attempt(rule, 769, CHEAP_TOLERANCE, margin=8),
        Attempt(rule, 1025, CHEAP_TOLERANCE),
    ]
    return cheap, [Attempt(rule, FINEST, MASS_TOLERANCE)]


def _sums(log: LogDensity, support: Interval) -> Attempts:
    rule = Summation(log, support)
    cheap = [
        Attempt(rule, 512, CHEAP_TOLERANCE, margin=0),
        Attempt(rule, 2048, CHEAP_TOLERANCE, margin=1),
        Attempt(rule, 4096, CHEAP_TOLERANCE),
    ]
    if support.lower == -np.inf or support.upper < np.inf:
        return cheap, [Attempt(rule, MOST_TERMS, MASS_TOLERANCE)]
    joined = HeadAndTail(log, support, SHORT_HEAD)
    cheap.insert(2, Attempt(joined, 513, JOIN_TOLERANCE, margin=1))
    cheap.append(Attempt(joined, 1025, JOIN_TOLERANCE))
    finest = Attempt(HeadAndTail(log, support, LONG_HEAD), FINEST, MASS_TOLERANCE)
    return cheap, [Attempt(rule, MOST_TERMS, MASS_TOLERANCE), finest]


def _kinks(file: FamilyFile) -> set[float]:
    """The points where a term abs(a x + b) turns."""
    inner = [term.args[0] for term in file.log_density.atoms(sp.Abs)]
    roots = [-e.subs(file.x, 0) / e.diff(file.x) for e in inner if e.has(file.x)]
    fixed = [root for root in roots if not root.has(file.x, sp.nan, sp.zoo, *file.parameters)]
    return {float(value) for value in compile_formulas(file, [file.x], fixed)(0)}
