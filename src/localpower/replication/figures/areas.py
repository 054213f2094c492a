"""The four statistics as areas beside the score function."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from localpower import plots
from localpower.api.findings import FourTests
from localpower.arguments import Array

MARGINS = (0.85, 1.2)  # the score is drawn from and to these multiples of the two marked values


def four_areas(
    score: Callable[[Array], Array], tops: Mapping[str, Any], tests: FourTests
) -> Figure:
    """A panel for each test. `tops` has the points (x, y) of the line that bounds its area."""
    (null,), (estimate,) = tests.null.values(), tests.estimate.values()
    first, last = np.multiply(MARGINS, sorted([null, estimate]))
    theta = np.linspace(first, last, 200)
    figure, panels = plots.panels(1, len(tops), height=1.95, sharey=True)
    for number, (axes, (test, (x, y))) in enumerate(zip(panels, tops.items(), strict=True), 1):
        plots.rule(axes)
        axes.fill_between(x, y, color=plots.COLOURS[test], alpha=0.18, linewidth=0)
        axes.plot(theta, score(theta), color=plots.GREY, linewidth=0.8, zorder=1.5)
        plots.lines(axes, x, {test: y})
        axes.set_xticks([null, estimate], [r"$\theta_0$", r"$\hat\theta$"])
        axes.set_title(plots.NAMES[test])
        plots.note(axes, f"$S_{number} = {tests.statistic[test]:.2f}$", "upper right")
    panels[0].set(ylabel=r"score $U(\theta)$", yticks=[0])
    return figure
