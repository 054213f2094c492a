"""The four tests on a data set."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from localpower import arguments
from localpower.api import diagnosis
from localpower.api.findings import FourTests
from localpower.api.observed import observed
from localpower.api.restatement import Restatement, restated
from localpower.api.results import ByTest
from localpower.arguments import Array
from localpower.display import equations
from localpower.methods import pvalues, simulation
from localpower.models.base import Fits, Null
from localpower.models.univariate.family import Family
from localpower.theory.statistics import ALTERNATIVES, signed_roots


def four_tests(
    model: Any,
    data: Any = None,
    null: Any = None,
    *,
    dispersion: float | str | None = None,
    estimator: str = "ml",
    alternative: str = "two-sided",
    method: str = "chi-square",
    boundary: str = "error",
    replications: int = simulation.REPLICATIONS,
    seed: int = 0,
    workers: int | None = None,
) -> FourTests:
    """The likelihood ratio, Wald, score and gradient tests.

    Wald's statistic uses the information at the unrestricted estimate, and the score statistic
    that at the restricted one: the expected information for a family or a GLM, and otherwise the
    observed. A statistic that does not exist is nan, with a note.

    Parameters
    ----------
    model
        From `family` or `likelihood`, or a statsmodels model or fit, which is fitted afresh.
    data : sequence
        The observations, for a family. Other models bring their own.
    null : dict, number, str, list of str, or a smaller fit
        The tested parameters and their null values; with one parameter, a number will do. Or
        terms of the formula and names, which are all 0, or linear restrictions such as "a = b".
        Or a nested statsmodels model or fit, of the same class, rows, link, offset and weights.
    dispersion : "ml", "pearson", "deviance" or number
        For a GLM: estimated by maximum likelihood under each hypothesis (but 1 for a discrete
        family), estimated once from the larger model's residuals of that kind, or known. By
        default it follows the scale given to the fit, and is otherwise "ml".
    estimator : "ml", "cox-snell" or "firth"
        The estimator in the gradient statistic of a one-parameter exponential family.
    alternative : "two-sided", "greater" or "less"
        A one-sided test is of one parameter or restriction, and uses the signed root.
    method : "chi-square", "exact" or "simulation"
        Whether the p-values come from the limiting law, from the exact one where it is known,
        or from a parametric bootstrap from the restricted fit.
    boundary : "error" or "limit"
        What to do where a tested coefficient's estimate is infinite, as under separation.
    replications, seed, workers : int
        For a simulation. The result does not depend on `workers`, which is joblib's `n_jobs`.

    Examples
    --------
    >>> import localpower as lp
    >>> tests = lp.four_tests(lp.family("poisson"), [3, 1, 4, 2, 5], null=2)
    >>> round(tests.statistic["wald"], 4), round(tests.pvalue["gradient"], 4)
    (1.6667, 0.1138)
    """
    if null is None:
        raise ValueError("null must be given, as null=...: the tested parameters and their values")
    settings = simulation.Settings(replications, seed, workers)
    procedure = Procedure(method, boundary, settings, alternative, estimator)
    reading = observed(model, data, dispersion)
    return procedure.applied(restated(reading, null), reading.sample)


@dataclass(frozen=True)
class Procedure:
    """How the tests are made: the options of `four_tests`."""

    method: str
    boundary: str
    settings: simulation.Settings
    alternative: str = "two-sided"
    estimator: str = "ml"

    def __post_init__(self) -> None:
        arguments.choice("alternative", self.alternative, ALTERNATIVES)
        arguments.choice("method", self.method, pvalues.METHODS)
        arguments.choice("boundary", self.boundary, ["error", "limit"])

    def applied(
        self, question: Restatement, sample: Array, tester: Callable[[Null], Fits] | None = None
    ) -> FourTests:
        """`tester` is the model's, if other questions share its free fit."""
        model, null = question.model.using(self.estimator), question.null
        method, alternative, settings = self.method, self.alternative, self.settings
        if alternative != "two-sided" and len(null) > 1:
            raise ValueError(
                f"alternative must be two-sided for a test of {len(null)} parameters, "
                f"got {alternative!r}"
            )

        fits = tester(null) if tester else model.fit(sample[None], null)
        diagnosis.check_fits(model, fits)
        notes = [*model.notes, *question.notes]
        if fits.boundary[0]:
            notes += model.edge_notes(sample, null, fits)
        if edge := model.at_ends({j: fits.estimate[0, j] for j in null}):
            notes.append(self._on_boundary(edge, question))
        notes += diagnosis.statistic_notes(model, fits, alternative)

        found = pvalues.compute(method, model, sample, null, fits, alternative, settings)
        statistics, simulated = fits.statistics[:, 0] + 0.0, method == "simulation"
        roots = signed_roots(statistics, fits.directions[:, 0]) + 0.0
        lawless, errors = fits.indefinite[:, 0], found.standard_error
        return FourTests(
            model=model.title,
            null=model.named(null),
            estimator=self.estimator,
            alternative=alternative,
            method=method,
            statistic=ByTest(statistics),
            root=ByTest(np.where(lawless, np.nan, roots)) if len(null) == 1 else None,
            pvalue=ByTest(np.where(lawless, np.nan, found.values)),
            standard_error=None if errors is None else ByTest(np.where(lawless, np.nan, errors)),
            replications=settings.replications if simulated else None,
            seed=settings.seed if simulated else None,
            df=len(null),
            n=model.default_n or len(sample) or None,
            estimate=question.estimates(fits.estimate[0]),
            restricted=question.estimates(fits.restricted[0]),
            notes=(*notes, *found.notes),
        )

    def _on_boundary(self, edge: dict[str, float], question: Restatement) -> str:
        """The note for tested parameters at the edge. Unless limits were asked for, it is more."""
        note = f"The estimate is on the boundary ({equations(edge)}): each statistic is its limit."
        if self.boundary == "error":
            if np.isinf(list(edge.values())).any() and not isinstance(question.original, Family):
                raise ValueError(
                    "the maximum likelihood estimate does not exist: the likelihood rises towards "
                    f"{equations(edge)}, as with separation or a group with only zeros. The "
                    'likelihood ratio and score tests still hold: boundary="limit" gives the limit '
                    "of each statistic"
                )
            warnings.warn(note, RuntimeWarning, stacklevel=4)
        return note
