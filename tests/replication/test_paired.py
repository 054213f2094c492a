import numpy as np
import pytest

import localpower as lp
from localpower.replication.paired import paired_power

N, REPLICATIONS = 15, 20_000
RATES = {"theta": np.array([0.6, 1.7])}


@pytest.fixture(scope="module")
def powers():
    model = lp.family("gamma", k=1)
    options = {"n": N, "level": 0.05, "replications": REPLICATIONS, "seed": 3}
    return paired_power(model, 1, RATES, **options), lp.power(model, 1, RATES, N, method="exact")


@pytest.mark.parametrize("test", ["wald", "score", "gradient"])
def test_a_gain_is_within_its_standard_errors_of_the_exact_one(powers, test):
    simulated, exact = powers
    error = (simulated[test] - simulated["lr"]) - (exact[test] - exact["lr"])
    assert np.all(abs(error) < 4 * simulated.gain_error[test])


def test_the_standard_error_of_a_gain_is_that_of_the_samples_between_two_cuts(powers):
    # At these rates only one tail matters, and there one test's region holds the other's.
    simulated, exact = powers
    between = abs(exact["gradient"] - exact["lr"])
    expected = np.sqrt(between * (1 - between) / REPLICATIONS)
    assert simulated.gain_error["gradient"] == pytest.approx(expected, rel=0.1)
