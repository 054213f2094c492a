"""How far the expansion, or the limiting power, may be from the true power.

A large n does not make them good: what counts is how much the data say about the tested parameters,
as when one arm of a trial expects three events. So we gauge the first term that each leaves out, as
an error in the probit of the power, from four quantities:

    μ   the distance from the null value to the truth, in standard errors
    ρ   the size of the third cumulants that involve a tested parameter, in the same units;
        1/ρ² is about the number of events
    r   the relative change in the information from null to truth, as those cumulants predict it
    q   the rest of that change

The gauge is no theorem. Its constants make it exceed the error wherever that is known, from exact
laws and from enumeration, and tests/methods/test_accuracy.py holds it to that.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg, special, stats

from localpower.arguments import Array
from localpower.methods import expansion
from localpower.methods.study import Study
from localpower.models.regressions.glm import GLM
from localpower.models.univariate.family import Family

# What "auto" promises: this accuracy, and the finer one from a high power up.
TOLERANCE, FINE_TOLERANCE, HIGH_POWER = 0.01, 0.005, 0.94

LOCAL = 0.1  # a limiting power that depends by more on where the information is taken is no guide

PROBES = 9  # points that stand for a longer grid

# With z the greater of μ and the normal critical value:
# the multiples of ρ²(1 + z)³, μ(q + r²) and (parameters/n)(1 + z)² in the expansion's error,
SKEW, CURVE, COUNT = 0.025, 0.5, 0.5
# and of ρ(1 + z²) and μr in the term of order n^(-1/2), which the limiting power lacks.
LIMIT_SKEW, LIMIT_CHANGE = 0.25, 0.5

FEW_ROWS = 100  # with more distinct rows than this, the steps of their counts blur one another


def tolerance(power: Array) -> Array:
    return np.where(power >= HIGH_POWER, FINE_TOLERANCE, TOLERANCE)


def probes(study: Study) -> Study:
    """A few points, spread evenly through the grid as given, and with its least n among them."""
    spread = np.linspace(0, len(study.n) - 1, PROBES).astype(int)
    return study.points(np.union1d(spread, [study.n.argmin()]))


def gauge(study: Study, method: str) -> tuple[Array, Array]:
    """At each point: the limiting power, and the gauge of the error of the asymptotic `method`."""
    points = (study.points([i]) for i in range(len(study.n)))
    power, error = np.transpose([_gauge(point, method) for point in points])
    return power, error


def is_accurate(study: Study, method: str) -> bool:
    """Whether the asymptotic `method` keeps the promise of "auto"."""
    power, error = gauge(probes(study), method)
    return bool((error <= tolerance(power)).all())


def is_local(study: Study) -> bool:
    """Whether the limiting power is much the same with the information taken at the truth."""
    study = probes(replace(study, centred=False))
    at_truth = [expansion.noncentrality(study, i, theta) for i, theta in enumerate(study.truth.T)]
    gap = expansion.first_order(study) - expansion.limiting_power(study, np.array(at_truth))
    return bool((abs(gap) < LOCAL).all())


@np.errstate(all="ignore")
def _gauge(point: Study, method: str) -> tuple[float, float]:
    try:
        mu, rho, r, q = _measures(point)
    except ValueError:  # the information is singular, at the null or at the truth
        return np.nan, 1.0
    n, z = point.n[0], max(mu, abs(special.ndtri(point.level / 2)))
    first_term = LIMIT_SKEW * rho * (1 + z**2) + LIMIT_CHANGE * mu * abs(r)
    doubt = SKEW * rho**2 * (1 + z) ** 3 + CURVE * mu * (q + r**2)
    doubt += COUNT * len(point.truth) / n * (1 + z) ** 2
    doubt += _lattice_step(point, rho) / 2
    power = expansion.limiting_power(point, mu**2).item()
    probit = special.ndtri(power)
    if np.isinf(probit):  # the power has rounded to 0 or 1
        probit = np.sign(probit) * mu + special.ndtri(point.level / 2)

    def moved(shift: float) -> Array:
        return special.ndtr(probit + np.array([-shift, shift])) - power

    if method == "first-order":
        error = abs(moved(doubt + first_term)).max()
    else:  # the expansion follows its first term along the tangent, not the curve
        tangent = np.array([-first_term, first_term]) * stats.norm.pdf(probit)
        error = abs(moved(doubt)).max() + abs(moved(first_term) - tangent).max()
    return power, np.nan_to_num(error, nan=1.0)


def _measures(point: Study) -> tuple[float, float, float, float]:
    """μ, ρ, r and q."""
    kappa, nuisance, n = expansion.null_cumulants(point), len(point.nuisance), point.n[0]
    # In the coordinates Rθ the information is the identity, and the tested ones are still last.
    R = linalg.cholesky(kappa.information)
    inverse = linalg.solve_triangular(R, np.eye(len(R)))
    third, mixed, skewness = (
        expansion.transformed(tensor, inverse)
        for tensor in (kappa.third, kappa.mixed, kappa.skewness)
    )
    squares = max((tensor[nuisance:] ** 2).sum() for tensor in (third, skewness))
    rho = np.sqrt(squares / n)
    if not point.effect.any():
        return 0.0, rho, 0.0, 0.0

    step = R[:, nuisance:] @ point.effect[:, 0]
    tested = np.append(np.zeros(nuisance), step[nuisance:])
    rate = tested @ tested
    r = -np.tensordot(step, third + mixed, 1) @ tested @ tested / rate
    change = expansion.noncentrality(point, 0, point.truth[:, 0]) / (n * rate) - 1
    return np.sqrt(n * rate), rho, r, abs(change - r)


def _lattice_step(point: Study, rho: float) -> float:
    """About how many standard errors one more event makes; 0 if the data do not fall in steps."""
    model, n = point.model, point.n[0]
    if isinstance(model, GLM) and model.response.discrete:
        counts = model.design.distinct.counts
        if len(counts) > FEW_ROWS:
            return 0.0
        n *= counts.min() / counts.sum()
    elif not (isinstance(model, Family) and model.file.lattice):
        return 0.0
    return max(rho, 2 / np.sqrt(n))  # the second is for a proportion near 1/2, which has no skew
