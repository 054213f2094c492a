"""Power curves."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from localpower import plots
from localpower.arguments import Array

if TYPE_CHECKING:
    from localpower.api.results import Power


def draw(result: "Power", axes: Axes | None) -> Axes:
    """Each test's power against the argument that varies, with bars of two standard errors.

    If several true values vary together, along a line, the axis has the first tested one.
    """
    name, values = _abscissa(result)
    order = np.argsort(values)
    x = values[order]
    powers = {test: np.ravel(result[test])[order] for test in result}
    if axes is None:
        from matplotlib import pyplot

        _, axes = pyplot.subplots(layout="constrained")
    plots.lines(axes, x, powers)
    if result.standard_error:
        errors = {test: np.ravel(error)[order] for test, error in result.standard_error.items()}
        plots.marks(axes, x, powers, errors)
    plots.rule(axes, result.level)
    tied = [plots.tie_label(group) for group in plots.ties(powers) if len(group) > 1]
    axes.legend(title="\n".join(tied) or None, frameon=False)
    axes.set(xlabel=name, ylabel=f"power ({result.method})", title=result.model)
    return axes


def _abscissa(result: "Power") -> tuple[str, Array]:
    """The label and the values of the one argument along which the grid runs."""
    names = sorted(result.truth, key=lambda name: name not in result.null)
    grid = {**{f"true {name}": result.truth[name] for name in names}, "n": result.n}
    varying = {name: np.ravel(values) for name, values in grid.items() if np.ptp(values) > 0}
    if np.squeeze(result.n).ndim != 1 or not varying:
        raise ValueError(
            "to plot, truth and n must run along one line of two or more different points, "
            f"got the shape {np.shape(result.n)}"
        )
    name, values = next(iter(varying.items()))
    if len(np.unique(values)) < len(values) and len(varying) > 1:
        raise ValueError(f"to plot, one argument must vary, got {' and '.join(varying)}")
    return name, values
