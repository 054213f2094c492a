"""The sample size at which each test reaches a given power."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import optimize, special

from localpower import arguments
from localpower.api.results import ByTest, SampleSize
from localpower.arguments import Array
from localpower.display import equations
from localpower.methods import choice, exact, expansion, regions, saddlepoint, simulation
from localpower.methods.study import Study
from localpower.models.base import Model
from localpower.models.regressions.design import DesignError
from localpower.models.univariate.exponential import ExponentialFamily
from localpower.theory import chisquare
from localpower.theory.expansion import TESTS, unclipped

MAX_N = 10**15
MAX_SIMULATED_N = 10**6

Curve = Callable[[Array], Array]


def sample_size(
    model: Model,
    null: Any,
    truth: Any,
    power: float = 0.8,
    *,
    level: float = 0.05,
    method: str = "auto",
    replications: int = simulation.REPLICATIONS,
    seed: int = 0,
    workers: int | None = None,
) -> SampleSize:
    """The least n at which each test has the given `power`, and its true size there.

    The exact power of a lattice family is a sawtooth in n; the answer is then the n from
    which it stays at or above the target. A simulated n comes with a standard error. The
    other arguments are those of `power`.

    Examples
    --------
    >>> import localpower as lp
    >>> lp.sample_size(lp.family("gamma", k=2), null=1, truth=1.3, power=0.8).n
    {'lr': 58, 'wald': 64, 'score': 64, 'gradient': 56}
    """
    study = Study.checked(Model.checked(model), null, truth, len(model.parameters), level)
    target, settings = (
        arguments.probability("power", power),
        simulation.Settings(replications, seed, workers),
    )
    if study.shape:
        raise ValueError(f"truth must be a single point, got arrays of shape {study.shape}")
    if target <= study.level:
        raise ValueError(f"power must be above the level, {study.level:g}; got {target:g}")
    if not study.effect.any():
        raise ValueError(
            f"truth must differ from null: both have {equations(model.named(study.null))}"
        )

    guess, slope = _first_order(study, target)
    method = choice.resolve(method, study.at(guess))
    details: dict[str, Any] = {}
    if method == "simulation":
        n, reached, failed = _simulated(study, target, guess, settings)
        simulation.warn_of_failures(failed, settings.replications)
        error = np.sqrt(target * (1 - target) / settings.replications) * n / slope
        details = {
            "standard_error": ByTest(error),
            "replications": settings.replications,
            "seed": settings.seed,
        }
    else:
        n = np.array([_computed(study, test, target, method) for test in TESTS])
        reached = unclipped(choice.FORMULAS[method](study.at(n)).diagonal())

    size, notes = _size(study, n, method, settings)
    if method in ("expansion", "first-order") and not expansion.local(study.at(n.min())):
        notes += [expansion.DISTANT]
    if _sawtooth(study, method):
        notes += ["Power is a sawtooth in n: from this n on, it stays at or above the target."]
    return SampleSize(
        model=model.title,
        null=model.named(study.null),
        estimator="ml",
        truth=model.named(study.truth[:, 0]),
        level=study.level,
        method=method,
        target=target,
        n=ByTest(n),
        power=ByTest(reached),
        size=ByTest(size),
        notes=tuple(notes),
        **details,
    )


def _size(
    study: Study, n: Array, method: str, settings: simulation.Settings
) -> tuple[Array, list[str]]:
    """Each test's true size at its own n, by the best method, and notes on how it was found."""
    sizes, which = np.unique(n, return_inverse=True)
    at_null, own = study.under_null().at(sizes), (range(len(TESTS)), which)
    best = choice.resolve("auto", at_null)
    notes = [f"The size is by method {best}."] * (best != method)
    if best != "simulation":
        return choice.FORMULAS[best](at_null)[own], notes
    try:
        tally = simulation.simulate(at_null, settings)
    except DesignError:
        raise ValueError(
            f"method {method} gives n = {sizes[0]}, too few rows of this design to estimate every "
            "coefficient: use method='simulation'"
        ) from None
    error = np.sqrt(study.level * (1 - study.level) / settings.replications)
    notes += [f"The size has a standard error of about {error:.1g}."]
    if failed := tally.failed.max():
        notes += [f"Under the null, up to {failed} samples had no estimate, so were not rejected."]
    return tally.power[own], notes


def _first_order(study: Study, target: float) -> tuple[int, float]:
    """The n that the limiting power asks for, and that power's slope in log n there."""
    df = len(study.null)
    x = chisquare.critical_value(study.level, df)
    needed = optimize.brentq(lambda nc: chisquare.sf(x, df, nc) - target, 0, (np.sqrt(x) + 10) ** 2)
    ((_, single),) = expansion.expansions(study.at(1))
    each = single.noncentrality[0]
    if each * choice.LARGE < needed:  # perhaps only because the null has far less information
        each = max(each, expansion.noncentrality(study.at(1), 0, study.truth[:, 0]))
    if each * MAX_N < needed:
        raise ValueError(f"truth is too close to null: the sample size would be over {MAX_N:.0e}")
    n = max(round(needed / each), len(study.truth) + 1)
    return n, needed * float(chisquare.pdf(x, df + 2, needed))


def _sawtooth(study: Study, method: str) -> bool:
    return (
        method == "exact"
        and isinstance(study.model, ExponentialFamily)
        and study.model.file.lattice
    )


def _computed(study: Study, test: str, target: float, method: str) -> int:
    def curve(n: Array) -> Array:
        if isinstance(study.model, ExponentialFamily) and method in ("exact", "saddlepoint"):
            law = exact.tails if method == "exact" else saddlepoint.tails
            return regions.power(study.at(n), law, (test,))[0]
        return choice.FORMULAS[method](study.at(n))[TESTS.index(test)]

    least = len(study.truth)
    if not _sawtooth(study, method):
        return _first(curve, target, least)
    # Look back for the last failure, from a size beyond which there can be none.
    n, block = _first(partial(_floor, study, test), target, least), 1024
    while n > least:
        sizes = np.arange(max(n - block, least), n)
        if (short := sizes[curve(sizes) < target]).size:
            return int(short[-1]) + 1
        n, block = int(sizes[0]), min(2 * block, 2**17)
    return least


def _floor(study: Study, test: str, n: Array) -> Array:
    """The power after giving up two lattice points at each cut.

    That is less than a smooth, increasing curve which the sawtooth never falls below.
    """
    family = study.model
    assert isinstance(family, ExponentialFamily)
    ends = regions.region(family, study.null[0], test, n, chisquare.critical_value(study.level, 1))
    margin, never = (2 if family.rising else -2), np.full(ends[0].shape, -np.inf)
    lower, upper = (
        np.array(
            [
                regions.probability(
                    partial(exact.tails, margin=m),
                    family,
                    (never[:1], row[None]),
                    study.truth[0],
                    n,
                )
                for row in end
            ]
        )
        for end, m in zip(ends, (margin, -margin), strict=True)
    )
    return np.maximum(upper - lower, 0).sum(axis=0)


def _first(curve: Curve, target: float, least: int) -> int:
    """The first n to reach the target: every small n is tried, and large ones by subdivision."""
    sizes = np.unique(np.rint([*range(least, 512), *np.geomspace(512, MAX_N, 256)]))
    while True:
        reached = curve(sizes) >= target
        if not reached.any():
            raise ValueError(f"no sample size up to {MAX_N:.0e} gives a power of {target:g}")
        first = reached.argmax()
        if first == 0 or sizes[first] - sizes[first - 1] == 1:
            return int(sizes[first])
        sizes = np.unique(np.rint(np.linspace(sizes[first - 1], sizes[first], 512)))


def _simulated(
    study: Study, target: float, guess: int, settings: simulation.Settings
) -> tuple[Array, Array, int]:
    """For each test, the n at which simulated power crosses the target, and the power there.

    Also the most failed fits at any of them. The search stops at the next whole number or at
    half a percent, which is finer than the simulation can resolve.
    """

    @cache
    def run(n: int) -> tuple[Array, int]:
        if n > MAX_SIMULATED_N:
            raise ValueError(f"n would be over {MAX_SIMULATED_N:,}: use method='expansion'")
        try:
            tally = simulation.simulate(study.at(n), settings)
        except DesignError:  # too few rows to estimate every coefficient
            return np.zeros(len(TESTS)), 0
        return tally.power[:, 0], int(tally.failed[0])

    def probit(power: float) -> float:  # about proportional to √n
        return special.ndtri(np.clip(power, 1e-3, 1 - 1e-6)) - special.ndtri(study.level / 2)

    tried, answers = {guess}, []
    for row in range(len(TESTS)):
        while True:
            high = min((n for n in tried if run(n)[0][row] >= target), default=np.inf)
            low = max((n for n in tried if n < high), default=len(study.truth) - 1)
            if high - low <= max(1, low / 200):
                break
            near = min({low, high} & tried, key=lambda n: abs(run(n)[0][row] - target))  # noqa: B023
            ratio = np.clip(probit(target) / max(probit(run(near)[0][row]), 1e-9), 0.5, 2) ** 2
            gap = max(1, low // 200, (high - low) // 8 if high < np.inf else 0)
            tried.add(int(np.clip(round(near * ratio), low + gap, high - gap)))
        answers.append(int(high))
    powers = [run(n)[0][row] for row, n in enumerate(answers)]
    return np.array(answers), np.array(powers), max(run(n)[1] for n in answers)
