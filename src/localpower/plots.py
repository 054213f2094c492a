"""The look of the figures: a style for each test, and the paper's width and typeface.

`lines`, `marks` and `rule` draw on any axes and change none of matplotlib's settings, so they serve
for a user's own figure; its `legend()` then names the tests. `panels` and `legend` are for the
figures of the paper.
"""

import logging
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.offsetbox import AnchoredText

from localpower.theory.statistics import TESTS

NAMES = {"lr": "likelihood ratio", "wald": "Wald", "score": "score", "gradient": "gradient"}

# Okabe and Ito's colours, which colour-blind readers can tell apart. The blue is darkened, so that
# its dots stand out on the green.
COLOURS = {"lr": "#222222", "wald": "#D55E00", "score": "#004488", "gradient": "#009E73"}

# Curves often coincide, so they are stacked from the most ink to the least: the solid line lies
# lowest, and shows through the gaps of the dashes, which show between the dots.
LINES: dict[str, dict[str, Any]] = {
    "lr": {"color": COLOURS["lr"], "linewidth": 0.7, "linestyle": (0, (11, 3)), "zorder": 3.5},
    "wald": {"color": COLOURS["wald"], "linewidth": 1.3, "linestyle": (0, (2.8, 2.2)), "zorder": 3},
    "score": {
        "color": COLOURS["score"],
        "linewidth": 2.1,
        "linestyle": (0, (0.01, 2.4)),
        "dash_capstyle": "round",
        "zorder": 4,
    },
    "gradient": {"color": COLOURS["gradient"], "linewidth": 1.2, "zorder": 2},
}

# Likewise the marks are open, and of different shapes, so that none covers another.
MARKS: dict[str, dict[str, Any]] = {
    test: {
        "marker": marker,
        "markersize": size,
        "color": COLOURS[test],
        "fillstyle": "none",
        "markeredgewidth": 0.8,
        "zorder": 5,
    }
    for test, marker, size in [
        ("lr", "x", 3.6),
        ("wald", "v", 3.8),
        ("score", "o", 6.2),
        ("gradient", "s", 3.2),
    ]
}

# A variant of the gradient test, such as one with a corrected estimator.
VARIANT: dict[str, Any] = {
    "color": "#AA3377",
    "linewidth": 1.1,
    "linestyle": (0, (5, 1.2, 1, 1.2)),
    "zorder": 4.5,
}
GREY = "#8A8A8A"
DISTANCE = "distance from the null value, in standard errors"
TEXT_WIDTH = 6.3  # inches
SMALL = 8.5  # points: the size of a label inside a panel
BAR = 2  # standard errors on each side of a simulated point
TIE = 1e-9  # powers this near differ only by rounding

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
    figure = Figure(figsize=(TEXT_WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **sharing)


def by_distance(
    titles: Iterable[str], ylabel: str, sharey: Any = True
) -> tuple[Figure, list[Axes]]:
    """A titled panel each, against the distance from the null: up to three in a row, or in twos."""
    titles = list(titles)
    rows, columns = (1, len(titles)) if len(titles) <= 3 else ((len(titles) + 1) // 2, 2)
    figure, _ = panels(rows, columns, height=1.35 + 1.25 * rows, sharex=True, sharey=sharey)
    for spare in figure.axes[len(titles) :]:
        spare.remove()
    for axes, title in zip(figure.axes, titles, strict=True):
        axes.set_title(title)
    figure.supxlabel(DISTANCE)
    figure.supylabel(ylabel)
    return figure, figure.axes


def lines(axes: Axes, x: Any, values: Mapping[str, Any]) -> None:
    """A curve for each test in `values`."""
    for test in values:
        axes.plot(x, values[test], label=_label(axes, test), **LINES[test])


def marks(
    axes: Axes, x: Any, values: Mapping[str, Any], errors: Mapping[str, Any] | None = None
) -> None:
    """Points, with bars of two standard errors."""
    for test in values:
        axes.plot(x, values[test], linestyle="none", label=_label(axes, test), **MARKS[test])
        if errors:
            low, high = values[test] - BAR * errors[test], values[test] + BAR * errors[test]
            axes.vlines(x, low, high, color=COLOURS[test], linewidth=0.6)


def curves(axes: Axes, x: Any, power: Mapping[str, Any], errors: Mapping[str, Any] | None) -> None:
    """Lines in the order of x, marks if there are `errors`, and a legend that names any ties."""
    order = np.argsort(x)
    lines(axes, x[order], {test: each[order] for test, each in power.items()})
    if errors:
        marks(axes, x, power, errors)
    axes.legend(title=_tie_labels(power) or None, frameon=False)


def _label(axes: Axes, test: str) -> str | None:
    """The test's name for a legend, unless these axes have it already."""
    _, labels = axes.get_legend_handles_labels()
    return None if NAMES[test] in labels else NAMES[test]


def rule(axes: Axes, y: float = 0) -> None:
    """A faint horizontal line to read the curves against."""
    axes.axhline(y, color=GREY, linewidth=0.5, zorder=1)


def ties(values: Mapping[str, Any], tolerance: float = TIE) -> list[list[str]]:
    """The tests, grouped with those whose values are the same."""
    groups: list[list[str]] = []
    for test, own in values.items():
        for group in groups:
            if np.allclose(own, values[group[0]], atol=tolerance, rtol=0):
                group.append(test)
                break
        else:
            groups.append([test])
    return groups


def tie_label(group: Sequence[str]) -> str:
    """The name of one curve on which these tests coincide."""
    if len(group) == len(TESTS):
        return "all four equal"
    return " = ".join(NAMES[test] for test in group)


def note(axes: Axes, text: str, corner: str) -> None:
    """A small label in a corner of the panel, such as "lower left"."""
    axes.add_artist(AnchoredText(text, corner, borderpad=0.1, frameon=False, prop={"size": SMALL}))


def note_ties(
    axes: Axes, values: Mapping[str, Any], corner: str = "lower left", tolerance: float = TIE
) -> None:
    """Say in a corner of the panel which of the curves coincide."""
    note(axes, _tie_labels(values, tolerance), corner)


def _tie_labels(values: Mapping[str, Any], tolerance: float = TIE) -> str:
    return "\n".join(tie_label(group) for group in ties(values, tolerance) if len(group) > 1)


def legend(figure: Figure, groups: Any = TESTS, marked: bool = False, extra: Any = ()) -> None:
    """One legend above the panels. Each of `groups` is a test, or a list of tests that tie."""
    groups = [[group] if isinstance(group, str) else group for group in groups]
    handles: list[Any] = [*(_handle(group, marked) for group in groups), *extra]
    labels = [*map(tie_label, groups), *(line.get_label() for line in extra)]
    figure.legend(handles, labels, loc="outside upper center", ncols=len(labels), columnspacing=1.4)


def _handle(group: Sequence[str], marked: bool) -> tuple[Line2D, ...]:
    """The lines of tests that tie, and their marks, stacked as they are in a panel."""
    styles = [LINES[test] for test in group]
    if marked:
        styles += [MARKS[test] | {"linestyle": "none"} for test in group]
    styles.sort(key=lambda style: style["zorder"])
    return tuple(Line2D([], [], **style) for style in styles)
