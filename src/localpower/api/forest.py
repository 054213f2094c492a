"""The picture of confidence intervals: a band for each parameter, with a bar for each test."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from localpower import plots
from localpower.arguments import Array
from localpower.theory.statistics import TESTS

OFFSETS = dict(zip(TESTS, (-0.27, -0.09, 0.09, 0.27), strict=True))  # of the bars within a band
MARGIN = 0.08  # beyond the finite ends, as a share of their spread; an infinite end goes that far


def draw(axes: Axes | None, ends: Array, estimate: Mapping[str, float], confidence: float) -> Axes:
    """`ends` is by parameter and test. An infinite end has an arrowhead, and a nan has no bar."""
    if axes is None:
        from matplotlib import pyplot

        _, axes = pyplot.subplots(figsize=(6.3, 1.4 + 0.8 * len(ends)), layout="constrained")
    finite = [value for value in (*ends.flat, *estimate.values()) if np.isfinite(value)] or [0.0]
    margin = MARGIN * (np.ptp(finite) or 1)
    left, right = min(finite) - margin, max(finite) + margin
    for band, value in enumerate(estimate.values()):
        axes.plot([value, value], [band - 0.38, band + 0.38], color=plots.GREY, linewidth=0.8)
        for test, pair in zip(TESTS, ends[band], strict=True):
            x, y = np.clip(pair, left, right), band + OFFSETS[test]
            label = plots.NAMES[test] if band == 0 else None
            (bar,) = axes.plot(x, [y, y], label=label, **plots.LINES[test])
            for end, shown in zip(pair, x, strict=True):
                marker = {-np.inf: "<", np.inf: ">"}.get(end, "|")
                axes.plot(shown, y, marker=marker, markersize=5, color=bar.get_color())
    axes.set_yticks(range(len(ends)), list(estimate))
    axes.set_ylim(len(ends) - 0.5, -0.5)
    axes.set_xlabel(f"estimate and {100 * confidence:.10g}% confidence intervals")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=len(TESTS), frameon=False)
    return axes
