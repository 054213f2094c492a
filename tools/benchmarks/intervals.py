"""The cost of one parameter's four intervals, in calls of `four_tests`."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import statsmodels.api as sm
import statsmodels.formula.api as smf

import localpower as lp
from tools.benchmarks.timing import Row, ratio, seconds

MOST_CALLS = 40


def rows() -> Iterator[Row]:
    for kind, (model, data, name, value) in _cases().items():
        intervals = partial(lp.intervals, model, data, parameters=name)
        tests = partial(lp.four_tests, model, data, {name: value})
        work = f"Four intervals / `four_tests`, {kind}"
        yield ratio(work, seconds(intervals, tests), "≤", MOST_CALLS)


def _cases() -> dict[str, tuple[Any, Any, str, float]]:
    """For each kind of model: one, its data, a parameter and a null value."""
    students = sm.datasets.spector.load_pandas().data
    visits = sm.datasets.randhie.load_pandas().data.iloc[::40]
    lifetimes = np.random.default_rng(0).weibull(1.5, 50)
    logistic = smf.logit("GRADE ~ GPA + TUCE + PSI", students).fit(disp=False)
    counts = smf.negativebinomial("mdvis ~ idp + physlm + disea", visits).fit(disp=False)
    heart = sm.datasets.heart.load_pandas().data
    time, died = heart.survival.to_numpy(), heart.censors.to_numpy()

    def censored(median: float, shape: float) -> Any:
        H = np.log(2) * (time / median) ** shape
        return died * np.log(shape * H / time) - H

    positive = {"median": (0, np.inf), "shape": (0, np.inf)}
    function = lp.likelihood(censored, {"median": 100, "shape": 1}, positive)
    return {
        "a Python function": (function, None, "shape", 1),
        "logistic regression": (logistic, None, "PSI", 0),
        "negative binomial regression": (counts, None, "idp", 0),
        "Weibull shape": (lp.family("weibull"), lifetimes, "shape", 1),
        "gamma rate": (lp.family("gamma"), lifetimes, "theta", 1),
    }
