"""The supremum of a linear predictor's likelihood, at the edge too: an active-set method.

Newton's method runs in rounds, and an ordinary sample is done after the first. A step stops where
a row reaches a bound, that is, a finite end of the predictor's range, and later steps keep it
there. Between rounds, rows that are found to be separated leave the sample.

A search ends only if its point meets the conditions of Karush, Kuhn and Tucker: no slope and a
positive curvature in the directions that are free, and a likelihood that falls as any row leaves
its bound. Distances are in units of the predictor, since the columns are orthogonal with mean
square 1.
"""

from dataclasses import replace

import numpy as np
from scipy import optimize

from localpower.arguments import Array
from localpower.models.regressions import edges
from localpower.models.regressions.design import Basis
from localpower.models.regressions.responses import Response
from localpower.models.regressions.rows import Rows
from localpower.numerics.elimination import apply, exceeds
from localpower.optimise.newton import Ascent, Local, Newton, Stop

# A round. Under separation the steps never fall below about 0.02, so they tell it from a maximum.
FOR_DATA = Newton(tolerance=1e-10, short_step=1e-6, longest_step=np.inf, iterations=8)
FOR_SIMULATION = replace(FOR_DATA, tolerance=1e-6, short_step=5e-3)
PATIENCE = 3  # rounds without an end, before a linear program is asked about separation
ROUNDS = 20  # after which they are longer: far out in a tail, a step moves the predictor by about 1
LONG_ROUND = replace(FOR_DATA, tolerance=1e-14, iterations=60)
ROUNDING = 1e-13  # of a sum over the rows, relative to its size
FLAT = 1e-9  # a curvature below this may be none at all
ON_BOUND, OFF_BOUND = 1e-10, 1e-6  # relative distances: that of a row that rests, and of a start


class Search:
    """The highest maximum found so far of each sample's weighted kernel.

    `unit` is a rough dispersion, and `size` that of a large change in the predictor.
    """

    def __init__(self, response: Response, rows: Rows, basis: Basis, unit: float, size: float):
        self.response, self.rows, self.basis = response, rows, basis
        self.unit, self.size, self.rounding = unit, size, basis.rounding
        count, p = len(rows.y), rows.basis.shape[-1]
        self.kernel = np.full(count, np.nan)  # nan until a maximum is found
        self.coefficients = np.full((count, p), np.nan)
        self.curvature = np.zeros((count, p, p))
        self.separated = np.zeros(rows.y.shape, dtype=bool)
        self.outward = np.zeros((count, p))  # the direction that separates them
        self.irregular = np.zeros(count, dtype=bool)  # whether it took more than the first round
        self._inseparable = np.zeros(count, dtype=bool)  # whether no more rows can be separated
        self._limit = np.zeros(count)  # of the separated rows' kernel

    def search(self, samples: Array, start: Array, newton: Newton = FOR_DATA) -> None:
        """Search from `start` in these samples, and keep what is higher than before."""
        fields: list[Array] = [self.kernel, self.coefficients, self.curvature]
        fields += [self.separated, self.outward, self.irregular, self._inseparable, self._limit]
        before = [field.take(samples, axis=0) for field in fields]
        for field in fields:
            field[samples] = 0
        self._run(samples, start, newton)
        lower = np.isnan(self.kernel[samples]) | (self.kernel[samples] <= before[0])
        for field, values in zip(fields, before, strict=True):
            field[samples[lower]] = values[lower]

    def _run(self, samples: Array, point: Array, newton: Newton) -> None:
        rows, space = self.rows[samples], None
        for round_ in range(ROUNDS):
            end = self._climb(newton, rows, point, space)
            finished = self._is_maximum(end, self._inseparable[samples] & (round_ > PATIENCE))
            if (stalled := ~finished & (end.stop != Stop.UNDEFINED)).any():
                path = (end.point - point)[stalled]
                self._separate(samples[stalled], end.point[stalled], path, round_ == PATIENCE)
            if self.response.bounded:
                inward = self._inward(rows, end.point, end.stop <= Stop.STALLED)
                end.point, finished = end.point + inward, finished & ~inward.any(axis=1)
            kernel = end.height * self.unit + self._limit[samples]
            self.kernel[samples] = np.where(finished, kernel, np.nan)
            self.coefficients[samples], self.curvature[samples] = end.point, end.curvature
            if not (samples := samples[~finished & (end.stop != Stop.UNDEFINED)]).size:
                break
            self.irregular[samples] = True
            rows, point = self._remaining(samples), self.coefficients[samples]
            space = edges.row_space(rows.only(rows.present), self.rounding)
            newton = FOR_DATA if round_ < PATIENCE else LONG_ROUND

    def resting(self, rows: Rows, eta: Array) -> Array:
        """The rows that rest on a bound."""
        if not self.response.bounded:
            return np.zeros(rows.y.shape, dtype=bool)
        sides = self.response.bound_sides(rows.y)
        gap = abs(np.where(sides < 0, *self.response.ends) - eta)
        scale = np.maximum(self.size, abs(eta).max(axis=1, keepdims=True))
        return (sides != 0) & rows.present & (gap < ON_BOUND * scale)

    def _is_maximum(self, end: Ascent, inseparable: Array) -> Array:
        """Whether each is one. A flat one is believed only if no more rows can be separated."""
        least = FLAT + ROUNDING * abs(np.einsum("bii->b", end.curvature))
        maximum = (end.stop == Stop.CONVERGED) & exceeds(end.curvature, least)
        if self.response.discrete and inseparable.any():
            maximum |= inseparable & (end.stop <= Stop.LEVEL) & exceeds(end.curvature, -least)
        return maximum

    def _remaining(self, samples: Array) -> Rows:
        rows = self.rows[samples]
        return replace(rows, weights=rows.weights * ~self.separated[samples])

    def _climb(self, newton: Newton, rows: Rows, start: Array, space: Array | None) -> Ascent:
        """`space` has the projector on the directions that each sample's rows determine."""

        def function(point: Array, index: Array) -> Local:
            return self._local(rows[index], point, None if space is None else space[index])

        def move(point: Array, step: Array, index: Array) -> Array:
            if self.response.bounded:
                step = self._within_bounds(rows[index], point, step)
            return point + step

        in_any_row = newton.short_step / max(self.basis.reach, 1)
        return replace(newton, short_step=in_any_row).ascend(function, move, start)

    def _local(self, rows: Rows, point: Array, space: Array | None) -> Local:
        """The derivatives in the directions that are free. Any other is given a curvature."""
        same = rows.basis.ndim == 2 and (point == point[0]).all()
        eta, identity = rows.predictor(point[:1] if same else point), np.eye(point.shape[1])
        kernel, slope, bend = self.response.terms(rows.y, eta)
        height = rows.total(kernel) / self.unit
        gradient = rows.moments(slope) * (self.size / self.unit)
        curvature = rows.squares(bend) * (self.size**2 / self.unit)
        if self.response.bounded:
            held, (low, high) = self.resting(rows, eta), self.response.ends
            height[(((eta <= low) | (eta >= high)) & rows.present & ~held).any(axis=1)] = np.nan
            if (some := np.flatnonzero(held.any(axis=1))).size:
                space = np.zeros(curvature.shape) + (identity if space is None else space)
                space[some] -= edges.row_space(rows[some].only(held[some]), self.rounding)
        if space is not None:
            gradient, curvature = apply(space, gradient), space @ curvature @ space
            stiffness = 1 + abs(curvature).max(axis=(1, 2), initial=0, keepdims=True)
            curvature += stiffness * (identity - space)
        axes = np.repeat([identity], len(point), axis=0) if space is None else space
        return Local(height, ROUNDING * abs(height), gradient, curvature, self.size * axes)

    def _within_bounds(self, rows: Rows, point: Array, step: Array) -> Array:
        """The step, cut short at the first bound on which a row may rest."""
        sides, eta = self.response.bound_sides(rows.y), rows.predictor(point)
        room = sides * (np.where(sides < 0, *self.response.ends) - eta)
        approach = sides * rows.change(step)
        nearing = rows.present & (approach > 0) & ~self.resting(rows, eta)
        return step * np.where(nearing, room / approach, 1).min(axis=1, initial=1, keepdims=True)

    def _inward(self, rows: Rows, point: Array, wanted: Array) -> Array:
        """A short step off the bounds on which the likelihood rises; 0 where there is none.

        It is the part of the slope that no multipliers of 0 or more can balance.
        """
        eta, step = rows.predictor(point), np.zeros(point.shape)
        held = self.resting(rows, eta) & wanted[:, None]
        if not (some := np.flatnonzero(held.any(axis=1))).size or not point.size:
            return step
        rows, held = rows[some], held[some]
        slopes = self.response.terms(rows.y, eta[some])[1]
        normals = rows.only(held * self.response.bound_sides(rows.y))
        pulls = apply(edges.row_space(normals, self.rounding), rows.moments(slopes))
        for i, A, pull, total in zip(some, normals, pulls, rows.total(abs(slopes)), strict=True):
            multipliers, excess = optimize.nnls(A.T, pull)
            if excess > FLAT * total:
                step[i] = OFF_BOUND * self.size * (pull - multipliers @ A) / excess
        return step

    def _separate(self, samples: Array, point: Array, guess: Array, surely: bool) -> None:
        """Take out the rows that the `guess` separates, or those that a linear program does."""
        rows = self._remaining(samples)
        sides = self.response.open_sides(rows.y)
        if self.response.family == "Gaussian" and 0 in self.response.limits:
            sides = self._vanishing(rows, point, sides)
        for i in np.flatnonzero(surely & ~self._inseparable[samples]):
            present = rows.present[i]
            matrix = rows.basis[i] if rows.basis.ndim == 3 else rows.basis
            guess[i] = edges.separating_direction(matrix[present], sides[i, present])
        found, direction = edges.separation(rows, sides, guess, self.rounding)
        self.outward[samples] = edges.combined(
            rows, self.separated[samples], sides, self.outward[samples], direction
        )
        self.separated[samples] |= found
        if not self.response.discrete:  # a discrete law fits them exactly
            misfit = self.response.deviance(rows.y, np.where(sides < 0, *self.response.limits))
            self._limit[samples] -= rows.total(np.where(found, misfit, 0)) / 2
        self._inseparable[samples] |= surely | ~(rows.present & ~found & (sides != 0)).any(axis=1)

    def _vanishing(self, rows: Rows, point: Array, sides: Array) -> Array:
        """A normal mean can go to 0 in a group whose responses are negative only on the whole."""
        end = self.response.limits.index(0)
        if np.isfinite(self.response.ends[end]):
            return sides
        mean = self.response.means(rows.predictor(point))
        return np.where(mean < FLAT * abs(rows.y).max(axis=1, keepdims=True), 2 * end - 1, sides)
