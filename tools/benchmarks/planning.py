"""Plans: exact ones in seconds, simulated ones against one power, and the detectable effect."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import localpower as lp
from tools.benchmarks.examples import logistic
from tools.benchmarks.timing import Row, ratio, seconds


def rows() -> Iterator[Row]:
    source, null, truth = logistic(100, 4)
    margin = lp.groups("binomial", [0.95, 0.95], scale="difference", margin=-0.1)
    questions: dict[str, Any] = {
        "two proportions, 20% and 1%": lp.groups("binomial", [0.2, 0.01]),
        "two proportions, 2% and 1%": lp.groups("binomial", [0.02, 0.01]),
        "two proportions, 50% and 55%": lp.groups("binomial", [0.5, 0.55]),
        "two proportions of 95%, with a margin": margin,
        "two rates, 2 and 1 in a million": lp.groups("poisson", [2e-6, 1e-6]),
        "a logistic regression": (lp.glm(source), null, truth),
        "the Weibull shape": (lp.family("weibull"), {"shape": 1}, {"shape": 1.3, "scale": 2}),
    }
    for name, question in questions.items():
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "at this n the true size")
            plan = partial(lp.sample_size, *question)
            found = plan()
            study: Any = (*question, found["lr"])
            others = partial(lp.detectable, *study), partial(lp.power, *study)
            size, effect, power = seconds(plan, *others, runs=3)
        if found.method == "exact":
            yield f"An exact sample size for {name}, in seconds", "", size, "≤", 1.5
        else:
            yield ratio(f"Sample size / one power, for {name}", [size, power], "≤", 5)
        yield ratio(f"Detectable effect / sample size, for {name}", [effect, size], "≤", 1)
