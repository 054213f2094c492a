"""The powers of the four tests along a line of alternatives, and pictures of them."""

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from localpower import plots
from localpower.api.power import power
from localpower.api.results import Power
from localpower.arguments import Array
from localpower.display import equations
from localpower.methods import audit
from localpower.methods.expansion import expansions
from localpower.methods.study import Study
from localpower.models.base import Model
from localpower.theory.statistics import TESTS

RIVALS = ("wald", "score", "gradient")  # the tests that are measured against the likelihood ratio

# The distances from the null value, in standard errors, at which a formula is drawn as a curve,
# and those at which the truth, which may be costly, is found.
CURVE = np.linspace(-3.2, 3.2, 129)
POINTS = (-3, -2, -1, 1, 2, 3)
WIDE_CURVE, WIDE_POINTS = np.linspace(-4, 4, 161), np.linspace(-4, 4, 9)  # where it is cheap

# A whole power curve reaches so many standard errors, where the power is over 0.99 at the usual
# level, or else so many times the distance of the truth.
LEAST_REACH, BEYOND_TRUTH = 4.5, 1.3
SMOOTH_POINTS, SIMULATED_POINTS = 201, 15

ANY_LEVEL = 0.05  # a study needs one, but its distances do not depend on it
NUDGE = 0.1  # a step in a parameter's unbounded coordinate, which only sets a direction
LEAST_GAIN_SHOWN = 0.01  # an axis reaches so far, so as not to magnify rounding errors in a tie

Case = tuple[Model, Any, Any]
"""A model, a null hypothesis, and a truth that gives the alternatives their direction."""


def alternatives(
    model: Model, null: Any, truth: Any, n: Any, distances: Any
) -> tuple[Array, dict[str, Array]]:
    """Points on the line from the null value through `truth`, at signed `distances` from it.

    A distance is the root of the noncentrality: so many standard errors. Those that would
    leave the parameter space are dropped, and the rest are returned with their points.
    """
    study = Study.checked(model, null, truth, n, ANY_LEVEL)
    if not study.effect.any():
        raise ValueError("truth must differ from null, to give the alternatives a direction")
    base, distances = study.under_null().truth, np.asarray(distances)
    first_effect = study.effect[study.effect != 0][0]  # a positive distance raises this parameter
    direction = (study.truth - base) * np.sign(first_effect)
    points = base + direction * distances / _distance(study)
    pairs = zip(model.ranges.values(), points, strict=True)
    inside = np.all([interval.contains(values) for interval, values in pairs], axis=0)
    return distances[inside], model.named(points[:, inside])


def _distance(study: Study) -> float:
    ((_, expansion),) = expansions(study)
    return float(np.sqrt(expansion.noncentrality[0]))


def quiet_power(*question: Any, **options: Any) -> Power:
    """`power`, for a caller that expects values outside [0, 1] and reports failed fits itself."""
    with warnings.catch_warnings(), audit.skipped():
        warnings.filterwarnings("ignore", "the expansion gives|in .* samples an estimate")
        return power(*question, **options)


def approximations(
    model: Model, null: Any, points: Any, n: int, level: float
) -> tuple[Power, Power]:
    """The limiting powers, and those of the expansion."""
    by = partial(quiet_power, model, null, points, n, level=level)
    return by(method="first-order"), by(method="expansion")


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
    by = partial(quiet_power, family, null, n=n, level=level)

    x, points = alternatives(family, null, truth, n, WIDE_CURVE)
    plots.lines(axes, x, gains_in(by(points, method="expansion")))
    x, points = alternatives(family, null, truth, n, WIDE_POINTS)
    true = by(points)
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

    The truth is the function `exact` of the points, or else `power` with these options.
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
    true = exact(points) if exact else quiet_power(model, null, points, n, level=level, **options)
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
    figure, panels = plots.panels(2, 2, height=4.3, sharex=True, sharey="row")
    errors = {}
    for axes, (title, case) in zip(panels.flat, cases.items(), strict=True):
        errors[title] = corrections(axes, *case, n, level, (exact or {}).get(title), **options)
        axes.set_title(title)
    figure.supxlabel(plots.DISTANCE)
    figure.supylabel(f"power less limiting power, $n = {n}$")
    plots.legend(figure, marked=True)
    return figure, errors


def power_curves(model: Model, null: Any, truth: Any, n: int, **options: Any) -> Figure:
    """The four powers along the line through the null value and `truth`, on both sides."""
    point = quiet_power(model, null, truth, n, **options)
    name = max(point.null, key=lambda key: point.truth[key] != point.null[key])
    towards = dict(point.truth)
    if towards[name] == point.null[name]:
        towards[name] = model.ranges[name].moved(towards[name], NUDGE)
    reach = max(
        LEAST_REACH, BEYOND_TRUTH * _distance(Study.checked(model, null, truth, n, point.level))
    )
    simulated = point.method == "simulation"
    count = SIMULATED_POINTS if simulated else SMOOTH_POINTS
    _, path = alternatives(model, null, towards, n, np.linspace(-reach, reach, count))
    curve = power(model, null, path, n, **options)

    figure, axes = plots.panels(height=3.6)
    plots.rule(axes, point.level)
    axes.axvline(point.truth[name], color=plots.GREY, linewidth=0.5, linestyle=":")
    plots.lines(axes, path[name], curve.power)
    if simulated:
        plots.marks(axes, path[name], curve.power, curve.standard_error)
    method = f"simulation, seed {curve.seed}, bars of 2 s.e." if simulated else curve.method
    axes.set(xlabel=f"true {name}", ylabel=f"power ({method})")
    axes.set_title(f"{model.title}: null {equations(point.null)}, n = {n}, level {point.level:g}")
    plots.legend(figure, plots.ties(curve.power), marked=simulated)
    return figure
