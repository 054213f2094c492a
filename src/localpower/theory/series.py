"""Exact algebra on arrays of polynomials, to first order in h = n^(-1/2)."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import sympy as sp
from sympy.polys.matrices import DomainMatrix
from sympy.polys.ring_series import rs_mul
from sympy.polys.rings import PolyElement, PolyRing

H = sp.Symbol("h", positive=True)


class Series:
    """Polynomials in h and ``variables``, modulo h², over rational functions of ``constants``."""

    def __init__(self, variables: Iterable[sp.Symbol], constants: Iterable[sp.Symbol]) -> None:
        constants = sorted(constants, key=str)
        field = sp.QQ.frac_field(*constants) if constants else sp.QQ
        self.ring = PolyRing([H, *sorted(variables, key=str)], field)
        self.h = self.ring(H)
        self.lift = np.frompyfunc(self.ring, 1, 1)
        self.times = np.frompyfunc(lambda a, b: rs_mul(a, b, self.h, 2), 2, 1)

    def contract(self, array: np.ndarray, *vectors: np.ndarray) -> Any:
        """Sum the last suffixes of an array against the vectors, in their order."""
        for vector in reversed(vectors):
            array = self.times(array, vector).sum(axis=-1)
        return array

    def inverse(self, matrix: np.ndarray, block: slice = slice(None)) -> np.ndarray:
        """Invert a diagonal block of a matrix that is constant at h = 0, and pad it with zeros."""
        part = matrix[block, block]
        leading = [[entry.const() for entry in row] for row in part]
        result = self.lift(np.zeros(matrix.shape, dtype=object))
        if leading:
            start = DomainMatrix(leading, part.shape, self.ring.domain).inv().to_list()
            guess = self.lift(np.array(start))
            result[block, block] = 2 * guess - guess @ part @ guess  # Newton's step gains one order
        return result

    def orders(self, polynomial: PolyElement) -> tuple[PolyElement, PolyElement]:
        """The coefficients of 1 and of h."""
        return polynomial.coeff_wrt(self.h, 0), polynomial.coeff_wrt(self.h, 1)


def gradient(polynomial: PolyElement, y: np.ndarray) -> np.ndarray:
    return np.array([polynomial.diff(variable) for variable in y])


def hessian(polynomial: PolyElement, y: np.ndarray) -> np.ndarray:
    return np.array([gradient(slope, y) for slope in gradient(polynomial, y)])


def normal_mean(
    polynomial: PolyElement, y: np.ndarray, mean: np.ndarray, covariance: np.ndarray
) -> PolyElement:
    """The expectation for normal y: apply exp(½ ∂ᵀ covariance ∂), then set y to its mean."""
    total, term, order = polynomial, polynomial, 0
    while term:
        order += 1
        term = (covariance * hessian(term, y)).sum() / (2 * order)
        total = total + term
    return total.compose(list(zip(y, mean, strict=True)))
