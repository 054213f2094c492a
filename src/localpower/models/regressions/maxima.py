"""From a linear predictor's maximum to the fits from which the four statistics are formed.

The statistics do not depend on the basis, so all is done in an orthogonal one with the tested
columns last. That is why the units and origins of the covariates do not matter.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from localpower.arguments import Array
from localpower.models.base import Fits, Null
from localpower.models.regressions.design import Basis, Design
from localpower.models.regressions.dispersion import Maximum
from localpower.models.regressions.efficient import efficient
from localpower.models.regressions.linear import Guess, LinearFit
from localpower.models.regressions.responses import Response
from localpower.models.regressions.rows import Rows
from localpower.models.regressions.samples import Samples
from localpower.numerics.elimination import apply, solve
from localpower.theory.statistics import SEARCH_ERROR, TESTS, Fit

# Infinite information is this multiple of the finite part: more would drown that in rounding.
INFINITE = 1e9
ILL_CONDITIONED = 1e5  # an information that elimination would leave with fewer than ten digits
NO_SHIFT = 1e-8  # between two fits, relative to the predictors
ROUNDING = 1e-12  # in a log-likelihood, relative to its size
WALD, SCORE, GRADIENT = (TESTS.index(test) for test in ("wald", "score", "gradient"))


class Maxima:
    """The maxima for a batch of samples, with and without a hypothesis.

    A simulation gives its `truth` as a start. Data have none, and are searched more thoroughly.
    """

    def __init__(
        self,
        design: Design,
        response: Response,
        dispersion: float | str,
        samples: Samples,
        null: Null,
        truth: Array | None,
    ) -> None:
        self.design, self.response, self.dispersion = design, response, dispersion
        self.samples, self.null, self.basis = samples, null, design.basis(tuple(null))
        self.rows = self._rows(self.basis)
        if truth is None:
            self.near, eta, self.unit = None, self.guess.halfway, self.guess.unit
        else:
            eta = design.predictor(truth)
            self.near = self.basis.projection(eta[None])
            self.unit = truth[-1] if isinstance(dispersion, str) else dispersion
        # Whether unguarded steps may improve on the truth as a start.
        self.plain = truth is not None and response.concave and not response.bounded
        self.size = 1.0
        if response.homogeneous:
            noise = self.unit**0.5 * (response.link == "identity" and not response.bounded)
            self.size = max(float(abs(eta).mean()), noise) or 1.0

    @cached_property
    def guess(self) -> Guess:
        return Guess.of(self.response, self.rows)

    def _rows(self, basis: Basis) -> Rows:
        of_rows = self.samples.of_rows
        weights = self.samples.counts * of_rows(self.design.weights)
        return Rows(self.samples.y, weights, of_rows(basis.matrix), of_rows(basis.offset))

    def linear(self, basis: Basis, near: Array | None) -> LinearFit:
        """The search in this basis, from the first of the coefficients `near` if there are any."""
        rows = self.rows if basis is self.basis else self._rows(basis)
        fit = LinearFit(self.response, rows, basis, self.unit, self.size)
        if near is not None:
            start = near[:, : basis.matrix.shape[1]]
            fit.search_from([fit.nearer(start) if self.plain else start], thorough=False)
        if not fit.impossible and fit.doubtful(thorough=False).any():
            fit.search_afresh(self.guess, thorough=near is None)
        return fit

    def restricted(self, free: LinearFit | None = None) -> LinearFit:
        """A simulation starts at the restricted maximum of the quadratic about the `free` one."""
        basis, near = self.basis.fixing(self.null), self.near
        if free is not None and near is not None and self.plain:
            k, K, beta = basis.matrix.shape[1], free.curvature, free.coefficients
            step, _ = solve(K[:, :k, :k], apply(K[:, :k, k:], beta[:, k:] - basis.fixed))
            near = np.where(free.irregular[:, None], near[:, :k], beta[:, :k] + step)
        return self.linear(basis, near)

    def both(self, known: Array | None = None) -> tuple[Maximum, Maximum]:
        """The free maximum and the restricted one. The first is sought again if it is the lower.

        Its predictor may be `known` already.
        """
        free = self.linear(self.basis, self.near if known is None else self.basis.projection(known))
        restricted = self.restricted(free)
        error = SEARCH_ERROR * self.unit + ROUNDING * abs(restricted.kernel)
        lower = np.isfinite(restricted.kernel) & ~(free.kernel > restricted.kernel - error)
        if lower.any():
            free.search(np.flatnonzero(lower), restricted.rotated[lower])
        first = self.maximum(free, self.dispersion)
        # An estimate from the residuals is made once, in the larger model.
        second = self.maximum(restricted, "ml" if self.dispersion == "ml" else first.dispersion)
        shortfall = second.log_likelihood - first.log_likelihood
        tied = (shortfall > 0) & (shortfall < ROUNDING * abs(first.log_likelihood))
        first.log_likelihood[tied] = second.log_likelihood[tied]
        return first, second

    def maximum(self, linear: LinearFit, phi: Array | float | str) -> Maximum:
        return Maximum(linear, self.samples, self.design.weights, phi)

    def fit(self, maximum: Maximum) -> Fit:
        """The maximum in the user's parameters.

        The dispersion is orthogonal to the coefficients, so its information enters no statistic.
        """
        linear, phi = maximum.linear, maximum.dispersion[:, None]
        X, p = self.samples.of_rows(self.design.matrix), len(self.design.names)
        estimate, outward = self.estimate(maximum)
        score = np.zeros(estimate.shape)
        information = np.tile(np.eye(estimate.shape[1]), (len(phi), 1, 1))
        score[:, :p] = linear.score(X) / phi
        information[:, :p, :p] = linear.information(X) / phi[:, None]
        score[maximum.failed], information[maximum.failed] = np.nan, np.nan
        # Other coefficients may be infinite too, but a combination of them is left in the model.
        pinned = (outward != 0) & (np.einsum("bii->bi", information) == 0)
        height = maximum.log_likelihood
        return Fit(estimate, height, score, information, maximum.ending, pinned, outward)

    def estimate(self, maximum: Maximum) -> tuple[Array, Array]:
        """The user's parameters at a finite point, and the direction in which they are infinite."""
        estimate = self.basis.coefficients(maximum.linear.rotated)
        outward = self.basis.direction(maximum.linear.outward)
        if len(maximum.linear.basis.fixed):
            estimate[:, list(self.null)] = list(self.null.values())
        if isinstance(self.dispersion, str):
            estimate = np.column_stack([estimate, maximum.dispersion])
            outward = np.pad(outward, [(0, 0), (0, 1)])
        estimate[maximum.failed], outward[maximum.failed] = np.nan, 0
        return estimate, outward

    def tests(self, known: Array | None = None) -> Fits:
        free, restricted = self.both(known)
        p, tested = len(self.basis.R), len(self.null)
        lacking = free.linear.irregular & ~self.rows.present.all(axis=1)
        first, unbounded = self._rotated(free, restricted, lacking)
        second, _ = self._rotated(restricted, None, lacking)
        # A tested coefficient must be infinite only if the hypothesis keeps a row from separating.
        infinite = np.asarray((free.linear.separated & ~restricted.linear.separated).any(axis=1))
        first = replace(first, outward=free.linear.outward * infinite[:, None])
        fits = Fits.of(first, second, list(range(p - tested, p)))
        # Every term of the score along such a direction is positive, however near to underflow.
        exists = np.isfinite(free.log_likelihood + restricted.log_likelihood)
        fits.statistics[GRADIENT, infinite & exists] = np.inf
        fits.statistics[WALD, unbounded] = np.inf
        if restricted.linear.impossible:  # the tests that fit such a hypothesis reject it outright
            fits.statistics[[SCORE, GRADIENT]] = np.inf
        return replace(fits, estimate=self._limit(free), restricted=self._limit(restricted))

    def _limit(self, maximum: Maximum) -> Array:
        estimate, outward = self.estimate(maximum)
        return np.where(outward == 0, estimate, np.copysign(np.inf, outward))

    def _rotated(
        self, maximum: Maximum, restricted: Maximum | None, lacking: Array
    ) -> tuple[Fit, Array]:
        """The fit in the orthogonal basis, and where Wald's statistic is infinite.

        At the edge, the nuisance coefficients are taken orthogonal to the tested ones, whose score
        and information then have limits. `restricted` is None if this is that maximum itself.
        The same serves samples that may be `lacking` the rows for some column.
        """
        linear, tested = maximum.linear, len(self.null)
        phi = np.where(maximum.failed, np.nan, maximum.dispersion)[:, None]
        score, K = linear.score(self.rows.basis), linear.information(self.rows.basis)
        unbounded = np.zeros(len(K), dtype=bool)
        singular = linear.irregular | linear.at_edge | lacking
        if self.near is None:
            values = np.linalg.eigvalsh(np.nan_to_num(K, posinf=0, neginf=0))
            singular |= values[:, -1] > ILL_CONDITIONED * values[:, 0]
        if (samples := np.flatnonzero(singular & np.isfinite(maximum.log_likelihood))).size:
            constrain = restricted is None or self.response.stiff
            left = efficient(linear, self.rows.basis, samples, tested, constrain)
            information = left.information
            if restricted is None:  # the score has no part where nothing is known
                scale = information.max(axis=(1, 2), keepdims=True)
                scale[scale == 0] = self.size**-2
                absent = np.eye(tested) - left.known
                information = information + scale * (absent + INFINITE * left.stiff)
            else:
                shift = (linear.rotated - restricted.linear.rotated)[samples, -tested:]
                against = abs(apply(left.stiff, shift)).max(axis=1)
                unbounded[samples] = against > NO_SHIFT * self.size
            score[samples], K[samples] = 0, np.eye(K.shape[1])
            score[samples, -tested:], K[samples, -tested:, -tested:] = left.score, information
        estimate = np.where(np.isnan(phi), np.nan, linear.rotated)
        height, ending = maximum.log_likelihood, maximum.ending
        return Fit(estimate, height, score / phi, K / phi[:, None], ending), unbounded
