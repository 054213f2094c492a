"""A sentence for the notebook `fair-comparison` as released in fca46d4, which must still run."""

from localpower.arguments import Array
from localpower.replication.report import number


def equal_size(n: int, distance: float, kept: Array, before: float, after: float) -> str:
    """The shares of the spreads that equal size keeps, and what it does to one test's lead."""
    return (
        f"With {number('size', n)} observations and the truth {number('distance', distance, 'g')} "
        f"standard errors above the null, the spread at equal size is from {kept.min():.0%} to "
        f"{kept.max():.0%} of what it was. For the gamma rate, the gradient test's lead over the "
        f"likelihood ratio test goes from {number('lead', before, '.3f')} to "
        f"{number('equal', after, '.3f')}."
    )
