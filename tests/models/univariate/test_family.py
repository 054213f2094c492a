"""What every family offers: its likelihood at any point, and a fit there."""

import numpy as np
import pytest
from scipy import differentiate, stats

import localpower as lp
from localpower.models.univariate.general import GeneralFamily
from localpower.theory.statistics import Ending


@pytest.mark.parametrize(
    ("name", "law", "theta"),
    [
        ("poisson", lambda x, mean: stats.poisson.logpmf(x, mean), [2.5]),
        ("normal-variance", lambda x, v: stats.norm.logpdf(x, 0, v**0.5), [7.0]),
        ("weibull", lambda x, k, s: stats.weibull_min.logpdf(x, k, scale=s), [1.5, 4.0]),
    ],
)
def test_the_likelihood_has_the_derivatives_of_scipys_density(name, law, theta):
    x, theta = np.array([1.0, 4, 2, 7]), np.array(theta)

    def height(point):
        return sum(law(value, *point) for value in x)

    sums = GeneralFamily(lp.family(name).file).derivatives.sums
    heights, _, score, hessian = sums(x[None], np.array([theta, theta + 1]), np.zeros(2, dtype=int))
    assert heights[1] - heights[0] == pytest.approx(height(theta + 1) - height(theta))
    assert score[0] == pytest.approx(differentiate.jacobian(height, theta).df.ravel())
    assert hessian[0] == pytest.approx(differentiate.hessian(height, theta).ddf, rel=1e-6)


def test_a_fit_at_a_point_has_the_expected_information():
    fit = lp.family("cauchy").at(np.array([[1.0, 4, 2]]), np.array([[0.0, 2]]))
    assert fit.information[0] == pytest.approx(3 / 8 * np.eye(2))


def test_the_search_finds_what_the_closed_forms_give_at_the_ends_too():
    family, samples = lp.family("bernoulli"), np.array([[0.0, 0], [0, 1], [1, 1]])
    fit = family.maximise(samples, {})
    assert fit.limit[:, 0] == pytest.approx([0, 0.5, 1])
    assert list(fit.ending) == [Ending.EDGE, Ending.INTERIOR, Ending.EDGE]
    gain = fit.log_likelihood - family.maximise(samples, {0: 0.3}).log_likelihood
    assert 2 * gain == pytest.approx(family.fit(samples, {0: 0.3}).statistics[0], rel=1e-7)
