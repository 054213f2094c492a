"""Confidence intervals: the null values of one parameter that each test does not reject.

Wald's statistic is quadratic in the null value, so one fit gives its interval. For the other
three, each side of the estimate is first surveyed at growing distances, until every test has
rejected and somewhat beyond. That brackets each end, and shows whether a test accepts again
farther out. The ends are then found by inverse interpolation, guarded by bisection, on the root
of the statistic, which is nearly linear. One fit gives all four statistics, so each end is
interpolated through the fits made for the others too. A library's root finder would start afresh
for each, and take twice as many fits.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from scipy import interpolate, special

from localpower.arguments import Array
from localpower.models.base import Model
from localpower.theory.statistics import TESTS

LR, WALD, SCORE, GRADIENT = range(len(TESTS))

ROOT_TOLERANCE = 1e-6  # an end is this near its critical root, and one more interpolation follows
BRACKET_TOLERANCE = 1e-7  # relative; a bracket so narrow holds a jump, or the end of the statistic
JUMP = 1e-3  # a root that rises by more across such a bracket is not merely steep
MAX_STEPS = 80  # for one end; bisection alone needs about half as many
INTERPOLATION_POINTS = 4
PROBE = 1e-6  # the relative distance from the estimate at which its standard error is read
LONGEST_FIRST_STEP = 0.5  # in a logarithmic or logit coordinate
LOOK_BEYOND = (2, 8, 64)  # multiples of the distance at which the last test first rejected
FINE_SURVEY = 48  # further null values on a side where the likelihood has another peak
NEGLIGIBLE_ROOT = 0.01  # a null value with this likelihood ratio root stands for the edge
LOCAL = 0.25  # within this share of its critical root, the log-likelihood is taken to be quadratic
# How far a survey goes. In a logarithmic or logit coordinate, formulas turn to rounding noise
# near e^±36; otherwise the reach is a multiple of the first step.
LOGARITHMIC_REACH, LINEAR_REACH = 32, 1e9
FAR = 12  # in such a coordinate, a factor of 10⁵: only a test that is still undecided goes on
DECISIVE = 15  # beyond a likelihood ratio root so large, with p under 1e-50, nothing is sought
PLATEAU = 1e-3  # a root that moved less in the last doubling of the distance has reached its limit


@dataclass
class Limits:
    """The four intervals of one parameter. An end that could not be found is nan."""

    ends: Array  # (4, 2)
    also_accepted: dict[str, float] = field(default_factory=dict)  # by test: a value outside
    jumps: list[tuple[str, float]] = field(default_factory=list)  # a test, and an end at a jump


class Inversion:
    """The tests of one sample, whose free maximum serves every null value of every parameter."""

    def __init__(self, model: Model, sample: Array, tick: Callable[[], object]) -> None:
        """`tick` is called after each fit."""
        self.ranges, self.tick = list(model.ranges.values()), tick
        self.tester = model.tester(sample)
        # These hold the free estimate. Their hypothesis, which is of no interest, is any one.
        self.fits = self.tester({0: float(self.ranges[0].point(0.0))})


class Profile:
    """The tests of one parameter, at null values given in its unbounded coordinate."""

    def __init__(self, inversion: Inversion, parameter: int) -> None:
        self.inversion, self.parameter = inversion, parameter
        self.range = inversion.ranges[parameter]
        self.tried: dict[float, Array] = {}  # the roots, by null value

    def edge(self, direction: int) -> float:
        return self.range.upper if direction > 0 else self.range.lower

    def roots(self, coordinate: float) -> Array:
        """The root of each statistic; nan where there is none, or it has no chi-square law."""
        null = float(self.range.point(coordinate))
        if null not in self.tried and self.range.contains(null):  # or it has rounded to the edge
            with suppress(ValueError):  # as when a density cannot be integrated at a far null
                fits = self.inversion.tester({self.parameter: null})
                self.tried[null] = np.sqrt(np.maximum(fits.statistics[:, 0], 0))
                self.tried[null][fits.indefinite[:, 0]] = np.nan
            self.inversion.tick()
        return self.tried.setdefault(null, np.full(len(TESTS), np.nan))


def invert(inversion: Inversion, parameter: int, confidence: float) -> Limits:
    """The interval around the parameter's estimate in which each test accepts."""
    profile, estimate = Profile(inversion, parameter), float(inversion.fits.estimate[0, parameter])
    critical = float(-special.ndtri((1 - confidence) / 2))
    if np.isnan(estimate) and profile.roots(0.0)[LR] > NEGLIGIBLE_ROOT:  # so nothing is its centre
        return Limits(np.full((len(TESTS), 2), np.nan))
    at_edge = not profile.range.contains(estimate)
    if at_edge:
        centre, step = _towards_edge(profile, estimate)
    else:
        centre = float(profile.range.coordinate(estimate))
        step = critical * _standard_error(profile, centre)

    limits = Limits(np.full((len(TESTS), 2), estimate))
    for column, direction in enumerate((-1, 1)):
        if at_edge and estimate == profile.edge(direction):
            continue
        side = _Side(profile, centre, direction, critical)
        side.survey(step)
        for test in (LR, SCORE, GRADIENT):
            if at_edge and side.always_rejects(test):
                continue
            if not (at_edge and side.rejects_beside_edge(test)):
                limits.ends[test, column] = side.end(test)
            if test in side.jumped:
                limits.jumps.append((TESTS[test], limits.ends[test, column]))
            if (value := side.accepted_again(test)) is not None:
                limits.also_accepted[TESTS[test]] = value
    limits.ends[WALD] = _wald(profile, estimate, critical)
    return limits


class _Side:
    """The roots of the statistics at the distances tried on one side of the estimate."""

    def __init__(self, profile: Profile, centre: float, direction: int, critical: float) -> None:
        self.profile, self.centre, self.direction = profile, centre, direction
        self.critical = critical
        self.step = 0.0  # the first of the survey
        self.jumped: set[int] = set()  # the tests whose statistics leap over the critical value
        self.tried: dict[float, Array] = {0.0: np.zeros(len(TESTS))}

    def at(self, distance: float) -> Array:
        if distance not in self.tried:
            self.tried[distance] = self.profile.roots(self.centre + self.direction * distance)
        return self.tried[distance]

    def value(self, distance: float) -> float:
        return float(self.profile.range.point(self.centre + self.direction * distance))

    def table(self, test: int) -> tuple[Array, Array]:
        """The distances and the roots.

        Beside an edge, rounding may hide a statistic. It counts as 0 there, so that the search
        for its end goes on, but no end rests on such a point.
        """
        distances = np.array(sorted(self.tried))
        roots = np.array([self.tried[d] for d in distances])
        hidden = np.isnan(roots[:, test]) & (roots[:, LR] < LOCAL * self.critical)
        leading = np.logical_and.accumulate(hidden | (distances == 0))
        return distances, np.where(leading, 0, roots[:, test])

    def survey(self, step: float) -> None:
        """Go out until each test has rejected, or has ceased to exist; then look beyond."""
        self.step, logarithmic = step, self.profile.range.ends > 0
        reach = LOGARITHMIC_REACH if logarithmic else LINEAR_REACH * step
        last, distance, undecided = 0.0, step, np.arange(len(TESTS)) != WALD
        while True:
            roots = self.at(distance)
            undecided &= roots <= self.critical
            if logarithmic and distance > FAR and roots[LR] > LOCAL * self.critical:
                undecided &= ~np.isclose(roots, self.at(last), rtol=0, atol=PLATEAU)  # its limit
            if not undecided.any() or distance >= reach:
                break
            if logarithmic:
                stride = min(distance, FAR / 3)
            else:
                stride = distance * (LOOK_BEYOND[-1] if distance >= LOOK_BEYOND[-1] * step else 1)
            last, distance = distance, min(distance + stride, reach)
        farthest = max(distance, FAR) if logarithmic else reach
        for multiple in LOOK_BEYOND:
            if not self.at(min(multiple * distance, farthest))[LR] <= DECISIVE:  # or it is missing
                break
        if self._has_another_peak():
            fitted = max(d for d, roots in self.tried.items() if not np.isnan(roots[LR]))
            for distance in np.geomspace(step / 2, min(fitted, 256 * step), FINE_SURVEY):
                self.at(distance)

    def _has_another_peak(self) -> bool:
        """Whether the likelihood rises again, or the score turns, on the way out."""
        _, likelihood_ratio = self.table(LR)
        _, gradient = self.table(GRADIENT)
        turned = (gradient == 0) & (likelihood_ratio > NEGLIGIBLE_ROOT)
        fell = likelihood_ratio[1:] < likelihood_ratio[:-1] - PLATEAU
        return bool(fell.any() or turned.any())

    def always_rejects(self, test: int) -> bool:
        """Whether the statistic is infinite, as it then is at every possible null value."""
        roots, possible = self.table(test)[1][1:], np.isfinite(self.table(LR)[1][1:])
        return bool(np.isinf(roots[possible] if possible.any() else roots).any())

    def rejects_beside_edge(self, test: int) -> bool:
        """Whether the test rejects even the values next to an estimate at the edge.

        The score test can, since the score there is not 0, as for counts with too little spread.
        On a quadratic, its root falls on the way to the edge by less than the likelihood ratio's.
        """
        for _ in range(MAX_STEPS):
            distances, roots = self.table(test)
            rejected = np.flatnonzero(roots > self.critical)
            if not rejected.size or roots[: rejected[0]].any():
                break
            inner, outer = distances[rejected[0] - 1], distances[rejected[0]]
            fall = self.at(outer)[LR]
            if fall < LOCAL * self.critical and roots[rejected[0]] - fall > self.critical:
                return True
            self.at((inner + outer) / 2)
        return False

    def end(self, test: int) -> float:
        """The nearest null value at which the test rejects, or the edge if there is none."""
        misses = [np.inf, np.inf]
        for _ in range(MAX_STEPS):
            distances, roots = self.table(test)
            if (roots <= self.critical).all():
                return self.profile.edge(self.direction)
            first = int(np.argmin(roots <= self.critical))
            inner, outer = distances[first - 1], distances[first]
            if (found := self._end_without_crossing(test, distances, roots, first)) is not None:
                return found
            guess = self._interpolated(distances, roots, first)
            if (abs(roots[first - 1 : first + 1] - self.critical) < ROOT_TOLERANCE).any():
                return self.value(np.clip(np.nan_to_num(guess, nan=inner), inner, outer))
            miss = np.nanmin(abs(roots[first - 1 : first + 1] - self.critical))
            converging = miss < misses[-2] / 2
            misses.append(miss)
            self.at(guess if inner < guess < outer and converging else (inner + outer) / 2)
        return np.nan

    def _end_without_crossing(
        self, test: int, distances: Array, roots: Array, first: int
    ) -> float | None:
        """The end, if the statistic ceases to exist or jumps just before the place `first`."""
        inner, outer = distances[first - 1], distances[first]
        narrow = outer - inner < BRACKET_TOLERANCE * outer
        hidden = np.isnan(self.at(inner)[test])
        if np.isnan(roots[first]):
            if not hidden and _has_stopped_rising(distances[:first], roots[:first], self.step):
                return self.profile.edge(self.direction)
            return np.nan if hidden or narrow else None
        if np.isinf(roots[first]) and outer - inner < BRACKET_TOLERANCE * max(outer, self.step):
            return np.nan if hidden else self.value(inner)  # a regression's means leave their range
        if narrow and not hidden and roots[first] - roots[first - 1] > JUMP:
            self.jumped.add(test)
        return (np.nan if hidden else self.value(outer)) if narrow else None

    def _interpolated(self, distances: Array, roots: Array, first: int) -> float:
        """The distance at the critical root, from the nearest points of the rise through it."""
        start, stop = first - 1, first
        while start > 0 and roots[start - 1] < roots[start]:
            start -= 1
        while stop < len(roots) and roots[stop - 1] < roots[stop] < np.inf:
            stop += 1
        distances, roots = distances[start:stop], roots[start:stop]
        nearest = np.argsort(abs(roots - self.critical))[:INTERPOLATION_POINTS]
        if len(nearest) < 2:
            return np.nan
        return float(
            interpolate.krogh_interpolate(roots[nearest], distances[nearest], self.critical)
        )

    def accepted_again(self, test: int) -> float | None:
        """A null value beyond the end that the test accepts, if one was seen."""
        distances, roots = self.table(test)
        beyond = np.cumsum(roots > self.critical + ROOT_TOLERANCE) > 0
        again = distances[beyond & (roots < self.critical - ROOT_TOLERANCE)]
        return self.value(again[0]) if again.size else None


def _has_stopped_rising(distances: Array, roots: Array, step: float) -> bool:
    """Whether the root stood still while the distance last doubled, or fell, far out."""
    earlier = (distances > 0) & (distances <= distances[-1] / 2)
    if not earlier.any():
        return False
    rise, far = roots[-1] - roots[earlier][-1], distances[-1] >= LOOK_BEYOND[1] * step
    return bool(abs(rise) < PLATEAU or (rise < 0 and far))


@np.errstate(all="ignore")
def _standard_error(profile: Profile, centre: float) -> float:
    """A rough one, in the unbounded coordinate: it only sets the first step of the survey."""
    size = 1.0 if profile.range.ends else abs(centre) or 1.0
    error = PROBE * size / profile.roots(centre + PROBE * size)[WALD]
    if profile.range.ends:
        return error if 0 < error < LONGEST_FIRST_STEP else LONGEST_FIRST_STEP
    return error if 0 < error < np.inf else size / 10


def _towards_edge(profile: Profile, edge: float) -> tuple[float, float]:
    """For an estimate at the edge: a point as good as the edge, and a first step back from it."""
    direction, distance = (1 if edge == profile.range.upper else -1), 1.0
    for _ in range(MAX_STEPS):
        root = profile.roots(direction * distance)[LR]
        unbounded = profile.range.ends and np.isinf(root)  # then no point is as good as the edge
        if root < NEGLIGIBLE_ROOT or unbounded:
            break
        distance = distance / 3 if np.isnan(root) else 2 * distance
    return direction * distance, distance / 2


@np.errstate(all="ignore")
def _wald(profile: Profile, estimate: float, critical: float) -> Array:
    """From the statistic at any null value, cut to the parameter's range."""
    roots = {null: found[WALD] for null, found in profile.tried.items()}
    known = [null for null, root in roots.items() if not np.isnan(root) and null != estimate]
    if not known:
        return np.full(2, np.nan)
    null = min(known, key=lambda null: abs(roots[null] - critical))
    whole = np.array([profile.range.lower, profile.range.upper])
    if roots[null] == 0:
        return whole
    if np.isinf(estimate):  # the statistic is the same at every null value
        return whole if roots[null] <= critical else np.full(2, estimate)
    half_width = abs(estimate - null) * critical / roots[null]
    return np.clip([estimate - half_width, estimate + half_width], *whole)
