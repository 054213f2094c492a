"""Power along the line of alternatives through the null value and a truth."""

import warnings
from contextvars import copy_context
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from localpower import plots
from localpower.api.power import power
from localpower.api.results import Power
from localpower.arguments import Array
from localpower.display import equations
from localpower.methods import audit
from localpower.methods.expansion import noncentrality
from localpower.methods.study import Study
from localpower.models.base import Model
from localpower.models.regressions.glm import GLM

# A whole power curve reaches so many standard errors, where the power is over 0.99 at the usual
# level, or else so many times the distance of the truth.
LEAST_REACH, BEYOND_TRUTH = 4.5, 1.3
SMOOTH_POINTS, SIMULATED_POINTS = 201, 15

ANY_LEVEL = 0.05  # a study needs one, but its distances do not depend on it
NUDGE = 0.1  # a step in a parameter's unbounded coordinate, which only sets a direction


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
    if isinstance(model, GLM):  # whose coefficients are bounded only together
        inside &= [replace(study, truth=theta[:, None]).possible for theta in points.T]
    return distances[inside], model.named(points[:, inside])


def _distance(study: Study) -> float:
    return float(np.sqrt(noncentrality(study, 0, study.under_null().truth[:, 0])))


def quiet_power(*question: Any, **options: Any) -> Power:
    """`power`, for a caller that expects values outside [0, 1] and reports failed fits itself."""
    context = copy_context()
    context.run(audit.WANTED.set, False)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the expansion gives|in .* samples an estimate")
        return context.run(power, *question, **options)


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
    (true,) = model.stated({name: point.truth[name]}).values()
    axes.axvline(true, color=plots.GREY, linewidth=0.5, linestyle=":")
    curve.plot(axes).legend().remove()
    if simulated:
        axes.set_ylabel(f"power (simulation, seed {curve.seed}, bars of 2 s.e.)")
    question = f"null {equations(model.stated(point.null))}, n = {n}, level {point.level:g}"
    axes.set_title(f"{model.title}: {question}", wrap=True)
    plots.legend(figure, plots.ties(curve.power), marked=simulated)
    return figure
