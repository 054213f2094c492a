"""Independent groups with a mean each: a regression on their indicators."""

import copy
from dataclasses import replace

import numpy as np

from localpower.arguments import Array
from localpower.models.regressions.design import Design, DesignError
from localpower.models.regressions.glm import GLM
from localpower.models.regressions.responses import Response


class Groups(GLM):
    """The first coefficient is the first group's predictor; each other is a difference from it."""

    def __init__(self, response: Response, shares: Array, title: str) -> None:
        count = len(shares)
        names = ("group 1", *(f"group {j + 1} vs 1" for j in range(1, count)))
        matrix = np.eye(count)
        matrix[:, 0] = 1
        self.shares = shares / shares.sum()
        design = Design(names, matrix, np.zeros(count), np.ones(count), self.shares)
        super().__init__(design, response, "ml")
        self.title, self.default_n = title, None

    def group_means(self, theta: Array) -> tuple[float, ...]:
        eta, _ = self._predictor(theta)
        return tuple(self.response.means(eta).tolist())

    def group_sizes(self, n: int) -> list[int]:
        """Sizes as near to the shares as can be, none empty, and none smaller for a greater n.

        This is Sainte-Laguë's rule: each observation in turn joins the group with the greatest
        share / (size + ½). All but the last few turns are known beforehand.
        """
        count = len(self.shares)
        if n < count:
            raise DesignError(f"n must be at least the number of groups, {count}; got {n}")
        sizes = np.maximum(np.floor((n - count) * self.shares) - count, 1).astype(np.int64)
        for _ in range(int(n) - int(sizes.sum())):
            sizes[np.argmax(self.shares / (sizes + 0.5))] += 1
        return sizes.tolist()

    def resized(self, n: int) -> "Groups":
        other = copy.copy(self)
        other.design = replace(self.design, counts=np.array(self.group_sizes(n), dtype=float))
        return other
