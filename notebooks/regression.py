# %% [markdown]
# # Generalised linear models
#
# In a regression, some links make tests tie for every design, and the theorem ranks the rest.
#
# A response has mean $\mu(\eta)$ and variance $\phi V(\mu)$, where $\eta = x^\top\beta$. The score
# in $\eta$ is $(y - \mu)\,\mu'/(\phi V)$. Every cumulant is therefore a weighted sum over the rows,
# of $xx^\top$ or of $x\otimes x\otimes x$, and only the weights need deriving.

# %% tags=["parameters"]
size = 200
level = 0.05
replications = 15000
seed = 1

# %%
import numpy as np
import pandas as pd
import statsmodels.api as sm
import sympy as sp
from scipy import optimize, stats

import localpower as lp
from localpower import plots
from localpower.models.regressions.responses import cumulant_weights
from localpower.replication import comparisons, report

# %% [markdown]
# ## Which tests tie
#
# Each test departs from the likelihood ratio through one array $D$: $K_{...}$ for Wald,
# $-K_{.,.,.}$ for the score test and $-K_{...}/2$ for the gradient test. Here are their weights,
# for any link and variance function.

# %%
eta = sp.Symbol("eta", real=True)
mean, variance = sp.Function("mu")(eta), sp.Function("V")(eta)
slope, bend, V, dV = sp.symbols(r"\mu' \mu'' V V_\mu")
_, third, mixed = cumulant_weights(mean.diff(eta), mean.diff(eta) / variance)


def plain(weight):
    named = {mean.diff(eta, 2): bend, mean.diff(eta): slope, variance.diff(eta): dV * slope}
    return sp.expand(weight.xreplace(named | {variance: V}))


D = {"wald": plain(third), "score": plain(third + 3 * mixed), "gradient": plain(-third / 2)}
cells = [f"${sp.latex(weight)}$".replace(r"\mu'^", r"{\mu'}^") for weight in D.values()]
report.table(pd.DataFrame({"test": list(plots.NAMES.values())[1:], "weight in $D$": cells}))
for test, cell in zip(D, cells, strict=True):
    report.text(test, cell)

# %% [markdown]
# A link with $\mu' \propto V^c$ has $\mu'' = cV_\mu\mu'^2/V$. The identity link has $c = 0$ and the
# canonical one $c = 1$. We solve for the $c$ at which each pair of tests ties, whatever the design.

# %%
c = sp.Symbol("c")
pairs = {"score = gradient": D["score"] - D["gradient"], "Wald = score": D["wald"] - D["score"]}
pairs["likelihood ratio = Wald = gradient"] = D["wald"]
ties = {tie: sp.solve(gap.subs(bend, c * dV * slope**2 / V), c) for tie, gap in pairs.items()}
report.say("  \n".join(f"{tie}, at $c = {sp.latex(value)}$" for tie, (value,) in ties.items()))
report.check(
    "These are the identity link, the canonical link, and one between.",
    list(ties.values()) == [[0], [1], [sp.Rational(2, 3)]],
)

# %% [markdown]
# So $K_{...} = 0$ under the link $\eta = \int V^{-2/3}d\mu$, up to a linear change.


# %%
def as_power(link):
    return rf"\mu^{{{link.as_base_exp()[1]}}}" if link.is_Pow else sp.latex(link)


mu, (power,) = sp.Symbol("mu", positive=True), ties["likelihood ratio = Wald = gradient"]
degrees = {"normal": 0, "Poisson": 1, "gamma": 2, "inverse normal": 3}
links = {
    name: sp.integrate(mu ** (-k * power), mu).as_coeff_Mul()[1] for name, k in degrees.items()
}
cells = [report.text(name, f"${as_power(link)}$") for name, link in links.items()]
report.table(pd.DataFrame({"response": list(links), "link": cells}))

# %% [markdown]
# For the binomial it is an incomplete beta function. An unknown dispersion adds cumulants of its
# own, but it is orthogonal to $\beta$, and none of them reaches the coefficients.

# %%
design = sm.add_constant(stats.beta(1, 3).ppf((np.arange(size) + 0.5) / size))
log_gamma = sm.families.Gamma(sm.families.links.Log())
response, question = np.ones(size), ({"x1": 0.1}, {"const": 0.0, "x1": 0.3})
known, unknown = (lp.glm(sm.GLM(response, design, log_gamma), phi) for phi in (0.5, "ml"))
with_known = lp.power(known, *question, method="expansion").power
with_unknown = lp.power(
    unknown, question[0], question[1] | {"dispersion": 0.5}, method="expansion"
).power
report.check(
    "The expansion is the same either way.",
    np.allclose(*(list(p.values()) for p in (with_known, with_unknown))),
)

# %% [markdown]
# ## An exact case
#
# Two exponential samples of sizes $m$ and $n - m$ form a gamma regression on an indicator. With the
# log link, all four statistics are functions of $r$, the ratio of the two sample means, which is a
# multiple of an $F$ variable. We take $m = n/4$, since with equal sizes the term under study
# vanishes.


# %%
def two_samples(truth, n):
    m, w, critical = n // 4, n // 4 / n, stats.chi2.isf(level, 1)
    statistics = {
        "lr": lambda b: 2 * n * (np.log1p(w * np.expm1(b)) - w * b),
        "wald": lambda b: n * w * (1 - w) * b**2,
        "score": lambda b: n * w * (1 - w) * (np.expm1(b) / (1 + w * np.expm1(b))) ** 2,
        "gradient": lambda b: n * w * (1 - w) * b * np.expm1(b) / (1 + w * np.expm1(b)),
    }  # of b = log r
    law = stats.f(2 * m, 2 * (n - m), scale=np.exp(truth["x1"]))

    def cut(statistic, end):
        return np.exp(optimize.brentq(lambda b: statistic(b) - critical, 0, end, xtol=1e-14))

    return {t: law.cdf(cut(s, -30)) + law.sf(cut(s, 30)) for t, s in statistics.items()}


groups = lp.glm(sm.GLM(np.ones(4), sm.add_constant([0.0, 0, 0, 1]), log_gamma), dispersion=1)
null, towards = {"x1": 0}, {"const": 0, "x1": 1}


def scaled_error(n):
    _, truth = comparisons.alternatives(groups, null, towards, n, np.linspace(-3, 3, 13))
    near = lp.power(groups, null, truth, n, level=level, method="expansion")
    return n * max(abs(near[test] - exact).max() for test, exact in two_samples(truth, n).items())


scaled = {n: scaled_error(n) for n in (100, 1000, 10_000, 100_000)}
report.table(
    pd.DataFrame({"$n$": list(scaled), "$n$ times the largest error": scaled.values()}),
    formats=".2f",
)
report.check("The error is of order $1/n$.", abs(scaled[100_000] / scaled[10_000] - 1) < 0.05)
_ = report.number("rate", scaled[100_000], ".1f", tolerance=1e-4)

# %% [markdown]
# ## Three regressions
#
# The covariate is skewed, with the quantiles of a beta(1, 3) law, and we test that its slope is
# zero. The intercept is a nuisance parameter, and so is the gamma's dispersion. Lines are the
# $n^{-1/2}$ term; points are the true power less its limit, with bars of two standard errors.

# %%
regressions = {
    "Logistic": (sm.families.Binomial(), {"const": -1}),
    "Poisson, log link": (sm.families.Poisson(), {"const": 0}),
    "Gamma, log link": (log_gamma, {"const": 0, "dispersion": 0.5}),
}
cases = {
    title: (lp.glm(sm.GLM(response, design, family)), null, truth | {"x1": 1})
    for title, (family, truth) in regressions.items()
}
cases["Two exponential samples"] = groups, null, towards
exact = {"Two exponential samples": lambda truth: two_samples(truth, size)}
figure, errors = comparisons.four_corrections(
    cases, size, level, exact, method="simulation", replications=replications, seed=seed
)
report.figure(
    figure,
    "regression",
    alt="Four regressions, with the theorem's curves and simulated or exact points near them.",
    tolerance=2 / replications,
)

# %%
table = pd.DataFrame(errors).T.rename_axis("largest error").reset_index()
report.table(
    table, "errors", formats=dict.fromkeys(table.columns[1:4], ".3f"), tolerance=2 / replications
)
for title, error in errors.items():
    for method in ("first order", "expansion"):
        report.number(
            f"{title.split()[0].strip(',')} {method}",
            error[method],
            ".3f",
            tolerance=2 / replications,
        )
report.number("error", table["standard error"].dropna().max(), ".4f", tolerance=1e-5)
report.number("failed", int(table["failed fits"].sum()), tolerance=2)
logistic = errors["Logistic"]
report.say(
    f"Each simulated point has {report.number('replications', replications)} samples of size "
    f"{report.number('size', size)}, from seed {report.number('seed', seed)}. In the logistic "
    f"model the expansion cuts the largest error from {logistic['first order']:.3f}, but only to "
    f"{logistic['expansion']:.3f}."
)

# %% [markdown]
# The link tells you which tests will tie, and the expansion tells you which way the others lean.
# For the power itself, simulate: `lp.power` does so by default.
