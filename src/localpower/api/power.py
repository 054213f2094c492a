"""The power of the four tests."""

from dataclasses import replace
from typing import Any

from localpower.api import remarks
from localpower.api.restatement import restated_plan
from localpower.api.results import ByTest, Power, plain
from localpower.methods import choice, simulation
from localpower.methods.study import Study
from localpower.models.base import Model


def power(
    model: Model,
    null: Any,
    truth: Any,
    n: Any = None,
    *,
    level: float = 0.05,
    alternative: str = "two-sided",
    critical: str = "chi-square",
    method: str = "auto",
    estimator: str = "ml",
    replications: int = simulation.REPLICATIONS,
    seed: int = 0,
    workers: int | None = None,
) -> Power:
    """The probability that each test rejects.

    Parameters
    ----------
    model
        From `family`, `glm` or `groups`.
    null : dict or number
        The tested parameters and their null values. With one parameter, a number will do.
    truth : dict, number or array
        The true value of every parameter. Arrays broadcast against each other and `n`.
    n : int or array
        The sample size. A GLM has its own: the number of rows.
    level : float
        The nominal significance level.
    alternative : str
        "two-sided"; or, for one tested parameter, "greater" or "less", by the signed root.
    critical : str
        "chi-square" for the limiting critical value, or "size" to give each test the one at
        which its true size is the level (on a lattice, at most the level).
    method : str
        "exact", "saddlepoint", "simulation", "expansion", "first-order", or "auto" to
        choose among them. "auto" is within 0.01 of the true power (0.005 from 0.95 up), apart
        from its standard error, or it warns. "expansion" is the article's formula, unclipped.
    estimator : str
        "ml", "cox-snell" or "firth": the estimator in the gradient statistic of a
        one-parameter exponential family.
    replications, seed, workers : int
        For a simulation. The result does not depend on `workers`, which is joblib's `n_jobs`.

    Examples
    --------
    >>> import localpower as lp
    >>> result = lp.power(lp.family("gamma", k=2), null=1, truth=1.3, n=30)
    >>> result.method, round(result["gradient"], 4)
    ('exact', 0.548)
    """
    model, null, truth = restated_plan(Model.checked(model), null, truth)
    model = model.using(estimator)
    study = Study.checked(model, null, truth, n, level, alternative, critical)
    settings = simulation.Settings(replications, seed, workers)
    chosen, shape = choice.choose(method, study), study.shape
    study = replace(study, centred=chosen.centred)
    said = remarks.Remarks()
    remarks.on_model(said, study, int(study.n.max()))
    details: dict[str, Any] = {}
    if chosen.method == "simulation":
        tally = simulation.simulate(study, settings)
        remarks.on_samples(said, tally)
        values, details = tally.power, _simulated(tally, settings, shape)
    else:
        values = choice.FORMULAS[chosen.method](study)
        values = remarks.on_formula(said, study, method, chosen, values)
    one_truth = (study.truth == study.truth[:, :1]).all()
    return Power(
        model=model.title,
        null=model.named(study.null),
        estimator=estimator,
        alternative=alternative,
        truth=model.named({j: plain(row, shape) for j, row in enumerate(study.truth)}),
        n=plain(study.n.astype(int), shape),
        level=study.level,
        critical=critical,
        method=chosen.method,
        power=ByTest(values, shape),
        group_means=model.group_means(study.truth[:, 0]) if one_truth else None,
        notes=said.deliver(),
        **details,
    )


def _simulated(
    tally: simulation.Tally, settings: simulation.Settings, shape: tuple[int, ...]
) -> dict[str, Any]:
    """The fields that only a simulation has."""
    bounds = ByTest(tally.least, shape), ByTest(tally.greatest, shape)
    return {
        "standard_error": ByTest(tally.standard_error, shape),
        "bounds": bounds if tally.unsure.any() else None,
        "failed": plain(tally.failed, shape),
        "boundary": plain(tally.boundary, shape),
        "undefined": ByTest(tally.undefined, shape),
        "replications": settings.replications,
        "seed": settings.seed,
    }
