"""The search along an axis for the target power, where the power is computed.

The power is found at a few places, and then at more where some test's answer may lie, until none
is left. Every place serves all four tests. The answer is the first to reach the target.

On a lattice, exact power is a sawtooth in n, and the answer is the n from which it stays at or
above the target. A tooth is made by outcomes that cross the edge of the rejection region, so it is
no deeper than the probability of the region's rim. The search goes back from where the power less
that reaches the target. With one count it tries each n. With two, each n costs a table, so its
steps are in proportion to the power's excess over the target, and shorter where teeth are seen.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from localpower.arguments import Array
from localpower.methods import choice, enumeration, exact, rejection
from localpower.methods.axes import Axis
from localpower.methods.simulation import Tally
from localpower.methods.study import Study
from localpower.models.univariate.exponential import ExponentialFamily
from localpower.theory.statistics import TESTS

AIM = 0.1  # about the secant's relative error, over the square of its bracket's relative width
REACHED = 1e-7  # an effect whose power is this little over the target is the answer
PEAK = 1.2  # places within this factor of the highest power have located its peak
OUTWARD = 1.4  # the factor by which a search among tables reaches further
# Steps in n, relative to n. Over a step of h, the power rises by at most about h/2.
FINEST, FINE, LOCAL = 2e-4, 2e-3, 0.05
CYCLE = 12  # so many n after an answer are tried, since the groups take turns to grow
FIRST_BLOCK, LARGEST_BLOCK = 2**8, 2**17  # sizes tried at once, among one count's teeth
LATTICE_MARGIN = 2  # points in the rim of one count's region, at each end

Curve = Callable[[Array], Array]


class Answers(NamedTuple):
    """Each test's place on the axis, which is nan if it has none, and its power there."""

    x: Array
    standard_error: Array
    power: Array
    power_error: Array
    falls: Array  # whether the power falls short again further on
    tally: Tally  # with a point for each test, at or near its place
    bounds: tuple[Array, Array] | None = None  # of x, if missing statistics put it in doubt


def at_answers(axis: Axis, x: Array) -> Study:
    """The study with a point for each test. One that has no answer is given another's."""
    return axis.at(np.where(np.isnan(x), np.nanmax(x), x))


def is_sawtooth(axis: Axis, method: str) -> bool:
    model = axis.study.model
    lattice = isinstance(model, ExponentialFamily) and model.file.lattice
    return method == "exact" and axis.whole and (lattice or enumeration.applies(axis.study))


def crossings(axis: Axis, chosen: choice.Choice) -> Answers:
    """Where each test's power, by the chosen formula, reaches the target."""
    tabled = chosen.method == "exact" and enumeration.applies(axis.study)

    def power(x: Array) -> Array:
        if tabled:
            return enumeration.power_and_rim(axis.at(x))[0]
        return choice.evaluate(axis.at(x), chosen).power

    scan = axis.snapped(axis.scan())
    if tabled and not axis.whole:  # power falls back only where counts are few
        sizes = enumeration.outcomes(axis.at(np.append(axis.guess, scan)))
        scan = scan[sizes[1:] <= 4 * sizes[0]]
    falls = np.zeros(len(TESTS), dtype=bool)
    if not is_sawtooth(axis, chosen.method):
        x, falls = _first(axis, power, scan)
    elif tabled:
        x = _among_tables(axis)
    else:
        safe, _ = _first(axis, lambda n: np.array([_floor(axis.at(n), t) for t in TESTS]), scan)
        x = np.array(list(map(partial(_past_the_last_failure, axis), TESTS, safe)))
    tally, no_error = Tally.known(np.diag(x), 1), 0 * x
    if np.isfinite(x).any():
        tally = choice.evaluate(at_answers(axis, x), chosen)
    reached = np.where(np.isnan(x), np.nan, tally.power.diagonal())
    return Answers(x, no_error, reached, no_error, falls, tally)


def around_peak(x: Array, power: Array) -> Array:
    """Places on each side of the highest power, where it might yet reach the target."""
    best = power.argmax()
    sides = x.take([best - 1, best + 1], mode="clip")
    return np.sqrt(sides * x[best])[abs(np.log(sides / x[best])) > np.log(PEAK)]


def explore(
    axis: Axis, curve: Curve, wanted: Array, more: Callable[[Array, Array], Array]
) -> tuple[Array, Array]:
    """The places tried and the curve there, unless it is nan, once no test wants `more`."""
    tried, found = np.empty(0), []
    while (new := np.setdiff1d(axis.snapped(wanted), tried)).size:
        tried = np.append(tried, new)
        found.append(curve(new))
        values = np.concatenate(found, axis=-1)
        known = np.flatnonzero(~np.isnan(values).reshape(-1, len(tried)).any(axis=0))
        known = known[np.argsort(tried[known])]
        x, values = tried[known], values[..., known]
        wanted = np.concatenate([more(x, each) for each in values]) if x.size else x
    return x, values


def _first(axis: Axis, curve: Curve, scan: Array) -> tuple[Array, Array]:
    """Where each test first reaches the target, and whether it falls short again later."""

    def more(x: Array, power: Array) -> Array:
        if (reached := power >= axis.target).any():
            return _inside(x, power, reached.argmax(), axis)
        return np.append(axis.scan(), around_peak(x, power))

    x, power = explore(axis, curve, scan, more)
    reached = power >= axis.target
    found = np.array([x[each][0] if each.any() else np.nan for each in reached])
    return found, (~reached & (x > found[:, None] * PEAK)).any(axis=1)


def _inside(x: Array, power: Array, high: Any, axis: Axis) -> Array:
    """Places in the bracket that ends at x[high], which close it quickly if the power is smooth.

    They are its middle, and either side of the secant on which the probit is linear in √x.
    """
    if high == 0 or (not axis.whole and power[high] - axis.target < REACHED):
        return np.empty(0)
    probits = special.ndtri(np.clip([power[high - 1], axis.target, power[high]], 1e-15, 1 - 1e-15))
    below, above = np.sqrt(x[high - 1 : high + 1])
    share = np.interp(probits[1], probits[::2], [0, 1])
    step, scale = (1, x) if axis.whole else (REACHED / 2, power)  # the least that is worth a try
    aim = max(AIM * (1 - below / above), step / (scale[high] - scale[high - 1]))
    return (below + (above - below) * np.clip([share - aim, share + aim, 0.5], 0, 1)) ** 2


def _among_tables(axis: Axis) -> Array:
    def more(n: Array, values: Array) -> Array:
        (power, rim), margin = values, values[0] - axis.target
        first = np.flatnonzero(margin < 0).max(initial=-1) + 1
        if first == len(n) or margin[-1] < rim[-1]:
            return n[-1:] * OUTWARD + 1
        if first == 0:
            return n[:1] // OUTWARD
        gaps, least = np.diff(n), np.minimum(margin[:-1], margin[1:])
        step = np.where(least < np.maximum(rim[:-1], rim[1:]), np.maximum(least, FINE), np.inf)
        jagged = least < 2 * _teeth(n, power, n[first])
        step[jagged] = np.maximum(least / 8, FINEST)[jagged]
        middles = (n[:-1] + gaps / 2)[first:][(gaps > step * n[:-1])[first:]]
        if gaps[first - 1] == 1 and n[first] * FINEST < CYCLE:
            return np.append(middles, n[first] + np.arange(CYCLE))
        return np.append(middles, _inside(n, power, first, axis))

    def curve(n: Array) -> Array:
        return enumeration.power_and_rim(axis.at(n)).swapaxes(0, 1)

    n, values = explore(axis, curve, axis.guess * OUTWARD ** np.arange(-1, 3), more)
    stays = np.minimum.accumulate(values[:, 0, ::-1], axis=1)[:, ::-1] >= axis.target
    stays &= (values[:, 0] - values[:, 1] >= axis.target)[:, -1:]  # or the tables grew too large
    return np.array([n[each][0] if each.any() else np.nan for each in stays])


def _teeth(n: Array, power: Array, answer: float) -> float:
    """The furthest that a power is from the chord of its neighbours, from near an answer on."""
    width = n[2:] - n[:-2]
    chord = power[:-2] + (power[2:] - power[:-2]) * np.diff(n)[:-1] / width
    near = (width <= LOCAL * answer + 2) & (n[1:-1] >= (1 - LOCAL) * answer - 2)
    return float(abs(power[1:-1] - chord)[near].max(initial=0))


def _past_the_last_failure(axis: Axis, test: str, n: float) -> float:
    block = FIRST_BLOCK
    while n > 1:
        sizes = np.arange(max(n - block, 1), n)
        power = rejection.power(axis.at(sizes), exact.tails, (test,))[0]
        if (short := sizes[power < axis.target]).size:
            return short[-1] + 1
        n, block = sizes[0], min(2 * block, LARGEST_BLOCK)
    return n


def _floor(study: Study[ExponentialFamily], test: str) -> Array:
    """The power after giving up some lattice points at each end of each interval of the region."""
    family, n = study.model, study.n
    evidence = rejection.Evidence(family, study.null[0], test, study.alternative, exact.tails)
    ends = np.array(evidence.region(evidence.critical_values(study, n), n))
    inward = np.reshape([1, -1], (2, 1, 1)) * (LATTICE_MARGIN if family.rising else -LATTICE_MARGIN)
    below, _ = exact.tails(family, ends, study.truth[0], n, inward)
    lower, upper = np.where(np.isinf(ends), ends > 0, below)
    return np.maximum(upper - lower, 0).sum(axis=0)
