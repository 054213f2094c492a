"""The table of integrals, against scipy's moments and the textbooks' information."""

from pathlib import Path

import pytest
import sympy as sp
from scipy import stats

import localpower as lp
from localpower.replication.closed_forms import closed_forms

# The support, the log-density in θ, and scipy's law at θ = 1.7.
LAWS = {
    "rayleigh": ('[0, "oo"]', "log(x/theta**2) - x**2/(2*theta**2)", stats.rayleigh(scale=1.7)),
    "normal": ('["-oo", "oo"]', "-(x - theta)**2/2 - log(2*pi)/2", stats.norm(1.7)),
    "lomax": ('[0, "oo"]', "log(theta + 3) - (theta + 4)*log(1 + x)", stats.lomax(4.7)),
    "beta": ("[0, 1]", "log(theta*(theta + 1)*(1 - x)) + (theta - 1)*log(x)", stats.beta(1.7, 2)),
    "pareto": ('[1, "oo"]', "log(theta + 3) - (theta + 4)*log(x)", stats.pareto(4.7)),
}


@pytest.mark.parametrize("name", LAWS)
def test_the_first_two_moments_are_scipys(tmp_path, name):
    support, log_density, law = LAWS[name]
    path = tmp_path / "law.toml"
    path.write_text(
        f'support = {support}\nlog_density = "{log_density}"\n[parameters]\ntheta = [0, "oo"]\n'
    )
    family = lp.family(path)
    (theta,), x = family.file.parameters, family.file.x
    moments = [float(moment.subs(theta, 1.7)) for moment in closed_forms(family, [x, x**2])]
    assert moments == pytest.approx([law.moment(1), law.moment(2)])


def test_the_information_for_the_weibull_shape():
    weibull = lp.family("weibull")
    shape, _ = weibull.file.parameters
    (found,) = closed_forms(weibull, [-weibull.derivative(0, 0)])
    assert sp.expand(found * shape**2 - (1 - sp.EulerGamma) ** 2 - sp.pi**2 / 6) == 0


def test_the_information_for_a_beta_shape():
    beta = lp.family(Path(__file__).parents[1] / "stored" / "textbook" / "beta-shapes.toml")
    a, b = beta.file.parameters
    (found,) = closed_forms(beta, [beta.derivative(0) ** 2])
    assert found == sp.polygamma(1, a) - sp.polygamma(1, a + b)
