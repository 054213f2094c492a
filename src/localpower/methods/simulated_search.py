"""The search for a sample size, where power is simulated.

A simulation at one n informs all four tests, and no simulation is thrown away. Short pilot runs
first bracket each test's answer. Longer runs are then made in rounds, at each test's best estimate
so far. That estimate is where a local regression crosses the target: the probit of the power is
nearly linear in log n, and each run is weighted by its precision, less an allowance for the curve's
departure from a line between the run's n and the n in question. The regression's standard error,
divided by its slope, is that of n. Where n is small the power is jagged, and a few last runs see to
it that the answer is an n that has been tried. In all, the search draws two or three times the
samples of one simulation.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from localpower.arguments import Array
from localpower.methods import simulation
from localpower.methods.batches import Runner
from localpower.methods.search import MAX_N
from localpower.methods.simulation import Tally
from localpower.methods.study import Study
from localpower.models.regressions.design import DesignError
from localpower.models.univariate.family import Family
from localpower.theory.statistics import TESTS

MAX_WIDTH = 10**6  # numbers in one sample; a simulation would take an hour

# Lengths of runs, as shares of the replications. A round's share is divided among its runs.
PILOT = 1 / 40
ROUNDS = (0.5, 1.2)
REPAIR, REPAIRS = 0.2, 4  # further runs, for an answer at which the power is not well known
LAST_REPAIRS = 3  # more, for one that has no well-known n to give way to
EXPECTED = 2.2  # the whole search, for the progress bar
TAIL_SAMPLES = 20  # a run is long enough to expect so many samples on the rarer side of its target

LARGEST_STEP = 4  # the factor between one pilot's n and the next
BRACKET = 1.2  # pilots this close, as a factor, have located an answer
NEAR = 0.12  # and so has one that the limiting slope puts this close to it, in log n
WINDOW = 1.3  # the factor by which one round can move an answer
NEIGHBOURHOOD = 2  # the regression takes the runs within this factor
SHARED = 0.07  # answers this close, relatively, share a run,
SMOOTH = 0.015  # if the probit's jumps there are smaller than this
CLOSE = 0.06  # a vague answer may give way to a sure one this close, relatively
HOPELESS = 8  # so far beyond the first guess, a test that is getting nowhere is given up

# The allowances, as standard deviations of the probit.
KINK, BEND = 0.05, 0.5  # times the slope, and the distance in log n or its square
JAG = 3  # over n: with discrete data or unequal groups, one more observation makes a jump
HOPE = 0.7  # a round tries the least n that a jump of this many allowances would carry over
SLOPE_DOUBT = 0.5  # relative, of the slope that the limiting power has
FLATTEST = 0.1  # the least share of that slope that is believed


class Answer(NamedTuple):
    """One test's sample size. The bounds allow for the samples whose statistic is missing."""

    n: int | None
    standard_error: float
    power: float
    least: int | None
    greatest: int | None
    nearest: Tally  # the longest run near n


@dataclass(frozen=True)
class _Run:
    n: int
    tally: Tally


def sample_sizes(study: Study, target: float, guess: int, runner: Runner) -> list[Answer]:
    """For each test, the n at which its simulated power crosses the target."""
    search = _Search(study, target, guess, runner)
    located = {row: search.locate(row) for row in range(len(TESTS))}
    sizes = {row: n for row, n in located.items() if n is not None}

    def crossings(hope: float) -> dict[int, int]:
        return {row: search.crossing(row, n, hope) for row, n in sizes.items()}

    for share in ROUNDS:
        sizes = crossings(HOPE)
        for n, length in allot(study, list(sizes.values()), share * search.replications).items():
            search.run(n, length)
    for turn in range(REPAIRS + LAST_REPAIRS):
        sizes = crossings(0)
        if turn >= REPAIRS:
            sizes = {row: search.settled(row, n) for row, n in sizes.items()}
        vague = [n for row, n in sizes.items() if search.is_vague(row, n)]
        if not vague:
            break
        search.run(vague[turn % len(vague)], REPAIR * search.replications)
    sizes = {row: search.settled(row, n) for row, n in crossings(0).items()}
    return [search.answer(row, sizes.get(row)) for row in range(len(TESTS))]


def allot(study: Study, sizes: list[int], replications: float) -> dict[int, float]:
    """The runs that serve these sizes, and their lengths, at the cost of one run at the first."""
    distinct: list[int] = []
    jag = _jag(study)
    for n in sizes:
        if not any(abs(n - other) <= (SHARED * n if jag / n < SMOOTH else 0) for other in distinct):
            distinct.append(n)
    widths = [study.model.sample_width(n) for n in distinct]
    return {
        n: replications / len(distinct) * min(1, widths[0] / width)
        for n, width in zip(distinct, widths, strict=True)
    }


class _Search:
    def __init__(self, study: Study, target: float, guess: int, runner: Runner) -> None:
        self.study, self.target, self.guess, self.runner = study, target, guess, runner
        self.replications = runner.settings.replications
        self.runs: list[_Run] = []
        self.too_few = len(study.truth) - 1  # the largest n known not to allow a fit
        self.goal = special.ndtri(target)
        # In the limit, the probit of the power is a multiple of √n less this.
        self.origin = -special.ndtri(study.level if study.one_sided else study.level / 2)
        self.slope = (self.goal + self.origin) / 2
        self.jag = _jag(study)

    def run(self, n: int, length: float) -> None:
        if n > MAX_N or self.study.model.sample_width(n) > MAX_WIDTH:
            limit = f"{MAX_N:.0e}" if n > MAX_N else f"{MAX_WIDTH:,}"
            raise ValueError(f"n would be over {limit}: use method='expansion' or 'first-order'")
        rarest = min(1 - self.target, self.study.level if self.study.calibrated else self.target)
        length = max(length, min(TAIL_SAMPLES / rarest, self.replications))
        stream = (0, len(self.runs) + 1)
        try:
            tally = simulation.tally(self.study.at(n), self.runner, round(length), stream)
        except DesignError:  # too few rows to estimate every coefficient
            self.too_few = max(self.too_few, n)
        else:
            self.runs.append(_Run(n, tally))

    def locate(self, row: int) -> int | None:
        """An n near the test's answer, by pilot runs; None if it seems to have none."""
        while True:
            powers = {run.n: np.nan_to_num(run.tally.power[row]) for run in self.runs}
            high = min((n for n in powers if powers[n] >= self.target), default=np.inf)
            low = max([self.too_few, *(n for n in powers if n < high)])
            if high <= max(low + 1, low * BRACKET):
                return int(high)
            ends = [run for run in self.runs if run.n in (low, high)]
            if not ends:
                self.run(max(self.guess, 2 * low), PILOT * self.replications)
                continue
            near = min(ends, key=lambda run: abs(powers[run.n] - self.target))
            if abs(_probit(near.tally, row)[0] - self.goal) < NEAR * self.slope:
                return near.n
            if high == np.inf and self._is_hopeless(near, row):
                return None
            self.run(self._next_pilot(near, row, low, high), PILOT * self.replications)

    def crossing(self, row: int, around: int, hope: float) -> int:
        """The first n, within a window, at which the regression and a hoped-for jump suffice."""
        low = max(int(around / WINDOW) - 1, self.too_few + 1)
        high = max(int(around * WINDOW) + 1, low)
        while True:
            sizes = np.unique(np.rint(np.linspace(low, high, 128)))
            jumps = hope * self._jumps(sizes)
            reached = self.regression(row, sizes, around)[0] + jumps >= self.goal
            first = reached.argmax() if reached.any() else len(sizes) - 1
            if first == 0 or sizes[first] - sizes[first - 1] == 1 or not reached.any():
                return int(sizes[first])
            low, high = sizes[first - 1], sizes[first]

    def regression(self, row: int, sizes: Array, around: int) -> tuple[Array, Array, Array]:
        """At each of the sizes: the probit of the power, its standard error, and its slope."""
        distances = np.array([abs(np.log(run.n / around)) for run in self.runs])
        reach = max(np.log(NEIGHBOURHOOD), distances.min())
        runs = [run for run, d in zip(self.runs, distances, strict=True) if d <= reach]
        n = np.array([[run.n] for run in runs], dtype=float)
        y, variance = np.transpose([_probit(run.tally, row) for run in runs])[:, :, None]
        x = np.log(n / sizes)
        misfit = (self.slope * (KINK * abs(x) + BEND * x**2)) ** 2 + np.where(
            x == 0, 0, self.jag / n
        ) ** 2
        weights = 1 / (variance + misfit)
        total = weights.sum(axis=0)
        x_mean, y_mean = ((weights * z).sum(axis=0) / total for z in (x, y))
        prior = (SLOPE_DOUBT * self.slope) ** -2
        precision = prior + (weights * (x - x_mean) ** 2).sum(axis=0)
        slope = (prior * self.slope + (weights * (x - x_mean) * y).sum(axis=0)) / precision
        slope = np.maximum(slope, FLATTEST * self.slope)
        return y_mean - slope * x_mean, np.sqrt(1 / total + x_mean**2 / precision), slope

    def is_vague(self, row: int, n: int) -> bool:
        """Whether the power at n is known less well than one repair would make it."""
        probit, error, _ = self.regression(row, np.array([n]), n)
        nearest = self._nearest(n)
        variance_of_one = _probit(nearest, row)[1] * nearest.replications
        variance = error[0] ** 2 + self._jumps(np.array([n]))[0] ** 2
        return probit[0] < self.goal or variance * REPAIR * self.replications > variance_of_one

    def settled(self, row: int, n: int) -> int:
        """n, unless the power is vague there and is known to reach the target close by.

        Where it is jagged, an n that has not been tried gives way to a greater one that has.
        """
        if not self.is_vague(row, n):
            return n
        reach = max(1, CLOSE * n)
        farthest = max(n + reach, WINDOW * n if self.jag / n > SMOOTH else 0)
        close = [run.n for run in self.runs if n - reach <= run.n <= farthest]
        known = [other for other in close if not self.is_vague(row, other)]
        return min(known, key=lambda other: abs(other - n), default=n)

    def answer(self, row: int, n: int | None) -> Answer:
        if n is None:
            largest = max(self.runs, key=lambda run: run.n).tally
            return Answer(None, np.nan, np.nan, None, None, largest)
        probit, error, slope = (value[0] for value in self.regression(row, np.array([n]), n))
        error = np.hypot(error, self._jumps(np.array([n]))[0])
        power, nearest = special.ndtr(probit), self._nearest(n)

        def moved(bound: Array) -> int | None:
            """The answer, had the power been at this bound."""
            shifted = np.clip(power + bound[row] - np.nan_to_num(nearest.power[row]), 0, 1)
            ratio = (probit + self.origin) / max(special.ndtri(shifted) + self.origin, 1e-300)
            if ratio > HOPELESS:
                return None
            return max(round(n * ratio ** (2 * self.slope / slope)), self.too_few + 1)

        bounds = moved(nearest.greatest), moved(nearest.least)
        return Answer(n, n * error / slope, power, *bounds, nearest)

    def _is_hopeless(self, run: _Run, row: int) -> bool:
        """Whether the statistic is still missing, or has no power though the runs grow costly."""
        power, width = np.nan_to_num(run.tally.power[row]), self.study.model.sample_width
        if run.tally.greatest[row] - power > 1 - self.target:
            return run.n > HOPELESS * self.guess
        return power <= self.study.level and width(run.n) > HOPELESS * width(self.guess)

    def _jumps(self, sizes: Array) -> Array:
        """How far the probit may be off the smooth curve, at those sizes that have had no run."""
        return np.where(np.isin(sizes, [run.n for run in self.runs]), 0, self.jag / sizes)

    def _nearest(self, n: int) -> Tally:
        def worth(run: _Run) -> float:
            return run.tally.replications / (1 + (np.log(run.n / n) / (SHARED / 2)) ** 2)

        return max(self.runs, key=worth).tally

    def _next_pilot(self, near: _Run, row: int, low: int, high: float) -> int:
        """A step along the limiting curve through `near`, kept well inside the bracket."""
        shift = max(_probit(near.tally, row)[0] + self.origin, 2 * self.slope / LARGEST_STEP**0.5)
        n = near.n * max((2 * self.slope / shift) ** 2, 1 / LARGEST_STEP)
        bracketed = high < np.inf and low > self.too_few
        margin = (high / low) ** 0.25 if bracketed else BRACKET**0.5
        return int(np.clip(round(np.clip(n, low * margin, high / margin)), low + 1, high - 1))


def _jag(study: Study) -> float:
    """JAG is for two equal groups. It is the smallest group that makes the jumps."""
    if isinstance(study.model, Family) and not study.model.file.lattice:
        return 0.0
    groups = study.model.group_sizes(MAX_WIDTH)
    return JAG * sum(groups) / min(groups) / 2 if groups else JAG


def _probit(tally: Tally, row: int) -> tuple[float, float]:
    """The probit of a simulated power and its variance, with half a sample added to each side."""
    count = float(tally.replications)
    power = (np.nan_to_num(tally.power[row]) * count + 0.5) / (count + 1)
    variance = np.fmax(tally.standard_error[row] ** 2, power * (1 - power) / count)
    probit = special.ndtri(power)
    return probit, variance * 2 * np.pi * np.exp(probit**2)
