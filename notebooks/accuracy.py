# %% [markdown]
# # How good is the expansion?
#
# Against exact power the expansion's error falls like 1/n, as claimed, but it is too large to
# ignore in a small study.
#
# There are two questions to ask of an asymptotic expansion. The first is whether it is right. An
# expansion with one wrong coefficient still converges to the true power, only more slowly, so the
# *rate* at which its error falls is a sharp test of the algebra. The second is whether it is
# useful: how large must the sample be before the error is small? In the one-parameter exponential
# families of the catalogue, power can be computed exactly, and we can answer both.

# %% tags=["parameters"]
level = 0.05
tolerance = 0.01
farthest = 5000

# %%
import numpy as np
from scipy import stats

import localpower as lp
from localpower.models.univariate.catalogue import exponential_families
from localpower.replication import comparisons, examples, report, tables
from localpower.replication.commentary import accuracy as commentary
from localpower.replication.figures import errors as figures
from localpower.replication.ledger.printed import ORDERINGS
from localpower.replication.report import number, say

report.within("level", level, 0.001, 0.3)
report.within("tolerance", tolerance, 0.001, 0.1)
report.within("farthest", farthest, 1000, 50_000)

# %% [markdown]
# ## Measuring the error
#
# The expansion concerns alternatives that approach the null value as the sample grows. We therefore
# measure an alternative in standard errors, $1/\sqrt{nK}$, where $K$ is the information in one
# observation at the null value. We try 25 alternatives, up to three standard errors on either side,
# which takes the limiting power at the 5% level as high as 0.85.

# %%
distances = np.c_[np.linspace(-3, 3, 25)]


def power(model, n, method, distances=distances):
    null = examples.null_value(model)
    truth = null + distances / np.sqrt(n * model.cumulants(null).information.item())
    return comparisons.quiet_power(model, null, truth, n, level=level, method=method)


# %% [markdown]
# There are two approximations to judge. The *first-order* one is the limiting power, a noncentral
# chi-square probability that the four tests share. The *expansion* adds to it the term of order
# $n^{-1/2}$. For each of them, each test and each sample size, we keep the largest error over the
# alternatives.


# %%
def errors(model, n, methods=("first-order", "expansion")):
    exact, *others = (power(model, n, method) for method in ("exact", *methods))
    return [{t: abs(other[t] - exact[t]).max(axis=0) for t in lp.TESTS} for other in others]


# %% [markdown]
# ## The rate
#
# We take one family of each of the [two commonest kinds](catalogue.ipynb): the rate of an
# exponential law, and the scale of a Laplace law. The sample sizes run from 20 to 100,000.

# %%
sizes = np.rint(np.geomspace(20, 1e5, 30))
exponential, laplace = lp.family("gamma", k=1), lp.family("laplace")
rate, scale = errors(exponential, sizes), errors(laplace, sizes)

# %% [markdown]
# To see whether this test could detect a wrong coefficient, we give it one. The article's
# [misprinted](errata.ipynb#coefficients) $a_{40}$ exceeds the right one by
# $\alpha''\beta'\epsilon^3/2 = \kappa_{\theta,\theta\theta}\,\epsilon^3/2$. That is zero for a
# rate, but not for the Laplace scale, where $K = 1$ and so $\epsilon$ is the distance itself. The
# coefficient multiplies the limiting distribution function, $G_1$.

# %%
excess = laplace.cumulants(1).mixed.item() * distances**3 / 2
G_1 = stats.ncx2.cdf(stats.chi2.isf(level, 1), 1, distances**2)
as_printed = power(laplace, sizes, "expansion")["gradient"] - excess * G_1 / np.sqrt(sizes)
misprinted = abs(as_printed - power(laplace, sizes, "exact")["gradient"]).max(axis=0)

# %% [markdown]
# An error that falls like $n^{-r}$ is a straight line of slope $-r$ on logarithmic axes. We fit the
# slope to the eight largest sample sizes, where the later terms have died away.


# %%
def slope(error):
    return np.polyfit(np.log(sizes[-8:]), np.log(error[-8:]), 1)[0]


# %%
first, second = (
    [slope(family[i][t]) for family in (rate, scale) for t in lp.TESTS] for i in (0, 1)
)
means = {"first": np.mean(first), "second": np.mean(second), "misprinted": slope(misprinted)}
shown = [number(key, value, ".2f") for key, value in means.items()]
say("The limit has the slope {}, the expansion {}, and the misprinted one {}.".format(*shown))

# %% [markdown]
# The first two are averages over the two families and the four tests. The theorem says that they
# should be $-1/2$ and $-1$ for each separately, and a wrong coefficient should bring back $-1/2$.

# %%
report.check("Each limit's error falls like $n^{-1/2}$.", np.allclose(first, -0.5, atol=0.03))
report.check("Each expansion's error falls like $1/n$.", np.allclose(second, -1, atol=0.03))
report.check("With the misprint it is $n^{-1/2}$ again.", abs(slope(misprinted) + 0.5) < 0.03)

# %% [markdown]
# The figure shows the errors themselves. Its third panel adds a family of counts, the Poisson, on a
# much finer grid of sample sizes and for the gradient test alone.

# %%
counts = np.unique(np.rint(np.geomspace(20, 1e5, 400)))
(poisson,) = errors(lp.family("poisson"), counts, ["expansion"])
figure = figures.by_size(sizes, rate, scale, misprinted, counts, poisson["gradient"])
alt = (
    "The expansion's errors fall twice as steeply as the limit's, but for the misprint and counts."
)
report.figure(figure, "accuracy", alt=alt)

# %% [markdown]
# In the first two panels the lower curves fall twice as steeply as the upper ones.

# %%
ratio = misprinted[-1] / scale[0]["gradient"][-1]
say(f"In the largest sample, the misprinted expansion's error is {ratio:.1f} times the limit's.")

# %% [markdown]
# ## Counts
#
# For Poisson data the error is jagged, and it falls only like $n^{-1/2}$. The reason is that the
# sum of the observations is a whole number. As $n$ grows, each end of the rejection region stays at
# one count for a while and then jumps to the next. Each jump moves the power by the probability of
# one count, which is itself of order $n^{-1/2}$. Here is every sample size from 20 to 120, with the
# truth two standard errors above the null value.

# %%
n, lattice = np.arange(20, 121), [lp.family("poisson"), lp.family("bernoulli")]
pairs = [[power(model, n, method, 2) for method in ("expansion", "exact")] for model in lattice]
alt = "Exact power for counts forms a sawtooth around the smooth expansion."
report.figure(figures.sawtooth(pairs), alt=alt)

# %% [markdown]
# The exact powers (points) form a sawtooth about the expansion (lines), which no smooth formula can
# follow. The expansion runs roughly through the teeth, but at a given $n$ two tests may tie where
# it predicts a gap, as they often do for Bernoulli data.
#
# ## When it can be used
#
# For each family we seek the sample size, to two digits, from which all four powers are within the
# `tolerance` of the truth. For counts a tooth could hide between two such sizes, so there we try
# every one, as far as `farthest`.

# %%
grid = np.concatenate([np.arange(30, 100), *(np.arange(10, 100) * 10**k for k in range(1, 5))])


def needed(model):
    n = np.arange(grid[0], farthest + 1) if model.file.lattice else grid
    worst = (np.max(list(error.values()), axis=0) for error in errors(model, n))
    return [commentary.first_usable(n, error, tolerance) for error in worst]


# %% [markdown]
# For smaller samples of continuous data there is a better tool. The saddlepoint formula of
# Lugannani and Rice turns the same $\alpha$ and $\zeta$ into tail probabilities of $\hat\theta$,
# and it is not confined to nearby alternatives. We find its largest error with 5 and with 20
# observations, for true values from a fifth of the null value to five times it.


# %%
def saddlepoint(model, n):
    truth, methods = np.geomspace(0.2, 5, 201), ("saddlepoint", "exact")
    near, exact = (lp.power(model, 1, truth, n, level=level, method=m) for m in methods)
    return round(comparisons.largest_gap(near, exact), 9)


# %%
models = [model for model in exponential_families(first=ORDERINGS) if model.file.law]
usable = {model: needed(model) for model in models}
small = {m: {n: saddlepoint(m, n) for n in (5, 20)} for m in models if not m.file.lattice}
report.table(tables.usable(usable, small), "usable", formats=".5f")

# %%
gammas = [model for model in models if model.file.law == "gamma"]
with_term = [usable[model][1] for model in gammas]
opening = f"The search starts at {grid[0]} observations, and for counts it ends at {farthest:,}."
if all(isinstance(n, int) for n in with_term):
    say(
        f"{opening} For an error below {number('tolerance', tolerance, 'g')}, the expansion needs "
        f"between {number('least', min(with_term))} and {number('most', max(with_term))} in the "
        "families with a gamma sufficient statistic."
    )
else:
    say(f"{opening} It ended too soon for some of the continuous families.")

# %%
worst = number("saddlepoint", max(small[model][5] for model in gammas))
say(f"With a gamma statistic the saddlepoint formula is within {worst} with only 5 observations.")

# %% [markdown]
# For the normal mean the limit is already exact. In the other families, the expansion is at its
# worst in a small study, and nothing confines it to $[0, 1]$. Take our smallest exponential sample.

# %%
error = max(by_size[0] for by_size in rate[1].values())
peak = np.max(list(power(exponential, sizes[0], "expansion").power.values()))
say(
    f"At $n$ = {number('smallest', sizes[0], 'd')} its error reaches "
    f"{number('small', error, '.2f')}, and the greatest power that it gives is "
    f"{number('peak', peak, '.2f')}."
)

# %% [markdown]
# The algebra is sound. Its numbers, though, are too rough at the sample sizes where the choice of
# test matters most. That is why the library's default method prefers exact power, the saddlepoint
# formula or a simulation. Whether the predicted *order* of the tests is right in a small sample is
# a separate question, which is measured with [the advice](advice.ipynb).
