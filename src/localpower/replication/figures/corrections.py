"""Figures of what the n^(-1/2) term adds to the limiting power."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from localpower import plots
from localpower.replication.comparisons import Case, corrections


def corrections_by_size(
    case: Case, sizes: Sequence[int], level: float, **options: Any
) -> tuple[Figure, dict[int, pd.Series]]:
    """A panel for each sample size, and the largest errors in each. `options` are for `power`."""
    figure, (panels,) = plots.panels(1, len(sizes), height=2.8, sharey=True, squeeze=False)
    errors = {}
    for axes, n in zip(panels, sizes, strict=True):
        errors[n] = corrections(axes, *case, n, level, **options)
        axes.set_title(f"$n = {n}$")
    panels[0].set_ylabel("power less limiting power")
    figure.supxlabel(plots.DISTANCE)
    plots.legend(figure, marked=True)
    return figure, errors
