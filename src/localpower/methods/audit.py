"""The error of an expansion that was asked for by name.

The gauge of `accuracy` errs on the side of doubt. So where it doubts, the error is measured if that
is cheap: against a better formula at a few points, or a short simulation at the most doubtful one.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np

from localpower.methods import accuracy, choice, exact, expansion, saddlepoint, simulation
from localpower.methods.study import Study

# A short simulation draws about so many numbers, in a count of samples between these.
NUMBERS, FEWEST, MOST = 2**18, 500, 10_000
SURE = 2  # standard errors by which a simulated error must exceed the tolerance
GAUGE_EXCESS = 3  # the gauge is typically so many times the error

_wanted = ContextVar("audit", default=True)


class Error(NamedTuple):
    size: float
    method: str | None  # against which it was measured; None if it is only gauged


@contextmanager
def skipped() -> Iterator[None]:
    """For a caller that measures the expansion's error itself."""
    token = _wanted.set(False)
    try:
        yield
    finally:
        _wanted.reset(token)


def expansion_error(study: Study) -> Error | None:
    """The largest error found in the power of any test; None if all are within the tolerance."""
    if not _wanted.get():
        return None
    study = accuracy.probes(study)
    power, gauged = accuracy.gauge(study, "expansion")
    doubtful = gauged > accuracy.tolerance(power)
    if not doubtful.any():
        return None
    study, gauged = study.points(doubtful), gauged[doubtful]
    worst = study.points([gauged.argmax()])
    replications = min(NUMBERS // study.model.sample_width(int(worst.n[0])), MOST)
    if exact.available(study):
        method, true, noise = "exact", exact.power(study), 0.0
    elif saddlepoint.available(study) and saddlepoint.is_accurate(study):
        method, true, noise = "saddlepoint", saddlepoint.power(study), 0.0
    elif replications >= max(FEWEST, 1 / study.level) and choice.can_simulate(worst):
        tally = simulation.simulate(worst, simulation.Settings(replications, workers=1))
        method, true, study = "simulation", tally.power, worst
        noise = SURE * tally.standard_error + tally.greatest - tally.least
    else:
        return Error(gauged.max(), None)
    errors = abs(expansion.second_order(study) - true)
    certain = errors - noise > accuracy.tolerance(true)
    return Error(errors[certain].max(), method) if np.any(certain) else None
