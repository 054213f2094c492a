"""Quadrature rules for a density whose location, scale and tails are unknown.

An interval is mapped onto the real line by its coordinate u. We zoom in on the mode of the density
of u, measure its width there, and put u = mode + width·sinh(t). In t the integrand falls off doubly
exponentially, or at worst exponentially, so the trapezoidal rule converges geometrically, with
heavy tails and with a pole at an end alike. On the whole numbers the same search finds the window
that holds the mass, which is summed.

Each rule works on a batch of parameter values, one to a row, as simulating the Wald statistic
needs; an adaptive routine would take them one by one. No rule estimates its own error: the caller
knows that the mass is 1.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from localpower.arguments import Array
from localpower.numerics.interval import Interval

LOGARITHMIC_REACH = 700  # exp(u) is a float up to here
LINEAR_REACH = 1e150  # and u² up to here
MODE_RESOLUTION = 1e-15
FIRST_GRID, ZOOM_GRID = 257, 33  # points in the search for the mode
WIDTHS = 2.0 ** np.arange(-150, 150, 1.5)  # the distances at which the density may have fallen
SURVEY = np.linspace(-50, 50, 801)  # the values of t at which the tails are looked for
NEGLIGIBLE_DROP = 45  # in the log-density, from the mode: exp(−45) is 3e-20
NEGLIGIBLE_WEIGHT = 1e-40  # an integrand may overflow at such a node, so it is dropped
TILT = 1e-9  # on whole numbers the density of u is a staircase; this gives each stair a top


class Nodes(NamedTuple):
    """Points, with their distances from the ends of the support, which x may round away."""

    x: Array
    from_lower: Array
    from_upper: Array


class Frame(NamedTuple):
    """Where the mass lies, as columns: u = centre + scale·sinh(t), for t from first to last."""

    centre: Array
    scale: Array
    first: Array
    last: Array

    def widened(self, margin: float) -> "Frame":
        return self._replace(first=self.first - margin, last=self.last + margin)


Formula = Callable[[Nodes, Array], Array]
"""(nodes, parameters), a row of each for each case → a value at each node; −inf where undefined."""


class LogDensity(NamedTuple):
    value: Formula
    floor: Formula  # lowered where it is rounding noise, in which no mode or tail must be found


class Rule(Protocol):
    def locate(self, theta: Array) -> list[Frame]:
        """Where the mass lies under each row of `theta`."""

    def weigh(self, theta: Array, frames: list[Frame], count: int) -> tuple[Nodes, Array]:
        """About `count` nodes for each frame, and their probabilities."""


class Trapezoidal:
    """The rule for a continuous law, on `pieces` of its support within which it is smooth."""

    def __init__(self, log: LogDensity, support: Interval, pieces: Sequence[Interval]) -> None:
        self.log, self.support, self.pieces = log, support, pieces

    @np.errstate(all="ignore")
    def locate(self, theta: Array) -> list[Frame]:
        def frame(piece: Interval) -> Frame:
            return _frame(
                lambda u: self._height(self.log.floor, piece, u, theta), piece, len(theta)
            )

        return [frame(piece) for piece in self.pieces]

    @np.errstate(all="ignore")
    def weigh(self, theta: Array, frames: list[Frame], count: int) -> tuple[Nodes, Array]:
        parts = []
        for piece, (centre, scale, first, last) in zip(self.pieces, frames, strict=True):
            t = first + (last - first) * np.linspace(0, 1, count)
            u = centre + scale * np.sinh(t)
            spacing = scale * np.cosh(t) * (last - first) / (count - 1)
            weights = np.exp(self._height(self.log.value, piece, u, theta)) * spacing
            parts.append((self._nodes(piece, u), weights))
        return _joined(parts)

    def _nodes(self, piece: Interval, u: Array) -> Nodes:
        from_lower, from_upper = piece.distances(u)
        if piece.lower > self.support.lower:
            from_lower = from_lower + (piece.lower - self.support.lower)
        if piece.upper < self.support.upper:
            from_upper = from_upper + (self.support.upper - piece.upper)
        return Nodes(piece.point(u), from_lower, from_upper)

    def _height(self, log: Formula, piece: Interval, u: Array, theta: Array) -> Array:
        """The log-density of u."""
        height = log(self._nodes(piece, u), theta) + np.log(piece.derivatives(u)[0])
        return np.where(np.isfinite(height), height, -np.inf)


class Summation:
    """The rule for a law on whole numbers: each in the window, up to `count` about the mode."""

    def __init__(self, log: LogDensity, support: Interval) -> None:
        self.log, self.support = log, support
        self.cells = Interval(support.lower - 0.5, support.upper + 0.5)

    @np.errstate(all="ignore")
    def locate(self, theta: Array) -> list[Frame]:
        def height(u: Array) -> Array:
            return self._height(self.log.floor, np.rint(self.cells.point(u)), theta) - TILT * abs(u)

        return [_frame(height, self.cells, len(theta))]

    @np.errstate(all="ignore")
    def weigh(self, theta: Array, frames: list[Frame], count: int) -> tuple[Nodes, Array]:
        ((centre, scale, first, last),) = frames
        least, most = (self.cells.point(centre + scale * np.sinh(t)) for t in (first, last))
        least = np.maximum(np.floor(least), np.rint(self.cells.point(centre)) - count // 2)
        return self.over(least + np.arange(np.fmin((most - least).max() + 2, count)), theta)

    def over(self, x: Array, theta: Array) -> tuple[Nodes, Array]:
        return _joined([(self._nodes(x), np.exp(self._height(self.log.value, x, theta)))])

    def _nodes(self, x: Array) -> Nodes:
        return Nodes(x, x - self.support.lower, self.support.upper - x)

    def _height(self, log: Formula, x: Array, theta: Array) -> Array:
        return np.where(self.cells.contains(x), log(self._nodes(x), theta), -np.inf)


class HeadAndTail:
    """The rule for counts too widely spread to sum: sum the first few, and integrate the rest.

    By the Euler–Maclaurin formula the error is f′/24 at the join. If f varies on the scale of its
    argument, that is at most about 1/(24 head²).
    """

    def __init__(self, log: LogDensity, support: Interval, head: int) -> None:
        self.values = support.lower + np.arange(head)[None]
        self.head = Summation(log, support)
        self.tail = Trapezoidal(log, support, [Interval(support.lower + head - 0.5)])

    def locate(self, theta: Array) -> list[Frame]:
        return self.tail.locate(theta)

    @np.errstate(all="ignore")
    def weigh(self, theta: Array, frames: list[Frame], count: int) -> tuple[Nodes, Array]:
        nodes, weights = self.tail.weigh(theta, frames, count)
        head = self.head.over(self.values.repeat(len(nodes.x), axis=0), theta)
        return _joined([head, (nodes, weights)])


def _frame(height: Callable[[Array], Array], piece: Interval, rows: int) -> Frame:
    """Find the mode of the log-density `height`, then its width, then the ends of its tails."""
    reach, count = np.arcsinh(LOGARITHMIC_REACH if piece.ends else LINEAR_REACH), FIRST_GRID
    centre = np.zeros((rows, 1))
    while reach > MODE_RESOLUTION:
        grid = centre + np.linspace(-reach, reach, count)
        heights = height(np.sinh(grid))
        centre = np.take_along_axis(grid, heights.argmax(axis=1)[:, None], axis=1)
        reach, count = 2 * reach / (count - 1), ZOOM_GRID
    centre, top = np.sinh(centre), heights.max(axis=1, keepdims=True)

    fallen = np.minimum(height(centre - WIDTHS), height(centre + WIDTHS)) < top - 1
    scale = WIDTHS[fallen.argmax(axis=1)][:, None] / 4

    heights = height(centre + scale * np.sinh(SURVEY)) + np.log(np.cosh(SURVEY))
    heavy = heights > top - NEGLIGIBLE_DROP
    first, last = SURVEY[heavy.argmax(axis=1)], -SURVEY[heavy[:, ::-1].argmax(axis=1)]
    return Frame(centre, scale, first[:, None], last[:, None]).widened(SURVEY[1] - SURVEY[0])


def _joined(parts: list[tuple[Nodes, Array]]) -> tuple[Nodes, Array]:
    columns = zip(*(nodes for nodes, _ in parts), strict=True)
    weights = np.hstack([weights for _, weights in parts])
    return Nodes(*map(np.hstack, columns)), np.where(weights > NEGLIGIBLE_WEIGHT, weights, 0)
