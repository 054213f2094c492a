"""The question that every method answers."""

from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np
from scipy import special

from localpower import arguments
from localpower.arguments import Array
from localpower.models.base import Model
from localpower.models.regressions.glm import GLM
from localpower.numerics.interval import Interval
from localpower.theory.chisquare import critical_value
from localpower.theory.statistics import ALTERNATIVES

CRITICALS = ("chi-square", "size")

Kind = TypeVar("Kind", bound=Model, covariant=True)


@dataclass(frozen=True)
class Study(Generic[Kind]):
    """A hypothesis, a level, and the truths and sample sizes at which power is wanted."""

    model: Kind
    null: dict[int, float]
    truth: Array  # (parameters, points)
    n: Array  # (points,)
    level: float
    shape: tuple[int, ...]  # that of the points, as the caller gave them
    alternative: str = "two-sided"
    critical: str = "chi-square"
    centred: bool = False  # whether an expansion is about `nearest_null`, not `under_null`

    @classmethod
    def checked(
        cls,
        model: Any,
        null: Any,
        truth: Any,
        n: Any,
        level: Any,
        alternative: str = "two-sided",
        critical: str = "chi-square",
    ) -> "Study":
        hypothesis, values = model.null(null), model.values("truth", truth)
        arguments.choice("alternative", alternative, ALTERNATIVES)
        if alternative != "two-sided" and len(hypothesis) > 1:
            raise ValueError(
                f"alternative must be 'two-sided' when {len(hypothesis)} parameters are tested, "
                f"got {alternative!r}"
            )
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
            alternative,
            arguments.choice("critical", critical, CRITICALS),
        )

    @property
    def one_sided(self) -> bool:
        return self.alternative != "two-sided"

    @property
    def calibrated(self) -> bool:
        """Whether each test has the critical value at which its size is the level."""
        return self.critical == "size"

    @property
    def nominal(self) -> float:
        """The critical value in the limit: of a statistic or, on one side, of its signed root."""
        if self.one_sided:
            return float(self.root(self.level))
        return critical_value(self.level, len(self.null))

    def root(self, level: Any) -> Any:
        """The limiting critical value of a statistic's root, at any level."""
        if self.one_sided:
            return -special.ndtri(level)
        return np.sqrt(special.chdtri(len(self.null), level))

    @property
    def nuisance(self) -> list[int]:
        return [j for j in range(len(self.truth)) if j not in self.null]

    @property
    def effect(self) -> Array:
        """The tested parameters less their null values."""
        return self.truth[list(self.null)] - np.array(list(self.null.values()))[:, None]

    @property
    def side(self) -> Array:
        """For a one-sided test, 1 where the truth is on the alternative's side and −1 opposite."""
        sign = np.sign(self.effect[0])
        return sign if self.alternative == "greater" else -sign

    @property
    def can_be_drawn(self) -> bool:
        """Whether the model has a law to draw from, as an overdispersed binomial one has not."""
        n = int(self.n[0])
        try:
            self.model.resized(n).sampler(self.truth[:, 0], n)
        except ValueError:
            return False
        return True

    @property
    def possible(self) -> bool:
        """Whether the model allows every truth: none gives a negative mean, say, or overflows."""
        if isinstance(self.model, GLM):
            design, response = self.model.design.distinct, self.model.response
            eta = np.array([design.predictor(theta) for theta in self.truth.T])
            return bool(Interval(*response.safe).contains(eta).all())
        try:
            self.model.values("truth", self.model.named(self.truth))
            for theta in self.truth.T:
                self.model.cumulants(theta)
        except ValueError:
            return False
        return True

    def stated(self, theta: Any) -> dict[str, Any]:
        """The tested parameters in `theta`, in the terms that the user knows them by."""
        return self.model.stated(self.model.named({j: theta[j] for j in self.null}))

    def under_null(self) -> "Study[Kind]":
        """The same study with the tested parameters at their null values."""
        truth = self.truth.copy()
        truth[list(self.null)] = np.array(list(self.null.values()))[:, None]
        return replace(self, truth=truth)

    def nearest_null(self) -> "Study[Kind]":
        """The same study with each truth replaced by the model's nearest under the hypothesis."""
        truths, which = np.unique(self.truth, axis=1, return_inverse=True)
        nearest = np.transpose([self.model.nearest_null(theta, self.null) for theta in truths.T])
        return replace(self, truth=nearest[:, which.ravel()])

    def points(self, index: Any) -> "Study[Kind]":
        """The study at some of its points."""
        n = self.n[index]
        return replace(self, truth=self.truth[:, index], n=n, shape=n.shape)

    def at(self, n: Any) -> "Study[Kind]":
        """The study's one truth at other sample sizes."""
        sizes = np.atleast_1d(n).astype(float)
        return replace(
            self, truth=self.truth[:, :1].repeat(len(sizes), axis=1), n=sizes, shape=sizes.shape
        )
