"""Figures of the exact size and power of tests of an exponential rate."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from localpower import plots
from localpower.api.results import Power
from localpower.arguments import Array

NAMED_EXPONENTS = {-1: "$-1$\nmean", 1 / 3: "$1/3$\ncube\nroot", 1: "$1$\nrate"}


def power_by_rate(result: Power) -> Figure:
    """The four power curves."""
    figure, axes = plots.panels(height=2.9)
    plots.rule(axes, result.level)
    plots.lines(axes, result.truth["theta"], result.power)
    _rate_axis(axes, result, [0.5, 0.7, 1, 1.4, 2])
    plots.legend(figure, plots.ties(result.power))
    return figure


def bias_correction(sizes: Sequence[Power], powers: Sequence[Power]) -> Figure:
    """Size against n, and power against the rate. Each is a pair: before and after correction."""
    figure, (left, right) = plots.panels(1, 2, height=2.6)
    for axes, x, (plain, corrected) in (
        (left, sizes[0].n, sizes),
        (right, powers[0].truth["theta"], powers),
    ):
        plots.rule(axes, plain.level)
        plots.lines(axes, x, {test: plain[test] for test in ("lr", "gradient")})
        (line,) = axes.plot(x, corrected["gradient"], **plots.VARIANT)
    line.set_label("gradient, bias corrected")
    left.set(xlabel="$n$", ylabel="exact size")
    _rate_axis(right, powers[0], [0.5, 1, 2])
    plots.legend(figure, ["lr", "gradient"], extra=[line])
    return figure


def by_exponent(
    exponents: Array, curves: Mapping[str, Array], ratio: float, level: float
) -> Figure:
    """Each test's `curves` has three columns: its size, and its power at 1/ratio and at ratio."""
    figure, panels = plots.panels(1, 3, height=2.6, sharex=True)
    titles = ["Size", f"Power at a rate of 1/{ratio:g}", f"Power at a rate of {ratio:g}"]
    for column, (axes, title) in enumerate(zip(panels, titles, strict=True)):
        for exponent in NAMED_EXPONENTS:
            axes.axvline(exponent, color=plots.GREY, linewidth=0.3, zorder=1)
        plots.rule(axes, level)
        plots.lines(axes, exponents, {test: curve[:, column] for test, curve in curves.items()})
        axes.set_title(title)
        axes.set_xticks(list(NAMED_EXPONENTS), list(NAMED_EXPONENTS.values()))
    figure.supxlabel("the exponent $r$ of the rate that serves as parameter")
    plots.legend(figure)
    return figure


def _rate_axis(axes: Axes, result: Power, ticks: Sequence[float]) -> None:
    axes.set(xscale="log", xlabel="true rate", ylabel=f"exact power, $n = {np.max(result.n)}$")
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.minorticks_off()
