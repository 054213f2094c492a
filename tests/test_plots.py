from itertools import combinations

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from localpower import TESTS, plots

X = np.linspace(0, 1, 5)


def pixels(figure):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3] / 255


@pytest.mark.parametrize("group", [*combinations(TESTS, 2), TESTS])
def test_each_of_the_curves_that_coincide_can_be_seen(group):
    figure = Figure(figsize=(3, 1), dpi=300)
    axes = figure.subplots()
    axes.set_axis_off()
    plots.lines(axes, X, dict.fromkeys(group, X))
    image = pixels(figure)
    areas = [(abs(image - to_rgb(plots.COLOURS[t])).max(axis=2) < 0.05).sum() for t in group]
    assert min(areas) > 0.05 * sum(areas)


def test_a_users_axes_get_one_label_for_each_test_and_no_new_settings():
    before = dict(matplotlib.rcParams.copy())
    axes = Figure().subplots()
    values = dict.fromkeys(TESTS, X)
    plots.rule(axes)
    plots.lines(axes, X, values)
    plots.marks(axes, X, values, values)
    assert [text.get_text() for text in axes.legend().texts] == list(plots.NAMES.values())
    assert dict(matplotlib.rcParams.copy()) == before
