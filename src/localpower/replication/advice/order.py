"""Whether the tests stand in the order that the expansion predicts."""

from itertools import combinations
from typing import Any

import numpy as np

from localpower.arguments import Array
from localpower.theory.expansion import Cumulants, expand
from localpower.theory.statistics import TESTS

TIE = 1e-12  # exact powers that differ by less are equal but for rounding


def leads(cumulants: Cumulants, tested: int) -> Array:
    """Numbers that stand in the predicted order of the powers, above the null.

    When one parameter is tested, that order is the same at every distance and every level.
    """
    nuisance = [j for j in range(len(cumulants.information)) if j != tested]
    error = np.sqrt(np.linalg.inv(cumulants.information)[tested, tested])
    expansion = expand(cumulants.reordered([*nuisance, tested]), [error])
    return np.array([expansion.difference(test, "lr", n=1) for test in TESTS])


def margins(leads: Array, power: Array, distances: Any) -> Array:
    """The power of the predicted winner less the loser's, for each pair not predicted to tie.

    `leads` ranks the tests above the null. `power` has the tests on its first axis and the
    distances on its second. The result has the pairs in place of the tests.
    """
    side = np.sign(distances).reshape(-1, *[1] * (power.ndim - 2))
    pairs = [
        (i, j) for i, j in combinations(range(len(leads)), 2) if abs(leads[i] - leads[j]) > TIE
    ]
    return np.array([np.sign(leads[i] - leads[j]) * side * (power[i] - power[j]) for i, j in pairs])


def right(leads: Array, power: Array, distances: Any) -> Array:
    """For each study, whether every predicted winner wins at every distance."""
    return np.asarray((margins(leads, power, distances) > TIE).all(axis=(0, 1)))


def first_lasting(sizes: Array, holds: Array) -> int | None:
    """The least of the rising `sizes` from which a statement always holds, or else None."""
    lasting = np.logical_and.accumulate(holds[::-1])[::-1]
    return int(sizes[lasting.argmax()]) if lasting.any() else None


def enough(q: Any, distance: float) -> Array:
    """A sample size from which the predicted order held, wherever we computed it exactly.

    Estimating q coefficients lowers an estimated variance by about q/√(2n) standard errors, which
    must be less than the distance. The constants were chosen to cover the levels from 1% to 10%.
    """
    return np.ceil(np.maximum(3 * q + 10, ((q + 3) / distance) ** 2))
