# %% [markdown]
# # Bias-corrected estimators
#
# For an exponential rate, correcting the estimator's bias brings the gradient test's size nearer to
# its level. It also removes much of the test's lead in power, and lets the statistic go negative.
#
# The gradient statistic $U(\theta_0)(\hat\theta - \theta_0)$ does not need $\hat\theta$ to be the
# maximum likelihood estimator: any efficient estimator gives the same chi-square limit. The article
# names two that have less bias, and expects them to bring the null distribution closer to
# chi-square. If the bias of $\hat\theta$ is $b(\theta)/n$ to first order, and $K$ is the
# information in one observation,
#
# - **Cox and Snell** subtract the bias from the estimate: $\hat\theta - b(\hat\theta)/n$;
# - **Firth** alters the likelihood equation, and solves $U(\theta) = K(\theta)\,b(\theta)$.
#
# We put each in place of $\hat\theta$, and compute the size and the power exactly.

# %% tags=["parameters"]
size = 10
ratio = 1.4
level = 0.05

# %%
from functools import partial

import numpy as np
import sympy as sp
from scipy import stats

import localpower as lp
from localpower.models.univariate.catalogue import exponential_families
from localpower.replication import examples, report, tables, typeset
from localpower.replication.figures import rate
from localpower.replication.ledger.printed import ORDERINGS
from localpower.theory.exponential import Formulas

# %% [markdown]
# ## The bias
#
# In any regular model with one parameter,
# $b = (\kappa_{\theta\theta\theta} + 2\kappa_{\theta,\theta\theta})/(2K^2)$. We evaluate this for
# the [exponential family](exponential-family.ipynb), with its functions $\alpha$ and $\beta$ left
# abstract.

# %%
theta = sp.Symbol("theta")
alpha, beta = sp.Function("alpha")(theta), sp.Function("beta")(theta)
bias = Formulas(theta, alpha, sp.Integral(beta * alpha.diff(theta), theta)).bias
report.say(typeset.displayed(report.text("bias", f"$b = {sp.latex(typeset.primed(bias))}$")))

# %% [markdown]
# The bias vanishes just when $\beta$ is linear, that is, when $\theta$ is the mean of $d(x)$ up to
# origin and scale.
#
# There is a second route to the formula. The sample mean $\bar d$ is unbiased for $m = -\beta$, and
# has variance $\beta'/(n\alpha')$. The estimate is the inverse function of $m$, taken at $\bar d$.
# By Taylor's theorem its bias is half that variance times the second derivative of the inverse,
# which is $-m''/m'^3$.

# %%
m1, m2 = -beta.diff(theta), -beta.diff(theta, 2)
by_taylor = beta.diff(theta) / alpha.diff(theta) * (-m2 / m1**3) / 2
report.check("The two routes agree.", sp.simplify(bias - by_taylor) == 0)

# %% [markdown]
# ## Over the catalogue
#
# For each family whose exact law is known, we find the gradient test's size, and its power above
# the null value. We do so with the maximum likelihood (ML), Cox–Snell (C–S) and Firth estimators.


# %%
def gradient(model, estimator):
    null = examples.null_value(model)
    truths = [null, ratio * null]
    return lp.power(model, null, truths, size, level=level, estimator=estimator)["gradient"]


# %%
models = [model for model in exponential_families(first=ORDERINGS) if model.file.law]
estimators = {"ML": "ml", "C–S": "cox-snell", "Firth": "firth"}
results = {m: {name: gradient(m, e) for name, e in estimators.items()} for m in models}

# %%
report.table(tables.estimators(results), "catalogue")
n, times = report.number("size", size), report.number("ratio", ratio, "g")
report.say(
    f"The sample size is {n}, the level {level:g}, and the truth {times} times the null value."
)

# %% [markdown]
# Where $b = 0$ there is nothing to correct, and the three columns agree. In each of the article's
# other families, $\theta$ is the rate of a gamma statistic, and $\hat\theta = k/\bar d$ for some
# shape $k$. Both corrections then replace $nk$ by $nk - 1$, which is why they agree with each
# other. They differ in other parameterisations, such as the logarithm of a Poisson mean.
#
# ## The exponential rate
#
# Since those families are [all one problem](catalogue.ipynb), it is enough to look closely at the
# simplest, the rate of an exponential law. The null rate is 1. On the left we follow the size as
# the sample grows, and on the right the power as the true rate varies.

# %%
exponential, before_and_after = lp.family("gamma", k=1), ("ml", "cox-snell")
power = partial(lp.power, exponential, 1, level=level)
sizes = [power(1.0, np.arange(4, 41, 2), estimator=e) for e in before_and_after]
powers = [power(np.geomspace(0.35, 3, 121), size, estimator=e) for e in before_and_after]

# %%
alt = "Corrected, the gradient test is close to the likelihood ratio test in size and in power."
report.figure(rate.bias_correction(sizes, powers), "bias", alt=alt)

# %% [markdown]
# Uncorrected, the gradient test is too large at every sample size shown. The correction removes
# most of the excess. But it moves the whole power curve as well, nearly on to that of the
# likelihood ratio test. Here are the figures at the null value and at one rate on each side of it.

# %%
plain, corrected = (power([1, ratio, 1 / ratio], size, estimator=e) for e in before_and_after)
values = {"ml": plain["gradient"], "cox-snell": corrected["gradient"], "lr": plain["lr"]}
ml, cs, lr = (report.numbers(k, ["size", "above", "below"], v, ".5f") for k, v in values.items())

# %%
report.say(
    f"The correction takes the size from {ml[0]} to {cs[0]}. The power at {ratio:g} times the null "
    f"rate goes from {ml[1]} to {cs[1]}, and at the reciprocal from {ml[2]} to {cs[2]}. For the "
    f"likelihood ratio test the three figures are {typeset.listed(lr)}."
)

# %% [markdown]
# ## The rest of the distribution
#
# One level is not the whole null distribution. With $T = \sum x$ and a null rate of 1, the
# statistic is $(n - T)^2/T$, and the correction makes it $(n - T)(n - 1 - T)/T$. That is negative
# for $n - 1 < T < n$, where the score and the corrected estimate point to opposite sides of the
# null value. In the middle of that interval it should be $-1/(4T)$.

# %%
sample = np.full(size, (size - 0.5) / size)
statistic = lp.four_tests(exponential, sample, 1, estimator="cox-snell").statistic["gradient"]
report.check("The library gives that statistic.", np.isclose(statistic, -0.25 / sample.sum()))

# %% [markdown]
# A chi-square variable is never negative. So the distribution function of the corrected statistic
# differs from its limit by at least the probability of that interval, which we take from the gamma
# law of $T$. It may be compared with [the gap before the correction](reparameterisation.ipynb).

# %%
negative = report.number("negative", np.diff(stats.gamma.cdf([size - 1, size], size)).item(), ".2f")
report.say(f"Under the null the corrected statistic is negative with probability {negative}.")

# %% [markdown]
# ## What is left of the lead
#
# The figure showed that the correction removes most of the gradient test's lead over the likelihood
# ratio test. We can derive how much, for any model with one parameter. Write $h = n^{-1/2}$, and
# let $z$ be the signed root of the gradient statistic. To first order the score is $z\sqrt{nK}$, so
# subtracting $b/n$ from the estimate turns $z^2$ into $z^2 - hzb\sqrt K$. We expand the root of
# that in $h$.

# %%
K, z, u, t, h = sp.symbols("K z u t h", positive=True)
third, mixed = sp.symbols(r"\kappa_{\theta\theta\theta} \kappa_{\theta\,\theta\theta}")
b = (third + 2 * mixed) / (2 * K**2)
shift = sp.sqrt(z**2 - h * z * b * sp.sqrt(K)).diff(h).subs(h, 0)
report.check(r"The root moves by $-hb\sqrt K/2$.", sp.expand(shift + b * sp.sqrt(K) / 2) == 0)

# %% [markdown]
# The shift is free of $z$, and it is of the very order at which the tests differ. Let the truth be
# $t$ standard errors from the null value, and let $x = u^2$ be the critical value. In the limit $z$
# is normal with mean $t$, and the power is $\Phi(t - u) + \Phi(-t - u)$. Moving the root is the
# same as moving $t$, so the power changes by $h$ times the shift times the slope of that function.

# %%
limit = (sp.erfc((u - t) / sp.sqrt(2)) + sp.erfc((u + t) / sp.sqrt(2))) / 2
change = shift * limit.diff(t)

# %% [markdown]
# The lead itself comes from [the theorem](derivation.ipynb), as $h$ times a weighted sum of the
# noncentral chi-square densities $g_3$, $g_5$ and $g_7$ at $x$. These are elementary: $g_1$ is
# minus the derivative of the limiting power in $x$, and
# $g_{m+2} = g_m + t^{-1}\partial g_m/\partial t$.

# %%
g = {1: -limit.diff(u) / (2 * u)}
for m in (1, 3, 5):
    g[m + 2] = sp.expand(g[m] + g[m].diff(t) / t)

# %%
weights = lp.expand(lp.Cumulants(K, third, mixed), [t / sp.sqrt(K)]).weights
lead = np.subtract(weights("gradient"), weights("lr")) @ [g[3], g[5], g[7]]

# %% [markdown]
# The share of the lead that is left is 1 plus the ratio of the change to the lead. Both are
# multiples of $\varphi(u - t) - \varphi(u + t)$, so the alternative should cancel, and leave
#
# $$1 - \frac3x\Big(1 + \frac{2\kappa_{\theta,\theta\theta}}{\kappa_{\theta\theta\theta}}\Big).$$
#
# A rate is a natural parameter, for which $\kappa_{\theta,\theta\theta} = 0$. Its share is then
# $1 - 3/x$.

# %%
share = 1 - 3 / u**2 * (1 + 2 * mixed / third)
report.check("That is the share.", sp.expand(lead + change - share * lead) == 0)
of_rate = sp.lambdify(u, share.subs(mixed, 0))

# %% [markdown]
# The derivation is formal, so we set it against exact power. We take a million exponential
# observations, which makes the terms of order $1/n$ negligible, and a rate two standard errors
# above the null value.


# %%
def exact_share(nominal, n=10**6):
    plain, new = (power(1 + 2 / n**0.5, n, level=nominal, estimator=e) for e in before_and_after)
    return (new["gradient"] - plain["lr"]) / (plain["gradient"] - plain["lr"])


# %%
shares = {
    f"{p:g}": (of_rate(stats.norm.isf(p / 2)), exact_share(p)) for p in (0.1, 0.05, 0.01, 0.001)
}
report.numbers("left", shares, [derived for derived, _ in shares.values()], ".0%")
report.table(tables.rows("level", shares, ["$1 - 3/x$", "exact"]), formats=".2f")
report.check(
    "Exact power leaves that share.", np.allclose(*np.transpose([*shares.values()]), atol=0.01)
)

# %% [markdown]
# At the 5% level about a fifth of the lead is left, so the corrected test is much like the
# likelihood ratio test. At smaller levels more is left, and at 10% the lead is reversed.
#
# For a rate, then, the correction improves the upper tail of the null distribution, which is where
# a test is used, and harms the distribution near zero. In the library it is
# `estimator="cox-snell"` or `"firth"`.
