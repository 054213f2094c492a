"""The expansion and the saddlepoint method against exact power."""

import numpy as np
import pytest

import localpower as lp
from localpower.methods import exact, saddlepoint

GAMMA_TYPE = [
    "normal-variance",
    "inverse-normal-shape",
    "gamma",
    "truncated-extreme-value",
    "pareto",
    "laplace",
    "power",
]


def error(model, null, truth, n, method):
    approximate, true = (lp.power(model, null, truth, n, method=m) for m in (method, "exact"))
    return np.array([approximate[test] - true[test] for test in lp.TESTS])


@pytest.mark.parametrize(("method", "factor"), [("first-order", 10), ("expansion", 100)])
@pytest.mark.parametrize("name", [*GAMMA_TYPE, "inverse-normal-mean"])
def test_errors_fall_at_their_rates(name, method, factor):
    n = np.array([1e4, 1e6])
    truth = 2 + np.c_[[-4, -2, 3, 5]] / np.sqrt(n)
    errors = abs(error(lp.family(name), 2, truth, n, method)).max(axis=1)
    assert errors[:, 0] / errors[:, 1] == pytest.approx([factor] * 4, rel=0.15)


@pytest.mark.parametrize("tested", ["mean", "variance"])
def test_expansion_with_a_nuisance_parameter_has_error_one_over_n(tested):
    n, truth = np.array([1e4, 1e6]), {"mean": 1.0, "variance": 2.0}
    null = {tested: truth[tested]}
    truth[tested] = truth[tested] + 3 / np.sqrt(n)
    errors = error(lp.family("normal"), null, truth, n, "expansion")
    assert errors[:, 0] / errors[:, 1] == pytest.approx([100] * 4, rel=0.15)


def test_expansion_is_not_clipped():
    with pytest.warns(RuntimeWarning, match=r"outside \[0, 1\]"):
        assert lp.power(lp.family("gamma", k=1), 1, 0.35, 20, method="expansion")["wald"] > 1.1


@pytest.mark.parametrize("method", ["first-order", "expansion", "exact", "saddlepoint"])
def test_limits(method):
    normal = lp.family("normal-mean")
    assert lp.power(normal, 0, 0, 10, method=method)["wald"] == pytest.approx(0.05)
    assert lp.power(normal, 0, 1e9, 10, method=method)["wald"] == 1
    assert lp.power(normal, 0, 10, 10, level=1 - 1e-9, method=method)["lr"] == pytest.approx(1)


@pytest.mark.parametrize("name", GAMMA_TYPE)
def test_saddlepoint_is_within_a_thousandth(name):
    truth = np.c_[np.geomspace(0.02, 50, 301)]
    assert abs(error(lp.family(name), 1, truth, [5, 6, 10, 100], "saddlepoint")).max() < 1e-3


@pytest.mark.parametrize(("name", "theta"), [("gamma", 1), ("power", 1e5), ("normal-mean", 1e5)])
def test_saddlepoint_is_stable_at_the_mean(name, theta):
    family, steps = lp.family(name), np.array([0, *np.geomspace(1e-16, 1e-2, 200)])
    arguments = family, theta * (1 + np.r_[-steps, steps]), np.array(theta), np.array(1000)
    assert saddlepoint.tails(*arguments)[0] == pytest.approx(exact.tails(*arguments)[0], abs=1e-7)
