"""The power of the four tests."""

from typing import Any

import numpy as np

from localpower.api import remarks
from localpower.api.restatement import restated_plan
from localpower.api.results import ByTest, Power, described, plain
from localpower.methods import choice
from localpower.methods.batches import REPLICATIONS, Settings
from localpower.methods.simulation import Tally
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
    replications: int = REPLICATIONS,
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
        "exact", "saddlepoint", "simulation", "expansion", "first-order", or "auto", which
        is exact where it can be and otherwise simulates. It gives an approximation only if a
        simulation confirms it, or else warns. "expansion" is the article's formula, unclipped.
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
    settings, said = Settings(replications, seed, workers), remarks.Remarks()
    remarks.on_model(said, study, int(study.n.max()))
    parts, tallies, counts = choice.parts(method, study, settings), [], dict[str, int]()
    for index in parts:
        part = study.points(index)
        chosen = choice.choose(method, part, settings)
        tallies.append(choice.evaluate(part, chosen))
        remarks.on_method(said, part, chosen, tallies[-1])
        counts[chosen.method] = counts.get(chosen.method, 0) + len(index)
    tally = (
        tallies[0] if len(parts) == 1 else Tally.joined(tallies, np.concatenate(parts).argsort())
    )
    remarks.on_points(said, study, counts, tally)
    fields, shape = described(study, list(counts)[-1]), study.shape
    if any(remarks.has_errors(study, each) for each in counts):
        bounds = ByTest(tally.least, shape), ByTest(tally.greatest, shape)
        fields |= {
            "standard_error": ByTest(tally.standard_error, shape),
            "bounds": bounds if tally.unsure.any() else None,
            "failed": plain(tally.failed, shape),
            "boundary": plain(tally.boundary, shape),
            "undefined": ByTest(tally.undefined, shape),
            "replications": int(tally.replications.min()),
            "seed": settings.seed,
        }
    n = plain(study.n.astype(int), shape)
    return Power(n=n, power=ByTest(tally.power, shape), notes=said.deliver(), **fields)
