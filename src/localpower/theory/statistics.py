"""The likelihood ratio, Wald, score and gradient statistics. Every model's tests are formed here.

The parameter θ = (θ₁, θ₂) has a nuisance part θ₁ and a tested part θ₂, and the hypothesis is
θ₂ = θ₂₀. A model maximises its log-likelihood ℓ twice: freely, at θ̂, and under the hypothesis, at
θ̃. With U the score, K the information and K₂₂.₁ = K₂₂ − K₂₁ K₁₁⁻¹ K₁₂, the statistics are

    likelihood ratio    2 {ℓ(θ̂) − ℓ(θ̃)}
    Wald                (θ̂₂ − θ₂₀)′ K₂₂.₁(θ̂) (θ̂₂ − θ₂₀)
    score               U₂(θ̃)′ K₂₂.₁(θ̃)⁻¹ U₂(θ̃)
    gradient            U₂(θ̃)′ (θ̂₂ − θ₂₀)

K is the expected information where the model knows it, and otherwise the observed one, −∂²ℓ/∂θ∂θ′.
That need not be positive definite at θ̃, and the score statistic then keeps its sign.

Each exists or not by itself, and is nan where it does not. Everything here works on a batch of
samples, which run along the first axis.
"""

from dataclasses import dataclass

import numpy as np

from localpower.arguments import Array
from localpower.numerics.elimination import inner, solve
from localpower.optimise.objective import Ending

TESTS = ("lr", "wald", "score", "gradient")
ALTERNATIVES = ("two-sided", "greater", "less")

# The free maximum cannot be the lower one, but by the error with which each was located.
SEARCH_ERROR = 1e-6
# At the edge, this share of a parameter's own information is what rounding leaves of none.
NO_INFORMATION = 1e-12


@dataclass(frozen=True)
class Fit:
    """A maximum of the likelihood for each sample, over the parameters that were not fixed.

    At the edge each field is its limit, and `pinned` and `outward` say which edge it is. After an
    unbounded or lost search the fields are nan.
    """

    estimate: Array  # (samples, parameters); where `outward` is not 0, a finite point on the way
    log_likelihood: Array  # (samples,)
    score: Array  # (samples, parameters)
    information: Array  # (samples, parameters, parameters); nan if it cannot be computed
    ending: Array  # (samples,), of Ending
    pinned: Array | None = None  # (samples, parameters): at an end of its range, finite or not
    outward: Array | None = None  # (samples, parameters): the direction in which it is infinite
    observed: bool = False  # whether the information is the observed one, not the expected
    rounding: Array | float = 0  # a bound on the error of the log-likelihood, if one is known

    @property
    def limit(self) -> Array:
        """The estimate, with ±inf for each parameter that grows without bound."""
        if self.outward is None:
            return self.estimate
        return np.where(self.outward == 0, self.estimate, np.copysign(np.inf, self.outward))


@np.errstate(all="ignore")
def four_statistics(free: Fit, restricted: Fit, tested: list[int]) -> Array:
    """The four statistics as rows, in the order of TESTS. `tested` has the positions of θ₂."""
    shift = (free.estimate - restricted.estimate)[:, tested]
    score = restricted.score[:, tested]
    gain = free.log_likelihood - restricted.log_likelihood

    likelihood_ratio = np.where(gain > -SEARCH_ERROR, 2 * np.maximum(gain, 0), np.nan)
    wald = np.einsum("bi,bij,bj->b", shift, efficient_information(free, tested), shift)
    inverse_form = _signed_inverse_form if restricted.observed else _inverse_form
    rao = inverse_form(efficient_information(restricted, tested), score)
    gradient = inner(score, shift)
    if free.outward is not None:
        slope = inner(score, free.outward[:, tested])
        gradient = np.where(abs(slope) > 0, np.copysign(np.inf, slope), gradient)
    return np.array([likelihood_ratio, wald, rao, gradient])


@np.errstate(all="ignore")
def indefinite(free: Fit, restricted: Fit, tested: list[int]) -> Array:
    """For each test and sample, whether it rests on an observed information that is indefinite.

    Such a statistic is no squared length, whatever its sign, so it has no p-value.
    """
    found = np.zeros((len(TESTS), len(free.ending)), dtype=bool)
    for test, fit in (("wald", free), ("score", restricted)):
        if fit.observed:
            K = efficient_information(fit, tested)
            _, definite = solve(K, fit.score[:, tested])
            found[TESTS.index(test)] = ~definite & np.isfinite(K).all(axis=(1, 2)) & K.any((1, 2))
    found[TESTS.index("wald")] &= free.ending != Ending.EDGE  # there it is at worst singular
    return found


def directions(free: Fit, restricted: Fit, tested: int) -> Array:
    """For one tested parameter, the side of the null value to which each test points, as ±1 or 0.

    The score test has no estimate to look at, and points along the score.
    """
    side = np.sign(free.limit[:, tested] - restricted.estimate[:, tested])
    return np.array([side, side, np.sign(restricted.score[:, tested]), side])


def signed_roots(statistics: Array, directions: Array) -> Array:
    """The statistics of the one-sided tests, which are standard normal in the limit.

    A negative gradient statistic is evidence for neither side, and has the root 0.
    """
    return directions * np.sqrt(np.maximum(statistics, 0))


def efficient_information(fit: Fit, tested: list[int]) -> Array:
    """K₂₂.₁: what is left of the information on the tested parameters, once the rest are estimated.

    A nuisance parameter that is pinned to its edge is no parameter of the limiting model. Nor is
    one that grows without bound along with others, and has no information apart from theirs.
    """
    nuisance = [j for j in range(fit.estimate.shape[1]) if j not in tested]
    order = nuisance + tested
    K = fit.information[:, order][:, :, order]
    coupled = K[:, len(nuisance) :, : len(nuisance)].any()
    for place, j in enumerate(nuisance if coupled else []):  # Gaussian elimination
        rest = slice(place + 1, None)
        pivot, column = K[:, place, place], K[:, rest, place]
        explained = column[:, :, None] * column[:, None, :] / pivot[:, None, None]
        if fit.pinned is not None:
            explained[fit.pinned[:, j]] = 0
        if fit.outward is not None:
            spent = abs(pivot) <= NO_INFORMATION * fit.information[:, j, j]
            explained[spent & fit.outward.any(axis=1)] = 0
        K[:, rest, rest] -= explained
    return K[:, len(nuisance) :, len(nuisance) :]


def _inverse_form(matrices: Array, vectors: Array) -> Array:
    """v′M⁻¹v for each sample; nan unless M is positive definite."""
    solution, definite = solve(matrices, vectors)
    return np.where(definite, inner(vectors, solution), np.nan)


def _signed_inverse_form(matrices: Array, vectors: Array) -> Array:
    """v′M⁻¹v for each sample, of either sign; nan if M is singular or unknown."""
    forms = np.full(len(vectors), np.nan)
    for row, (M, v) in enumerate(zip(matrices, vectors, strict=True)):
        if np.isfinite(M).all() and np.linalg.slogdet(M).sign != 0:
            forms[row] = v @ np.linalg.solve(M, v)
    return forms
