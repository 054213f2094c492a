"""How often a test rejects in a one-parameter exponential family, given the law of θ̂.

The probability that a test's evidence exceeds a critical value is that of a region of θ̂. At the
truth it is the power. At the null value it is the size, which falls as the critical value rises, so
a bracketed search finds the critical value at which the size is the level. On a lattice the size
falls in steps, and the search ends just past the first step that brings it to the level or below.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import elementwise

from localpower.arguments import Array
from localpower.methods import regions
from localpower.methods.study import Study
from localpower.models.univariate.exponential import ExponentialFamily
from localpower.theory.statistics import TESTS

# On a lattice, values of a statistic that are closer than this, relatively, differ by rounding.
TIE = 1e-9

LARGEST = 1e140  # evidence beyond this is infinite


def power(
    study: Study[ExponentialFamily], law: regions.TailLaw, tests: tuple[str, ...] = TESTS
) -> Array:
    """The probability that each test rejects, at each point of the study."""
    sizes, which = np.unique(study.n, return_inverse=True)
    powers = []
    for test in tests:
        evidence = Evidence(study.model, study.null[0], test, study.alternative, law)
        critical = evidence.critical_values(study, sizes)
        powers.append(evidence.exceeds(critical, sizes, study.truth[0], which))
    return np.array(powers)


@dataclass(frozen=True)
class Evidence:
    """The law of one test's statistic or, on one side, of its signed root."""

    family: ExponentialFamily
    null: float
    test: str
    alternative: str
    law: regions.TailLaw

    def region(self, critical: Array, n: Array) -> tuple[Array, Array]:
        return regions.region(self.family, self.null, self.test, n, critical, self.alternative)

    def exceeds(self, critical: Array, n: Array, truth: Any, which: Any = slice(None)) -> Array:
        """Pr(evidence > critical). `which` gives each truth its n and critical value."""
        lower, upper = (ends[:, which] for ends in self.region(critical, n))
        total = regions.probability(self.law, self.family, (lower, upper), truth, n[which])
        # A region knows only finite heights, so a sample with infinite evidence is placed apart.
        for x, at_lower_end, limit in self._infinite_samples:
            reaches = lower == -np.inf if at_lower_end else upper == np.inf
            counted = (reaches & (lower < upper)).any(axis=0)
            theta = np.reshape(truth, (-1, 1))
            log_mass = self.family.density.log(np.full(theta.shape, x), theta)[:, 0]
            missed = (limit > critical[which]).astype(float) - counted
            total = total + missed * np.exp(n[which] * log_mass)
        return total.clip(0, 1)

    def pvalue(self, observed: float, n: int) -> float:
        """The probability under the null of evidence at least as great as that observed."""
        if np.isnan(observed):
            return np.nan
        if observed == -np.inf:
            return 1.0
        critical = np.array([min(observed, LARGEST)])
        if self.family.file.lattice:
            critical -= TIE * np.maximum(abs(critical), 1)
        return float(self.exceeds(critical, np.array([float(n)]), self.null)[0])

    def critical_values(self, study: Study, n: Array) -> Array:
        """The study's critical value at each n; inf if even infinite evidence is too common."""
        if not study.calibrated:
            return np.full(len(n), study.nominal)
        lattice = self.family.file.lattice

        def critical(u: Array) -> Array:  # on this scale, every finite value is within 7 of 0
            return np.sinh(np.sinh(u))

        def excess(u: Array, n: Array) -> Array:
            size = self.exceeds(critical(u), n, self.null)
            return np.sign(size - study.level * (1 + TIE)) if lattice else size - study.level

        reach, tolerances = np.arcsinh(np.arcsinh(LARGEST)), {"xatol": TIE if lattice else TIE**1.5}
        root = elementwise.find_root(excess, (-reach, reach), args=(n,), tolerances=tolerances)
        # Without a root, the size is on one side of the level at every finite critical value.
        beyond = np.where(root.f_bracket[1] > 0, np.inf, -LARGEST)
        return np.where(
            root.success, critical(root.bracket[1] + TIE if lattice else root.x), beyond
        )

    @cached_property
    def _infinite_samples(self) -> list[tuple[float, bool, float]]:
        """The samples that lie wholly at an end of a lattice, and have infinite evidence.

        For each: the observation, whether θ̂ is at the lower end of its range, and the evidence.
        """
        family, support = self.family, self.family.file.interval
        ends = np.array([x for x in (support.lower, support.upper) if np.isfinite(x)])
        if not (family.file.lattice and family.estimator == "ml" and ends.size):
            return []
        fits = family.fit(ends[:, None], {0: self.null})
        limits = fits.evidence(self.alternative)[TESTS.index(self.test)]
        return [
            (x, estimate < self.null, limit)
            for x, estimate, limit in zip(ends, fits.estimate[:, 0], limits, strict=True)
            if np.isinf(limit)
        ]
