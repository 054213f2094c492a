"""The entries for section 6's two conjectures on the null law of the gradient statistic.

The article expects a law nearer to chi-square, and does not say how that is measured. As printed we
take it to promise a size no further from the level, which one counterexample refutes. The condition
is that only the mean is compared, and that is checked for abstract α and β.
"""

from functools import cache

import sympy as sp

from localpower.replication.ledger.entries import Entry, Topic
from localpower.replication.sizes import rate_law
from localpower.theory.null_law import DEBIASED, W2, W, null_law

BY_THE_MEAN = "nearness is judged by the mean of the statistic"
LEVELS = (0.10, 0.05, 0.01)
BIASED = ("1", "1/3", 0, "-1/2")  # powers of an exponential rate; 0 stands for its logarithm
UNBIASED = -1  # the mean


@cache
def size_errors(test: str, exponent: str | int) -> list[float]:
    """The limit of n |size − level| at each of the LEVELS, for a power of an exponential rate."""
    law = rate_law(test, exponent).map(float)
    return [abs(law.size_excess(level)) for level in LEVELS]


def no_worse(remedied: list[float], plain: list[float]) -> bool:
    return all(after <= before for after, before in zip(remedied, plain, strict=True))


def removes_excess(remedied: sp.Expr) -> bool:
    """Whether the gradient statistic's mean has a term in 1/n, and the `remedied` one is zero."""
    return bool(sp.expand(null_law("gradient").mean_excess) != 0 and sp.expand(remedied) == 0)


def estimator_helps(condition: str) -> bool:
    if condition == BY_THE_MEAN:
        return removes_excess(null_law(DEBIASED).mean_excess)
    return all(no_worse(size_errors(DEBIASED, r), size_errors("gradient", r)) for r in BIASED)


def scale_helps(condition: str) -> bool:
    if condition == BY_THE_MEAN:  # the bias is −w/(2nK), so it vanishes throughout if β is linear
        return removes_excess(null_law("gradient").at({W: 0, W2: 0}).mean_excess)
    unbiased = size_errors("gradient", UNBIASED)
    return all(no_worse(unbiased, size_errors("gradient", r)) for r in BIASED)


def article() -> list[Topic]:
    remedies = {
        "estimator": (estimator_helps, "from a less biased estimator"),
        "scale": (scale_helps, "from a scale on which the estimator is nearly unbiased"),
    }
    entries = [
        Entry(key, "", check, words, corrected=BY_THE_MEAN, condition=True)
        for key, (check, words) in remedies.items()
    ]
    route = "the null law to order $1/n$, in one-parameter exponential families"
    return [Topic("improvement", 6, "A better null law", route, entries)]
