"""Newton's method says why it ended."""

import numpy as np
import pytest

from localpower.optimise.newton import Local, Newton, Stop
from localpower.retired import maximise


def climb(height, slope, bend, start, rounding=np.zeros_like):
    def function(points, rows):
        u = points[:, 0]
        axes = np.ones((len(u), 1, 1))
        return Local(height(u) + 0, rounding(u), slope(u)[:, None], -bend(u)[:, None, None], axes)

    return Newton().ascend(function, lambda u, step, rows: u + step, np.array([[start]]))


def test_a_maximum_from_far_down_an_exponential_wall():
    found = climb(lambda u: 2 * u - np.exp(u), lambda u: 2 - np.exp(u), lambda u: -np.exp(u), 90.0)
    assert (found.stop[0], found.point[0, 0]) == (Stop.CONVERGED, pytest.approx(np.log(2)))


def test_a_supremum_at_infinity_is_not_followed_into_noise():
    def noise(u):
        return 1e-12 * np.exp(u)

    def decay(u):
        return -np.exp(-u)

    found = climb(lambda u: decay(u) + noise(u), lambda u: -decay(u), decay, 0.0, noise)
    assert found.stop[0] == Stop.LEVEL and abs(found.height[0]) < 1e-5


def test_each_way_to_fail():
    line = (lambda u: u), np.ones_like, np.zeros_like
    assert climb(*line, 0.0).stop[0] == Stop.EXHAUSTED
    assert climb(*line, np.nan).stop[0] == Stop.UNDEFINED
    assert climb(lambda u: -u, *line[1:], 0.0).stop[0] == Stop.STALLED


def test_the_released_function_gives_nan_where_there_is_no_maximum():
    def poisson(points, rows):
        count, mean = np.array([[3.0], [0.0]])[rows], np.exp(points)
        return (count * points - mean)[:, 0], count - mean, mean[:, None]

    points, heights = maximise(poisson, np.zeros((2, 1)), True)
    assert points[:, 0] == pytest.approx([np.log(3), np.nan], nan_ok=True)
    assert heights == pytest.approx([3 * np.log(3) - 3, np.nan], nan_ok=True)
