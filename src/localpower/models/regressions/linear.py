"""Fitting one linear predictor to a batch of samples: where to start, and what was found."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from localpower.arguments import Array
from localpower.models.regressions import edges
from localpower.models.regressions.responses import Response
from localpower.models.regressions.rows import Rows
from localpower.models.regressions.search import FOR_DATA, FOR_SIMULATION, OFF_BOUND, Search
from localpower.numerics.elimination import exceeds, inner, solve
from localpower.optimise.objective import WEAK

# A dispersion is rounding below this multiple of the rough one, or of the squared predictors.
PERFECT, PREDICTOR_ROUNDING = 1e-20, 1e-28
PLAIN_STEPS = 4  # each squares the error, so a sample that needs more is not an ordinary one


class Guess(NamedTuple):
    """From the responses alone: two predictors, and a rough dispersion."""

    halfway: Array  # (samples, rows): of each response moved halfway to the average
    level: Array  # (samples, 1): of the average
    unit: float

    @classmethod
    def of(cls, response: Response, rows: Rows) -> "Guess":
        y, total = rows.y, rows.weights.sum(axis=-1, keepdims=True)
        average = rows.total(y)[:, None] / total
        low, high = sorted(response.limits)
        if response.discrete:  # half an event more keeps it off the edge
            average = (total * average + 0.5) / (total + 1)
        if low == 0:
            average = np.where(average > 0, average, abs(y).max(axis=1, keepdims=True))
            average = np.where((average > 0) & (average < high), average, 0.5)
        mean = (y + average) / 2
        mean = np.where((low < mean) & (mean < high), mean, average)
        etas = np.nan_to_num(response.predictor(np.hstack([mean, average]))[0], posinf=0, neginf=0)
        phi = np.mean(rows.weights * (y - mean) ** 2 / response.variance(mean)[0])
        return cls(
            etas[:, :-1], etas[:, -1:], float(phi) if phi > 0 and not response.discrete else 1.0
        )


class LinearFit(Search):
    """A search with its starts, and what follows from its end once there is no more to search."""

    impossible = False  # whether the fixed coefficients force a mean out of range

    def search_afresh(self, guess: Guess, thorough: bool) -> None:
        """Search from a guess. A distant null leaves a residue, which the intercept can shift."""
        Q, level = self.basis.matrix, self.basis.projection(guess.level)
        residue = level @ Q.T + self.basis.offset - guess.level
        shifts = residue.max(axis=1), residue.min(axis=1)
        starts = [level, *(level - np.outer(shift, Q.mean(axis=0)) for shift in shifts)]
        if self.rows.basis.ndim == 2:  # the samples have all the design's rows
            starts.insert(0, self.basis.projection(guess.halfway))
        self.search_from(starts, thorough)

    def doubtful(self, thorough: bool) -> Array:
        """Whether another start may do better. In a simulation, a strong maximum is trusted."""
        if self.response.concave:
            return np.isnan(self.kernel)
        return thorough | self.irregular | ~exceeds(self.curvature, WEAK)

    def search_from(self, starts: list[Array], thorough: bool) -> None:
        """Try each start that is clear of the bounds, in the samples that are still in doubt."""
        if self.response.bounded:
            low, high = self.response.ends + OFF_BOUND * self.size * np.array([1, -1])
            etas = [start @ self.basis.matrix.T + self.basis.offset for start in starts]
            inside = [((low < eta) & (eta < high)).all(axis=1, keepdims=True) for eta in etas]
            starts = [np.where(ok, start, np.inf) for start, ok in zip(starts, inside, strict=True)]
            if not np.any(inside, axis=0).all():
                safe = edges.feasible_point(self.response, self.basis, self.size)
                starts, self.impossible = [] if safe is None else [*starts, safe], safe is None
        for start in starts:
            start = np.broadcast_to(start, self.coefficients.shape)
            if (wanted := self.doubtful(thorough) & np.isfinite(start).all(axis=1)).any():
                newton = FOR_DATA if thorough else FOR_SIMULATION
                self.search(np.flatnonzero(wanted), start[wanted], newton)

    def nearer(self, start: Array) -> Array:
        """The start after a few plain Newton steps, until most samples need no more.

        They prove nothing, so they need neither heights nor double precision, and cost a third as
        much as those of the search.
        """
        rows = Rows(*(part.astype(np.float32) for part in vars(self.rows).values()))
        for _ in range(PLAIN_STEPS):
            eta = rows.predictor(start.astype(np.float32))
            slope, bend = self.response.derivatives.at([rows.y, eta])
            score = rows.moments(slope)
            step, _ = solve(rows.squares(bend), score)
            length = np.sqrt(inner(step, step)) / self.size
            start = start + step / np.maximum(length, 1)[:, None]
            left = inner(step, score) / self.unit * length**2  # roughly, what is still to gain
            if 2 * np.count_nonzero(left < FOR_SIMULATION.tolerance) > len(left):
                break
        return start

    @cached_property
    def rotated(self) -> Array:
        """The coefficients with the fixed ones too; nan where there is no fit."""
        fixed = np.where(np.isnan(self.kernel)[:, None], np.nan, self.basis.fixed)
        return np.hstack([self.coefficients, fixed])

    @cached_property
    def eta(self) -> Array:
        """The predictors, at a finite point on the way for the separated rows."""
        return self.rows.predictor(self.coefficients)

    @cached_property
    def held(self) -> Array:
        return self.resting(self.rows, self.eta)

    @cached_property
    def at_edge(self) -> Array:
        separated = np.einsum("bi->b", abs(self.outward)) > 0
        return separated | self.held.any(axis=1) if self.response.bounded else separated

    @cached_property
    def means(self) -> Array:
        eta = self.eta
        if self.at_edge.any():
            sides = np.where(self.held, self.response.bound_sides(self.rows.y), 0)
            sides = np.where(self.separated, self.rows.change(self.outward), sides)
            eta = np.where(sides == 0, eta, np.copysign(np.inf, sides))
        return self.response.means(eta)

    @cached_property
    def scoring(self) -> list[Array]:
        """Each row's slope and information, which are 0 for a separated row."""
        terms = self.response.scoring(self.rows.y, self.eta.clip(*self.response.safe))
        if self.separated.any():
            return [np.where(self.separated, 0, part) for part in terms]
        return terms

    def score(self, columns: Array) -> Array:
        return replace(self.rows, basis=columns).moments(self.scoring[0])

    def information(self, columns: Array) -> Array:
        return replace(self.rows, basis=columns).squares(self.scoring[1])

    def spread(self, dispersion: Array) -> Array:
        """`dispersion`, or nan where the fit is perfect but for rounding."""
        squares = np.where(self.held, 0, self.scoring[1] * self.eta**2)
        rounding = PREDICTOR_ROUNDING * self.rows.total(squares) / self.eta.shape[1]
        return np.where(dispersion > np.fmax(PERFECT * self.unit, rounding), dispersion, np.nan)
