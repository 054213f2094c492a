"""The exact laws of the four tests of a normal mean, or of a normal linear regression.

With n observations, p coefficients and q of them tested, let F be the usual variance ratio and
r = qF/(n − p). If the variance is estimated by maximum likelihood under each hypothesis,

    LR = n log(1 + r),    Wald = n r,    score = gradient = n r/(1 + r).

If it is estimated once, without bias, all four are qF; if it is known, all four are chi-square.
Each increases with F, so at their true level all four are the F test or, on one side, the t test.
"""

from typing import Any

import numpy as np
from scipy import special, stats

from localpower.arguments import Array
from localpower.methods.expansion import limiting_power
from localpower.methods.study import Study
from localpower.models.base import Model
from localpower.models.regressions.glm import GLM
from localpower.theory.statistics import TESTS

# scipy's noncentral laws stop here; beyond, the numerator of F is as good as constant.
LARGEST_NONCENTRALITY = 1e9
NEGLIGIBLE_NONCENTRALITY = 1e-14  # it changes no digit, and scipy's `ncf` is wrong at 0
BALANCED = 0.002  # how far the randomly drawn rows of a design may move a power that is exact


def power(study: Study, noncentrality: Array) -> Array:
    """The power of the four tests, given the noncentrality of F at each point."""
    (p, variance), q, n = _estimated(study.model), len(study.null), study.n
    if variance == "known":
        return np.tile(limiting_power(study, noncentrality), (len(TESTS), 1))
    if not study.calibrated:
        F = _ratios(study.root(study.level) ** 2, n, p, variance) / q
        t = np.sign(study.nominal) * np.sqrt(F)
    else:  # by the law of 1/F, since scipy's `f.isf` loses a small level
        F = np.tile(1 / special.fdtri(n - p, q, study.level), (len(TESTS), 1))
        t = np.tile(stats.t.isf(study.level, n - p), (len(TESTS), 1))
    if study.one_sided:
        return _t_tail(t, n - p, study.side * np.sqrt(noncentrality))
    return _f_tail(F, q, n - p, noncentrality)


def pvalue(model: Model, q: int, wald: float, n: int, alternative: str) -> float:
    """The p-value that the four tests share, from Wald's statistic or its signed root."""
    p, variance = _estimated(model)
    if variance == "known":
        return float(stats.chi2.sf(wald, q) if alternative == "two-sided" else stats.norm.sf(wald))
    unbiased = (n - p) / n if variance == "ml" else 1
    if alternative == "two-sided":
        return float(stats.f.sf(wald * unbiased / q, q, n - p))
    return float(stats.t.sf(wald * np.sqrt(unbiased), n - p))


def _estimated(model: Model) -> tuple[int, str]:
    """How many coefficients, and the variance's estimator: "known", "ml" or an unbiased one."""
    if not isinstance(model, GLM):
        return 1, "ml" if len(model.parameters) == 2 else "known"
    variance = model.dispersion if isinstance(model.dispersion, str) else "known"
    return len(model.design.names), variance


@np.errstate(divide="ignore", over="ignore")
def _ratios(x: float, n: Array, p: int, variance: str) -> Array:
    """The value of qF at which each statistic is x; inf if it cannot be so large."""
    if variance != "ml":
        return np.full((len(TESTS), len(n)), x)
    score = x / np.maximum(n - x, 0)
    return (n - p) * np.array([np.expm1(x / n), x / n, score, score])


def is_linear(model: Model) -> bool:
    """Whether the model is a normal regression with the identity link."""
    if not isinstance(model, GLM):
        return False
    return (model.response.family, model.response.link) == ("Gaussian", "identity")


def regression_power(study: Study[GLM]) -> Array:
    """Groups have their own sizes; other designs have their rows in the given proportions."""
    model, design = study.model, study.model.design
    dispersion = study.truth[-1] if isinstance(model.dispersion, str) else model.dispersion
    if model.group_sizes(int(study.n[0])) is None:
        root = _tested_root(study, design.counts / design.counts.sum())
        squares = study.n * ((root @ study.effect) ** 2).sum(axis=0)
    else:
        squares = np.empty(len(study.n))
        for n in np.unique(study.n):
            root = _tested_root(study, np.array(model.group_sizes(int(n))))
            squares[study.n == n] = ((root @ study.effect[:, study.n == n]) ** 2).sum(axis=0)
    return power(study, squares / dispersion)


def balanced(study: Study[GLM]) -> Array:
    """At each point, whether the rows drawn beyond whole copies of the design leave the law exact.

    They change the information by a random matrix with mean zero, whose mean square follows from
    the leverages. The power moves by up to that times λ/16, where λ is the noncentrality at which
    it bends most.
    """
    design = study.model.design.distinct
    if study.model.group_sizes(int(study.n[0])) is not None:
        return np.full(len(study.n), True)
    shares = design.counts / design.counts.sum()
    sizes, which = np.unique(study.n, return_inverse=True)
    Q, _ = np.linalg.qr(design.matrix * np.sqrt(shares * design.weights)[:, None])
    leverage = (Q**2).sum(axis=1) / shares
    fractions = np.outer(sizes, shares) % 1
    square = ((fractions * (1 - fractions)) @ leverage**2 / sizes**2)[which]
    bend = (1 - special.ndtri(study.level / 2)) ** 2 / 16
    return (square * bend < BALANCED) | ~study.effect.any(axis=0)


def _tested_root(study: Study[GLM], counts: Array) -> Array:
    """The matrix R with R′R = K₂₂.₁, at unit dispersion, when each row has this count."""
    design, tested = study.model.design, list(study.null)
    nuisance = [j for j in range(len(design.names)) if j not in tested]
    columns = design.matrix[:, nuisance + tested] * np.sqrt(counts * design.weights)[:, None]
    return np.asarray(np.linalg.qr(columns, mode="r"))[len(nuisance) :, len(nuisance) :]


@np.errstate(all="ignore")
def _t_tail(t: Array, df: Array, shift: Any) -> Array:
    """Pr(T > t), for Student's noncentral T."""
    reach = np.sqrt(LARGEST_NONCENTRALITY)
    tail = stats.nct.sf(t, df, np.clip(shift, -reach, reach))
    within = special.chdtr(df, df * (shift / t) ** 2)  # Pr(|T| > |t|), for a constant numerator
    distant = np.where(shift > 0, np.where(t > 0, within, 1), np.where(t < 0, 1 - within, 0))
    return np.where(abs(shift) > reach, distant, tail)


@np.errstate(all="ignore")
def _f_tail(F: Array, tested: int, df: Array, noncentrality: Array) -> Array:
    """Pr(variance ratio > F)."""
    if tested == 1:
        t, shift = np.sqrt(F), np.sqrt(noncentrality)
        return np.minimum(_t_tail(t, df, shift) + _t_tail(t, df, -shift), 1)
    within_reach = np.clip(noncentrality, NEGLIGIBLE_NONCENTRALITY, LARGEST_NONCENTRALITY)
    tail = stats.ncf.sf(F, tested, df, within_reach)
    distant = special.chdtr(df, df * noncentrality / (tested * F))
    return np.where(noncentrality > LARGEST_NONCENTRALITY, distant, tail)
