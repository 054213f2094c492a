"""The limit of the unbiased tests' gains, against its closed form and the model that it expands."""

import numpy as np
import pytest
from scipy import optimize, stats

from localpower.theory.curvature import limiting_gain

SLOPES = {"lr": 0, "wald": -1 / 2, "score": 1 / 2, "gradient": 0}
DISTANCES = np.array([0.3, 1, 2, 3, 5])


@pytest.mark.parametrize("level", [0.2, 0.001])
@pytest.mark.parametrize(("test", "k"), SLOPES.items())
def test_the_closed_form(test, k, level):
    t, z = DISTANCES, stats.norm.isf(level / 2)
    bell = z * t * (stats.norm.pdf(z - t) - stats.norm.pdf(z + t)) / 2
    expected = bell * k * (z * (1 - k) - t / np.tanh(t * z))
    assert limiting_gain(test, t, level) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("test", ["wald", "score"])
def test_an_information_that_takes_two_values(test):
    eta = 0.003
    information = 1 + np.array([[-eta], [eta]])

    def power(cut, t, k):
        root = stats.norm(t * np.sqrt(information))
        return (root.sf(cut / information**k) + root.cdf(-cut / information**k)).mean(axis=0)

    def calibrated(k):
        cut = optimize.brentq(lambda cut: power(cut, 0, k).item() - 0.05, 1, 3, xtol=1e-14)
        return power(cut, DISTANCES, k)

    gain = (calibrated(SLOPES[test]) - calibrated(0)) / eta**2
    assert limiting_gain(test, DISTANCES) == pytest.approx(gain, abs=1e-4)
