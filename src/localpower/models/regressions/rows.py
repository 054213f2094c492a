"""A batch of samples with their design, and the sums over rows that a fit needs."""

from dataclasses import dataclass, replace

import numpy as np

from localpower.arguments import Array


@dataclass(frozen=True)
class Rows:
    """What all samples share has no axis for the samples, and its sums are one matrix product."""

    y: Array  # (samples, rows)
    weights: Array  # ([samples,] rows)
    basis: Array  # ([samples,] rows, columns)
    offset: Array  # ([samples,] rows)

    def __getitem__(self, samples: Array) -> "Rows":
        """The samples at these positions, which ascend."""
        if len(samples) == len(self.y):
            return self
        return Rows(
            self.y[samples],
            self.weights[samples] if self.weights.ndim == 2 else self.weights,
            self.basis[samples] if self.basis.ndim == 3 else self.basis,
            self.offset[samples] if self.offset.ndim == 2 else self.offset,
        )

    @property
    def present(self) -> Array:
        """Whether each row counts in each sample."""
        return np.broadcast_to(self.weights > 0, self.y.shape)

    def change(self, coefficients: Array) -> Array:
        """Xβ."""
        if self.basis.ndim == 2:
            return coefficients @ self.basis.T
        return (self.basis @ coefficients[:, :, None])[:, :, 0]

    def predictor(self, coefficients: Array) -> Array:
        eta = self.change(coefficients)
        return eta + self.offset if self.offset.any() else eta

    def total(self, values: Array) -> Array:
        """Σ weight · value."""
        if self.weights.ndim == 1:
            return values @ self.weights
        return np.einsum("bi,bi->b", values, self.weights)

    def moments(self, values: Array) -> Array:
        """Σ weight · value · x."""
        if self.basis.ndim == 3:
            return ((values * self.weights)[:, None, :] @ self.basis)[:, 0]
        if self.weights.ndim == 2:
            return (values * self.weights) @ self.basis
        return values @ (self.weights[:, None] * self.basis)

    def squares(self, values: Array) -> Array:
        """Σ weight · value · xx′."""
        X, (rows, p) = self.basis, self.basis.shape[-2:]
        if len(values) > 1 and not values.strides[0] and X.ndim + self.weights.ndim == 3:
            return self.squares(values[:1]).repeat(len(values), axis=0)  # all samples are alike
        if X.ndim == 3 or len(values) < p:
            return (X.swapaxes(-1, -2) * (values * self.weights)[:, None, :]) @ X
        products = (X[:, :, None] * X[:, None, :]).reshape(rows, p * p)
        return replace(self, basis=products).moments(values).reshape(len(values), p, p)

    def only(self, chosen: Array) -> Array:
        """Each sample's matrix, with zeros in place of the rows that are not `chosen`."""
        return self.basis * chosen[:, :, None]
