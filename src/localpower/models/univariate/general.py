"""A family given by its log-density, with any number of parameters."""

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
from localpower.models.univariate.search import INSIDE_DROP, Search
from localpower.models.univariate.starts import Locations
from localpower.models.univariate.surface import Points, Surface
from localpower.theory.expansion import Cumulants
from localpower.theory.statistics import Ending, Fit


class GeneralFamily(Family):
    """Cumulants by quadrature, and estimates by Newton's method from several starts."""

    def __init__(self, file: FamilyFile) -> None:
        super().__init__(file)
        check_smooth(file)
        self.derivatives = Derivatives(file, self.density)
        # An interval tests one sample at many null values, and needs its free maximum only once.
        self._last: tuple[bytes, Points] | None = None

    def derivative(self, *indices: int) -> sp.Expr:
        """A derivative of the log-density, in the parameters at these positions."""
        symbols = [self.derivatives.symbols[index] for index in sorted(indices)]
        return differentiated(self.density.log_density, symbols)

    def cumulants(self, theta: Any) -> Cumulants:
        return self.derivatives.cumulants(np.atleast_1d(np.asarray(theta, dtype=float)))

    def information(self, theta: Array) -> Array:
        return self.derivatives.information(theta)

    def likelihood(self, samples: Array, theta: Array) -> tuple[Array, Array, Array]:
        theta = np.broadcast_to(theta, (len(samples), len(self.ranges)))
        height, _, score, hessian = self.derivatives.sums(samples, theta, np.arange(len(samples)))
        return height, score, hessian

    def possible(self, x: Array) -> Array:
        finite = np.isfinite(self.density.log(x[None], self.trials()[:1])[0])
        return super().possible(x) & (finite | self.file.interval.contains(x))

    @np.errstate(all="ignore")
    def maximise(self, samples: Array, fixed: Null, start: Array | None = None) -> Fit:
        search = self._search(samples)
        return limits.as_fit(search.surface, search.maximum(fixed, start), list(fixed))

    @np.errstate(all="ignore")
    def maximise_both(self, samples: Array, null: Null, start: Array | None) -> tuple[Fit, Fit]:
        search = self._search(samples)
        free, restricted = self._maxima(search, null, start)
        tested, surface = list(null), search.surface
        return limits.as_fit(surface, free, [], tested), limits.as_fit(surface, restricted, tested)

    @np.errstate(all="ignore")
    def bootstrap(self, sample: Array, null: Null, fits: Fits) -> tuple[Model, Sampler, Array]:
        """At an edge, draw from a law that is as good as the limiting one, and start inside."""
        if fits.endings[1, 0] != Ending.EDGE:
            return super().bootstrap(sample, null, fits)
        search = self._search(sample[None])
        _, restricted = self._maxima(search, null, None)
        (theta,) = search.surface.retreated(restricted, limits.SOUND_DROP)
        (start,) = search.surface.retreated(restricted, INSIDE_DROP)
        return self, self.sampler(theta, len(sample)), start

    @cached_property
    def _locations(self) -> Locations:
        return Locations(self.derivatives, self.trials()[0])

    def _search(self, samples: Array) -> Search:
        return Search(Surface(self.derivatives, np.asarray(samples, dtype=float)), self._locations)

    def _maxima(self, search: Search, null: Null, start: Array | None) -> tuple[Points, Points]:
        samples, last = search.surface.samples, self._last
        if start is None and len(samples) == 1:
            if last is None or last[0] != samples.tobytes():
                self._last = last = samples.tobytes(), search.maximum({}, None)
            free = last[1].copy()
        else:
            free = search.maximum({}, start)
        restricted = search.maximum(null, start)
        search.reconcile(free, restricted, null)
        return free, restricted
