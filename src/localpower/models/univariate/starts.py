"""Where to climb from: first with nothing known of the data, then to challenge a maximum."""

from itertools import product

import numpy as np
import sympy as sp

from localpower.arguments import Array
from localpower.models.base import Null
from localpower.models.univariate.compiler import compile_formulas
from localpower.models.univariate.derivatives import Derivatives
from localpower.models.univariate.edges import flattest
from localpower.models.univariate.surface import Points, Surface
from localpower.numerics.interval import Interval

ORDINARY = np.array([0.3, -1.5, 2.0])  # coordinates of values that a shape parameter often has
GRID_POINTS = 4000  # combinations of guesses tried
GRID_OBSERVATIONS = 48  # order statistics on which they are tried
SEEDS = 8  # the best of them, which are climbed
WEAK = 0.1  # a variance, in a coordinate, at which the likelihood is far from quadratic
QUICK_SHIFTS = (-2.5, 2.5)  # along the flattest direction
WIDE_SHIFTS = (-3, -1, 1, 3, 7, -7)  # along each parameter's profile
CONCAVITY = 1e-9  # a second derivative above this is positive by more than rounding


def seeds(surface: Surface, rows: Array, fixed: Null) -> Points:
    """For each of these samples, the most likely few among all combinations of guesses."""
    chosen = []
    for sample in surface.samples[rows]:
        columns = [
            np.array([fixed[j]]) if j in fixed else _guesses(sample, interval)
            for j, interval in enumerate(surface.ranges)
        ]
        if np.prod([len(column) for column in columns], dtype=float) <= GRID_POINTS:
            grid = np.array(list(product(*columns)))
        else:
            rng = np.random.default_rng(0)
            grid = np.transpose([rng.choice(column, GRID_POINTS) for column in columns])
        thinned = Surface(surface.derivatives, _order_statistics(sample[None], GRID_OBSERVATIONS))
        heights = thinned.heights(grid, np.zeros(len(grid), dtype=int))
        chosen.append(grid[np.argsort(-heights, kind="stable")[:SEEDS]])
    owners = rows.repeat([len(points) for points in chosen])
    return surface.starts(np.concatenate(chosen), owners, mask(surface, fixed))


def mask(surface: Surface, fixed: Null) -> Array:
    """For each parameter, whether it is fixed."""
    return np.isin(np.arange(len(surface.ranges)), list(fixed))


@np.errstate(all="ignore")
def _guesses(sample: Array, interval: Interval) -> Array:
    """What a location, a scale, a rate or a shape might be, in the data's own units."""
    lower, median, upper = np.quantile(sample, [0.25, 0.5, 0.75])
    mean, spread, logs = sample.mean(), sample.std(), np.log(abs(sample[sample != 0]))
    guesses = [lower, median, upper, mean, (upper - lower) / 2, spread, spread**2]
    guesses += [1 / mean, 1 / spread, 1 / spread**2, mean / spread**2, (mean / spread) ** 2]
    guesses += [(sample**2).mean(), logs.sum() / len(logs), *interval.point(ORDINARY)]
    values = np.array(guesses)
    return np.unique(values[interval.contains(values)])


def _order_statistics(samples: Array, count: int) -> Array:
    n = samples.shape[1]
    return np.sort(samples, axis=1)[:, np.linspace(0, n - 1, min(n, count)).round().astype(int)]


class Locations:
    """The parameters in which the likelihood can have a peak at each observation.

    Such a parameter enters through a difference like x − μ or log x − μ, and the log-density of
    one observation is not concave in it.
    """

    def __init__(self, derivatives: Derivatives, theta: Array) -> None:
        file, x = derivatives.file, derivatives.density.rule(theta)[0]
        rows = np.arange(len(x))
        hessian = derivatives.sums(x[:, None], np.tile(theta, (len(x), 1)), rows)[3]
        roots = {}
        for term in sorted(file.log_density.atoms(sp.Add), key=sp.default_sort_key):
            inside = [j for j, symbol in enumerate(file.parameters) if term.has(symbol)]
            if len(inside) == 1 and term.has(file.x):
                j, symbol = inside[0], derivatives.symbols[inside[0]]
                if term.diff(symbol).is_number and (hessian[:, j, j] > CONCAVITY).any():
                    roots[j] = -term.subs(symbol, 0) / term.diff(symbol)
        self._places = list(roots)
        self._roots = compile_formulas(file, [file.x], list(roots.values()))

    def starts(self, surface: Surface, best: Points, tried: int, kept: int) -> list[Points]:
        """The best points with a location moved to an observation: the `kept` most likely."""
        found, rows = [], np.arange(len(best))
        if not self._places:
            return []
        observed = _order_statistics(surface.samples[best.sample], tried)
        for j, values in zip(self._places, self._roots(observed), strict=True):
            if best.held[:, j].all():
                continue
            theta = np.repeat(best.theta[None], values.shape[1], axis=0)
            theta[:, :, j] = np.where(surface.ranges[j].contains(values), values, np.nan).T
            heights = surface.heights(np.concatenate(theta), np.tile(best.sample, len(theta)))
            ranks = np.argsort(-heights.reshape(len(theta), -1), axis=0, kind="stable")[:kept]
            found += [best.restarted(theta[rank, rows], best.held) for rank in ranks]
        return found


def along_flattest(surface: Surface, best: Points) -> list[Points]:
    """Where a parameter is poorly determined, points on either side, with it held there."""
    best = best[best.most_variance() > WEAK]
    leader, tangent = flattest(best)
    held = best.held | np.eye(len(surface.ranges), dtype=bool)[leader]
    return [best.restarted(surface.moved(best, shift * tangent), held) for shift in QUICK_SHIFTS]


def along_each(surface: Surface, best: Points) -> list[Points]:
    """Points with one parameter held at another value: shifted, mirrored, or an ordinary one."""
    found = []
    for j in np.flatnonzero(~best.held.all(axis=0)):
        interval, axis = surface.ranges[j], np.arange(len(surface.ranges)) == j
        values = [surface.moved(best, shift * axis)[:, j] for shift in WIDE_SHIFTS]
        values += [-best.theta[:, j], *interval.point(ORDINARY)]
        for value in values:
            theta = best.theta.copy()
            theta[:, j] = value
            found.append(best.restarted(theta, best.held | axis)[interval.contains(theta[:, j])])
    return found
