# %% [markdown]
# # A fair comparison
#
# In the article's nine families the orderings survive equal size, and vanish once each test is made
# locally unbiased.
#
# The article compares the four tests at the chi-square critical value. There a test can have more
# power than another for two reasons that are no credit to it. It may reject too often when the
# hypothesis is true. Or it may put more than its share of the level in one tail, and so gain power
# on that side at the expense of the other. Such a test is *locally biased*: just to one side of the
# null value its power is less than its size.
#
# We remove first the one advantage and then the other, and see what is left of the orderings. Every
# power here is exact.

# %% tags=["parameters"]
size = 30
distance = 2.0
level = 0.05

# %%
from itertools import combinations

import numpy as np
from scipy import optimize, stats

import localpower as lp
from localpower.methods import exact, regions
from localpower.replication import comparisons, report, tables
from localpower.replication.commentary import fairness as commentary
from localpower.replication.figures import gains
from localpower.replication.ledger.printed import ORDERINGS

# %% [markdown]
# ## Three ways to set the critical values
#
# The null value is 1. We give a test two critical values: one for estimates below 1, and another
# for estimates above it. For each of them the library finds the intervals of $\hat\theta$ on which
# the statistic is larger. We keep the part that lies on the proper side, and add up its probability
# under the exact law of the sufficient statistic.


# %%
def power(model, test, critical, truth):
    lower, upper = regions.region(model, 1, test, size, np.resize(critical, 2))
    below = [np.minimum(end[:, :1], 1) for end in (lower, upper)]
    above = [np.maximum(end[:, 1:], 1) for end in (lower, upper)]
    return sum(regions.probability(exact.tails, model, s, truth, size) for s in (below, above))


# %% [markdown]
# A fair test meets two conditions. Its size equals the level, and its power has zero slope at the
# null value. The next function gives the amount by which each fails, with the slope taken as a
# central difference.


# %%
def conditions(model, test, critical, step=1e-5):
    below, at, above = power(model, test, critical, 1 + np.array([-step, 0, step]))
    return np.log(at / level), (above - below) / (2 * step)


# %% [markdown]
# The *nominal* test has both critical values at the chi-square point. The test of *equal size*
# keeps them equal, and moves them together until the first condition holds.

# %%
nominal = stats.chi2.isf(level, 1)


def equal_size(model, test):
    return optimize.brentq(
        lambda c: conditions(model, test, c)[0], nominal / 3, nominal * 3, xtol=1e-10
    )


# %% [markdown]
# The *unbiased* test moves them separately, until both conditions hold. We solve for their
# logarithms, which keeps them positive.


# %%
def unbiased(model, test):
    root = optimize.root(lambda logs: conditions(model, test, np.exp(logs)), [0.5, 0.5], tol=1e-9)
    assert abs(root.fun).max() < 1e-8, "the two conditions were not met"
    return np.exp(root.x)


# %% [markdown]
# We find all three kinds of critical value, for each of the four tests in each of the nine
# families.

# %%
models = {name: lp.family(name) for name in ORDERINGS}
stages = {"Nominal": lambda model, test: nominal, "Equal size": equal_size, "Unbiased": unbiased}
critical = {(m, s, t): stages[s](m, t) for m in models.values() for s in stages for t in lp.TESTS}


# %%
def powers(model, stage, truth):
    return {test: power(model, test, critical[model, stage, test], truth) for test in lp.TESTS}


# %% [markdown]
# ## Against the best unbiased test
#
# A one-parameter exponential family has a uniformly most powerful unbiased test, which makes a
# natural standard. It accepts when the sufficient statistic $T$ lies in a certain interval. That
# interval has probability $1 - \text{level}$ both under the null law of $T$ and under that law
# weighted by $T$. For the gamma rate these are two gamma laws, whose shapes differ by 1. We find
# the interval from them, without the library.

# %%
gamma = models["gamma"]
law, weighted = (stats.gamma(size * gamma.known["k"] + extra) for extra in (0, 1))
start = law.interval(1 - level)
low, high = optimize.root(
    lambda c: [f.cdf(c[0]) + f.sf(c[1]) - level for f in (law, weighted)], start
).x

# %% [markdown]
# The figure shows each test's power less that of this best test, for rates up to four standard
# errors from the null value.

# %%
x, points = comparisons.alternatives(gamma, 1, 2, size, np.linspace(-4, 4, 161))
rates = points["theta"]
best = law.cdf(low * rates) + law.sf(high * rates)
gain = {s: {test: p - best for test, p in powers(gamma, s, rates).items()} for s in stages}

# %%
alt = "Two similar panels with gains on one side and losses on the other. In the third all is zero."
report.figure(gains.gains_over_the_best(x, gain), "fair-comparison", alt=alt, tolerance=1e-7)

# %% [markdown]
# The first two panels are nearly the same, so excess size explains little of the differences. In
# both, a test that beats the best unbiased test on one side loses to it on the other. In the third
# panel nothing is left. The likelihood ratio test reaches that state already in the second.

# %%
largest = {s: {test: abs(curve).max() for test, curve in gain[s].items()} for s in stages}
report.check(
    "Made unbiased, each is the best unbiased test.", max(largest["Unbiased"].values()) < 1e-7
)
report.check("The likelihood ratio test needs only equal size.", largest["Equal size"]["lr"] < 1e-7)

# %% [markdown]
# The third panel could not have been otherwise. Each test rejects in two tails of the same
# statistic, and two conditions fix the two cuts. (For the inverse normal mean, Wald's test accepts
# again when the estimate is very large, but that region is too improbable to matter here.)
#
# ## What is left of each printed ordering
#
# An ordering makes six claims, one for each pair of tests: that the first is ahead, that it is
# behind, or that they tie. We count the claims that exact power bears out above the null value,
# taking powers that agree to six decimals as equal.


# %%
def claims(model, found):
    rank = {test: place for place, tie in enumerate(ORDERINGS[model.name]) for test in tie}
    pairs = combinations(lp.TESTS, 2)
    return sum(
        int(np.sign(round(found[a] - found[b], 6)) == np.sign(rank[b] - rank[a])) for a, b in pairs
    )


# %% [markdown]
# A count says nothing of how much is at stake. So beside it we give the *spread*, which is the
# greatest of the four powers less the least. The truth lies `distance` standard errors above the
# null value, which by default is about where the tests differ most.


# %%
def survival(model, stage):
    _, truth = comparisons.alternatives(model, 1, 2, size, [distance])
    found = {test: value.item() for test, value in powers(model, stage, truth["theta"]).items()}
    return claims(model, found), round(np.ptp(list(found.values())), 6)


# %%
results = {model: {stage: survival(model, stage) for stage in stages} for model in models.values()}
report.table(tables.survival(results), "survival", formats=".3f")
counts, spreads = np.transpose([list(row.values()) for row in results.values()])

# %% [markdown]
# Where a count starts below six, the printed ordering is [one of the wrong ones](catalogue.ipynb).
# What matters here is how the counts and the spreads change along a row.

# %%
report.check("Equal size changes none of the counts.", np.array_equal(counts[0], counts[1]))
report.check("Unbiased, the four tests have the same power in every family.", spreads[2].max() == 0)

# %% [markdown]
# To measure the effect of equal size, we divide each new spread by the old one, leaving out the
# normal mean, where there was none. We also follow one comparison by itself: the gradient test's
# lead over the likelihood ratio test, read from the curves of the figure.

# %%
differing = spreads[0] > 0
kept = spreads[1, differing] / spreads[0, differing]
lead = {s: np.interp(distance, x, gain[s]["gradient"] - gain[s]["lr"]) for s in stages}
report.say(commentary.equal_size(size, distance, kept, lead["Nominal"], lead["Equal size"]))

# %% [markdown]
# Excess size explains a little of the gradient test's lead for a rate. For a mean, the test that is
# too large is Wald's, which is already last, and so equal size widens the spread.
#
# What makes the ordering is the way in which each test divides its level between the two tails.
# Once that division is fair, only the printed ties are left: in these families none of the four
# tests makes better use of the data than another. The argument needs a sufficient statistic of one
# dimension, so it does not extend to curved families.
