"""A family given by its log-density, with any number of parameters."""

from functools import cached_property
from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np
import sympy as sp

from localpower.arguments import Array
from localpower.files.schema import FamilyFile
from localpower.models.base import Null
from localpower.models.univariate.family import Family
from localpower.numerics import newton
from localpower.numerics.compiled import Compiled
from localpower.theory.expansion import Cumulants
from localpower.theory.statistics import Ending, Fit


class GeneralFamily(Family):
    """Cumulants by quadrature, and estimates by Newton's method from several starts."""

    def __init__(self, file: FamilyFile) -> None:
        super().__init__(file)
        for symbol in file.parameters:
            if not file.log_density.has(symbol):
                raise file.error("log_density", f"does not depend on the parameter {symbol}")
            if any(
                term.has(symbol) and term.has(file.x) for term in file.log_density.atoms(sp.Abs)
            ):
                raise file.error("log_density", f"abs(...) makes it not differentiable in {symbol}")
        p = len(file.parameters)
        self._pairs = list(combinations_with_replacement(range(p), 2))
        self._square = [
            [self._pairs.index((min(r, s), max(r, s))) for s in range(p)] for r in range(p)
        ]
        first, second = (
            [self.derivative(r) for r in range(p)],
            [self.derivative(*i) for i in self._pairs],
        )
        self._derivatives = self._compile([file.log_density, *first, *second])
        self._hessian = self._compile(second)
        self._natural = not any(entry.has(file.x) for entry in second)  # its own expectation

    def derivative(self, *indices: int) -> sp.Expr:
        """A derivative of the log-density, in the parameters at these positions."""
        symbols = list(self.file.parameters)
        result = self.density.log_density
        for index in sorted(indices):
            result = result.diff(symbols[index])
        return result

    def cumulants(self, theta: Any) -> Cumulants:
        theta, p = np.atleast_1d(np.asarray(theta, dtype=float)), len(self.ranges)
        x, weights = self.density.rule(theta)
        _, *values = self._derivatives(x, *theta)
        first, second = np.array(values[:p]), np.array(values[p:])[self._square]
        third = [value @ weights for value in self._third(x, *theta)]
        return Cumulants(
            information=(first * weights) @ first.T,
            third=np.reshape(third, (p, p, p)),
            mixed=np.einsum("ri,sti->rst", first * weights, second),
        )

    def possible(self, x: Array) -> Array:
        finite = np.isfinite(self.density.log(x[None], self.trials()[:1])[0])
        return super().possible(x) & (finite | self.file.interval.contains(x))

    @np.errstate(all="ignore")
    def maximise(self, samples: Array, fixed: Null, start: Array | None = None) -> Fit:
        p, n = len(self.ranges), samples.shape[1]
        free = [j for j in range(p) if j not in fixed]
        guess = np.tile(self.trials()[0] if start is None else start, (len(samples), 1))
        guess[:, list(fixed)] = list(fixed.values())
        estimate, height = self._maximise(samples, guess, free, thorough=start is None)
        information = n * self.information(estimate if free else estimate[:1])
        return Fit(
            estimate=estimate,
            log_likelihood=height,
            score=self.likelihood(samples, estimate)[1],
            information=np.broadcast_to(information, (len(samples), p, p)),
            ending=np.where(np.isnan(height), Ending.LOST, Ending.INTERIOR),
        )

    def information(self, theta: Array) -> Array:
        """The expected information in one observation, at each row of `theta`."""
        if self._natural:
            means = np.transpose(self._hessian(0, *theta.T))
        else:
            means = self.density.expectations(self._hessian, theta).T
        return -means[:, self._square]

    def _compile(self, expressions: list[sp.Expr]) -> Compiled:
        return self.compile([self.file.x, *self.file.parameters], expressions)

    @cached_property
    def _third(self) -> Compiled:
        return self._compile(
            [self.derivative(*i) for i in product(range(len(self.ranges)), repeat=3)]
        )

    def likelihood(self, samples: Array, theta: Array) -> tuple[Array, Array, Array]:
        """The log-likelihood of each sample, with its gradient and Hessian."""
        sums = np.transpose(
            [v.sum(axis=1) for v in self._derivatives(samples, *theta.T[..., None])]
        )
        p = theta.shape[1]
        return sums[:, 0], sums[:, 1 : p + 1], sums[:, p + 1 :][:, self._square]

    @cached_property
    def _wavy(self) -> list[int]:
        """The parameters in which the likelihood can have several maxima.

        It cannot if every observation's log-density is concave in the parameter, or in
        its unbounded coordinate.
        """
        theta, wavy = self.trials()[0], []
        x, _ = self.density.rule(theta)
        _, first, second = self.likelihood(x[:, None], theta[None])
        for j, interval in enumerate(self.ranges.values()):
            slope, bend = interval.derivatives(interval.coordinate(theta[j]))
            curvatures = second[:, j, j], second[:, j, j] * slope**2 + first[:, j] * bend
            if all(np.nanmax(curvature) > 1e-9 for curvature in curvatures):
                wavy.append(j)
        return wavy

    def _maximise(
        self, samples: Array, theta: Array, free: list[int], thorough: bool
    ) -> tuple[Array, Array]:
        """The highest maximum over the `free` parameters that the starts lead to."""
        if not free:
            return theta, self.density.log(samples, theta).sum(axis=1)
        if thorough:  # nothing is known of the data's scale
            for j in free * 3:
                theta = self._screen(samples, theta, j, 9, 1, scales=True)[0]
        n = samples.shape[1]
        count, keep = (
            (min(n, max(50, 10**7 // n)), max(3, min(25, 10**6 // n)))
            if thorough
            else (min(n, 40), 4)
        )
        starts = [theta]
        for j in (j for j in free if j in self._wavy):
            starts += self._screen(samples, theta, j, count, keep, scales=thorough)
        points, heights = map(
            np.array, zip(*(self._climb(samples, s, free, thorough) for s in starts), strict=True)
        )
        winner, rows = np.nan_to_num(heights, nan=-np.inf).argmax(axis=0), np.arange(len(samples))
        return points[winner, rows], heights[winner, rows]

    def _screen(
        self, samples: Array, theta: Array, j: int, count: int, keep: int, scales: bool
    ) -> list[Array]:
        """The `keep` most likely points that differ from `theta` in parameter j alone."""
        interval = list(self.ranges.values())[j]
        ordered = np.sort(samples, axis=1)
        values = [theta[:, j], *ordered.T[np.linspace(0, samples.shape[1] - 1, count).astype(int)]]
        if scales:
            u = [0, *np.geomspace(0.5, 60, 16), *-np.geomspace(0.5, 60, 16)]
            spread = [samples.std(axis=1) ** k for k in (-2, -1, 1, 2)]
            logs = np.log(abs(samples)).mean(axis=1)
            values += [*spread, logs, *np.outer(interval.point(np.array(u)), np.ones(len(theta)))]
        points = np.repeat(theta[None], len(values), axis=0)
        points[:, :, j] = np.where(interval.contains(np.array(values)), values, theta[:, j])
        heights = np.array([self.density.log(samples, point).sum(axis=1) for point in points])
        ranks = np.argsort(-heights, axis=0, kind="stable")[:keep]
        return list(points[ranks, np.arange(len(samples))])

    def _climb(
        self, samples: Array, theta: Array, free: list[int], thorough: bool
    ) -> tuple[Array, Array]:
        """Newton's method, in coordinates that cannot leave the parameter space."""
        intervals = [list(self.ranges.values())[j] for j in free]

        def place(u: Array, rows: Any) -> Array:
            point = theta[rows].copy()
            point[:, free] = np.transpose([i.point(c) for i, c in zip(intervals, u.T, strict=True)])
            return point

        def objective(u: Array, rows: Array) -> tuple[Array, Array, Array]:
            value, first, second = self.likelihood(samples[rows], place(u, rows))
            maps = [i.derivatives(c) for i, c in zip(intervals, u.T, strict=True)]
            slope, bend = np.transpose(maps, (1, 2, 0))
            hessian = second[:, free][:, :, free] * slope[:, :, None] * slope[:, None, :]
            hessian += (first[:, free] * bend)[:, None] * np.eye(len(free))
            return value, first[:, free] * slope, -hessian

        start = np.transpose(
            [i.coordinate(theta[:, j]) for i, j in zip(intervals, free, strict=True)]
        )
        u, height = newton.maximise(objective, start, thorough)
        return place(u, slice(None)), height
