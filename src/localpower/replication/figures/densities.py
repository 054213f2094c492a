"""A picture of a family's density."""

import numpy as np
from matplotlib.figure import Figure

from localpower import plots
from localpower.arguments import Array
from localpower.models.univariate.family import Family

# The quantiles between which the density is drawn. The upper is the nearer, since most of the
# families have a long right tail.
SHOWN = (0.002, 0.99)


def density(family: Family, theta: Array) -> Figure:
    """The density at these values of the parameters, or the probabilities on a lattice."""
    figure, axes = plots.panels(height=2.0)
    nodes, weights = family.density.rule(theta)
    first, last = nodes[np.searchsorted(weights.cumsum(), SHOWN)]
    lattice = family.file.lattice
    points = np.arange(first, last + 1) if lattice else np.linspace(first, last, 301)
    (heights,) = np.exp(family.density.log(points[None], theta[None]))
    if lattice:
        axes.bar(points, heights, width=0.3, color=plots.GREY)
        axes.locator_params("x", integer=True)
    else:
        axes.fill_between(points, heights, color=plots.GREY, alpha=0.5, linewidth=0)
    axes.set(xlabel="$x$", ylabel="probability" if lattice else "density", ylim=(0, None))
    return figure
