"""The sample size at which each test reaches a given power."""

from dataclasses import replace
from typing import Any

import numpy as np

from localpower import arguments
from localpower.api import remarks
from localpower.api.restatement import restated_plan
from localpower.api.results import ByTest, SampleSize
from localpower.arguments import Array
from localpower.display import equations
from localpower.methods import choice, search, simulated_search, simulation, sizes
from localpower.methods.batches import Runner
from localpower.methods.study import Study
from localpower.models.base import Model
from localpower.theory.statistics import TESTS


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
    model, null, truth = restated_plan(Model.checked(model), null, truth)
    least = len(model.parameters)
    study = Study.checked(model, null, truth, least, level, alternative, critical)
    target = _target(study, power)
    settings = simulation.Settings(replications, seed, workers)
    chosen, start = search.by_formula(study, target, method)

    said = remarks.Remarks()
    simulated = chosen.method == "simulation"
    runs = sizes.SHARE + (simulated_search.EXPECTED if simulated else 0)
    expected = round(runs * simulation.samples_needed(study, settings.replications))
    with Runner(settings, expected) as runner:
        if simulated:
            answers = simulated_search.sample_sizes(study, target, int(start[0]), runner)
            found = _simulated(answers, target, settings, said)
        else:
            found = _computed(study, start, method, chosen, said)
        n = list(found["n"].values())
        if simulated and study.calibrated:
            size = judged = sizes.calibrated_sizes(answers)
        else:
            size, judged = sizes.true_sizes(study, n, runner)
    remarks.on_sizes(said, study, size, judged, chosen.method)
    remarks.on_model(said, study, next(filter(None, n)))
    return SampleSize(
        model=model.title,
        null=model.named(study.null),
        estimator="ml",
        alternative=alternative,
        truth=model.named(study.truth[:, 0]),
        level=study.level,
        critical=critical,
        method=chosen.method,
        target=target,
        size=ByTest(size.size),
        group_means=model.group_means(study.truth[:, 0]),
        group_sizes=_group_sizes(model, n),
        notes=said.deliver(),
        **found,
    )


def _target(study: Study, power: Any) -> float:
    """The checked power, if some sample size can give it."""
    target = arguments.probability("power", power)
    null = equations(study.model.named(study.null))
    if study.shape:
        raise ValueError(f"truth must be a single point, got arrays of shape {study.shape}")
    if target <= study.level:
        raise ValueError(f"power must be above the level, {study.level:g}; got {target:g}")
    if not study.effect.any():
        raise ValueError(f"truth must differ from null: both have {null}")
    if study.one_sided and study.side[0] < 0:
        raise ValueError(
            f"with alternative={study.alternative!r}, truth must be {study.alternative} than the "
            f"null value, {null}; got {study.truth[list(study.null)].item():g}"
        )
    return target


def _computed(
    study: Study, n: Array, asked: str, chosen: choice.Choice, said: remarks.Remarks
) -> dict[str, Any]:
    answers = replace(study, centred=chosen.centred).at(n)
    reached = choice.FORMULAS[chosen.method](answers).diagonal()
    if search.is_sawtooth(study, chosen.method):
        said.note(remarks.SAWTOOTH)
    return {
        "n": ByTest(n),
        "power": ByTest(remarks.on_formula(said, answers, asked, chosen, reached)),
    }


def _simulated(
    answers: list[simulated_search.Answer],
    target: float,
    settings: simulation.Settings,
    said: remarks.Remarks,
) -> dict[str, Any]:
    n, error, reached, least, greatest, tallies = zip(*answers, strict=True)
    unsure = remarks.on_search(said, answers)
    if not any(n):
        cause = remarks.missing_statistics(tallies[0]) or "power does not rise with n"
        raise ValueError(f"no test reaches a power of {target:g}: {cause}")
    return {
        "n": ByTest(n),
        "power": ByTest(np.array(reached)),
        "standard_error": ByTest(error),
        "bounds": (ByTest(least), ByTest(greatest)) if unsure else None,
        "replications": settings.replications,
        "seed": settings.seed,
    }


def _group_sizes(model: Model, n: list[int | None]) -> Any:
    groups = [model.group_sizes(each) if each else None for each in n]
    if not any(groups):
        return None
    return dict(zip(TESTS, (tuple(each) if each else None for each in groups), strict=True))
