"""The search for a sample size, where a formula gives the power.

Power need not rise with n when n is small, so every small n is tried. Beyond those it is tried on a
geometric grid, and the first step that reaches the target is subdivided until it is one wide.

On a lattice, exact power is a sawtooth, and the answer is the n from which it stays at or above the
target. Giving up two lattice points at each end of the rejection region yields a floor, which lies
under a rising curve that the sawtooth never falls below. From the n at which the floor reaches the
target, the search goes back one n at a time to the last failure.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

from localpower.arguments import Array
from localpower.methods import choice, exact, expansion, regions, rejection, saddlepoint
from localpower.methods.study import Study
from localpower.models.univariate.exponential import ExponentialFamily
from localpower.theory.statistics import TESTS

MAX_N = 10**15  # floats hold whole numbers exactly only a little further
SMALL = 512  # every n below this is tried, and a step is divided into this many
LARGE_STEPS = 256  # from there to MAX_N, each 12% above the last
FIRST_BLOCK, LARGEST_BLOCK = 2**8, 2**17  # sizes tried at once, going back through the sawtooth
LATTICE_MARGIN = 2
CERTAIN = 10  # standard errors beyond the critical value, at which the power rounds to 1
NO_GUESS = 50  # where the information is singular, a search starts from an ordinary n

Curve = Callable[[Array], Array]


def by_formula(study: Study, target: float, method: str) -> tuple[choice.Choice, Array]:
    """The method, and each test's n by it; or, if that is simulation, the n from which to search.

    "auto" chooses at a first guess. If it would choose otherwise at the answer, it does.
    """
    n = np.full(len(TESTS), first_guess(study, target))
    chosen = choice.choose(method, study.at(n[0]))
    if chosen.method == "simulation":
        return chosen, n
    n = sample_sizes(replace(study, centred=chosen.centred), target, chosen.method)
    again = choice.choose(method, study.at(np.unique(n)))
    if again != chosen and again.method != "simulation":
        n = sample_sizes(replace(study, centred=again.centred), target, again.method)
    return again, n


def first_guess(study: Study, target: float) -> int:
    """The n that the limiting power asks for, with the information at the null or at the truth."""
    single = study.at(1)
    enough = (abs(study.nominal) + CERTAIN) ** 2
    needed = optimize.brentq(
        lambda noncentrality: expansion.limiting_power(single, noncentrality).item() - target,
        0,
        enough,
    )
    rates = []
    for theta in (study.nearest_null().truth[:, 0], study.truth[:, 0]):
        try:
            rates.append(expansion.noncentrality(single, 0, theta))
        except ValueError:  # the information is singular there, or it overflows
            continue
    if not rates:
        return NO_GUESS
    if max(rates) * MAX_N < needed:
        raise ValueError(f"truth is too close to null: the sample size would be over {MAX_N:.0e}")
    return max(round(needed / max(rates)), len(study.truth) + 1)


def sample_sizes(study: Study, target: float, method: str) -> Array:
    """For each test, the n from which `method` gives it the target power."""
    if is_sawtooth(study, method):
        return np.array([_past_the_last_failure(study, test, target) for test in TESTS])
    least = len(study.truth)
    return np.array([_first(partial(_power, study, method, test), target, least) for test in TESTS])


def is_sawtooth(study: Study, method: str) -> bool:
    model = study.model
    return method == "exact" and isinstance(model, ExponentialFamily) and model.file.lattice


def _power(study: Study, method: str, test: str, n: Array) -> Array:
    if isinstance(study.model, ExponentialFamily) and method in ("exact", "saddlepoint"):
        law: Any = exact.tails if method == "exact" else saddlepoint.tails
        return rejection.power(study.at(n), law, (test,))[0]
    return choice.FORMULAS[method](study.at(n))[TESTS.index(test)]


def _first(curve: Curve, target: float, least: int) -> int:
    """The first n to reach the target."""
    sizes = np.arange(least, max(SMALL, least + 1))
    if (reached := curve(sizes) >= target).any():
        return int(sizes[reached.argmax()])
    sizes = np.rint(np.geomspace(sizes[-1], MAX_N, LARGE_STEPS))
    while True:
        reached = curve(sizes) >= target
        if not reached.any():
            raise ValueError(f"no sample size up to {MAX_N:.0e} gives a power of {target:g}")
        first = reached.argmax()
        if first == 0 or sizes[first] - sizes[first - 1] == 1:
            return int(sizes[first])
        sizes = np.unique(np.rint(np.linspace(sizes[first - 1], sizes[first], SMALL)))


def _past_the_last_failure(study: Study[ExponentialFamily], test: str, target: float) -> int:
    n, block = _first(partial(_floor, study, test), target, 1), FIRST_BLOCK
    while n > 1:
        sizes = np.arange(max(n - block, 1), n)
        if (short := sizes[_power(study, "exact", test, sizes) < target]).size:
            return int(short[-1]) + 1
        n, block = int(sizes[0]), min(2 * block, LARGEST_BLOCK)
    return 1


def _floor(study: Study[ExponentialFamily], test: str, n: Array) -> Array:
    """The power after giving up some lattice points at each end of each interval of the region."""
    family, n = study.model, n.astype(float)
    evidence = rejection.Evidence(family, study.null[0], test, study.alternative, exact.tails)
    lower, upper = evidence.region(evidence.critical_values(study, n), n)
    inward = LATTICE_MARGIN if family.rising else -LATTICE_MARGIN

    def below(cut: Array, margin: int) -> Array:
        ends = np.full((1, len(n)), -np.inf), cut[None]
        law = partial(exact.tails, margin=margin)
        return regions.probability(law, family, ends, study.truth[0], n)

    pieces = [below(b, -inward) - below(a, inward) for a, b in zip(lower, upper, strict=True)]
    return np.maximum(pieces, 0).sum(axis=0)
