"""The power of the four tests."""

import warnings
from typing import Any

from localpower.api.results import ByTest, Power, plain
from localpower.methods import choice, expansion, simulation
from localpower.methods.study import Study
from localpower.models.base import Model
from localpower.theory.expansion import unclipped


def power(
    model: Model,
    null: Any,
    truth: Any,
    n: Any = None,
    *,
    level: float = 0.05,
    method: str = "auto",
    estimator: str = "ml",
    replications: int = simulation.REPLICATIONS,
    seed: int = 0,
    workers: int | None = None,
) -> Power:
    """The probability that each test rejects, at the chi-square critical value.

    Parameters
    ----------
    model
        From `family` or `glm`.
    null : dict or number
        The tested parameters and their null values. With one parameter, a number will do.
    truth : dict, number or array
        The true value of every parameter. Arrays broadcast against each other and `n`.
    n : int or array
        The sample size. A GLM has its own: the number of rows.
    level : float
        The nominal significance level.
    method : str
        "exact", "saddlepoint", "simulation", "expansion", "first-order", or "auto" to
        choose the best of these. The expansion is not clipped to [0, 1].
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
    study = Study.checked(Model.checked(model).using(estimator), null, truth, n, level)
    settings = simulation.Settings(replications, seed, workers)
    asked, method, shape = method, choice.resolve(method, study), study.shape
    # Up to SLOW, "auto" has chosen the expansion only after this same check.
    forced = asked == "auto" and method == "expansion" and study.n.min() > choice.SLOW
    if forced and not expansion.local(study):
        warnings.warn(expansion.DISTANT, RuntimeWarning, stacklevel=2)
    details: dict[str, Any] = {}
    if method == "simulation":
        values, errors, failed, boundary = simulation.simulate(study, settings)
        simulation.warn_of_failures(failed.sum(), settings.replications * failed.size)
        details = {
            "standard_error": ByTest(errors, shape),
            "failed": plain(failed, shape),
            "boundary": plain(boundary, shape),
            "replications": settings.replications,
            "seed": settings.seed,
        }
    else:
        values = unclipped(choice.FORMULAS[method](study))
    return Power(
        model=model.title,
        null=model.named(study.null),
        estimator=estimator,
        truth=model.named({j: plain(row, shape) for j, row in enumerate(study.truth)}),
        n=plain(study.n.astype(int), shape),
        level=study.level,
        method=method,
        power=ByTest(values, shape),
        **details,
    )
