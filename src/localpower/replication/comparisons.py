"""The powers of the four tests along a line of alternatives, and pictures of them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from localpower import plots, released
from localpower.api.paths import NUDGE, alternatives, quiet_power
from localpower.api.results import Power
from localpower.arguments import Array
from localpower.models.base import Model
from localpower.theory.statistics import TESTS

__getattr__ = released.moved_names(__name__)

RIVALS = ("wald", "score", "gradient")  # the tests that are measured against the likelihood ratio

# The distances from the null value, in standard errors, at which a formula is drawn as a curve,
# and those at which the truth, which may be costly, is found.
CURVE = np.linspace(-3.2, 3.2, 129)
POINTS = (-3, -2, -1, 1, 2, 3)
WIDE_CURVE, WIDE_POINTS = np.linspace(-4, 4, 161), np.linspace(-4, 4, 9)  # where it is cheap

MOST_SIMULATED = 10_000  # observations in a sample
LEAST_GAIN_SHOWN = 0.01  # an axis reaches so far, so as not to magnify rounding errors in a tie

Case = tuple[Model, Any, Any]
"""A model, a null hypothesis, and a truth that gives the alternatives their direction."""


def approximations(
    model: Model, null: Any, points: Any, n: int, level: float
) -> tuple[Power, Power]:
    """The limiting powers, and those of the expansion."""
    by = partial(quiet_power, model, null, points, n, level=level)
    return by(method="first-order"), by(method="expansion")


def true_power(model: Model, null: Any, points: Any, n: int, **options: Any) -> Power:
    """Power by a method that owes nothing to the expansion, and so can be set against it."""
    found = quiet_power(model, null, points, n, **options)
    if found.method not in ("expansion", "first-order"):
        return found
    if n > MOST_SIMULATED:
        raise ValueError(f"a size must be at most {MOST_SIMULATED:,} to be simulated, got {n}")
    return quiet_power(model, null, points, n, method="simulation", **options)


def largest_gap(first: Any, second: Any) -> float:
    """The largest difference between two sets of powers, over the tests and the points."""
    return float(max(np.max(abs(first[test] - second[test])) for test in TESTS))


def largest_errors(first: Power, second: Power, true: Any) -> pd.Series:
    """Those of the limit and of the expansion, and what qualifies them if `true` is simulated."""
    errors = getattr(true, "standard_error", None)
    return pd.Series(
        {
            "first order": largest_gap(first, true),
            "expansion": largest_gap(second, true),
            "standard error": np.max(list(errors.values())) if errors else None,
            "failed fits": int(true.failed.sum()) if errors else None,
        },
        dtype=object,
    )


def gains_in(powers: Any) -> dict[str, Array]:
    """Each other test's power less that of the likelihood ratio test."""
    return {test: powers[test] - powers["lr"] for test in RIVALS}


def differences(axes: Axes, family: Any, null: float, n: int, level: float = 0.05) -> Power:
    """Draw each power less the likelihood ratio's: the expansion as lines, the truth as points."""
    plots.rule(axes)
    axes.update_datalim([(0, -LEAST_GAIN_SHOWN), (0, LEAST_GAIN_SHOWN)])
    truth = family.range.moved(null, NUDGE)

    x, points = alternatives(family, null, truth, n, WIDE_CURVE)
    plots.lines(axes, x, gains_in(approximations(family, null, points, n, level)[1]))
    x, points = alternatives(family, null, truth, n, WIDE_POINTS)
    true = true_power(family, null, points, n, level=level)
    plots.marks(axes, x, gains_in(true))
    return true


def corrections(
    axes: Axes,
    model: Model,
    null: Any,
    truth: Any,
    n: int,
    level: float = 0.05,
    exact: Callable[[Mapping[str, Array]], Mapping[str, Array]] | None = None,
    **options: Any,
) -> pd.Series:
    """Draw each power less the limiting one: the expansion (lines), the truth (points).

    The truth is the function `exact` of the points, or else `true_power` with these options.
    Returns the largest errors of the two approximations, and what qualifies them.
    """

    x, points = alternatives(model, null, truth, n, CURVE)
    first, second = approximations(model, null, points, n, level)
    terms = {test: second[test] - first[test] for test in TESTS}
    plots.rule(axes)
    plots.lines(axes, x, terms)
    plots.note_ties(axes, terms, corner="upper center")

    x, points = alternatives(model, null, truth, n, POINTS)
    first, second = approximations(model, null, points, n, level)
    true = exact(points) if exact else true_power(model, null, points, n, level=level, **options)
    bars = getattr(true, "standard_error", None)
    plots.marks(axes, x, {test: true[test] - first[test] for test in TESTS}, bars)
    return largest_errors(first, second, true)


def four_corrections(
    cases: Mapping[str, Case],
    n: int,
    level: float,
    exact: Mapping[str, Any] | None = None,
    **options: Any,
) -> tuple[Figure, dict[str, pd.Series]]:
    """`corrections` in a titled panel for each (model, null, truth); `exact` is by title too."""
    figure, panels = plots.by_distance(cases, f"power less limiting power, $n = {n}$", sharey="row")
    errors = {}
    for axes, (title, case) in zip(panels, cases.items(), strict=True):
        errors[title] = corrections(axes, *case, n, level, (exact or {}).get(title), **options)
    plots.legend(figure, marked=True)
    return figure, errors


def corrections_by_size(
    case: Case, sizes: Sequence[int], level: float, **options: Any
) -> tuple[Figure, dict[int, pd.Series]]:
    """A panel for each sample size, and the largest errors in each. `options` are for `power`."""
    figure, panels = plots.by_distance([f"$n = {n}$" for n in sizes], "power less limiting power")
    plots.legend(figure, marked=True)
    drawn = zip(sizes, panels, strict=True)
    return figure, {n: corrections(axes, *case, n, level, **options) for n, axes in drawn}
