"""Sentences for the notebook `worked-example` as released in fca46d4, which must still run."""

import numpy as np

from localpower import plots
from localpower.api.findings import FourTests, Intervals
from localpower.api.results import ByTest, Power, SampleSize
from localpower.replication import report
from localpower.theory.statistics import TESTS

# On another machine, rounding may put a few simulated samples on the other side of a threshold.
BORDERLINE_SAMPLES = 2
STANDARD_ERRORS = 4  # by which a search for n may then end elsewhere


def on_intervals(found: Intervals, name: str) -> str:
    lower, upper = np.exp([found[test][name] for test in TESTS]).T
    return (
        f"The estimated odds ratio is {np.exp(found.estimate[name]):.1f}. On that scale the lower "
        f"ends run from {lower.min():.1f} to {lower.max():.1f}, and the upper ends from "
        f"{upper.min():.0f} to {upper.max():.0f}. Whichever test is inverted, {found.n} students "
        "say little of how large the effect is."
    )


def on_pvalues(tests: FourTests) -> str:
    return f"The p-values run {_span(tests.pvalue, 'least', 'most')}."


def on_sizes(size: Power) -> str:
    assert size.standard_error is not None and size.replications is not None
    report.number("students", size.n)
    report.number("seed", size.seed)
    error = report.number("error", max(size.standard_error.values()), ".1%", tolerance=1e-4)
    tolerance = BORDERLINE_SAMPLES / size.replications
    found = {t: report.number(f"{t} size", size[t], ".1%", tolerance=tolerance) for t in TESTS}
    return (
        f"At a nominal {size.level:.0%}, the size is {found['gradient']} for the gradient test, "
        f"{found['lr']} for the likelihood ratio test, {found['score']} for the score test and "
        f"{found['wald']} for Wald's, with standard errors up to {error}."
    )


def on_calibration(nominal: FourTests, calibrated: FourTests) -> str:
    assert calibrated.standard_error is not None and calibrated.replications is not None
    tolerance = BORDERLINE_SAMPLES / calibrated.replications
    span = _span(calibrated.pvalue, "least calibrated", "most calibrated", tolerance)
    before, after = nominal.pvalue["gradient"], calibrated.pvalue["gradient"]
    return (
        f"The calibrated p-values run {span}, with standard errors up to "
        f"{max(calibrated.standard_error.values()):.3f}. The gradient test's has gone from "
        f"{before:.3f} to {after:.3f}, and Wald's from {nominal.pvalue['wald']:.3f} to "
        f"{calibrated.pvalue['wald']:.3f}. These are the ones to report."
    )


def on_plan(plan: SampleSize) -> str:
    assert plan.standard_error is not None
    error = plan.standard_error["lr"]
    n = report.number("n", plan["lr"], tolerance=round(STANDARD_ERRORS * error))
    return (
        f"For power {plan.target:g} with the likelihood ratio test, recruit about {n} students "
        f"(the simulation's standard error is {error:.0f}, from seed {plan.seed}). The four tests "
        f"ask for between {min(plan.n.values())} and {max(plan.n.values())}."
    )


def _span(pvalues: ByTest, least: str, most: str, tolerance: float | None = None) -> str:
    """From the smallest p-value to the largest, which are recorded under the keys given."""
    low, *_, high = sorted(TESTS, key=pvalues.__getitem__)
    first, last = (
        f"{report.number(key, pvalues[test], '.3f', tolerance=tolerance)} ({plots.NAMES[test]})"
        for key, test in ((least, low), (most, high))
    )
    return f"from {first} to {last}"
