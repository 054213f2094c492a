"""A sample size by simulation, against one simulated power at the answer."""

import warnings
from collections.abc import Iterator
from functools import partial

import localpower as lp
from tools.benchmarks.examples import logistic
from tools.benchmarks.timing import Row, ratio, seconds


def rows() -> Iterator[Row]:
    source, null, truth = logistic(100, 4)
    questions = {
        "two proportions, 20% and 1%": lp.groups("binomial", [0.2, 0.01]),
        "two proportions, 2% and 1%": lp.groups("binomial", [0.02, 0.01]),
        "two rates, 2 and 1 in a million": lp.groups("poisson", [2e-6, 1e-6]),
        "a logistic regression": (lp.glm(source), null, truth),
        "the Weibull shape": (lp.family("weibull"), {"shape": 1}, {"shape": 1.3, "scale": 2}),
    }
    for name, question in questions.items():
        plan = partial(lp.sample_size, *question, method="simulation")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "at this n the true size")
            power = partial(lp.power, *question, plan()["lr"], method="simulation")
            times = seconds(plan, power, runs=3)
        yield ratio(f"Sample size / one power, for {name}", times, "≤", 5)
        if name.startswith("two"):
            yield "That plan, in seconds", "", times[0], "≤", 1.5
