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
from localpower.methods.expansion import expansions
from localpower.methods.study import Study
from localpower.models.base import Model
from localpower.theory.statistics import TESTS

RIVALS = ("wald", "score", "gradient")  # the tests that are measured against the likelihood ratio


def alternatives(
    model: Model, null: Any, truth: Any, n: Any, distances: Any
) -> tuple[Array, dict[str, Array]]:
    """Points on the line from the null value through `truth`, at signed `distances` from it.

    A distance is the root of the noncentrality: so many standard errors. Those that would
    leave the parameter space are dropped, and the rest are returned with their points.
    """
    study = Study.checked(model, null, truth, n, 0.05)
    if not study.effect.any():
        raise ValueError("truth must differ from null, to give the alternatives a direction")
    base, distances = study.under_null().truth, np.asarray(distances)
    direction = (study.truth - base) * np.sign(study.effect[study.effect != 0][0])
    points = base + direction * distances / _distance(study)
    inside = np.all([i.contains(p) for i, p in zip(model.ranges.values(), points, strict=True)], 0)
    return distances[inside], model.named(points[:, inside])


def _distance(study: Study) -> float:
    ((_, expansion),) = expansions(study)
    return float(np.sqrt(expansion.noncentrality[0]))


def quiet_power(*question: Any, **options: Any) -> Power:
    """`power`, for a caller that expects values outside [0, 1] and reports failed fits itself."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the expansion gives|in .* samples an estimate")
        return power(*question, **options)


def differences(axes: Axes, family: Any, null: float, n: int, level: float = 0.05) -> Power:
    """Draw each power less the likelihood ratio's: the expansion as lines, the truth as points."""
    plots.rule(axes)
    axes.update_datalim([(0, -0.01), (0, 0.01)])  # so as not to magnify rounding errors in a tie
    truth = family.range.moved(null, 0.1)
    for draw, count, method in ((plots.lines, 161, "expansion"), (plots.marks, 9, "auto")):
        x, points = alternatives(family, null, truth, n, np.linspace(-4, 4, count))
        result = quiet_power(family, null, points, n, level=level, method=method)
        draw(axes, x, {test: result[test] - result["lr"] for test in RIVALS})
    return result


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

    def curve(distances: Any) -> tuple[Array, dict[str, Array], Power, Power]:
        x, points = alternatives(model, null, truth, n, distances)
        by = partial(quiet_power, model, null, points, n, level=level)
        return x, points, by(method="first-order"), by(method="expansion")

    plots.rule(axes)
    x, _, first, second = curve(np.linspace(-3.2, 3.2, 129))
    plots.lines(axes, x, {test: second[test] - first[test] for test in TESTS})
    x, points, first, second = curve([-3, -2, -1, 1, 2, 3])
    true: Any = (
        exact(points) if exact else quiet_power(model, null, points, n, level=level, **options)
    )
    errors = getattr(true, "standard_error", None)
    plots.marks(axes, x, {test: true[test] - first[test] for test in TESTS}, errors)
    return pd.Series(
        {
            "first order": max(abs(first[test] - true[test]).max() for test in TESTS),
            "expansion": max(abs(second[test] - true[test]).max() for test in TESTS),
            "standard error": np.max(list(errors.values())) if errors else None,
            "failed fits": int(true.failed.sum()) if errors else None,
        },
        dtype=object,
    )


def four_corrections(
    cases: Mapping[str, tuple[Any, Any, Any]],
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
        towards[name] = model.ranges[name].moved(towards[name], 0.1)
    reach = max(4.5, 1.3 * _distance(Study.checked(model, null, truth, n, point.level)))
    simulated = point.method == "simulation"
    _, path = alternatives(
        model, null, towards, n, np.linspace(-reach, reach, 15 if simulated else 201)
    )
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
