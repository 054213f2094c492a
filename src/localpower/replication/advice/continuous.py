"""Problems with continuous data in which size and power are exact.

A problem holds many studies at once: its sample sizes, numbers of nuisance parameters and levels
are arrays that broadcast together. Every result has the four tests along its first axis, and that
shape after it. An alternative is given by its signed distance from the null, in standard errors.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special, stats
from scipy.optimize import elementwise

from localpower.arguments import Array
from localpower.methods import exact, regions
from localpower.models.univariate.catalogue import family as load
from localpower.models.univariate.exponential import ExponentialFamily
from localpower.replication.advice import order
from localpower.theory.statistics import TESTS

LOG_CRITICAL = (-6.0, 16.0)  # brackets the logarithm of every calibrated critical value
SIZES = (1e-300, 1 - 1e-15)  # between these, a size has a finite normal quantile that is not 0
CALIBRATION = 1e-10  # the error allowed in that logarithm
FAR = (-30.0, 30.0)  # standard errors; brackets the cut of every one-sided test


class Problem(ABC):
    """Studies of n observations with q nuisance parameters, each at its level."""

    def __init__(self, n: Any, q: Any, level: Any, df: int = 1) -> None:
        self.n, self.q, self.level = np.broadcast_arrays(n, q, level)
        self.nominal = np.array([stats.chi2.isf(self.level, df) for _ in TESTS])

    @abstractmethod
    def rejection(self, test: str, critical: Array, distance: Any, n: Array, q: Array) -> Array:
        """The probability that the statistic exceeds `critical`, for flat arrays of studies.

        `distance` is a number, or a column of them.
        """

    @cached_property
    def calibrated(self) -> Array:
        """The critical values at which each test's size is its level."""
        return np.array([self._calibrate(test) for test in TESTS])

    def size(self) -> Array:
        """The true size at the chi-square critical value."""
        return self.power(0.0)

    def power(self, distance: Any, *, calibrated: bool = False) -> Array:
        """The power. An array of distances adds an axis, after that of the tests."""
        critical = self.calibrated if calibrated else self.nominal
        column = np.reshape(distance, (-1, 1))
        n, q, _ = self._studies()
        rows = [
            self.rejection(test, values.ravel(), column, n, q)
            for test, values in zip(TESTS, critical, strict=True)
        ]
        return np.reshape(rows, (len(TESTS), *np.shape(distance), *self.n.shape))

    def _studies(self) -> tuple[Array, ...]:
        return tuple(array.ravel().astype(float) for array in (self.n, self.q, self.level))

    def _calibrate(self, test: str) -> Array:
        def excess(logarithm: Array, n: Array, q: Array, level: Array) -> Array:
            """On this scale the size is nearly linear in the logarithm, which saves steps."""
            size = self.rejection(test, np.exp(logarithm), 0.0, n, q).ravel().clip(*SIZES)
            return np.log(special.ndtri(size / 2) / special.ndtri(level / 2))

        root = elementwise.find_root(
            excess, LOG_CRITICAL, args=self._studies(), tolerances={"xatol": CALIBRATION}
        )
        if not root.success.all():
            raise ValueError(f"no critical value gives the {test} test its level")
        return np.exp(root.x).reshape(self.n.shape)


class OneParameter(Problem):
    """The hypothesis θ = 1 in a continuous exponential family of the catalogue.

    The truth at distance t is exp(t/√(nK)), which is always in range.
    """

    def __init__(self, name: str, n: Any, level: Any = 0.05, **known: float) -> None:
        super().__init__(n, 0, level)
        family = load(name, **known)
        if not isinstance(family, ExponentialFamily) or family.file.lattice:
            raise ValueError(f"name must be a continuous exponential family, got {name!r}")
        cumulants = family.cumulants([1.0])
        self.family, self.information = family, cumulants.information.item()
        self.leads = order.leads(cumulants, tested=0)

    def truth(self, distance: Any, n: Any) -> Array:
        return np.exp(distance / np.sqrt(n * self.information))

    def rejection(self, test: str, critical: Array, distance: Any, n: Array, q: Array) -> Array:
        ends = regions.region(self.family, 1.0, test, n, critical)
        truths = np.atleast_2d(self.truth(distance, n))
        return np.array([self._probability(ends, truth, n, q) for truth in truths])

    def _probability(self, ends: tuple[Array, Array], truth: Array, n: Array, q: Array) -> Array:
        return regions.probability(exact.tails, self.family, ends, truth, n)

    def one_sided(self, distance: float) -> Array:
        """The power of the test that spends its whole level on the side where the truth lies."""

        def tail(cut: Array, at: float, n: Array, q: Array) -> Array:
            edge = np.full_like(cut, np.copysign(np.inf, distance))
            lower, upper = np.sort([self.truth(cut, n), edge], axis=0)[:, None]
            return self._probability((lower, upper), self.truth(at, n), n, q)

        n, q, level = self._studies()
        root = elementwise.find_root(
            lambda cut, n, q, level: tail(cut, 0, n, q) - level, FAR, args=(n, q, level)
        )
        return tail(root.x, distance, n, q).reshape(self.n.shape)


class Variance(OneParameter):
    """The error variance of a normal regression with q coefficients, or its reciprocal.

    The statistics are those of n observations with a known mean. The estimated variance has the
    law that it would have from n − q of them, if the true variance were (n − q)/n times as large.
    """

    def __init__(self, n: Any, q: Any, level: Any = 0.05, *, reciprocal: bool = False) -> None:
        n, q, level = np.broadcast_arrays(n, q, level)
        # The inverse normal shape has the likelihood of a normal precision.
        super().__init__("inverse-normal-shape" if reciprocal else "normal-variance", n, level)
        self.q, self.exponent = q, -1 if reciprocal else 1

    def _probability(self, ends: tuple[Array, Array], truth: Array, n: Array, q: Array) -> Array:
        return super()._probability(ends, truth * (1 - q / n) ** self.exponent, n - q, q)


class Coefficients(Problem):
    """`df` coefficients of a normal regression, beside q − 1 others and the variance.

    With r the relative rise in the residual sum of squares under the null, the likelihood ratio
    is n log(1 + r), Wald's statistic n r, and the other two n r/(1 + r). A multiple of r has an
    F law. With q = 1 and df = 1 this is the test of a normal mean.
    """

    def __init__(self, n: Any, q: Any, level: Any = 0.05, *, df: int = 1) -> None:
        super().__init__(n, q, level, df)
        self.df = df

    def rejection(self, test: str, critical: Array, distance: Any, n: Array, q: Array) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            bounded = critical / np.maximum(n - critical, 0)
            rise = {"lr": np.expm1(critical / n), "wald": critical / n}.get(test, bounded)
            residual = n - (q - 1) - self.df
            cut = rise * residual / self.df
        central = stats.f.sf(cut, self.df, residual)
        return np.where(distance == 0, central, stats.ncf.sf(cut, self.df, residual, distance**2))
