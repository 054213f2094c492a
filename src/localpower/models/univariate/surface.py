"""The likelihoods of a batch of samples, as a surface to climb.

Steps are taken in coordinates that cannot leave the parameter space: the logarithm of the distance
from a single end, the logit between two, and asinh((θ − centre)/scale) on the whole line. The
centre and scale come from the start and the likelihood there. So a step means the same in any
units and from any origin, and far out every coordinate is logarithmic: a ridge along which the
parameters go as powers of each other is straight.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from localpower.arguments import Array
from localpower.models.univariate.derivatives import Derivatives
from localpower.numerics.interval import Interval
from localpower.numerics.newton import Local, Stop, ascend, solve
from localpower.theory.statistics import Ending

TOLERANCE = 1e-8  # in the log-likelihood; at a maximum one more step follows, which squares it
ITERATIONS = 60
MOST_ROUNDING = 1e-2  # a log-likelihood that may be wrong by more is not used
SCALE = 3  # of a coordinate on the whole line, in standard errors from one observation
MOST_DROP = 50  # for each observation, over one scale; the quadratic model predicts 4.5
LONGEST_SCALE = 1e6  # times the sizes of the parameter and the data, and 1
SHRINKINGS = 100  # at most, of a scale that is too long, each by SHRINKAGE
SHRINKAGE = 16
RETREAT_STEPS = np.arange(0, 30, 0.5)


@dataclass
class Points:
    """Values of the parameters, each for one of the samples, and what is known of them."""

    sample: Array  # (points,): its row in the batch
    theta: Array  # (points, parameters), as are the next five
    centre: Array
    scale: Array
    held: Array  # whether the parameter is fixed, or pinned to its edge
    side: Array  # ±1 if the parameter goes to its upper or lower end, and otherwise 0
    outward: Array  # the direction of the way to the edge, in the coordinates
    height: Array  # (points,), as are the next four; −inf until it is climbed
    rounding: Array
    gain: Array
    stop: Array
    ending: Array
    curvature: Array  # (points, parameters, parameters), in the coordinates

    def __len__(self) -> int:
        return len(self.sample)

    def __getitem__(self, rows: Any) -> "Points":
        return Points(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __setitem__(self, rows: Any, other: "Points") -> None:
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)

    def copy(self) -> "Points":
        return self[np.arange(len(self))]

    @staticmethod
    def joined(parts: Sequence["Points"]) -> "Points":
        names = [field.name for field in fields(Points)]
        return Points(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    def restarted(self, theta: Array, held: Array) -> "Points":
        """New starts, in the same coordinates."""
        held = np.broadcast_to(held, theta.shape)
        blank = {name: np.zeros(theta.shape) for name in ("side", "outward")}
        return replace(self, theta=theta, held=held, **blank).copy()

    @property
    def floor(self) -> Array:
        """A height that the likelihood surely reaches."""
        return self.height - self.rounding

    @property
    def settled(self) -> Array:
        """Whether the climb ended with nothing left to gain, at a height that can be trusted."""
        return (self.stop <= Stop.LEVEL) & (self.rounding < MOST_ROUNDING)

    @property
    def found(self) -> Array:
        return (self.ending == Ending.INTERIOR) | (self.ending == Ending.EDGE)

    def most_variance(self) -> Array:
        """The largest diagonal entry of the inverse curvature, among parameters not held."""
        axes = enumerate(np.eye(self.theta.shape[1]))
        return np.max([solve(self.curvature, e * ~self.held)[0][:, j] for j, e in axes], axis=0)


class Surface:
    def __init__(self, derivatives: Derivatives, samples: Array) -> None:
        self.derivatives, self.samples = derivatives, samples
        self.ranges: list[Interval] = list(derivatives.file.parameters.values())

    def heights(self, theta: Array, sample: Array) -> Array:
        """The log-likelihoods, less their rounding errors."""
        height, rounding = self.derivatives.heights(self.samples, theta, sample)
        return height - rounding

    @np.errstate(all="ignore")
    def starts(self, theta: Array, sample: Array, held: Array) -> Points:
        """Points to climb from, each the centre of its coordinates."""
        count, p = theta.shape
        return Points(
            sample=sample,
            theta=theta,
            centre=theta,
            scale=self._scales(theta, sample),
            held=np.broadcast_to(held, theta.shape),
            side=np.zeros((count, p)),
            outward=np.zeros((count, p)),
            height=np.full(count, -np.inf),
            rounding=np.zeros(count),
            gain=np.zeros(count),
            stop=np.full(count, Stop.UNDEFINED),
            ending=np.full(count, Ending.LOST),
            curvature=np.zeros((count, p, p)),
        ).copy()

    def climb(
        self, points: Points, tolerance: float = TOLERANCE, steps: int = ITERATIONS
    ) -> Points:
        """Newton's method from each point, in the parameters that are not held."""

        def function(theta: Array, rows: Array) -> Local:
            sums = self.derivatives.sums(self.samples, theta, points.sample[rows])
            maps = self.maps(theta, points.centre[rows], points.scale[rows])
            return _in_coordinates(theta, ~points.held[rows], *sums, *maps)

        def move(theta: Array, step: Array, rows: Array) -> Array:
            return self._moved(theta, step, points.centre[rows], points.scale[rows])

        ascent = ascend(function, move, points.theta, tolerance, steps)._asdict()
        return replace(points.copy(), theta=ascent.pop("point"), **ascent)

    def moved(self, points: Points, step: Array) -> Array:
        """The values of the parameters after a step in the coordinates."""
        step = np.broadcast_to(step, points.theta.shape)
        return self._moved(points.theta, step, points.centre, points.scale)

    def retreated(self, points: Points, drop: float) -> Array:
        """From each point at an edge, the way back until the log-likelihood has dropped so far."""
        theta, rows = points.theta.copy(), np.flatnonzero(points.ending == Ending.EDGE)
        for distance in RETREAT_STEPS:
            if not rows.size:
                break
            theta[rows] = self.moved(points[rows], -distance * points.outward[rows])
            rows = rows[self.heights(theta[rows], points.sample[rows]) > points.floor[rows] - drop]
        theta[rows] = points.theta[rows]
        return theta

    @np.errstate(all="ignore")
    def maps(self, theta: Array, centre: Array, scale: Array) -> tuple[Array, Array]:
        """The first and second derivatives of each parameter in its coordinate."""
        slope, bend = np.hypot(scale, theta - centre), theta - centre
        for j, interval in enumerate(self.ranges):
            if interval.ends:
                slope[:, j], bend[:, j] = interval.derivatives(interval.coordinate(theta[:, j]))
        return slope, bend

    @np.errstate(all="ignore")
    def _moved(self, theta: Array, step: Array, centre: Array, scale: Array) -> Array:
        # As differences, so that a short step from a large value loses nothing.
        middle = np.arcsinh((theta - centre) / scale) + step / 2
        moved = theta + 2 * scale * np.cosh(middle) * np.sinh(step / 2)
        for j, interval in enumerate(self.ranges):
            if interval.ends:
                value = interval.stepped(theta[:, j], step[:, j])
                moved[:, j] = np.where(interval.contains(value), value, np.nan)
        return np.where(step == 0, theta, moved)

    def _scales(self, theta: Array, sample: Array) -> Array:
        """For a parameter on the whole line, a distance over which the likelihood changes much."""
        scale, n = np.ones(theta.shape), self.samples.shape[1]
        unbounded = [j for j, interval in enumerate(self.ranges) if not interval.ends]
        if not unbounded:
            return scale
        height, rounding, score, hessian = self.derivatives.sums(self.samples, theta, sample)
        lowest = height - 4 * rounding - MOST_DROP * n
        for j in unbounded:
            guess = SCALE / np.maximum(np.sqrt(abs(hessian[:, j, j]) / n), abs(score[:, j]) / n)
            size = 1 + abs(theta[:, j]) + abs(self.samples).max(axis=1)[sample]
            scale[:, j] = np.where(guess > 0, np.minimum(guess, LONGEST_SCALE * size), size)
            # Where the likelihood is saturated, its curvature tells nothing of how near it falls.
            rows, axis = np.flatnonzero(np.isfinite(height)), np.eye(theta.shape[1])[j]
            for _ in range(SHRINKINGS):
                shift = scale[rows] * axis
                sides = [self.heights(theta[rows] + s, sample[rows]) for s in (shift, -shift)]
                rows = rows[np.minimum(*sides) < lowest[rows]]
                if not rows.size:
                    break
                scale[rows, j] /= SHRINKAGE
        return scale


def _in_coordinates(
    theta: Array,
    free: Array,
    height: Array,
    rounding: Array,
    score: Array,
    hessian: Array,
    slope: Array,
    bend: Array,
) -> Local:
    """The chain rule. A parameter that is held gets no slope, and a curvature of its own."""
    diagonal = np.arange(theta.shape[1])
    both = free[:, :, None] & free[:, None, :]
    curvature = np.where(both, -hessian * slope[:, :, None] * slope[:, None, :], 0)
    curvature[:, diagonal, diagonal] += np.where(free, -score * bend, 1)
    # Nor can the search tell heights apart that differ by the spacing of floats in a parameter.
    spacing = np.spacing(abs(theta))
    grain = (abs(score) + abs(hessian[:, diagonal, diagonal]) * spacing) * spacing
    rounding = rounding + np.where(free, grain, 0).sum(axis=1)
    return Local(height, rounding, np.where(free, score * slope, 0), curvature)
