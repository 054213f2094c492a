"""The look of the figures: the paper's width and typeface, and a style for each test."""

import logging
from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from localpower.theory.statistics import TESTS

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
DISTANCE = "distance from the null value, in standard errors"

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
    # cmr10 has no valid creation date, which fontTools would remark on for every PDF.
    logging.getLogger("fontTools.ttLib.tables._h_e_a_d").setLevel(logging.ERROR)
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
    handles: list[Any] = []
    labels = []
    for group in ([g] if isinstance(g, str) else g for g in groups):
        styles = [LINES[t] for t in group] + [MARKS[t] | {"linestyle": ""} for t in group if marked]
        styles.sort(key=lambda style: style["zorder"])
        handles.append(tuple(Line2D([], [], **style) for style in styles))
        labels.append(tie_label(group))
    labels += [line.get_label() for line in extra]
    figure.legend(
        [*handles, *extra], labels, loc="outside upper center", ncols=len(labels), columnspacing=1.4
    )
