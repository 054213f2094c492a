"""Random draws from a law that is given by the nodes and weights of a quadrature rule."""

import numpy as np
from scipy import special

from localpower.arguments import Array

REACH = 7  # in normal scores; a draw lies beyond it once in 4e11
QUANTILES = 16_385


class LatticeSampler:
    """Samples of size n from whole numbers with these probabilities."""

    def __init__(self, values: Array, probabilities: Array, n: int) -> None:
        self.values, self.probabilities, self.n = np.rint(values), probabilities, n

    def __call__(self, rng: np.random.Generator, size: int) -> Array:
        return rng.choice(self.values, (size, self.n), p=self.probabilities)


class QuantileSampler:
    """Samples of size n, from quantiles at evenly spaced normal scores: a draw needs no search."""

    def __init__(self, nodes: Array, weights: Array, n: int) -> None:
        scores = special.ndtri(np.minimum(weights.cumsum() - weights / 2, np.nextafter(1, 0)))
        self.quantiles = np.interp(np.linspace(-REACH, REACH, QUANTILES), scores, nodes)
        self.n = n

    def __call__(self, rng: np.random.Generator, size: int) -> Array:
        z = rng.standard_normal((size, self.n)).clip(-REACH, REACH)
        place = (z + REACH) * ((QUANTILES - 1) / (2 * REACH))
        cell = np.minimum(place.astype(np.intp), QUANTILES - 2)
        return self.quantiles[cell] + (place - cell) * np.diff(self.quantiles)[cell]
