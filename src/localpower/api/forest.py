"""The picture of confidence intervals: a band for each parameter, with a bar for each test."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from localpower import plots
from localpower.theory.statistics import TESTS

OFFSETS = dict(zip(TESTS, (-0.27, -0.09, 0.09, 0.27), strict=True))  # of the bars within a band
MARGIN = 0.08  # beyond the finite ends, as a share of their spread; an infinite end goes that far

Ends = Mapping[str, Mapping[str, tuple[float, float]]]
"""By parameter, and then by test."""


def draw(axes: Axes | None, ends: Ends, estimate: Mapping[str, float], confidence: float) -> Axes:
    """An arrowhead marks an infinite end, and a bar with an unknown end is left out."""
    if axes is None:
        from matplotlib import pyplot

        _, axes = pyplot.subplots(figsize=(6.3, 1.4 + 0.8 * len(ends)), layout="constrained")
    left, right = _window(ends, estimate)
    for band, (name, by_test) in enumerate(ends.items()):
        axes.plot([estimate[name]] * 2, [band - 0.38, band + 0.38], color=plots.GREY, linewidth=0.8)
        for test, pair in by_test.items():
            x, y = np.clip(pair, left, right), band + OFFSETS[test]
            label = plots.NAMES[test] if band == 0 else None
            (bar,) = axes.plot(x, [y, y], label=label, **plots.LINES[test])
            for end, shown in zip(pair, x, strict=True):
                marker = {-np.inf: "<", np.inf: ">"}.get(end, "|")
                axes.plot(shown, y, marker=marker, markersize=5, color=bar.get_color())
    axes.set_yticks(range(len(ends)), list(ends))
    axes.set_ylim(len(ends) - 0.5, -0.5)
    axes.set_xlabel(f"estimate and {100 * confidence:.10g}% confidence intervals")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=len(TESTS), frameon=False)
    return axes


def _window(ends: Ends, estimate: Mapping[str, float]) -> tuple[float, float]:
    values = [end for by_test in ends.values() for pair in by_test.values() for end in pair]
    finite = [v for v in (*values, *(estimate[name] for name in ends)) if np.isfinite(v)] or [0.0]
    margin = MARGIN * (float(np.ptp(finite)) or 1)
    return min(finite) - margin, max(finite) + margin
