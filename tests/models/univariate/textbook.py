"""The families of tests/stored/textbook as scipy knows them, and their tests by scipy alone."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

import localpower as lp

FOLDER = Path(__file__).parents[2] / "stored" / "textbook"
UNITS = (1, 1e-6, 1e5)


@cache
def load(name):
    return lp.family(FOLDER / f"{name}.toml")


class ZeroModified:
    """A count that is 0 with probability p, and otherwise from `law`, or from its positive part."""

    def __init__(self, law, truncated=False):
        self.law, self.truncated = law, truncated

    def logpmf(self, x, p, *shapes):
        rest = np.log1p(-p) + self.law.logpmf(x, *shapes)
        if self.truncated:
            rest = np.where(x == 0, -np.inf, rest - np.log(self.law.sf(0, *shapes)))
        return np.where(x == 0, np.logaddexp(np.log(p) if p else -np.inf, rest), rest)

    def rvs(self, p, *shapes, size, random_state):
        least = self.law.pmf(0, *shapes) if self.truncated else 0
        counts = self.law.ppf(random_state.uniform(least, 1, size), *shapes)
        return np.where(random_state.random(size) < p, 0, counts)


class Kumaraswamy(stats.rv_continuous):
    """The law of x where x^a has the beta law with shapes 1 and b."""

    def _logpdf(self, x, a, b):
        return stats.beta.logpdf(x**a, 1, b) + np.log(a) + (a - 1) * np.log(x)

    def _pdf(self, x, a, b):
        return np.exp(self._logpdf(x, a, b))

    def _ppf(self, q, a, b):
        return stats.beta.ppf(q, 1, b) ** (1 / a)


class Case(NamedTuple):
    law: object  # scipy's
    arguments: Callable  # the file's parameters → scipy's. The first of the file's is tested.
    truths: list  # at three scales


def scaled(law, arguments, truth):
    return Case(law, arguments, [truth(unit) for unit in UNITS])


def same(*theta):
    return theta


def shape_scale(shape, scale):
    return shape, 0, scale


def located(*shapes):
    return lambda unit: (10 * unit, unit, *shapes)


def shaped(*shapes):
    return lambda unit: (*shapes, unit)


CASES = {
    "gamma": scaled(stats.gamma, lambda a, b: (a, 0, 1 / b), lambda u: (2.5, 1 / u)),
    "lognormal": scaled(stats.lognorm, lambda m, s: (s, 0, np.exp(m)), lambda u: (np.log(u), 0.8)),
    "weibull": scaled(stats.weibull_min, shape_scale, shaped(1.7)),
    "weibull-rate": scaled(
        stats.weibull_min, lambda k, b: (k, 0, b ** (-1 / k)), lambda u: (3, u**-3.0)
    ),
    "logistic": scaled(stats.logistic, same, located()),
    "gumbel": scaled(stats.gumbel_r, same, located()),
    "cauchy": scaled(stats.cauchy, same, located()),
    "hyperbolic-secant": scaled(stats.hypsecant, same, located()),
    "student": scaled(stats.t, lambda m, s, nu: (nu, m, s), located(5)),
    "skew-normal": scaled(stats.skewnorm, lambda xi, w, a: (a, xi, w), located(3)),
    "ex-gaussian": scaled(
        stats.exponnorm, lambda m, s, t: (t / s, m, s), lambda u: (10 * u, u, 2 * u)
    ),
    "truncated-normal": scaled(
        stats.truncnorm, lambda m, s: (-m / s, np.inf, m, s), lambda u: (u, u)
    ),
    "folded-normal": scaled(stats.foldnorm, lambda s, m: (m / s, 0, s), lambda u: (u, 1.5 * u)),
    "rice": scaled(stats.rice, lambda s, nu: (nu / s, 0, s), lambda u: (u, 2 * u)),
    "log-logistic": scaled(stats.fisk, shape_scale, shaped(3)),
    "inverse-gaussian": scaled(stats.invgauss, lambda m, k: (m / k, 0, k), lambda u: (u, 3 * u)),
    "inverse-gamma": scaled(stats.invgamma, shape_scale, shaped(3)),
    "frechet": scaled(stats.invweibull, shape_scale, shaped(2)),
    "nakagami": scaled(stats.nakagami, lambda m, w: (m, 0, w**0.5), lambda u: (1.5, u**2)),
    "birnbaum-saunders": scaled(stats.fatiguelife, shape_scale, shaped(0.5)),
    "lomax": scaled(stats.lomax, shape_scale, shaped(3)),
    "generalised-pareto": scaled(stats.genpareto, lambda s, xi: (xi, 0, s), lambda u: (u, 0.2)),
    "gompertz": scaled(stats.gompertz, lambda b, a: (a / b, 0, 1 / b), lambda u: (1 / u, 0.5 / u)),
    "burr": scaled(stats.burr12, lambda c, k, s: (c, k, 0, s), shaped(2, 3)),
    "exponentiated-exponential": scaled(
        stats.exponweib, lambda a, rate: (a, 1, 0, 1 / rate), lambda u: (2, 1 / u)
    ),
    # Laws with no unit have three sizes or shapes instead.
    "beta": Case(stats.beta, lambda m, f: (m * f, (1 - m) * f), [(0.3, 5), (0.8, 2), (1e-3, 1e4)]),
    "beta-shapes": Case(stats.beta, same, [(2, 3), (0.4, 0.5), (300, 2000)]),
    "kumaraswamy": Case(Kumaraswamy(a=0, b=1), same, [(2, 3), (0.5, 0.5), (5, 1e4)]),
    "von-mises": Case(stats.vonmises, lambda m, k: (k, m), [(1, 2), (-2, 8), (0.5, 2000)]),
    "negative-binomial": Case(
        stats.nbinom, lambda m, a: (1 / a, 1 / (1 + a * m)), [(4, 0.5), (0.8, 0.1), (2e4, 0.3)]
    ),
    "negative-binomial-trials": Case(
        stats.nbinom, lambda p, r: (r, p), [(0.4, 3), (0.8, 5), (0.002, 2)]
    ),
    "beta-binomial": Case(stats.betabinom, lambda a, b: (20, a, b), [(2, 3), (0.4, 0.6), (20, 30)]),
    "zero-inflated-poisson": Case(
        ZeroModified(stats.poisson), same, [(0.3, 3), (0.2, 200), (0.4, 1e5)]
    ),
    "zero-inflated-negative-binomial": Case(
        ZeroModified(stats.nbinom),
        lambda m, k, p: (p, k, k / (k + m)),
        [(6, 3, 0.2), (60, 2, 0.3), (3000, 5, 0.4)],
    ),
    "hurdle-poisson": Case(
        ZeroModified(stats.poisson, truncated=True),
        lambda mean, p: (p, mean),
        [(2, 0.3), (50, 0.5), (2000, 0.2)],
    ),
    "zero-truncated-poisson": Case(
        ZeroModified(stats.poisson, truncated=True), lambda mean: (0, mean), [(1.5,), (40,), (900,)]
    ),
    "skellam": Case(stats.skellam, same, [(2, 1), (15, 20), (300, 250)]),
    "yule-simon": Case(stats.yulesimon, same, [(3,), (2,), (6,)]),
    "logarithmic": Case(stats.logser, same, [(0.5,), (0.9,), (0.999,)]),
}


def draw(name, theta, size, seed):
    law, arguments, _ = CASES[name]
    rng = np.random.default_rng(seed)
    return law.rvs(*arguments(*theta), size=size, random_state=rng).astype(float)


class Oracle:
    """One sample's likelihood by scipy's density, in coordinates z that are 0 at the truth."""

    REACH = 13  # of z. Beyond it some of scipy's own densities turn to rounding noise.
    STEP = 1e-5

    def __init__(self, name, truth, sample):
        self.law, self.arguments, _ = CASES[name]
        self.truth, self.sample = np.array(truth, dtype=float), sample
        self.ends = [(interval.lower, interval.upper) for interval in load(name).ranges.values()]
        self.discrete = hasattr(self.law, "logpmf")
        # A location moves in units of the scale, and a shape on the whole line in units of 1.
        self.units = [1 if name == "lognormal" or j else self.truth[-1] for j in range(len(truth))]
        if len(truth) > 2:
            self.units[0] = self.truth[1]

    def theta(self, z):
        values = []
        for value, (lower, upper), unit, step in zip(
            self.truth, self.ends, self.units, z, strict=True
        ):
            if np.isinf(lower):
                values.append(value + unit * np.sinh(step))
            elif np.isinf(upper):
                values.append(value * np.exp(step))
            else:
                odds = special.logit((value - lower) / (upper - lower))
                values.append(lower + (upper - lower) * special.expit(odds + step))
        return np.array(values)

    def z(self, theta):
        def root(j):
            def miss(step):
                return self.theta(np.full(len(theta), step))[j] - theta[j]

            if miss(-200) >= 0 or miss(200) <= 0:
                return -np.sign(miss(0)) * self.REACH
            return optimize.brentq(miss, -200, 200, xtol=1e-14, maxiter=1000)

        return np.array([root(j) for j in range(len(theta))])

    @np.errstate(all="ignore")
    def log_density(self, x, z):
        log = self.law.logpmf if self.discrete else self.law.logpdf
        return log(x, *self.arguments(*self.theta(z)))

    def height(self, z):
        total = self.log_density(self.sample, z).sum()
        return total if np.isfinite(total) else -1e300

    def maximum(self, start, held):
        """The highest point that Nelder and Mead's method reaches, with the first `held` at 0."""
        if held == len(start):
            return self.height(np.zeros(held))
        reach = np.maximum(self.REACH, abs(start[held:]) + 1)
        found = optimize.minimize(
            lambda free: -self.height([0] * held + list(free)),
            start[held:],
            method="Nelder-Mead",
            bounds=np.transpose([-reach, reach]),
            options={
                "initial_simplex": start[held:] + np.eye(len(reach) + 1, len(reach), -1) / 10,
                "xatol": 1e-3,
                "fatol": 1e-7,
            },
        )
        return -found.fun

    def scores(self, x, z):
        """The derivatives of the log-density in θ, as rows, by central differences."""
        return np.array(
            [
                (self.log_density(x, z + step) - self.log_density(x, z - step))
                / (self.theta(z + step) - self.theta(z - step)).sum()
                for step in self.STEP * np.eye(len(z))
            ]
        )

    def information(self, z):
        """On the first parameter, with the others estimated."""
        x, weights = self._rule(z)
        scores = self.scores(x[weights > 1e-30], z)
        K = len(self.sample) * (scores * weights[weights > 1e-30]) @ scores.T
        unit = K.diagonal() ** -0.5
        return K[0, 0] / np.linalg.inv(K * np.outer(unit, unit))[0, 0]

    def _rule(self, z):
        if self.discrete:
            reach = 10**5 if self.law is stats.yulesimon else 40 * abs(self.sample).max() + 2000
            x = np.arange(
                -reach if self.sample.min() < 0 or self.law is stats.skellam else 0, reach
            )
            return x, np.exp(self.log_density(x, z))
        # The trapezoidal rule in the normal score of x.
        normal = np.arange(-5.75, 5.8, 0.125)
        x = self.law.ppf(special.ndtr(normal), *self.arguments(*self.theta(z)))
        inside = np.isfinite(self.log_density(x, z))
        return x[inside], stats.norm.pdf(normal[inside]) / 8
