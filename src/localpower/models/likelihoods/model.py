"""A model that is known only by the log-likelihood of one data set."""

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from localpower.arguments import Array
from localpower.display import equations
from localpower.models.base import Fits, Model, Null
from localpower.models.likelihoods.objective import LogLikelihood, quietly
from localpower.models.likelihoods.peaks import Peak
from localpower.numerics.elimination import exceeds
from localpower.optimise import starts
from localpower.optimise.corners import corner
from localpower.optimise.edges import DISCERNIBLE
from localpower.optimise.newton import Stop
from localpower.optimise.objective import Ending, Points
from localpower.theory.statistics import Fit

OBSERVED = "The Wald and score statistics use the observed information."


class Likelihood(Model):
    """It holds its data, so the samples that it is given are empty.

    `estimate`, such as another program's, is one more start for the search.
    """

    def __init__(
        self,
        title: str,
        names: Sequence[str],
        function: LogLikelihood,
        *,
        estimate: Array | None = None,
        n: int | None = None,
        terms: Mapping[str, Sequence[str]] | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        self.title, self.function = title, copy.copy(function)
        self.function.guesses = function.guesses + ([] if estimate is None else [estimate])
        self.ranges = dict(zip(names, function.ranges, strict=True))
        self.default_n, self.terms = n, terms or {}
        self.notes = tuple(dict.fromkeys([OBSERVED, *notes]))

    @quietly()
    def maximise(self, samples: Array, fixed: Null, start: Array | None = None) -> Fit:
        if fixed:
            return self.maximise_both(samples, fixed, start)[1]
        free = self._free(start)
        return free.fit(list(range(len(self.ranges))), free.points.height[0])

    @quietly()
    def maximise_both(self, samples: Array, null: Null, start: Array | None) -> tuple[Fit, Fit]:
        return self._both(self._free(start), null)

    @quietly()
    def tester(self, sample: Array) -> Callable[[Null], Fits]:
        free = self._free(None)
        return lambda null: Fits.of(*self._both(free, null), list(null))

    def transformed(self, T: Array, names: Sequence[str]) -> "Likelihood":
        function = self.function.transformed(T)
        return Likelihood(self.title, names, function, n=self.default_n, notes=self.notes)

    def _free(self, start: Array | None) -> Peak:
        function = copy.copy(self.function)
        function.guesses = ([] if start is None else [start]) + function.guesses
        if len(function.guesses) > 1:
            function.guesses.sort(key=lambda psi: -np.fmax(function.at(psi), -np.inf))
        return self._checked(starts.maximum(function, {}, function.guesses[0]))

    @quietly()
    def _both(self, free: Peak, null: Null) -> tuple[Fit, Fit]:
        function, best, tested = self.function, free.points.copy(), list(null)
        restricted = starts.maximum(function, null, free.predicted(null))
        if not function.unimodal and (best.weak[0] or restricted.weak[0]):
            starts.reconcile(function, best, restricted, null)
        else:
            starts.order(function, best, restricted)
        if not np.array_equal(best.point, free.points.point):
            free = self._checked(best)
        top = best.height[0]
        return free.fit(tested, top), Peak(function, restricted).fit(tested, top)

    def _checked(self, free: Points) -> Peak:
        """Raise if the search found a fault of the model, which the user can mend."""
        peak, (ending,) = Peak(self.function, free), free.ending
        if ending == Ending.UNBOUNDED:
            raise ValueError(
                "the maximum likelihood estimate does not exist: the likelihood rises without "
                "limit, as with a perfect fit, or a function that gives minus the log-likelihood"
            )
        if ending == Ending.LOST and (found := corner(self.function, free)):
            j, ends = found
            fault = "rises until it ceases to be finite," if ends else "has a corner"
            zero = free.point[0] * (np.arange(len(self.ranges)) != j)
            value = 0 if self.function.at(zero) > free.floor[0] - DISCERNIBLE else free.point[0, j]
            raise ValueError(
                f"the log-likelihood {fault} at {self.parameters[j]} = {value:g}. "
                "If that is the end of a parameter's range, give it to likelihood() in ranges; "
                "otherwise the chi-square law does not hold for this model"
            )
        if ending == Ending.LOST and free.stop[0] != Stop.UNDEFINED:
            raise ValueError(
                "our numerical search did not find the maximum likelihood estimate, and ended at "
                f"{equations(self.named(free.point[0]))}. If those values are running off along "
                "a ridge, the estimate does not exist, and the limiting model may serve. "
                "Otherwise try other starting values, or another parameterisation"
            )
        curved = exceeds(free.free_curvature, free.rounding)[0]
        if ending == Ending.INTERIOR and (free.pinned.any() or not curved):
            names = ", ".join(self.parameters[j] for j in peak.undetermined)
            raise ValueError(
                f"the data do not determine {names}: the log-likelihood is flat there at its "
                "maximum. Fix or remove a parameter"
            )
        return peak

    def _cannot(self, *_: Any, **__: Any) -> NoReturn:
        raise ValueError(
            f"power, sample size and simulation are not available for {self.title}: its "
            "log-likelihood is that of one data set, and does not say how other samples would be "
            "drawn. That takes a model from family() or glm(). The chi-square tests and the "
            "intervals need only the likelihood"
        )

    cumulants = sampler = resized = nearest_null = bootstrap = _cannot
