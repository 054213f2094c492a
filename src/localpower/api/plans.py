"""The sample size, and the least effect, at which each test reaches a given power."""

from typing import Any

import numpy as np

from localpower import arguments
from localpower.api import remarks
from localpower.api.restatement import restated_plan
from localpower.api.results import ByTest, Detectable, SampleSize, described
from localpower.arguments import Array
from localpower.display import equations
from localpower.methods import choice, enumeration, search, simulated_search, simulation, sizes
from localpower.methods.axes import Axis, EffectAxis, SizeAxis
from localpower.methods.batches import REPLICATIONS, Settings
from localpower.methods.progress import progress_bar
from localpower.methods.search import Answers
from localpower.methods.study import Study
from localpower.models.base import Model
from localpower.theory.statistics import TESTS

RUNS = 3  # a simulated plan, in simulations of one power
LARGEST_TABLE = 250_000  # outcomes; a search among larger tables is slower than a simulated one


def sample_size(
    model: Model,
    null: Any,
    truth: Any,
    power: float = 0.8,
    *,
    level: float = 0.05,
    alternative: str = "two-sided",
    critical: str = "chi-square",
    method: str = "auto",
    replications: int = REPLICATIONS,
    seed: int = 0,
    workers: int | None = None,
) -> SampleSize:
    """The least n at which each test has the given `power`, and its true size there.

    The exact power of counts is a sawtooth in n; the answer is then the n from
    which it stays at or above the target. A simulated n comes with a standard error. The
    other arguments are those of `power`.

    Examples
    --------
    >>> import localpower as lp
    >>> lp.sample_size(lp.family("gamma", k=2), null=1, truth=1.3, power=0.8).n
    {'lr': 58, 'wald': 64, 'score': 64, 'gradient': 56}
    """
    model, null, truth = restated_plan(Model.checked(model), null, truth)
    study = Study.checked(model, null, truth, len(model.parameters), level, alternative, critical)
    axis, said = SizeAxis(study, _target(study, power)), remarks.Remarks()
    found, fields = _solve(axis, method, Settings(replications, seed, workers), said)

    def whole(x: Array) -> ByTest:
        return ByTest([None if np.isnan(n) else int(n) for n in x])

    n = whole(found.x)
    remarks.on_model(said, study, next(filter(None, n.values())))
    if model.group_sizes(len(model.parameters)):
        fields["group_sizes"] = {t: n[t] and tuple(model.group_sizes(n[t]) or ()) for t in TESTS}
    if "power_error" in fields:
        fields["standard_error"] = ByTest(found.standard_error)
    bounds = found.bounds and (whole(found.bounds[0]), whole(found.bounds[1]))
    return SampleSize(n=n, bounds=bounds, notes=said.deliver(), **fields)


def detectable(
    model: Model,
    null: Any,
    truth: Any,
    n: Any = None,
    power: float = 0.8,
    *,
    level: float = 0.05,
    alternative: str = "two-sided",
    critical: str = "chi-square",
    method: str = "auto",
    replications: int = REPLICATIONS,
    seed: int = 0,
    workers: int | None = None,
) -> Detectable:
    """The least effect at which each test has the given `power` with n observations.

    The tested parameters move along the line from the null through `truth`, and the others keep
    their true values. The answer is the first point to reach the power, or None if none does; a
    note says if the power falls again further on. The other arguments are those of `power`.

    Examples
    --------
    >>> import localpower as lp
    >>> found = lp.detectable(*lp.groups("binomial", [0.20, 0.10]), n=300)
    >>> [round(mean, 4) for mean in found.group_means["score"]]
    [0.2, 0.088]
    """
    model, null, truth = restated_plan(Model.checked(model), null, truth)
    study = Study.checked(model, null, truth, n, level, alternative, critical)
    axis, said = EffectAxis(study, _target(study, power)), remarks.Remarks()
    found, fields = _solve(axis, method, Settings(replications, seed, workers), said)
    remarks.on_course(
        said, axis, found.x, found.falls & (fields["method"] not in choice.ASYMPTOTIC)
    )
    remarks.on_model(said, study, int(study.n[0]))

    def each(describe: Any) -> Any:
        values = (None if np.isnan(x) else describe(axis.at(x).truth[:, 0]) for x in found.x)
        return dict(zip(TESTS, values, strict=True))

    def first(x: Array) -> Array:
        """The first tested parameter that moves, as it is stated."""
        return list(study.stated(axis.at(x).truth).values())[np.flatnonzero(study.effect)[0]]

    if fields["group_means"]:
        fields["group_means"] = each(model.group_means)
    if "power_error" in fields:
        fields["standard_error"] = ByTest(
            abs(first(found.x + found.standard_error) - first(found.x))
        )
    return Detectable(
        n=int(study.n[0]),
        parameters=each(model.named),
        _effects=each(study.stated),
        bounds=found.bounds and (ByTest(first(found.bounds[0])), ByTest(first(found.bounds[1]))),
        notes=said.deliver(),
        **fields,
    )


def _target(study: Study, power: Any) -> float:
    """The power, if a plan can give it."""
    target = arguments.probability("power", power)
    if study.shape:
        raise ValueError(f"truth and n must be a single point, got arrays of shape {study.shape}")
    if target <= study.level:
        raise ValueError(f"power must be above the level, {study.level:g}; got {target:g}")
    if np.allclose(study.truth[list(study.null), 0], list(study.null.values()), rtol=1e-13, atol=0):
        null = equations(study.stated(study.null))
        raise ValueError(f"truth must differ from null: both have {null}")
    if study.one_sided and study.side[0] < 0:
        raise ValueError(remarks.wrong_side(study))
    return target


def _solve(
    axis: Axis, method: str, settings: Settings, said: remarks.Remarks
) -> tuple[Answers, dict[str, Any]]:
    """The answers, and those fields of the result that are the same on either axis."""
    study, (chosen, found) = axis.study, _by_formula(axis, method, settings)
    settings, size = chosen.settings, np.full(len(TESTS), np.nan)
    expected = simulation.samples_needed(study, settings.replications) * (1 if found else RUNS)
    with progress_bar(expected, "samples"):
        if found is None:
            found = simulated_search.crossings(axis, settings)
            remarks.on_search(said, axis, found.x, found.tally)
        elif search.is_sawtooth(axis, chosen.method):
            said.note(remarks.SAWTOOTH)
        if (answered := np.isfinite(found.x)).any():
            answers = search.at_answers(axis, found.x)
            if chosen.method != "simulation":
                remarks.on_method(said, answers, chosen, found.tally)
                remarks.on_missing(said, found.tally)
            measured = sizes.true_sizes(answers, found, chosen)
            remarks.on_sizes(said, answers, answered, measured, chosen.method)
            size = measured[0].size
    fields = described(study, chosen.method)
    fields |= {"target": axis.target, "power": ByTest(found.power), "size": ByTest(size)}
    if remarks.has_errors(study, chosen.method):
        fields |= {"replications": settings.replications, "seed": settings.seed}
        fields["power_error"] = ByTest(found.power_error)
    return found, fields


def _by_formula(
    axis: Axis, method: str, settings: Settings
) -> tuple[choice.Choice, Answers | None]:
    """The method and, unless it is simulation, its answers.

    "auto" proposes one at a first guess. It must hold at the answers too, or they are found again.
    """
    guess = axis.at(axis.guess)
    chosen = choice.propose(method, guess, settings, RUNS)
    tabled = method == "auto" and chosen.method == "exact" and enumeration.applies(guess)
    simulated = choice.Choice("simulation", settings)
    if chosen.method == "simulation":
        return chosen, None
    if tabled and enumeration.outcomes(guess)[0] > LARGEST_TABLE:
        return simulated, None
    found = search.crossings(axis, chosen)
    if axis.whole and np.isnan(found.x).any():
        if tabled:
            return simulated, None
        raise ValueError(
            f"method {chosen.method} finds no sample size up to {axis.most:.0e} with a power of "
            f"{axis.target:g}, or has too many outcomes to count"
        )
    if np.isnan(found.x).all():
        return chosen, found
    answers = found.x[np.isfinite(found.x)]
    distinct = simulated_search.shared(list(answers), smooth=chosen.unchecked)
    again = choice.choose(method, axis.at(distinct), settings, RUNS / len(distinct))
    if again.method == "simulation":
        return again, None
    return again, found if again.method == chosen.method else search.crossings(axis, again)
