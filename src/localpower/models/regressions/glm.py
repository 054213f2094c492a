"""Generalised linear models."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import elementwise

from localpower import arguments
from localpower.arguments import Array
from localpower.models.base import Fits, Model, Null, Sampler
from localpower.models.regressions.design import Design
from localpower.models.regressions.linear import LinearFit
from localpower.models.regressions.responses import response
from localpower.numerics.interval import Interval
from localpower.theory.expansion import Cumulants
from localpower.theory.statistics import Ending, Fit


def glm(model: Any, dispersion: float | str | None = None) -> "GLM":
    """A regression model for `power` and `sample_size`.

    Parameters
    ----------
    model : statsmodels GLM, fitted or not
        Its design, family, link, offsets and weights are used; its response is not.
    dispersion : number, "ml" or "pearson"
        A number if it is known. Otherwise it is a nuisance parameter, which `truth` gives
        as ``"dispersion"``, and the word names its estimator, as in `four_tests`. With
        "ml", the binomial and Poisson families have dispersion 1.
    """
    model = statsmodels_glm(model)
    design, _ = Design.of(model)
    design.check_rank()
    return GLM(design, model.family, dispersion)


def statsmodels_glm(model: Any) -> Any:
    """The statsmodels GLM that `model` is, or is a fit of."""
    from statsmodels.genmod import generalized_linear_model

    model = getattr(model, "model", model)
    if type(model) is not generalized_linear_model.GLM:
        raise ValueError(
            "model must be a localpower family or a statsmodels GLM (sm.GLM or smf.glm), "
            f"got {type(model).__name__}"
        )
    return model


class GLM(Model):
    """A design with a family and a link. A dispersion that is not known is the last parameter."""

    def __init__(self, design: Design, family: Any, dispersion: float | str | None) -> None:
        if dispersion is None:
            dispersion = "ml"
        self.design, self.family, self.response = design, family, response(family)
        self.terms = design.terms
        self.default_n = round(design.counts.sum())
        self.title = f"{self.response.family} regression, {self.response.link} link"
        self.ranges = {name: Interval() for name in design.names}
        if isinstance(dispersion, str):
            arguments.choice("dispersion, if not a number,", dispersion, ["ml", "pearson"])
            dispersion = 1.0 if dispersion == "ml" and not self.response.normaliser else dispersion
        if not isinstance(dispersion, str):
            dispersion = arguments.number("dispersion", dispersion)
            Interval(lower=0).check("dispersion", dispersion)
        elif "dispersion" in self.ranges:
            raise ValueError("rename the column 'dispersion': that name is the parameter's")
        else:
            self.ranges["dispersion"] = Interval(lower=0)
        self.dispersion = dispersion

    @property
    def testable(self) -> tuple[str, ...]:
        return self.design.names

    def null(self, given: Any) -> dict[int, float]:
        null = super().null(given)
        if len(self.design.names) in null:
            raise ValueError("null may name coefficients only, got 'dispersion'")
        return null

    def without_redundant(self, tested: list[int]) -> "GLM":
        """The model without the untested columns that are combinations of other untested ones.

        The columns that remain keep their names and order, but not their positions.
        """
        design, notes = self.design, []
        nuisance = [j for j in range(len(design.names)) if j not in tested]
        while (column := design.columns(nuisance).aliased()) is not None:
            name = design.names[nuisance.pop(column)]
            notes.append(f"The column {name!r} is redundant, and left out.")
        kept = nuisance + tested
        design.columns(kept).check_rank()
        if isinstance(self.dispersion, str) and design.counts.sum() <= len(kept):
            raise ValueError(
                f"{self.default_n} observations leave none to estimate the dispersion: "
                "give its value"
            )
        return self._with(design.columns(sorted(kept)), notes)

    def transformed(self, T: Array, names: Sequence[str]) -> "GLM":
        """The same model in the coefficients γ, called `names`, for which β = Tγ."""
        return self._with(replace(self.design, names=tuple(names), matrix=self.design.matrix @ T))

    def _with(self, design: Design, notes: Sequence[str] = ()) -> "GLM":
        other = GLM(design, self.family, self.dispersion)
        other.notes = (*self.notes, *notes)
        return other

    def resized(self, n: int) -> "GLM":
        other = copy.copy(self)
        other.design = self.design.resized(n)
        other.design.check_rank()
        return other

    def cumulants(self, theta: Any) -> Cumulants:
        design, p = self.design, len(self.design.names)
        eta, phi = self._predictor(np.asarray(theta, dtype=float))
        share, eta = design.counts / design.counts.sum(), eta.clip(*self.response.safe)
        weights = share * design.weights / phi
        K = (design.matrix.T * weights * self.response.information(eta)[0]) @ design.matrix
        third, mixed = (design.cubes(weights * w) for w in self.response.cubic(eta))
        if len(self.ranges) == p:
            return Cumulants(K, third, mixed)
        if self.response.normaliser is None:
            raise ValueError(
                f"for the power of a {self.response.family} model, give dispersion as a number"
            )

        # In the precision ν = weight/φ the law is a natural exponential family.
        nu = design.weights / phi
        _, _, c2, c3 = self.response.normaliser(nu)
        slope, bend = -nu / phi, 2 * nu / phi**2
        information, third, mixed = (np.pad(a, (0, 1)) for a in (K, third, mixed))
        information[p, p] = -share @ (c2 * slope**2)
        third[p, :p, :p] = third[:p, p, :p] = third[:p, :p, p] = K / phi
        third[p, p, p] = share @ (c3 * slope**3 + 3 * c2 * slope * bend)
        mixed[:p, p, :p] = mixed[:p, :p, p] = -K / phi
        mixed[p, p, p] = -share @ (c2 * slope * bend)
        return Cumulants(information, third, mixed)

    def sampler(self, theta: Array, n: int) -> Sampler:
        eta, phi = self._predictor(theta)
        precision = self.design.weights / phi
        if self.response.family == "Binomial":
            whole = np.isclose(precision, np.rint(precision))
            arguments.require(
                "to simulate, weight / dispersion", precision, whole, "a whole number"
            )
        (mean,) = self.response.mean(eta.clip(*self.response.safe))
        return partial(_draw, self.response.law.draw, mean, precision)

    @np.errstate(all="ignore")
    def fit(self, samples: Array, null: Null, start: Array | None = None) -> Fits:
        """The statistics do not depend on the basis, so they are formed in an orthogonal one."""
        design, tested, fixed = self.design, list(null), np.array(list(null.values()))
        order = [j for j in range(len(design.names)) if j not in null] + tested
        p, q = len(order), len(order) - len(tested)
        Q, R = np.linalg.qr(design.matrix[:, order])
        scale = np.copysign(np.sqrt(len(Q)), R.diagonal())  # the sign keeps each test's direction
        Q, R = Q * scale, R / scale[:, None]
        rotated = copy.copy(self)
        rotated.design = replace(design, matrix=Q)
        if start is not None:
            start = np.concatenate([R @ start[order], start[p:]])
        hypothesis = dict(zip(range(q, p), R[q:, q:] @ fixed, strict=True))
        fits = Fits.of(*rotated.maximise_both(samples, hypothesis, start), list(hypothesis))
        for estimate in (fits.estimate, fits.restricted):
            estimate[:, order] = estimate[:, :p] @ np.linalg.inv(R).T
        fits.restricted[:, tested] = fixed
        return fits

    def maximise_both(self, samples: Array, null: Null, start: Array | None) -> tuple[Fit, Fit]:
        free, restricted = (self._linear(samples, fixed, start) for fixed in ({}, null))
        phi = self._dispersion(free)
        tilde = phi if self.dispersion == "pearson" else self._dispersion(restricted)
        return self._summary(free, {}, phi), self._summary(restricted, null, tilde)

    def maximise(self, samples: Array, fixed: Null, start: Array | None = None) -> Fit:
        linear = self._linear(samples, fixed, start)
        return self._summary(linear, fixed, self._dispersion(linear))

    def _linear(self, samples: Array, fixed: Null, start: Array | None) -> LinearFit:
        design = self.design
        free = [j for j in range(len(design.names)) if j not in fixed]
        offset = design.offset + design.matrix[:, list(fixed)] @ list(fixed.values())
        targets, unit = self._guesses(samples[0], start)
        weights, columns = design.counts * design.weights, design.matrix[:, free]
        return LinearFit(
            self.response, samples, weights, unit, columns, offset, targets, thorough=start is None
        )

    def _summary(self, linear: LinearFit, fixed: Null, phi: Array) -> Fit:
        """The dispersion is orthogonal to the coefficients: its information enters no statistic."""
        X, (count, size) = self.design.matrix, (len(phi), len(self.ranges))
        p = X.shape[1]
        estimate, score = np.tile(phi[:, None], size), np.zeros((count, size))
        estimate[:, [j for j in range(p) if j not in fixed]] = linear.coefficients
        estimate[:, list(fixed)] = list(fixed.values())
        score[:, :p] = linear.score(X) / phi[:, None]
        information = np.tile(np.eye(size), (count, 1, 1))
        information[:, :p, :p] = linear.information(X) / phi[:, None, None]
        height = linear.kernel / phi
        if self.dispersion == "ml":
            height = self._likelihood(linear.kernel, phi)
        ending = np.where(np.isnan(height), Ending.LOST, Ending.INTERIOR)
        return Fit(estimate, height, score, information, ending)

    def _predictor(self, theta: Array) -> tuple[Array, float]:
        """The linear predictor and the dispersion, if they are possible."""
        eta = self.design.offset + self.design.matrix @ theta[: len(self.design.names)]
        (mean,), means = self.response.mean(eta.clip(*self.response.safe)), self.response.law.means
        good = (means[0] < mean) & (mean <= means[1]) & ((eta > 0) | (not self.response.positive))
        arguments.require(
            "the mean of every row", mean, good & np.isfinite(mean), f"in {Interval(*means)}"
        )
        return eta, theta[-1] if isinstance(self.dispersion, str) else self.dispersion

    def _guesses(self, y: Array, truth: Array | None) -> tuple[list[Array], float]:
        """Linear predictors to start from, and a rough dispersion."""
        if truth is not None:
            eta, phi = self._predictor(truth)
            return [eta], phi
        mean = self.family.starting_mu(y)
        phi = np.mean(self.design.weights * (y - mean) ** 2 / self.family.variance(mean))
        targets = [self.family.link(mean), np.full(len(y), self.family.link(mean.mean()))]
        return targets, phi if self.response.normaliser and phi > 0 else 1.0

    def _dispersion(self, fit: LinearFit) -> Array:
        counts, weights = self.design.counts, self.design.weights
        if not isinstance(self.dispersion, str):
            return np.full(len(fit.kernel), self.dispersion)
        if self.dispersion == "pearson":
            (mean,) = self.response.mean(fit.eta)
            squares = (fit.samples - mean) ** 2 / self.family.variance(mean)
            return fit.spread(
                squares @ (counts * weights) / (counts.sum() - len(self.design.names))
            )
        # For all three laws, the estimate lies between half the mean deviance and the whole of it.
        deviance = fit.spread(-2 * fit.kernel / counts.sum())
        return elementwise.find_root(
            lambda phi, kernel: self._normaliser(phi, 1) + kernel,
            (0.4 * deviance, 1.1 * deviance),
            args=(fit.kernel,),
        ).x

    def _likelihood(self, kernel: Array, phi: Array) -> Array:
        return kernel / phi + self._normaliser(phi, 0)

    def _normaliser(self, phi: Array, order: int) -> Array:
        """The sum of the rows' normalisers, or of their first derivatives in 1/φ."""
        assert self.response.normaliser is not None
        weights, group = np.unique(self.design.weights, return_inverse=True)
        terms = self.response.normaliser(weights / phi[:, None])[order] * weights**order
        return terms @ np.bincount(group, self.design.counts)


def _draw(draw: Any, mean: Array, precision: Array, rng: np.random.Generator, size: int) -> Array:
    return draw(rng, mean, precision, (size, len(mean)))
