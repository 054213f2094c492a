# %% [markdown]
# # The null law to order 1/n
#
# The four statistics' null laws in an exponential family, and the corrections that make their
# sizes right to one more order.
#
# The article's expansion stops at $n^{-1/2}$, and under the null hypothesis that term is zero. It
# therefore cannot say which test keeps its level best, nor settle the article's two conjectures on
# how to bring the gradient statistic nearer to chi-square. Both questions need the next term. We
# derive it for the one-parameter exponential family with abstract $\alpha$ and $\beta$, and then
# set it against exact sizes. For the gradient statistic the term is due to
# Vargas, Ferrari and Lemonte (2013), and we claim no priority for the others.

# %% tags=["parameters"]
level = 0.05
resamples = 999
seed = 2013

# %%
import numpy as np
import pandas as pd
import sympy as sp
from scipy import stats

import localpower as lp
from localpower import plots
from localpower.replication import report, sizes, typeset
from localpower.replication.commentary import null_law as commentary
from localpower.replication.figures import next_order
from localpower.replication.report import number, say
from localpower.theory.chisquare import critical_value
from localpower.theory.null_law import DEBIASED, W2, K, U, W, null_law, statistic_series

report.within("level", level, 0.001, 0.3)
report.within("resamples", resamples, np.ceil(1 / level) - 1, 20_000)
report.within("seed", seed, 0, 2**32)

# %% [markdown]
# ## Each statistic as a series
#
# In [an exponential family](exponential-family.ipynb), $-\alpha$ is the natural parameter, $-\beta$
# is the mean of $d(x)$, and the information is $K = \alpha'\beta'$. To this order the two functions
# matter only through four ratios of derivatives at the null value:
#
# $$u = \alpha''/\alpha', \quad w = \beta''/\beta', \quad
# u_2 = \alpha'''/\alpha', \quad w_2 = \beta'''/\beta'.$$
#
# Choose the unit of $\theta$ so that $K = 1$. Put $h = n^{-1/2}$, and let
# $z = (\hat\theta - \theta_0)/h$ be the standardised estimate. Every statistic is a function of the
# estimate, so Taylor's theorem writes it as $z^2$ and two further terms.

# %%
h = sp.Symbol("h")
series = {f"S_{i}": statistic_series(test).as_expr() for i, test in enumerate(lp.TESTS, 1)}
report.say(typeset.aligned(series, lambda S: commentary.ascending(S, h)))

# %% [markdown]
# As in the article, $S_1$ to $S_4$ are the likelihood ratio, Wald, score and gradient statistics.
# The terms in $h$ are odd in $z$. They move probability from one tail to the other, which matters
# for power, and cancels in the size.
#
# ## From the series to the law
#
# The mean of $d(x)$ has an Edgeworth expansion, whose cumulants are derivatives of $\beta$ in the
# natural parameter. A change of variable gives the density of $z$ as the normal density times a
# polynomial. The moment generating function of a statistic is then a sum of normal moments, and it
# takes the form $\sqrt r\,(1 + \sum R_k r^k/n)$, with $r = 1/(1 - 2t)$. Since $r^{m/2}$ is the
# transform of the chi-square distribution function $G_m$,
#
# $$\Pr(S \le x) = G_1(x) + \frac1n\sum_{k=0}^3 R_k\,G_{1+2k}(x) + O(1/n^2).$$
#
# The derivation is formal: it finds the terms, and does not bound the remainder. Nothing in it
# forces the $R_k$ to sum to zero, as they must if the law is to have mass 1, so that is a check.

# %%
laws = {test: null_law(test) for test in lp.TESTS}
totals = [sp.expand(sum(law.R.values())) for law in laws.values()]
report.check("For each statistic the four coefficients sum to zero.", not any(totals))

# %% [markdown]
# Three numbers therefore fix each law. The usual choice is given by
# $24\sum R_k r^k = B_1(r - 1) + B_2(r - 1)^2 + B_3(r - 1)^3$. (The literature calls them $A_1$ to
# $A_3$, letters which the article uses for something else.)

# %%
columns = {f"$K B_{j + 1}$": [law.B[j] * K for law in laws.values()] for j in range(3)}
cells = {head: list(map(commentary.factored, column)) for head, column in columns.items()}
report.table(pd.DataFrame({"Test": plots.NAMES.values(), **cells}), "coefficients")

# %% [markdown]
# The table shows what the parameterisation can do. Wald's and the gradient statistic have
# $B_3$ proportional to $(2u + w)^2$, which is zero just when the mean third derivative of the
# log-density is. For the same parameter, the gradient statistic's $B_3$ is a quarter of Wald's, so
# far out in the tail, where $B_3$ dominates, its term in $1/n$ is about a quarter of Wald's too.
#
# Two known facts serve as checks. The likelihood ratio has $B_2 = B_3 = 0$, so its
# whole error is one of scale, which is why Bartlett's (1937) single factor corrects it. And the
# mean of a statistic is $1 + B_1/(12n)$, so the score statistic, whose mean is exactly 1, must have
# $B_1 = 0$.

# %%
_, B2, B3 = map(sp.expand, laws["lr"].B)
report.check("The likelihood ratio needs only a factor.", B2 == B3 == 0)
report.check("The score statistic has mean 1.", sp.expand(laws["score"].mean_excess) == 0)

# %% [markdown]
# ## The corrected statistics
#
# The other three need a factor that depends on the statistic itself. Following Cordeiro and Ferrari
# (1991), put $P(S) = cS + bS^2 + aS^3$, with
#
# $$c = (B_1 - B_2 + B_3)/12, \qquad b = (B_2 - 2B_3)/36, \qquad a = B_3/180.$$
#
# Then $S - P(S)/n$ is chi-square to order $1/n$. But $B_3$ is a square, so this cubic turns down
# whenever $B_3 \ne 0$, and would accept the hypothesis where the evidence against it is strongest.
# Kakizawa (1996) showed how to make such a correction monotone. We complete the cubic's slope to a
# square, and use
#
# $$S^* = \int_0^S \{1 - P'(s)/(2n)\}^2\,ds.$$
#
# This increases with $S$, and differs from the cubic only by a term in $1/n^2$. The precaution is
# needed at ordinary sample sizes. Take Wald's test of the mean of exponential data.

# %%
x, n = critical_value(level, 1), 20
wald, S = sizes.rate_law("wald", -1).map(float), np.linspace(0, 50, 5001)
cubic = S - np.polyval([*wald.bartlett[::-1], 0], S) / n
fate = (
    "so a test based on it would never reject"
    if cubic.max() < x
    else "and the cubic passes it only to fall back"
)
say(
    f"For {n} observations the greatest value of the cubic is {cubic.max():.2f}. The critical "
    f"value is {x:.2f}, {fate}. The monotone statistic rejects whenever $S$ exceeds "
    f"{wald.critical_value(level, n).item():.2f}."
)

# %% [markdown]
# ## Against the exact law
#
# The sum of exponential observations has a gamma law, so each test's size can be found exactly.
# The likelihood ratio and score tests are the same whether the hypothesis names the rate or the
# mean. Wald's test of the rate and the gradient test of the mean are both the score test again.
# That leaves four distinct tests, and we take Wald's for the mean and the gradient test for the
# rate. (The Laplace scale is the mean of $|x|$, which is exponential.)

# %%
ns = np.geomspace(10, 1280, 29).round().astype(int)
rate, mean = lp.family("gamma", k=1), lp.family("laplace")
of_rate, of_mean = (sizes.before_and_after(model, 1, ns, level) for model in (rate, mean))
before, after = (r | {"wald": m["wald"]} for r, m in zip(of_rate, of_mean, strict=True))

# %%
errors = {"As they stand": before, "Corrected": after}
errors = {title: {t: size - level for t, size in by.items()} for title, by in errors.items()}
alt = "On logarithmic axes, the errors in size fall with slope 1 before correction, and 2 after."
report.figure(next_order.size_errors(ns, errors), alt=alt)

# %% [markdown]
# The grey lines have the slopes of $1/n$ and $1/n^2$. A table is a sharper test. If the $R_k$ are
# right, $n$ times the error must tend to the limit that they give. After correction, $n^2$ times
# the error must settle, whereas any slip in an $R_k$ would make it grow in proportion to $n$.

# %%
limits = {t: float(sizes.rate_law(t, -1 if t == "wald" else 1).size_excess(level)) for t in before}
table = commentary.size_table(ns, before, after, limits, level)
report.table(table, "sizes", tolerance=1e-4)

# %%
first, second = (np.array(list(error.values())) for error in errors.values())
scale = max(map(abs, limits.values()))
near = np.allclose(ns[-1] * first[:, -1], list(limits.values()), atol=0.02 * scale, rtol=0)
report.check("At the largest $n$, they are at their limits to within 2% of the greatest.", near)
growth = (ns[-1] ** 2 * abs(second[:, -1])).sum() / (ns[-9] ** 2 * abs(second[:, -9])).sum()
claim = (
    f"Over the last quadrupling, $n^2$ times the corrected errors changes by a factor {growth:.2f}"
)
report.check(f"{claim}, where a slip would give 4.", growth < 2)

# %% [markdown]
# The sign of an error, and the order of the tests, depend on the level. The score test, for one, is
# conservative at the 5% level and rejects too often at 1%, as the last table of this essay shows
# for the gradient test of the mean.

# %%
nearest, *_, furthest = sorted(limits, key=lambda test: abs(limits[test]))
say(
    f"At level {level:g} and in a large sample, the {plots.NAMES[nearest]} test is the nearest to "
    f"its level before correction, and the {plots.NAMES[furthest]} test is the furthest."
)

# %% [markdown]
# A rate of convergence is no promise for a small sample, since the correction is itself an
# expansion. For each test we find the largest of our sample sizes, from 10 to 1,280, at which the
# correction fails to halve the error in size.

# %%
unhelped = dict(zip(lp.TESTS, abs(second) >= abs(first) / 2, strict=True))
last = {
    t: number(f"unhelped {t}", ns[bad].max()) if bad.any() else "none"
    for t, bad in unhelped.items()
}
report.table(pd.DataFrame({"Test": plots.NAMES.values(), "Largest such $n$": last.values()}))

# %% [markdown]
# ## On a lattice
#
# For counts the $R_k$ still give the moments of a statistic, but not its tail. The sum of the
# observations moves in whole steps, each of probability of order $n^{-1/2}$, and the size jumps
# whenever a critical value crosses one. No smooth correction can follow the jumps. We take the
# Poisson mean at 1, and find the root mean square error in size over runs of 25 consecutive $n$.

# %%
starts = np.array([100, 400, 1600, 6400])
runs = (starts[:, None] + np.arange(25)).ravel()
counts = np.array(
    [list(s.values()) for s in sizes.before_and_after(lp.family("poisson"), 1, runs, level)]
)
typical = np.sqrt(((counts - level) ** 2).reshape(2, 4, 4, 25).mean(axis=(1, 3)))
report.table(
    pd.DataFrame({"first $n$": starts, "as they stand": typical[0], "corrected": typical[1]})
)

# %% [markdown]
# The table pools the four tests. Each row has four times the sample size of the one before, so an
# error of order $n^{-1/2}$ should halve from row to row, and one of order $1/n$ fall to a quarter.

# %%
orders = [-np.polyfit(np.log(starts + 12), np.log(row), 1)[0] for row in typical]
shown = [
    report.number(f"lattice {k}", o, ".2f")
    for k, o in zip(("before", "after"), orders, strict=True)
]
report.say(
    "The error falls like $n$ to the power −{} before correction, and −{} after.".format(*shown)
)
report.check("Even after correction it falls more slowly than $1/n$.", orders[1] < 1)

# %% [markdown]
# The correction removes only a smooth term, and in a large sample the jumps outweigh it. For counts
# one should compute the size from the exact law, and not from any expansion.
#
# ## Beside the bootstrap
#
# The parametric bootstrap needs no algebra. It draws $N$ samples under the hypothesis, and rejects
# if the observed statistic is among the largest $k$ of all $N + 1$, where $k$ is the whole part of
# $N + 1$ times the level. Our hypothesis is simple, so the $N + 1$ statistics are exchangeable. For
# continuous data the size is then exactly $k/(N + 1)$ at every $n$, and on a lattice, where ties
# count against rejection, it is at most that. In this the bootstrap beats any expansion.
#
# Its price is $N$ fits, and a critical value that depends on the seed. Given the draws, the size of
# the test has a beta law, with variance $k(N + 1 - k)/\{(N + 1)^2(N + 2)\}$. We repeat the
# bootstrap of the gradient test for a rate, and find that size exactly each time.

# %%
n, repeats, k = 20, 1000, int(round(level * (resamples + 1), 9))
estimates = n / np.random.default_rng(seed).gamma(n, size=(repeats, resamples))
gradient = n * (1 - 1 / estimates) * (estimates - 1)
given = sizes.exact_size(rate, 1, "gradient", n, np.sort(gradient)[:, -k])

# %%
law = stats.beta(k, resamples + 1 - k)
report.check(
    "The sizes have that law, by Kolmogorov's test.", stats.kstest(given, law.cdf).pvalue > 1e-4
)
error = abs(after["gradient"][ns == n].item() - level)
say(
    f"We repeated the bootstrap {repeats:,} times, from seed {seed}, with {n} observations and "
    f"{resamples:,} resamples. Its size averages {number('bootstrap size', given.mean())} "
    f"(standard error {stats.sem(given):.4f}), and varies between repeats with a standard "
    f"deviation of {number('bootstrap spread', given.std())}. The corrected statistic needs one "
    f"fit, and its size is wrong by {number('corrected error', error)}."
)

# %% [markdown]
# The two remedies therefore suit different tasks. For one test on one data set the bootstrap is
# simpler, and exact. Where the test is repeated many times, as in finding an interval or planning a
# study, a correction that costs nothing and gives the same answer each time is worth having.
#
# With nuisance parameters the bootstrap draws from an estimate, and is no longer exact; the
# formulas here do not cover that case at all.
#
# <a id="conjectures"></a>
#
# ## The article's two conjectures
#
# The article expects the gradient statistic to come nearer to chi-square if its estimator is made
# less biased, or if the parameter is chosen so that the estimator is nearly unbiased. It does not
# say how nearness is measured, and the answer depends on that.
#
# Take the mean first, with one parameter and no nuisance. The bias of $\hat\theta$ is
# $\mathrm{b}(\theta)/n$, with $\mathrm{b} = -w/(2K)$. The covariance of the score with any
# estimator is the derivative of that estimator's mean, so the gradient statistic should have mean
# $1 + \mathrm{b}'/n$. We repeat the whole derivation with the bias subtracted from the estimate,
# and compare.

# %%
slope = (U * W + 2 * W**2 - W2) / (2 * K)
report.check(
    "The mean exceeds 1 by $\\mathrm{b}'/n$.", sp.expand(laws["gradient"].mean_excess - slope) == 0
)
report.check(
    "With the corrected estimator it is 1.", sp.expand(null_law(DEBIASED).mean_excess) == 0
)

# %% [markdown]
# So both conjectures are true of the mean, in every one-parameter exponential family.
# [With nuisance parameters](bias.ipynb#nuisance) they can fail even for the mean. And a test
# uses the tail. Here is the limit of $n$ times the error in size for exponential data, with
# several choices of the parameter. Only the last of them has an unbiased estimator.

# %%
scales = {"rate": "1", "cube root": "1/3", "log rate": 0, "root mean": "-1/2", "mean": "-1"}
estimators = {"Maximum likelihood": "gradient", "Bias removed": DEBIASED}
excess = {
    (name, f"{title}: {size:.0%}"): float(sizes.rate_law(test, r).size_excess(size))
    for name, r in scales.items()
    for title, test in estimators.items()
    for size in (0.10, 0.05, 0.01)
}
excess = pd.Series(excess).unstack(sort=False)
report.table(excess.reset_index(names="Parameter"))

# %%
plain, removed = (abs(excess.filter(like=title)) for title in estimators)
helped = removed.drop("mean").to_numpy() < plain.drop("mean").to_numpy()
harmed = number("root mean 1 removed", excess.loc["root mean", "Bias removed: 1%"])
say(
    f"Where the estimate is biased, subtracting the bias makes the error smaller in "
    f"{number('helped', helped.sum())} cases of {number('cases', helped.size)}."
)
report.check(f"It raises it to {harmed} for the root of the mean, at 1%.", not helped[-1, -1])

# %%
at_five = excess["Maximum likelihood: 5%"]
shown = [number(f"{name} 5 plain", at_five[name]) for name in ("mean", "log rate")]
say("At 5% the error is {} for the unbiased parameter, and {} for the log rate.".format(*shown))
beaten = (plain.loc["log rate"] < plain.loc["mean"]).all()
report.check("The log rate, though biased, does better than the mean at all three levels.", beaten)

# %% [markdown]
# Near zero the corrected estimator does harm wherever $w \ne 0$. The statistic is then about
# $z(z + wh/2)$, which is [negative](bias.ipynb) with a probability of order $n^{-1/2}$, whereas the
# uncorrected law is everywhere within order $1/n$ of chi-square.
#
# ## Conclusion
#
# For continuous data the term of order $1/n$ accounts for the error in size of all four tests, and
# a corrected statistic removes it. With no nuisance parameter, removing bias, from the estimator or
# by the choice of parameter, corrects the mean of the gradient statistic and no more: it often
# helps the size, and sometimes harms it. [The ledger](ledger.ipynb#improvement) records both
# conjectures as true on those conditions. [Each family's report](family-gamma.ipynb) gives its own
# coefficients and corrections.
