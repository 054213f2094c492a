"""What the notebooks say of a simulation, with the numbers that the paper quotes recorded."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from localpower.replication import report

MOVED_SAMPLES = 2  # on another machine, rounding may carry so many across a critical value
STANDARD_ERROR_TOLERANCE = 1e-5  # which moves a standard error by less than this


def tolerance(replications: int) -> float:
    """By how much a simulated power may differ from its record."""
    return MOVED_SAMPLES / replications


def settings(errors: Mapping[Any, pd.Series], replications: int, seed: int) -> str:
    """The replications, seed, largest standard error and failures of the simulated `errors`."""
    table = pd.DataFrame(errors).T.dropna(subset="standard error")
    largest = table["standard error"].max()
    error = report.number("error", largest, tolerance=STANDARD_ERROR_TOLERANCE)
    failed = report.number("failed", int(table["failed fits"].sum()))
    return (
        f"Each simulated power rests on {report.number('replications', replications)} samples, "
        f"from seed {report.number('seed', seed)}, and has a standard error of at most {error}. "
        f"The number of failed fits is {failed}."
    )


def improvement(key: str, error: pd.Series, replications: int) -> str:
    """'from 0.155 to 0.033': the largest errors of the limit and of the expansion."""
    before, after = (
        report.number(f"{key} {method}", error[method], ".3f", tolerance=tolerance(replications))
        for method in ("first order", "expansion")
    )
    return f"from {before} to {after}"


def gains(errors: Mapping[str, pd.Series], replications: int) -> str:
    """How large the differences between the tests are, and how well the expansion gives them."""
    slack, clauses = tolerance(replications), []
    for title, error in errors.items():
        key = title.split()[0].strip(",")
        gain = report.number(f"{key} gain", error["largest gain"], ".3f", tolerance=slack)
        miss = report.number(f"{key} gain miss", error["error in gain"], ".3f", tolerance=slack)
        clauses.append(f"- {title}: up to {gain}, which the expansion gives to within {miss}.")
    largest = pd.DataFrame(errors).loc["standard error of gain"].dropna().max()
    noise = report.number("gain error", largest, tolerance=STANDARD_ERROR_TOLERANCE)
    opening = f"The differences, whose standard errors are at most {noise}, are of these sizes."
    return "\n".join([opening, "", *clauses])
