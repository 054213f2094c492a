"""What the notebook on the expansion's accuracy says, with the paper's numbers recorded."""

from collections.abc import Mapping, Sequence
from typing import Any

from localpower.arguments import Array
from localpower.models.univariate.exponential import ExponentialFamily
from localpower.replication.report import number

ROUNDING = 1e-9  # an approximation this near is exact
LATE_FAILURE = 0.8  # of the largest size tried: a failure beyond it may not be the last


def slopes(first: float, second: float, misprinted: float) -> str:
    return (
        f"The slope is {number('first', first, '.2f')} at first order, "
        f"{number('second', second, '.2f')} with the expansion, and "
        f"{number('misprinted', misprinted, '.2f')} with the misprint."
    )


def first_usable(sizes: Array, errors: Array, tolerance: float) -> int | str:
    """The first of the `sizes` from which every error is within the tolerance, for a table.

    >>> import numpy as np
    >>> sizes = np.array([1000, 2000, 3000, 4000])
    >>> first_usable(sizes, np.array([0.005, 0.02, 0.008, 0.004]), 0.01)
    3000
    >>> first_usable(sizes, np.array([0.04, 0.03, 0.008, 0.02]), 0.01)
    'over 4,000'
    """
    if errors.max() < ROUNDING:
        return "exact"
    failures = sizes[errors > tolerance]
    if not failures.size:
        return int(sizes[0])
    if failures[-1] > LATE_FAILURE * sizes[-1]:
        return f"over {failures[-1] // 1000 * 1000:,}"
    return int(sizes[sizes > failures[-1]][0])


def sample_sizes(
    usable: Mapping[ExponentialFamily, Sequence[Any]], tolerance: float, start: int, farthest: int
) -> str:
    """`usable` has the sizes that each family needs for the limit and for the expansion."""
    limit, expansion = zip(*_of_gamma_type(usable), strict=True)
    (shape,) = (family.known["k"] for family in usable if family.name == "gamma")
    search = (
        f"The search starts at {number('start', start)}, and for counts it ends at "
        f"{number('farthest', farthest)}. The gamma shape is {number('shape', shape, 'g')}."
    )
    if not all(isinstance(size, int) for size in (*limit, *expansion)):
        return f"{search} For some of the continuous families the search ended too soon."
    return (
        f"{search} To be within {number('tolerance', tolerance, 'g')}, the families whose "
        f"sufficient statistic is gamma need from {number('least', min(expansion))} to "
        f"{number('most', max(expansion))} observations with the expansion, and {min(limit):,} or "
        "more without it."
    )


def saddlepoint(errors: Mapping[ExponentialFamily, Mapping[int, float]]) -> str:
    """The saddlepoint method's errors at the smallest of the sample sizes."""
    n = min(next(iter(errors.values())))
    gamma = max(error[n] for error in _of_gamma_type(errors))
    (inverse,) = (errors[family][n] for family in errors if family.name == "inverse-normal-mean")
    return (
        f"With only {n} observations the saddlepoint method is within "
        f"{number('saddlepoint', gamma)} for the gamma statistics, and within "
        f"{number('inverse', inverse, '.3f')} for the inverse normal mean."
    )


def small_sample(n: float, error: float, peak: float) -> str:
    return (
        f"With {number('smallest', n, 'd')} exponential observations the expansion is off by as "
        f"much as {number('small', error, '.2f')}, and its largest value is "
        f"{number('peak', peak, '.2f')}."
    )


def _of_gamma_type(values: Mapping[ExponentialFamily, Any]) -> list[Any]:
    return [value for family, value in values.items() if family.file.law == "gamma"]
