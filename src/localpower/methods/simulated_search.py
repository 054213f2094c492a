"""The search along an axis for the target power, where the power is simulated.

Every run informs all four tests. Short pilot runs first bracket each test's answer, and longer ones
are then made at the best estimates so far. An estimate is where a local regression crosses the
target: the probit of the power is nearly linear in log x, and each run is weighted by its
precision, less an allowance for the curve's departure from a line. The regression's standard error,
divided by its slope, is that of log x.

Where one more observation can make the power jump, no curve is believed: the answer is an n at
which a long run reached the target, and its power is that run's.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import special, stats

from localpower.arguments import Array
from localpower.methods import simulation
from localpower.methods.audit import SURE
from localpower.methods.axes import Axis
from localpower.methods.batches import Settings
from localpower.methods.choice import SMALL
from localpower.methods.search import Answers, around_peak, explore
from localpower.methods.simulation import Tally
from localpower.models.regressions.glm import GLM
from localpower.models.univariate.family import Family
from localpower.theory.statistics import TESTS

MAX_WIDTH = 10**6  # numbers in one sample; a simulation would take an hour

# Lengths of runs, as shares of the replications. A round's share is divided among its runs.
PILOT, FIRST_ROUND, LAST_ROUND, LONG = 1 / 40, 0.5, 1.2, 0.35
ROUNDS = 8  # at most, though two are usual
TAIL_SAMPLES = 20  # a run is long enough to expect so many samples on the rarer side of its target
GLANCE = 10  # in place of that, for a run that only asks on which side of the target the power is

WINDOW = 1.3  # the factor within which pilots bracket an answer, and a round may move it
NEAR = 0.12  # a pilot this close to an answer, in log x, needs no bracket
SHARED = 0.04  # and a long run this close serves it
HOPELESS = 8  # so far beyond the first guess, a test that is getting nowhere is given up
FALLEN = 0.2  # and so is one whose power is this far under its highest at a smaller effect
BEYOND = np.array([9, 100, 1600])  # multiples of an answer, at which to see if the power falls back
FEW_ROWS, FEW = 20, 30  # with more distinct rows and more observations, the jumps blur one another

KINK, BEND = 0.05, 0.5  # the allowance, over the slope, is these times the distance and its square
SLOPE_DOUBT, FLATTEST = 0.5, 0.1  # of the slope, as shares of that which the limiting power has


def crossings(axis: Axis, settings: Settings) -> Answers:
    """For each test, where its simulated power crosses the target."""
    search = _Search(axis, settings)
    tried, found = explore(axis, search.pilots, np.array([axis.guess]), search.next_pilots)
    reached = found[:, 0] >= search.near[0]
    places = {row: tried[each][0] for row, each in enumerate(reached) if each.any()}
    for turn in range(ROUNDS):
        places = {row: search.crossing(row, x) for row, x in places.items()}
        verdicts = {row: search.settle(row, x) for row, x in places.items()}
        wanted = [x for x, served in verdicts.values() if not served]
        if not wanted:
            break
        distinct = shared(wanted, turn == 0 or search.is_smooth(min(wanted)))
        share = {0: FIRST_ROUND, 1: LAST_ROUND}.get(turn, 0) / len(distinct)
        for x in distinct:
            search.run(x, max(share, LONG) if turn else share, long=turn > 0)
    return search.answers({row: x for row, (x, _) in verdicts.items()})


def shared(places: list[float], smooth: bool) -> list[float]:
    """The places at which runs serve all of these."""
    distinct: list[float] = []
    for x in places:
        if not (_is_near(x, distinct) if smooth else x in distinct):
            distinct.append(x)
    return distinct


class _Search:
    def __init__(self, axis: Axis, settings: Settings) -> None:
        self.axis, self.study, self.target, self.settings = axis, axis.study, axis.target, settings
        self.runs: list[tuple[float, Tally]] = []
        self.long: dict[float, Tally] = {}
        self.goal, level = special.ndtri(axis.target), self.study.level
        # In the limit, the probit of the power is a multiple of √x less this.
        self.origin = -special.ndtri(level if self.study.one_sided else level / 2)
        self.slope = (self.goal + self.origin) / 2
        self.near = special.ndtr(self.goal + self.slope * np.array([-NEAR, NEAR]))  # powers

    def is_smooth(self, x: float) -> bool:
        """Whether the power cannot jump from this place to the next."""
        model = self.study.model
        few_rows = isinstance(model, GLM) and len(model.design.distinct.counts) <= FEW_ROWS
        lattice = isinstance(model, Family) and model.file.lattice
        return not (self.axis.whole and (x < FEW or few_rows or lattice))

    def run(self, x: float, share: float, long: bool = False, tail: int = TAIL_SAMPLES) -> Tally:
        point, replications = self.axis.at(x), self.settings.replications
        if self.study.model.sample_width(int(point.n[0])) > MAX_WIDTH:
            raise ValueError(f"n would be over {MAX_WIDTH:,}: use method='auto' or 'expansion'")
        rarest = min(1 - self.target, self.study.level if self.study.calibrated else self.target)
        length = max(share * replications, min(tail / rarest, replications))
        settings = replace(self.settings, replications=round(length))
        tally = simulation.simulate(point, settings, stream=(0, len(self.runs) + 1))
        self.runs.append((x, tally))
        if long:
            self.long[x] = tally
        return tally

    def pilots(self, places: Array) -> Array:
        """For each test, a rough power at these places, and the share that lacks its statistic."""
        tally = Tally.joined([self.run(x, PILOT, tail=GLANCE) for x in places])
        power = np.nan_to_num(tally.power)
        return np.stack([power, tally.greatest - power], axis=1)

    def next_pilots(self, x: Array, found: Array) -> Array:
        """Bracket a test's answer by doubling or halving, and then bisect."""
        power, missing = found
        if (reached := power >= self.near[0]).any():
            high = reached.argmax()
            if power[high] <= self.near[1] or (high > 0 and x[high] <= WINDOW * x[high - 1]):
                return np.empty(0)
            return np.sqrt(x[[high - 1]] * x[high]) if high > 0 else x[:1] / 2
        if not self._is_hopeless(x[-1], power, missing[-1]):
            return 2 * x[-1:]
        if self.axis.whole:
            return np.empty(0)
        passed = self.axis.scan()[self.axis.scan() < x[0]]  # the peak may be before the guess
        return np.append(passed, around_peak(x, power) if power.max() > self.target / 2 else [])

    def crossing(self, row: int, around: float) -> float:
        """The first place, within a window, at which the regression reaches the target."""
        low, high = around / WINDOW - self.axis.whole, around * WINDOW + self.axis.whole
        places = self.axis.snapped(np.linspace(low, high, 1025))
        reached = self.regression(row, places)[0] >= self.goal
        return places[reached.argmax() if reached.any() else -1]

    def regression(self, row: int, places: Array) -> tuple[Array, Array, Array]:
        """At each of the places: the probit of the power, its standard error, and its slope."""
        y, error = np.transpose([_probit(tally, row) for _, tally in self.runs])
        u = np.log([x for x, _ in self.runs]) - np.log(places)[:, None]
        weights = 1 / (error**2 + (self.slope * (KINK * abs(u) + BEND * u**2)) ** 2)
        X = np.stack([np.ones_like(u), u], axis=1)
        prior = np.array([0, (SLOPE_DOUBT * self.slope) ** -2])
        covariance = np.linalg.inv((X * weights[:, None]) @ X.swapaxes(1, 2) + np.diag(prior))
        sums = (X * weights[:, None]) @ y + prior * self.slope
        probit, slope = np.einsum("bij,bj->ib", covariance, sums)
        return probit, np.sqrt(covariance[:, 0, 0]), np.maximum(slope, FLATTEST * self.slope)

    def settle(self, row: int, x: float) -> tuple[float, bool]:
        """The answer near this crossing, and whether a long run has served it yet."""
        if self.is_smooth(x):
            return x, _is_near(x, self.long)
        for n in sorted(other for other in self.long if other >= x * (1 - SHARED / 2)):
            if n > x * (1 + SHARED / 2):
                break
            if self.long[n].power[row, 0] >= self.target:
                return n, True
            probit, error = _probit(self.long[n], row)
            step = min(np.exp((self.goal - probit + error / 2) / self.slope), WINDOW)
            x = max(x, n + 1, np.rint(n * step))
        return x, False

    def answers(self, places: dict[int, float]) -> Answers:
        """Each test's place stands, unless its pilots were near a peak that is too low."""
        x, probit, error, slope = found = np.full((4, len(TESTS)), np.nan)
        nearest = [self._farthest[1]] * len(TESTS)
        for row, at in places.items():
            run = self.long[min(self.long, key=lambda other: abs(np.log(other / at)))]
            found[:, row] = at, *np.ravel(self.regression(row, np.array([at])))
            if not self.is_smooth(at):
                probit[row], error[row] = _probit(run, row)
            if probit[row] + SURE * error[row] < self.goal:
                found[:, row] = np.nan
            else:
                nearest[row] = run
        tally, power = Tally.joined(nearest), special.ndtr(probit)

        def moved(bound: Array) -> Array:
            """Where the power would reach the target if raised to this bound; nan if nowhere."""
            needed = special.ndtri(np.clip(power - (bound - tally.power).diagonal(), 0, 1))
            ratio = np.maximum(needed + self.origin, 0) / (probit + self.origin)
            moved = self.axis.snapped(x * ratio ** (2 * self.slope / slope))
            return np.where(np.isinf(ratio), np.nan, moved)

        unsure, power_error = tally.unsure.diagonal().any(), error * stats.norm.pdf(probit)
        bounds = (moved(tally.greatest), moved(tally.least)) if unsure else None
        return Answers(x, x * error / slope, power, power_error, self._falls(x), tally, bounds)

    @property
    def _farthest(self) -> tuple[float, Tally]:
        return max(self.runs, key=lambda run: run[0])

    def _falls(self, x: Array) -> Array:
        """For each test's effect, whether a run further on is surely short of the target."""
        if self.axis.whole or np.isnan(x).all():
            return np.zeros(len(x), dtype=bool)
        for far in self.axis.snapped(np.nanmax(x) * BEYOND):
            last, tally = self._farthest
            if last < far / 2 and tally.boundary[0] < tally.replications[0]:  # or all are limits
                try:
                    self.run(far, 0, tail=GLANCE)
                except ValueError:  # the counts would be too large to draw
                    break
        highest = [(at, (run.greatest + SURE * run.standard_error)[:, 0]) for at, run in self.runs]
        return np.any([(at > WINDOW * x) & (power < self.target) for at, power in highest], axis=0)

    def _is_hopeless(self, x: float, power: Array, missing: float) -> bool:
        """Whether the power is past its peak, is missing, or is nothing though runs grow costly."""
        guess, width = self.axis.guess, self.study.model.sample_width
        if not self.axis.whole:
            farthest = min(self.axis.most, max(BEYOND[-1] * guess, 1))
            return x >= farthest or power[-1] < power.max() - FALLEN
        if missing > 1 - self.target:
            return x > HOPELESS * guess
        costly = max(HOPELESS * width(int(guess)), SMALL)
        return power[-1] <= self.study.level and width(int(x)) > costly


def _is_near(x: float, others: Iterable[float]) -> bool:
    return any(abs(np.log(x / other)) <= SHARED for other in others)


def _probit(tally: Tally, row: int) -> tuple[float, float]:
    """The probit of a simulated power, kept half a sample from 0 and 1, and its standard error."""
    count = float(tally.replications[0])
    power = np.clip(np.nan_to_num(tally.power[row, 0]), 0.5 / count, 1 - 0.5 / count)
    error = np.fmax(tally.standard_error[row, 0], np.sqrt(power * (1 - power) / count))
    return special.ndtri(power), error / stats.norm.pdf(special.ndtri(power))
