"""Figures of the power that each test gains over the likelihood ratio test."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from localpower import plots
from localpower.api.results import Power
from localpower.models.univariate.exponential import ExponentialFamily
from localpower.replication.comparisons import RIVALS, differences

GAIN = "gain over the likelihood ratio"


def gains_by_size(
    family: ExponentialFamily, null: float, sizes: Sequence[int], level: float
) -> tuple[Figure, Power]:
    """A panel for each sample size, and the true power at the points of the last."""
    figure, (panels,) = plots.panels(1, len(sizes), height=2.7, sharey=True, squeeze=False)
    for axes, n in zip(panels, sizes, strict=True):
        true = differences(axes, family, null, n, level)
        axes.set_title(f"$n = {n}$")
    panels[0].set_ylabel(GAIN)
    figure.supxlabel(plots.DISTANCE)
    plots.legend(figure, plots.ties({test: true[test] for test in RIVALS}), marked=True)
    return figure, true
