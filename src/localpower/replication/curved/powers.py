"""The powers of the four tests in a location family, once each is made locally unbiased.

Let s be ψ̂ − ψ in standard errors. For each value of the ancillary we interpolate the log-likelihood
and the density of s by Chebyshev series, whose derivative is the score and whose integral is the
distribution function. A test rejects where s passes one of two cuts, which depend on the ancillary.
Its two critical values are found so that, over the mixture, the size is exact and the power has no
slope at the null. Nothing is expanded in n.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy import optimize, special, stats
from scipy.optimize import elementwise

from localpower.arguments import Array, choice
from localpower.replication.curved.families import Mixture
from localpower.theory.chisquare import critical_value
from localpower.theory.curvature import WEIGHTS
from localpower.theory.statistics import TESTS

REACH = 12  # standard errors on each side, beyond which s is taken to have no mass
LIKELIHOOD_DEGREE = 32  # the log-likelihood is nearly quadratic
DENSITY_DEGREE = 96  # enough to follow a normal density over that reach to about 1e-12
NEGLIGIBLE = 1e-8  # a probability: the gains that we measure are 1e-6 or more
STEP = 1e-5  # in a critical value, for derivatives that only a standard error needs
SIDES = np.array([[-1.0], [1.0]])


@dataclass(frozen=True)
class Gains:
    """Each test's power less the likelihood ratio test's, with standard errors if simulated."""

    values: dict[str, Array]
    standard_errors: dict[str, Array] | None
    critical_values: dict[str, Array]  # for an estimate below the null value, and above it

    def times(self, factor: float) -> "Gains":
        """The gains and their standard errors in another unit."""
        values = {test: factor * value for test, value in self.values.items()}
        errors = self.standard_errors and {t: factor * e for t, e in self.standard_errors.items()}
        return Gains(values, errors, self.critical_values)


class Conditional:
    """The law of s and the four statistics, given each value of the ancillary.

    The gradient statistic is that for the parameter exp(`exponent` ψ), or for ψ if that is 0.
    Wald's statistic is a function of the estimate alone, so two critical values make it the same
    test in every parameterisation. The observed information is that in ψ.
    """

    def __init__(self, mixture: Mixture, exponent: float) -> None:
        self.probabilities = mixture.probabilities
        self._bend = exponent * mixture.standard_error
        unit = REACH * mixture.standard_error

        def drop(function: Callable[[Array], Array]) -> Array:
            return _interpolate(
                lambda x: function(np.zeros(1)) - function(unit * x), LIKELIHOOD_DEGREE
            )

        self._drop = drop(mixture.log_likelihood)
        self._score = chebyshev.chebder(self._drop, scl=1 / REACH)
        self._information = chebyshev.chebder(self._score, scl=1 / REACH)
        fall = drop(mixture.log_density) if mixture.log_density else self._drop
        height = _interpolate(
            lambda x: np.exp(-chebyshev.chebvander(x, LIKELIHOOD_DEGREE) @ fall), DENSITY_DEGREE
        )
        area = chebyshev.chebint(height, lbnd=-1, scl=REACH)
        total = chebyshev.chebval(1, area)
        self._density, self._cdf = height / total, area / total
        if not (abs(_series(self._density, REACH * SIDES)) @ self.probabilities < NEGLIGIBLE).all():
            raise ValueError(f"n is too small: the estimate strays past {REACH} standard errors")

    def statistic(self, test: str, s: Array, columns: Array) -> Array:
        """The statistic where the estimate lies s standard errors from the null value."""
        if test == "lr":
            return 2 * _series(self._drop[:, columns], s)
        if test == "wald":
            return s**2
        if test == "observed wald":
            return s**2 * _series(self._information[:, columns], np.zeros_like(s))
        score = _series(self._score[:, columns], s)
        if test == "observed score":
            return score**2 / _series(self._information[:, columns], s)
        return score**2 if test == "score" else score * s * special.exprel(self._bend * s)

    def cuts(self, test: str, critical: Array) -> Array:
        """The values of s, below 0 and above it, at which the statistic passes `critical`."""
        found = elementwise.find_root(
            lambda s, side, x, columns: self.statistic(test, side * s, columns.astype(int)) - x,
            (0, REACH / 2),
            args=(SIDES, critical[:, None], np.arange(len(self.probabilities))),
            tolerances={"xatol": NEGLIGIBLE**1.5},
        )
        if not (~found.success @ self.probabilities < NEGLIGIBLE).all():
            raise ValueError(f"n is too small: the {test} test does not always reject in two tails")
        return SIDES * np.where(found.success, found.x, REACH / 2)

    def rejections(self, cuts: Array, distances: Array) -> Array:
        """The size, the slope at the null, and then the power at each distance, as rows."""
        shifted = cuts[:, None] - np.append(0, distances)[:, None]
        below, above = _series(self._cdf, shifted.clip(-REACH, REACH))
        power = below + 1 - above
        slope = np.diff(_series(self._density, cuts), axis=0)
        return np.vstack([power[:1], slope, power[1:]])


def unbiased_gains(
    mixture: Mixture,
    distances: Any,
    level: float = 0.05,
    exponent: float = 0,
    tests: Sequence[str] = TESTS,
) -> Gains:
    """The gains at so many standard errors from the null. `Conditional` explains `exponent`."""
    tests = [choice("test", test, WEIGHTS) for test in tests]
    law, distances = Conditional(mixture, exponent), np.asarray(distances, dtype=float)
    critical = {test: _calibrate(law, test, level) for test in dict.fromkeys(["lr", *tests])}
    powers = {}
    for test, x in critical.items():
        rows = law.rejections(law.cuts(test, x), distances)
        powers[test] = _influences(law, test, x, distances, rows) if mixture.simulated else rows[2:]
    gains = {test: powers[test] - powers["lr"] for test in tests}
    values = {test: gain @ law.probabilities for test, gain in gains.items()}
    if not mixture.simulated:
        return Gains(values, None, critical)
    return Gains(values, {test: stats.sem(gain, axis=1) for test, gain in gains.items()}, critical)


def _calibrate(law: Conditional, test: str, level: float) -> Array:
    """The two critical values that make the size exact and the slope zero."""

    def conditions(critical: Array) -> Array:
        size, slope = law.rejections(law.cuts(test, critical), np.empty(0)) @ law.probabilities
        return np.array([size - level, slope])

    solution = optimize.root(conditions, np.full(2, critical_value(level, 1)), tol=NEGLIGIBLE)
    if not abs(solution.fun).max() < NEGLIGIBLE:
        raise ValueError(f"no critical values make the {test} test unbiased at level {level}")
    return np.asarray(solution.x)


def _influences(
    law: Conditional, test: str, critical: Array, distances: Array, rows: Array
) -> Array:
    """The power given each ancillary, less what it contributes by moving the critical values.

    That part has mean zero. Without it, the spread over simulated ancillaries gives the standard
    error of a power whose critical values came from the same simulation (the delta method).
    """
    moved = [
        law.rejections(law.cuts(test, critical + step), distances) for step in STEP * np.eye(2)
    ]
    jacobian = np.transpose([(other - rows) @ law.probabilities / STEP for other in moved])
    conditions = rows[:2] - (rows[:2] @ law.probabilities)[:, None]
    return rows[2:] - jacobian[2:] @ np.linalg.solve(jacobian[:2], conditions)


def _interpolate(function: Any, degree: int) -> Array:
    """A Chebyshev series on [−1, 1] for each column of the function's values."""
    return np.asarray(chebyshev.chebinterpolate(function, degree))


def _series(coefficients: Array, s: Array) -> Array:
    """Each column's Chebyshev series, at the values of s in that column."""
    return chebyshev.chebval(s / REACH, coefficients, tensor=False)
