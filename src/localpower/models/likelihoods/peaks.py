"""From the end of a search to a `Fit`, with the observed information.

The tests need the information on the tested parameters that is left once the rest are estimated.
Where parameters are strongly correlated, as are a year and its square, that is a small difference
of large numbers. So it is read along the profile, on which the nuisance parameters follow the
tested ones. The `Fit` has the nuisance parameters shifted in that way, which changes no statistic.
"""

from functools import cached_property

import numpy as np

from localpower.arguments import Array
from localpower.models.likelihoods.objective import LogLikelihood
from localpower.numerics.interval import maps
from localpower.optimise.edges import DISCERNIBLE, MOST_LEFT, retreated
from localpower.optimise.flats import NOISY, flat_directions, units
from localpower.optimise.newton import Local
from localpower.optimise.objective import Fixed, Points
from localpower.optimise.starts import INSIDE
from localpower.theory.statistics import Fit

INVOLVED = 1e-3  # a parameter with a smaller part in a flat direction has none, if rounding allows
# In a parameter with a range, the information is a difference of two terms, each good to 1e-8.
CANCELLED = 1e-5
FAR = 4  # times a parameter's size: one that nears a finite limit is well past it there


class Peak:
    """One point, at which a search of this function ended."""

    def __init__(self, function: LogLikelihood, points: Points) -> None:
        self.function, self.points = function, points
        self.theta, self.pinned = points.point[0], points.pinned[0]
        self.least_part = max(INVOLVED, np.sqrt(NOISY * points.rounding[0]))

    @cached_property
    def local(self) -> Local:
        """The derivatives in the parameters that were fixed too."""
        released = self.points.restarted(self.theta, self.pinned)
        return self.function.local(released.point, released, np.arange(1))

    @cached_property
    def units(self) -> Array:
        return units(self.points.axes[0])

    @property
    def undetermined(self) -> Array:
        """The parameters that the flattest directions move."""
        flat = self.points.flat[0] if self.pinned.any() else flat_directions(self.points)[2].T
        return np.flatnonzero(self._moves(flat.T).any(axis=0))

    def predicted(self, fixed: Fixed) -> Array:
        """A start for the restricted maximum: that of the quadratic which fits this one."""
        function, theta = self.function, self._inside
        if self.points.found[0] and not self.pinned.any():
            ranges = function.ranges
            shift = [ranges[j].coordinate(fixed[j]) - ranges[j].coordinate(theta[j]) for j in fixed]
            step = self.local.axes[0] @ self._profile(list(fixed)) @ np.array(shift)
            (theta,) = function.moved(self.points, step)
        if not self.points.weak[0]:
            return theta
        guesses = [theta, self._inside, function.guesses[0]]
        others = function.starts(guesses, np.zeros(len(guesses), dtype=int), fixed)
        return others.point[function.heights(others.point, others.sample).argmax()]

    def fit(self, tested: list[int], highest: float) -> Fit:
        """`highest` is the height of the free maximum."""
        p, points, ranges = len(self.theta), self.points, self.function.ranges
        theta, score, K, outward = np.full(p, np.nan), np.zeros(p), np.eye(p), np.zeros(p)
        height = points.height[0] if points.held.any() else highest
        if points.found[0]:
            score[tested], K[np.ix_(tested, tested)] = self._efficient(tested, highest - height)
            outward = self._outward * ~self._astray
            theta = np.where(self._astray | (self.pinned & (outward == 0)), np.nan, self.theta)
        else:
            height, score, K = np.nan, theta, K * np.nan
        for j in np.flatnonzero(outward).tolist():
            if np.isfinite(end := ranges[j].upper if outward[j] > 0 else ranges[j].lower):
                theta[j], outward[j] = end, 0
                K[j, j] = np.nan if j in tested else 1  # the curvature at an end is out of reach
        fields = theta[None], np.array([height]), score[None], K[None], points.ending
        return Fit(*fields, outward=outward[None], observed=True, rounding=points.rounding)

    def _efficient(self, tested: list[int], shortfall: float) -> tuple[Array, Array]:
        """The score and information on the profile; nan for whichever is lost in rounding."""
        directions, held = self._profile(tested), self.points.held[0, tested]
        slope, bend = (part[tested] for part in maps(self.function.ranges, self.theta))
        gradient = self.local.gradient[0] @ directions * held
        curvature = directions.T @ self.local.curvature[0] @ directions
        curvature += np.diag(turning := gradient * bend / slope)
        if held.any():
            lengths = np.linalg.norm(directions, axis=0)
            unseen = NOISY * self.points.rounding[0] + DISCERNIBLE * self.pinned.any()
            lost = abs(curvature.diagonal()) <= unseen * lengths**2 + CANCELLED * abs(turning)
            curvature[lost, lost] = np.nan
            level = lost & (abs(gradient) <= unseen * lengths)
            gradient[level] = np.nan if shortfall > MOST_LEFT else 0
        return gradient / slope, curvature / np.outer(slope, slope)

    @cached_property
    def _outward(self) -> Array:
        """The way to the edge, in the parameters that take a part in it."""
        return self.points.outward[0] * self._moves(self.points.outward)[0]

    @cached_property
    def _astray(self) -> Array:
        """The parameters that set out for infinity, where the likelihood is in fact lower.

        On a curved ridge one may have a finite limit, as has the middle of a sigmoid that becomes
        a step. They are tried far out: alone, with the parameters that have ranges, and on along
        the way that they came, which keeps inside a narrow cone of recession.
        """
        points, line = self.points, np.array([not each.ends for each in self.function.ranges])
        running, sizes = line & (self._outward != 0), np.where(line, abs(self.theta), 1)
        came = (self.theta - self.function.guesses[0]) * (running | (line & self.pinned))
        for ray in (self._outward * line, self._outward, came) if running.any() else ():
            far = self.function.moved(points, FAR * ray / np.nanmax(abs(ray) / sizes))
            if self.function.heights(far, points.sample)[0] > points.floor[0] - INSIDE:
                return np.zeros_like(running)
        return running

    @cached_property
    def _inside(self) -> Array:
        return retreated(self.function, self.points, INSIDE)[0]

    def _moves(self, directions: Array) -> Array:
        """For each direction, the parameters that take a part in it."""
        sizes = abs(directions) / self.units
        return sizes > self.least_part * sizes.max(axis=1, keepdims=True)

    def _profile(self, tested: list[int]) -> Array:
        """Along the axes, how all move on the profile as each tested coordinate moves by 1.

        A combination of those that a flat direction moves has no information, and is left out.
        """
        flat = self.points.flat[0].T[self.pinned]
        flat = np.linalg.qr((flat * self._moves(flat) / self.units).T)[0]
        rotation, sizes, _ = np.linalg.svd(flat[tested])
        known = rotation[:, np.count_nonzero(sizes > self.least_part) :].T / self.units[tested]
        K, free = self.local.curvature[0], ~self.pinned
        C = known @ self.local.axes[0, tested] * free
        scale = np.linalg.norm(C, axis=1, keepdims=True)
        system = np.block([[K, (C / scale).T], [C / scale, np.zeros((len(C), len(C)))]])
        targets = np.vstack([np.zeros((len(K), len(tested))), known / scale])
        try:
            return np.linalg.solve(system, targets)[: len(K)]
        except np.linalg.LinAlgError:
            return np.full((len(K), len(tested)), np.nan)
