"""The noncentral chi-square law in scipy's convention, safe where scipy overflows."""

from typing import Any

import numpy as np
from scipy import special, stats

from localpower.arguments import Array, probability

SMALLEST, LARGEST = 1e-300, 1e9  # the range of x in which scipy is sound
CENTRAL = 1e-100  # a smaller noncentrality changes no digit
REMOTE = 40  # so many standard deviations away, a normal tail is below the smallest float
SERIES_TERMS, SERIES_REACH = 35, 400  # these terms give full precision while x · nc is below this


def critical_value(level: float, df: int) -> float:
    """The point that a central chi-square variable exceeds with probability `level`."""
    return float(special.chdtri(df, probability("level", level)))


def _tamed(x: Any, nc: Any) -> tuple[Array, Array]:
    """Move the arguments out of the ranges where scipy fails and the result no longer changes."""
    x = np.clip(x, SMALLEST, LARGEST)
    nc = np.where(np.less(nc, CENTRAL), 0.0, np.minimum(nc, (np.sqrt(x) + REMOTE) ** 2))
    return np.broadcast_to(x, nc.shape), nc


def sf(x: Any, df: int, nc: Any) -> Array:
    """Pr(X > x), from whichever tail is the smaller: scipy's `sf` can overflow close to 1."""
    x, nc = _tamed(x, nc)
    tail, upper = np.empty(nc.shape), x > nc
    tail[upper] = stats.ncx2.sf(x[upper], df, nc[upper])
    tail[~upper] = 1 - stats.ncx2.cdf(x[~upper], df, nc[~upper])
    return tail


def cdf(x: Any, df: int, nc: Any) -> Array:
    """Pr(X <= x)."""
    point, nc = _tamed(x, nc)
    return np.where(np.greater(x, 0), stats.ncx2.cdf(point, df, nc), 0.0)


def pdf(x: Any, df: int, nc: Any) -> Array:
    """The density. Where its series converges quickly, that is faster than scipy."""
    central = stats.chi2.pdf(np.minimum(x, LARGEST), df)
    x, nc = _tamed(x, nc)
    large, j = x * nc > SERIES_REACH, np.arange(SERIES_TERMS)
    series = 1 / (special.poch(df / 2, j) * special.factorial(j))
    factor = np.polynomial.polynomial.polyval(np.where(large, 0, x * nc / 4), series)
    density = np.asarray(central * np.exp(-nc / 2) * factor)
    density[large] = stats.ncx2.pdf(x[large], df, nc[large])
    return density
