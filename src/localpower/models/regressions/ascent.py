"""Newton's method for one linear predictor, on a batch of samples.

A step longer than the trust radius is damped as Levenberg and Marquardt did, which matters far
from the estimate, where a binomial likelihood is all but piecewise linear. A step is also cut short
where a row would pass a wall, that is, a finite end of the predictor's range. Distances are in
units of the predictor, since the columns are orthogonal with mean square 1.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from localpower.arguments import Array
from localpower.models.regressions.edges import apply
from localpower.models.regressions.responses import Response
from localpower.models.regressions.rows import Rows
from localpower.numerics.newton import solve


class Tolerance(NamedTuple):
    """The last step is taken too, and squares both errors."""

    gain: float  # in log-likelihood, that the step promises
    step: float  # in any row's predictor; under separation it never falls below about 0.02


FOR_DATA, FOR_SIMULATION = Tolerance(1e-10, 1e-6), Tolerance(1e-6, 5e-3)
RESOLUTION = 1e-14  # a step this small, relative to the coefficients, is rounding
ROUNDING = 1e-13  # a relative fall in the likelihood that is rounding
SHORT_STEP = 1e-4  # over which the slopes tell a rise better than the heights do
GROWTH = 4  # of the trust radius after a success, and its shrinking after a failure
STILL = 1e-10  # a row that moves this little, relative to the step, is not bound for a wall


class Surface(NamedTuple):
    """The log-likelihood at a point, with its gradient and negative Hessian."""

    height: Array
    gradient: Array
    curvature: Array


class Progress(NamedTuple):
    point: Array
    surface: Surface
    radius: Array
    converged: Array
    blocker: Array  # the row that has met a wall, or −1


@dataclass(frozen=True)
class Ascent:
    response: Response
    unit: float  # a rough dispersion, to put heights in units of log-likelihood
    size: float  # of a large change in the predictor
    reach: float  # the most that a row moves in a step of length 1
    tolerance: Tolerance

    def surface(self, rows: Rows, point: Array, allowed: Array | None = None) -> Surface:
        """With `allowed`, a projector for each sample, Newton's step stays in its range."""
        same = rows.basis.ndim == 2 and (point == point[0]).all()
        eta = rows.predictor(point[:1] if same else point)
        kernel, slope, bend = self.response.terms(rows.y, eta)
        height = self._height(rows, eta, kernel)
        gradient, curvature = rows.moments(slope) / self.unit, rows.squares(bend) / self.unit
        if allowed is not None:
            stiffness = abs(curvature).max(axis=(1, 2), initial=0, keepdims=True) + self.size**-2
            barred = np.eye(point.shape[1]) - allowed
            gradient = apply(allowed, gradient)
            curvature = allowed @ curvature @ allowed + stiffness * barred
        return Surface(height, gradient, curvature)

    def height(self, rows: Rows, point: Array) -> Array:
        eta = rows.predictor(point)
        return self._height(rows, eta, self.response.terms(rows.y, eta)[0])

    def _height(self, rows: Rows, eta: Array, kernel: Array) -> Array:
        """The log-likelihood; nan where a row has reached a wall on which it may not rest."""
        height, (low, high) = rows.total(kernel) / self.unit, self.response.ends
        if self.response.walled and (outside := (eta <= low) | (eta >= high)).any():
            sides = self.response.wall_sides(rows.y)
            resting = np.where(eta <= low, sides < 0, sides > 0)
            height[(outside & rows.present & ~resting).any(axis=1)] = np.nan
        return height

    def climb(
        self, rows: Rows, point: Array, radius: Array, allowed: Array | None, steps: int
    ) -> Progress:
        """So many steps for each sample, unless it converges or meets a wall before."""
        count, here = len(point), self.surface(rows, point, allowed)
        final = Progress(
            point.copy(),
            Surface(*(part.copy() for part in here)),
            radius.copy(),
            np.zeros(count, dtype=bool),
            np.full(count, -1),
        )
        samples, met = np.arange(count), np.full(count, -1)
        for left in reversed(range(steps + 1)):
            step, promise, converged = self._newton(point, here, radius)
            blocker = np.full(len(point), -1)
            if self.response.walled:
                step, blocker = self._within_walls(rows, point, step)
                converged &= (blocker < 0) & (met < 0)
            done = converged | (met >= 0) | (left == 0)
            if done.any():
                ended = samples[done]
                final.point[ended] = np.where(converged[:, None], point + step, point)[done]
                final.surface.height[ended] = (here.height + np.where(converged, promise, 0))[done]
                final.surface.gradient[ended] = here.gradient[done]
                final.surface.curvature[ended] = here.curvature[done]
                final.radius[ended], final.blocker[ended] = radius[done], met[done]
                final.converged[ended] = converged[done]
                if done.all():
                    break
                going = np.flatnonzero(~done)
                rows, here = rows[going], Surface(*(part[going] for part in here))
                samples, point, step = samples[going], point[going], step[going]
                radius, blocker = radius[going], blocker[going]
                allowed = None if allowed is None else allowed[going]

            there, length = self.surface(rows, point + step, allowed), _length(step)
            better = self._better(here, there, step, length)
            for new, old in zip(there, here, strict=True):
                new[~better] = old[~better]
            point, here = np.where(better[:, None], point + step, point), there
            radius = np.where(better, np.maximum(radius, GROWTH * length), length / GROWTH)
            met = np.where(better, blocker, -1)
        return final

    def _newton(self, point: Array, here: Surface, radius: Array) -> tuple[Array, Array, Array]:
        """The step, the gain that it promises, and whether it is the last."""
        step, definite = solve(here.curvature, here.gradient)
        promise, length = _inner(step, here.gradient) / 2, _length(step)
        small = (promise < self.tolerance.gain) & (
            length * self.reach < self.tolerance.step * self.size
        )
        converged = definite & np.isfinite(here.height)
        converged &= small | (length <= RESOLUTION * _length(point))
        if (long := ~(length <= radius) & ~converged).any():
            gradient, most = here.gradient[long], radius[long]
            damping = (_length(gradient) / most)[:, None, None] * np.eye(point.shape[1])
            damped, _ = solve(here.curvature[long] + damping, gradient)
            step[long] = np.nan_to_num(damped / np.maximum(_length(damped) / most, 1)[:, None])
        return step, promise, converged

    def _within_walls(self, rows: Rows, point: Array, step: Array) -> tuple[Array, Array]:
        """The step, cut short at the first wall on which a row may rest, and that row."""
        sides = self.response.wall_sides(rows.y)
        wall = np.where(sides < 0, *self.response.ends)
        room = np.maximum(sides * (wall - rows.predictor(point)), 0)
        approach = sides * rows.change(step)
        noise = STILL * _length(step) + RESOLUTION * _length(point)
        bound = rows.present & (approach > noise[:, None])
        fractions = np.where(bound, room / approach, np.inf)
        fraction = np.minimum(fractions.min(axis=1), 1)
        return step * fraction[:, None], np.where(fraction < 1, fractions.argmin(axis=1), -1)

    def _better(self, here: Surface, there: Surface, step: Array, length: Array) -> Array:
        rises = there.height >= here.height - ROUNDING * abs(here.height)
        slope = _inner(here.gradient + there.gradient, step)
        rises |= (length < SHORT_STEP * self.size) & (slope >= 0)
        return rises & np.isfinite(there.height + slope)


def _inner(first: Array, second: Array) -> Array:
    return np.einsum("bi,bi->b", first, second)


def _length(vectors: Array) -> Array:
    return np.sqrt(_inner(vectors, vectors))
