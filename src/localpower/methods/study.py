"""The question that every method answers."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from localpower import arguments
from localpower.arguments import Array
from localpower.models.base import Model


@dataclass(frozen=True)
class Study:
    """A hypothesis, a level, and the truths and sample sizes at which power is wanted."""

    model: Model
    null: dict[int, float]
    truth: Array  # (parameters, points)
    n: Array  # (points,)
    level: float
    shape: tuple[int, ...]  # that of the points, as the caller gave them

    @classmethod
    def checked(cls, model: Model, null: Any, truth: Any, n: Any, level: Any) -> "Study":
        hypothesis, values = model.null(null), model.values("truth", truth)
        if missing := [name for name in model.parameters if name not in values]:
            raise ValueError(f"truth must give every parameter, and lacks {', '.join(missing)}")
        if n is None and model.default_n is None:
            raise ValueError("n must be given: the sample size")
        sizes = arguments.sizes(model.default_n if n is None else n, least=len(model.parameters))
        arrays = [*(values[name] for name in model.parameters), sizes]
        try:
            *truths, sizes = np.broadcast_arrays(*arrays)
        except ValueError:
            shapes = [array.shape for array in arrays]
            raise ValueError(f"the shapes of truth and n must broadcast, got {shapes}") from None
        if not sizes.size:
            raise ValueError("truth and n must not be empty")
        points = np.reshape(truths, (len(truths), -1))
        return cls(
            model,
            hypothesis,
            points,
            sizes.ravel(),
            arguments.probability("level", level),
            sizes.shape,
        )

    @property
    def nuisance(self) -> list[int]:
        return [j for j in range(len(self.truth)) if j not in self.null]

    @property
    def effect(self) -> Array:
        """The tested parameters less their null values."""
        return self.truth[list(self.null)] - np.array(list(self.null.values()))[:, None]

    def under_null(self) -> "Study":
        """The same study with the tested parameters at their null values."""
        truth = self.truth.copy()
        truth[list(self.null)] = np.array(list(self.null.values()))[:, None]
        return replace(self, truth=truth)

    def at(self, n: Any) -> "Study":
        """The study's one truth at other sample sizes."""
        sizes = np.atleast_1d(n).astype(float)
        return replace(
            self, truth=self.truth[:, :1].repeat(len(sizes), axis=1), n=sizes, shape=sizes.shape
        )
