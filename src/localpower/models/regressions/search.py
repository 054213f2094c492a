"""The supremum of a linear predictor's likelihood, at the edge too: an active-set method.

The search goes in rounds of a few Newton steps, and an ordinary sample is done after the first.
Between rounds, rows that are found to be separated leave the sample. A row that has met a wall is
held there, and released if its Lagrange multiplier says that the likelihood would rise inward.
"""

from dataclasses import replace

import numpy as np

from localpower.arguments import Array
from localpower.models.regressions import edges
from localpower.models.regressions.ascent import GROWTH, ROUNDING, Ascent, Progress, Surface
from localpower.models.regressions.rows import Rows
from localpower.numerics.newton import solve

STEPS = 7  # in a round: an ordinary sample needs three to five
ROUNDS = 150  # far out in a tail, a step moves the predictor by about 1, and it stops at 300
PATIENCE = 4  # rounds without an end, before a linear program is asked about separation
# A curvature below this, in log-likelihood, or this relative to the greatest, may be none at all.
FLAT, RELATIVELY_FLAT = 1e-9, 1e-12
NO_GAIN = 1e-14  # what is left to gain where the likelihood is flat to rounding
FADED = 1e-9  # a normal mean this small, relative to the responses, is on its way to 0
PULL = 1e-9  # a multiplier this small, relative to the sum of the slopes, is 0


class Search:
    """Once it has run, `found` tells the samples for which the other fields hold."""

    def __init__(self, ascent: Ascent, rows: Rows, start: Array, rounding: float) -> None:
        self.ascent, self.response, self.rows = ascent, ascent.response, rows
        self.rounding = rounding  # in the entries of the basis
        count = len(start)
        self.point = start.copy()
        self.height = np.full(count, np.nan)  # without the separated rows
        self.found = np.zeros(count, dtype=bool)
        self.separated = np.zeros(rows.y.shape, dtype=bool)
        self.outward = np.zeros(start.shape)  # the direction that separates them
        self.held = np.zeros(rows.y.shape, dtype=bool)
        self.irregular = np.zeros(count, dtype=bool)  # whether it took more than the first round
        self._radius = GROWTH * (ascent.size + np.linalg.norm(start, axis=1))
        self._stalls = np.zeros(count, dtype=int)
        self._idle = np.zeros(count, dtype=int)  # rounds in a row that have gained nothing
        self._bounded = np.zeros(count, dtype=bool)  # whether no more rows can be separated

    def run(self) -> "Search":
        samples = np.arange(len(self.point))
        for round_ in range(ROUNDS):
            samples = self._round(samples, first=round_ == 0)
            if not samples.size:
                break
            self.irregular[samples] = True
        return self

    def _remaining(self, samples: Array) -> Rows:
        rows = self.rows[samples]
        return replace(rows, weights=rows.weights * ~self.separated[samples])

    def _round(self, samples: Array, first: bool) -> Array:
        """Climb, then revise the rows that are separated or held. Returns the unfinished."""
        rows, allowed = self.rows, None
        if not first:
            rows = self._remaining(samples)
            allowed = edges.row_space(rows.only(rows.present), self.rounding)
            if self.held[samples].any():
                allowed -= edges.row_space(rows.only(self.held[samples]), self.rounding)
        before = self.point[samples]
        progress = self.ascent.climb(rows, before, self._radius[samples], allowed, STEPS)
        self.point[samples], self._radius[samples] = progress.point, progress.radius
        height = progress.surface.height
        idle = height <= self.height[samples] + ROUNDING * abs(height)
        self.height[samples] = height

        blocked = progress.blocker >= 0
        self.held[samples[blocked], progress.blocker[blocked]] = True
        finished = self._finished(samples, progress) & ~blocked
        stalled = ~finished & ~blocked
        if (holding := finished & self.held[samples].any(axis=1)).any():
            finished[holding] = ~self._release(samples[holding])
        self.found[samples[finished]] = True

        self._stalls[samples[stalled]] += 1
        self._idle[samples] = np.where(stalled & idle, self._idle[samples] + 1, 0)
        if (suspect := stalled & ~(self._bounded[samples] & self.response.discrete)).any():
            self._separate(samples[suspect], (progress.point - before)[suspect])
        hopeless = np.isnan(height) | (self._idle[samples] > 2 * PATIENCE)
        return samples[~finished & ~hopeless]

    def _finished(self, samples: Array, progress: Progress) -> Array:
        """Whether each is at a maximum. A flat one is believed only if nothing is separated."""
        here, bounded = progress.surface, self._bounded[samples]
        _, curved = solve(here.curvature - self._flatness(here), here.gradient)
        finished = progress.converged & (curved | bounded)
        if self.response.discrete and bounded.any():
            step, concave = solve(here.curvature + self._flatness(here), here.gradient)
            spent = concave & ((step * here.gradient).sum(axis=1) < NO_GAIN)
            finished |= bounded & spent & np.isfinite(here.height)
        return finished

    def _flatness(self, here: Surface) -> Array:
        greatest = abs(np.einsum("bii->b", here.curvature))
        least = FLAT / self.ascent.size**2 + RELATIVELY_FLAT * greatest
        return least[:, None, None] * np.eye(self.point.shape[1])

    def _release(self, samples: Array) -> Array:
        """Let go of the held row that pulls inward most, in the samples that have one."""
        rows, held = self._remaining(samples), self.held[samples]
        _, slope, _ = self.response.terms(rows.y, rows.predictor(self.point[samples]))
        inverse = edges.pseudo_inverse(rows.only(held), self.rounding)
        multipliers = edges.apply(inverse.swapaxes(1, 2), rows.moments(slope))
        outward = np.where(held, self.response.wall_sides(rows.y) * multipliers, np.inf)
        released = outward.min(axis=1) < -PULL * rows.total(abs(slope))
        self.held[samples[released], outward.argmin(axis=1)[released]] = False
        return released

    def _separate(self, samples: Array, guess: Array) -> None:
        """Take out the rows that the `guess` separates, or in the end a linear program."""
        rows = self._remaining(samples)
        sides = self.response.open_sides(rows.y)
        if self.response.family == "Gaussian" and 0 in self.response.limits:
            sides = self._faded(rows, samples, sides)
        asked = (self._stalls[samples] >= PATIENCE) & ~self._bounded[samples]
        for i in np.flatnonzero(asked):
            present = rows.present[i]
            matrix = rows.basis[i] if rows.basis.ndim == 3 else rows.basis
            guess[i] = edges.separating_direction(matrix[present], sides[i, present])
        found, direction = edges.separation(rows, sides, guess, self.rounding)
        self.outward[samples] = edges.combined(
            rows, self.separated[samples], sides, self.outward[samples], direction
        )
        self.separated[samples] |= found
        self._bounded[samples] |= asked | ~(rows.present & ~found & (sides != 0)).any(axis=1)

    def _faded(self, rows: Rows, samples: Array, sides: Array) -> Array:
        """A normal mean can go to 0 in a group whose responses are negative only on the whole."""
        end = self.response.limits.index(0)
        if np.isfinite(self.response.ends[end]):
            return sides
        mean = self.response.means(rows.predictor(self.point[samples]))
        faded = mean < FADED * abs(rows.y).max(axis=1, keepdims=True)
        return np.where(faded, 2 * end - 1, sides)
