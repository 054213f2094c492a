"""A family given by its log-density, with any number of parameters."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from localpower.arguments import Array
from localpower.files.schema import FamilyFile
from localpower.models.base import Fits, Model, Null, Sampler
from localpower.models.univariate import limits
from localpower.models.univariate.checks import check_smooth
from localpower.models.univariate.derivatives import Derivatives, differentiated
from localpower.models.univariate.family import Family
from localpower.models.univariate.objective import SampleLikelihoods
from localpower.models.univariate.starts import Locations
from localpower.optimise import edges, starts
from localpower.optimise.objective import Points
from localpower.theory.expansion import Cumulants
from localpower.theory.statistics import Ending, Fit


class GeneralFamily(Family):
    """Cumulants by quadrature, and estimates by Newton's method from several starts."""

    def __init__(self, file: FamilyFile) -> None:
        super().__init__(file)
        check_smooth(file)
        self.derivatives = Derivatives(file, self.density)

    def derivative(self, *indices: int) -> sp.Expr:
        """A derivative of the log-density, in the parameters at these positions."""
        symbols = [self.derivatives.symbols[index] for index in sorted(indices)]
        return differentiated(self.density.log_density, symbols)

    def cumulants(self, theta: Any) -> Cumulants:
        return self.derivatives.cumulants(np.atleast_1d(np.asarray(theta, dtype=float)))

    def at(self, samples: Array, theta: Array) -> Fit:
        """The fit of samples[i] that has the estimate theta[i], whether or not it is a maximum."""
        height, _, score, _ = self.derivatives.sums(samples, theta, np.arange(len(samples)))
        information = samples.shape[1] * self.derivatives.information(theta)
        ending = np.where(np.isfinite(height), Ending.INTERIOR, Ending.LOST)
        return Fit(theta, height, score, information, ending)

    def possible(self, x: Array) -> Array:
        finite = np.isfinite(self.density.log(x[None], self.trials()[:1])[0])
        return super().possible(x) & (finite | self.file.interval.contains(x))

    @np.errstate(all="ignore")
    def maximise(self, samples: Array, fixed: Null, start: Array | None = None) -> Fit:
        objective = self._objective(samples)
        return limits.as_fit(objective, starts.maximum(objective, fixed, start), list(fixed))

    @np.errstate(all="ignore")
    def maximise_both(self, samples: Array, null: Null, start: Array | None) -> tuple[Fit, Fit]:
        objective = self._objective(samples)
        return _both(objective, starts.maximum(objective, {}, start), null, start)

    @np.errstate(all="ignore")
    def tester(self, sample: Array) -> Callable[[Null], Fits]:
        objective = self._objective(sample[None])
        free = starts.maximum(objective, {}, None)
        return lambda null: Fits.of(*_both(objective, free.copy(), null, None), list(null))

    @np.errstate(all="ignore")
    def bootstrap(self, sample: Array, null: Null, fits: Fits) -> tuple[Model, Sampler, Array]:
        """At an edge, draw from a law that is as good as the limiting one, and start inside."""
        if fits.endings[1, 0] != Ending.EDGE:
            return super().bootstrap(sample, null, fits)
        objective = self._objective(sample[None])
        restricted = starts.maximum(objective, null, None)
        starts.reconcile(objective, starts.maximum(objective, {}, None), restricted, null)
        (theta,) = edges.retreated(objective, restricted, len(sample) * limits.SOUND_DROP)
        (start,) = edges.retreated(objective, restricted, starts.INSIDE)
        return self, self.sampler(theta, len(sample)), start

    @cached_property
    def _locations(self) -> Locations:
        return Locations(self.derivatives, self.trials()[0])

    def _objective(self, samples: Array) -> SampleLikelihoods:
        return SampleLikelihoods(self.derivatives, np.asarray(samples, float), self._locations)


@np.errstate(all="ignore")
def _both(
    objective: SampleLikelihoods, free: Points, null: Null, start: Array | None
) -> tuple[Fit, Fit]:
    restricted, tested = starts.maximum(objective, null, start), list(null)
    starts.reconcile(objective, free, restricted, null)
    return limits.as_fit(objective, free, [], tested), limits.as_fit(objective, restricted, tested)
