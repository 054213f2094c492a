"""Figures at print size in the paper's font, with one look for each test."""

import warnings
from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from localpower.arguments import Array
from localpower.display import equations
from localpower.models.base import Model
from localpower.powers import power
from localpower.theory.expansion import TESTS

NAMES = {"lr": "likelihood ratio", "wald": "Wald", "score": "score", "gradient": "gradient"}

# Okabe and Ito's colours. The score test often coincides with another, so it is a broad band
# beneath the rest.
LINES: dict[str, dict[str, Any]] = {
    "lr": {"color": "#222222", "linewidth": 0.9, "linestyle": (0, (6, 1.5, 1, 1.5)), "zorder": 3},
    "wald": {"color": "#D55E00", "linewidth": 1.3, "linestyle": (0, (3.5, 1.8)), "zorder": 4},
    "score": {"color": "#9AD2F2", "linewidth": 3.8, "zorder": 2},
    "gradient": {"color": "#007A5A", "linewidth": 1.2, "zorder": 3},
}
MARKS: dict[str, dict[str, Any]] = {
    "lr": {"marker": "x", "markersize": 3.2, "color": "#222222", "zorder": 6},
    "wald": {"marker": "v", "markersize": 2.6, "color": "#D55E00", "zorder": 6},
    "score": {
        "marker": "o",
        "markersize": 5.4,
        "color": "#3A9BD5",
        "fillstyle": "none",
        "zorder": 5,
    },
    "gradient": {"marker": "o", "markersize": 2.3, "color": "#007A5A", "zorder": 6},
}
GREY = "#8A8A8A"
DISTANCE = r"distance from the null, $\epsilon\sqrt{K}$"

STYLE: Any = {
    "font.family": ["cmr10", "DejaVu Serif"],
    "font.size": 9.5,
    "mathtext.fontset": "cm",
    "axes.formatter.use_mathtext": True,
    "axes.titlesize": 9.5,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.labelsize": 8.5,
    "ytick.labelsize": 8.5,
    "figure.labelsize": 9.5,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "lines.markeredgewidth": 0.7,
    "pdf.fonttype": 42,
}


def panels(
    rows: int = 1, columns: int = 1, height: float = 2.8, **sharing: Any
) -> tuple[Figure, Any]:
    """A figure as wide as the paper's text, and its axes."""
    matplotlib.rcParams.update(STYLE)
    figure = Figure(figsize=(6.3, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **sharing)


def lines(axes: Axes, x: Any, values: Mapping[str, Any]) -> None:
    for test in values:
        axes.plot(x, values[test], **LINES[test])


def marks(
    axes: Axes, x: Any, values: Mapping[str, Any], errors: Mapping[str, Any] | None = None
) -> None:
    """Points, with bars of two standard errors."""
    for test in values:
        axes.plot(x, values[test], linestyle="none", **MARKS[test])
        if errors:
            low, high = (values[test] + k * errors[test] for k in (-2, 2))
            axes.vlines(x, low, high, color=MARKS[test]["color"], linewidth=0.6)


def rule(axes: Axes, y: float = 0) -> None:
    """A quiet horizontal line to read the curves against."""
    axes.axhline(y, color=GREY, linewidth=0.5, zorder=1)


def ties(values: Mapping[str, Any]) -> list[list[str]]:
    """The tests, grouped with those whose values are the same."""
    groups = (
        [b for b in values if np.allclose(values[a], values[b], atol=1e-9, rtol=0)] for a in values
    )
    return [list(group) for group in dict.fromkeys(map(tuple, groups))]


def tie_label(group: list[str]) -> str:
    return (
        "all four equal" if len(group) == len(TESTS) else " = ".join(NAMES[test] for test in group)
    )


def legend(figure: Figure, groups: Any = TESTS, marked: bool = False, extra: Any = ()) -> None:
    """One legend above the panels. Each of `groups` is a test, or a list of tests that tie."""
    handles, labels = [], []
    for group in ([g] if isinstance(g, str) else g for g in groups):
        styles = [LINES[t] for t in group] + [MARKS[t] | {"linestyle": ""} for t in group if marked]
        styles.sort(key=lambda style: style["zorder"])
        handles.append(tuple(Line2D([], [], **style) for style in styles))
        labels.append(tie_label(group))
    labels += [line.get_label() for line in extra]
    figure.legend(
        [*handles, *extra], labels, loc="outside upper center", ncols=len(labels), columnspacing=1.4
    )


def alternatives(model: Any, null: float, n: float, distances: Any) -> tuple[Array, Array]:
    """Those `distances`, in standard errors from the null, that stay in range, and the θ there."""
    distances = np.asarray(distances)
    truth = null + distances / np.sqrt(n * model.cumulants(null).information.item())
    inside = model.ranges[model.parameters[0]].contains(truth)
    return distances[inside], truth[inside]


def leads(model: Model, null: Any, truth: Any, n: Any, **options: Any) -> dict[str, Array]:
    """The power of each other test, less that of the likelihood ratio test."""
    with warnings.catch_warnings():  # a difference is meaningful where a power exceeds 1
        warnings.filterwarnings("ignore", "the expansion gives")
        result = power(model, null, truth, n, **options)
    return {test: result[test] - result["lr"] for test in TESTS[1:]}


def differences(
    axes: Axes, family: Any, null: float, n: int, level: float = 0.05
) -> dict[str, Array]:
    """Draw `leads` by the expansion (lines) and by the best method (points); return the latter."""
    x, truth = alternatives(family, null, n, np.linspace(-4, 4, 161))
    rule(axes)
    lines(axes, x, leads(family, null, truth, n, level=level, method="expansion"))
    x, truth = alternatives(family, null, n, np.linspace(-4, 4, 17))
    method = "simulation" if family.file.lattice and not family.file.law else "auto"
    points = leads(family, null, truth, n, level=level, method=method)
    marks(axes, x, points)
    return points


def power_curves(model: Model, null: Any, truth: Any, n: int, **options: Any) -> Figure:
    """The four powers along the line through the null value and `truth`, on both sides."""
    point = power(model, null, truth, n, **options)
    name = max(point.null, key=lambda key: point.truth[key] != point.null[key])
    effect = {key: point.truth[key] - value for key, value in point.null.items()}
    theta = np.array(list(point.truth.values()))
    error = (
        n * model.cumulants(theta).information.diagonal()[model.parameters.index(name)]
    ) ** -0.5
    effect[name] = effect[name] or error
    simulated = point.method == "simulation"
    steps = np.linspace(-1, 1, 15 if simulated else 201) * max(1.5, 4 * error / abs(effect[name]))
    path = {key: point.null[key] + steps * effect[key] for key in effect}
    inside = np.all([model.ranges[key].contains(values) for key, values in path.items()], axis=0)
    path = {key: values[inside] for key, values in path.items()}
    curve = power(model, null, {**point.truth, **path}, n, **options)

    figure, axes = panels(height=3.6)
    rule(axes, point.level)
    axes.axvline(point.truth[name], color=GREY, linewidth=0.5, linestyle=":")
    lines(axes, path[name], curve.power)
    if simulated:
        marks(axes, path[name], curve.power, curve.standard_error)
    method = f"simulation, seed {curve.seed}, bars of 2 s.e." if simulated else curve.method
    axes.set(xlabel=f"true {name}", ylabel=f"power ({method})")
    axes.set_title(f"{model.title}: null {equations(point.null)}, n = {n}, level {point.level:g}")
    legend(figure, ties(curve.power), marked=simulated)
    return figure
