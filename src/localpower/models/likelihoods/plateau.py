"""What it means that a search has stopped where the log-likelihood is flat in some directions.

The function is followed both ways along each. If it rises, the search is not over. If it falls on
one side and stays level on the other, the supremum is at the edge on that other side. If it does
the same on both sides, the data do not determine that direction.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from localpower.arguments import Array
from localpower.models.likelihoods.differences import (
    COLLINEARITY,
    NOISE_MARGIN,
    SHARE,
    Differences,
    Quadratic,
    coordinates,
)

VISIBLE = (
    1e-3  # a change of log-likelihood that neither rounding nor a slight misdirection explains
)
BLURRED = 1e-5  # with more rounding error than this, a formula says nothing more of its limit
GROWTH = 1.5  # of the distance from one look to the next; slow enough to see rounding set in
LOOKS = 70  # which reach 1e12 times the first distance
FARTHER = 8  # a level side is followed this many times as far as the other took to fall
CLEAR = 1e4  # a gain of fewer rounding errors is not worth the harm of rounding to the derivatives
END_OF_RANGE = 25  # beyond this logarithm or logit, a parameter may round to the end of its range
BISECTIONS = 12
# A direction's components below such a share of the largest are tried as 0, the coarsest first.
NEGLIGIBLE_COMPONENTS = (3e-2, 1e-3, 1e-5)
KINK = 3  # at twice the distance, a smooth maximum has fallen 4 times as far or more; a kink, twice


class Shape(Enum):
    RISES = auto()  # to a higher point, from which the search should go on
    RECEDES = auto()  # to a supremum at the edge
    LEVEL = auto()  # the direction is not determined
    WALL = auto()  # the function ceases to exist while it is at its highest
    KINK = auto()


@dataclass(frozen=True)
class Finding:
    shape: Shape
    vector: Array  # the higher point if the function rises, and otherwise the direction
    axes: Array  # a step for each coordinate on the plateau, by which directions are compared


def examine(differences: Differences, local: Quadratic, start: Array) -> Finding:
    """What lies along the flat principal axes of `local`, reached by a search from `start`."""
    flat, line = local.steps[:, local.flat], _Lines(differences, local)
    slope, curvature = local.slope[local.flat], abs(local.curvature.diagonal()[local.flat])
    sloping = abs(slope) > NOISE_MARGIN * local.noise
    outward = np.zeros(len(start))
    if sloping.any():
        newton = slope / np.maximum(curvature, local.noise) * sloping
        found = line.tidiest(flat @ newton / abs(newton).max())
        if found.shape is Shape.RECEDES:
            outward = found.vector
        elif found.shape is not Shape.LEVEL:
            return found
    for step in (flat[:, ~sloping] if outward.any() else flat).T:
        found = line.tidiest(step)
        if found.shape is Shape.RISES or found.shape is Shape.KINK:
            return found
        if found.shape is Shape.RECEDES:
            outward = outward + found.vector
        elif found.shape is Shape.WALL and not outward.any():
            return found
    if outward.any():
        return line.finding(Shape.RECEDES, outward)
    # Deep inside a cone of directions that recede, each axis may leave it; the way here does not.
    travelled = coordinates(local.steps, local.point - start)[local.flat]
    if len(travelled) > 1 and travelled.any():
        found = line.tidiest(flat @ travelled / abs(travelled).max())
        if found.shape is Shape.RECEDES or found.shape is Shape.RISES:
            return found
    return line.finding(Shape.LEVEL, flat[:, 0])


def far_point(differences: Differences, local: Quadratic, outward: Array) -> tuple[Array, float]:
    """The point along `outward` beyond which rounding hides the gain, and what gain is left.

    That is extrapolated by Aitken's method from the function at and around that point.
    """
    best, height, function = local.point, local.value, differences.objective.value
    for distance in _distances():
        point = local.point + distance * outward
        value, hidden = function(point), CLEAR * differences.noise(point, local.steps)
        if not value - height > hidden:
            break
        best, height = point, value
    first, second = np.diff([function(best + k * outward / SHARE) for k in (-1, 0, 1)])
    left = first * second / (first - second)
    return best, float(left) if 0 < left < NOISE_MARGIN * hidden else 0


def _distances() -> Iterator[float]:
    return (GROWTH**k / SHARE for k in range(LOOKS))


class _Lines:
    """The function along lines through one point."""

    def __init__(self, differences: Differences, local: Quadratic) -> None:
        self.differences, self.local = differences, local
        self.visible = max(VISIBLE, local.floor)
        self.blurred = max(BLURRED, local.floor)

    def finding(self, shape: Shape, vector: Array) -> Finding:
        return Finding(shape, vector, self.differences.axes)

    def change(self, move: Array) -> float:
        return self.differences.objective.value(self.local.point + move) - self.local.value

    def tidiest(self, step: Array) -> Finding:
        """As `follow`, but a direction that recedes is rid of components that do not matter."""
        size, tried = abs(step) / self.differences.axes, np.zeros_like(step)
        found = self.finding(Shape.WALL, step)  # if there was no room for any step
        for share in NEGLIGIBLE_COMPONENTS:
            tidy = np.where(size > share * size.max(), step, 0)
            if (tidy != tried).any():
                found, tried = self.follow(tidy), tidy
            if found.shape is Shape.RECEDES or found.shape is Shape.RISES:
                break
        return found

    def follow(self, step: Array) -> Finding:
        """The shape of the function along `step` and against it."""
        if (abs(step) > COLLINEARITY / NOISE_MARGIN * self.differences.axes).any():
            return self.finding(Shape.LEVEL, step)  # farther on, rounding would leave the ridge
        looking, falls, last, reach = {1, -1}, {}, 0.0, np.inf
        for distance in _distances():
            for sign in sorted(looking):
                way = sign * step
                change = self.change(distance * way)
                noise = self.differences.noise(self.local.point + distance * way, self.local.steps)
                if noise > self.blurred and not abs(change) > noise / VISIBLE:
                    looking.remove(sign)
                elif not abs(change) < self.visible:
                    looking.remove(sign)
                    at, change = self._first_change(way, last, distance)
                    if change > 0:
                        return self.finding(Shape.RISES, self.local.point + at * way)
                    if change < 0:
                        falls[sign], reach = at, min(reach, FARTHER * distance)
                    elif not falls and self._is_near(at, way):
                        return self.finding(Shape.WALL, way)
            if not looking or distance > reach:
                break
            last = distance
        moves = [sign * at * step for sign, at in falls.items()]
        if any(self.change(2 * move) > KINK * self.change(move) for move in moves):
            return self.finding(Shape.KINK, step)
        if len(falls) == 1:
            return self.finding(Shape.RECEDES, -next(iter(falls)) * step)
        return self.finding(Shape.LEVEL, step)

    def _is_near(self, distance: float, way: Array) -> bool:
        """Whether the function's end there is a wall, not an overflow far along a level side."""
        bounded = np.isfinite(self.differences.objective.stride)
        rounded = abs(self.local.point + distance * way)[bounded] > END_OF_RANGE
        return distance < FARTHER / SHARE and not rounded.any()

    def _first_change(self, way: Array, level: float, changed: float) -> tuple[float, float]:
        """Where the function first rises or falls, and by how much; nan if it only ends."""
        change = self.change(changed * way)
        for _ in range(BISECTIONS):
            if abs(change) < NOISE_MARGIN * self.visible:
                break
            middle = (level + changed) / 2
            found = self.change(middle * way)
            if abs(found) < self.visible:
                level = middle
            else:
                changed, change = middle, found
        return changed, change
