# %% [markdown]
# # A fair comparison
#
# The orderings survive equal size, and vanish once each test is made locally unbiased.
#
# At the chi-square critical value, a test can buy power in two ways: by rejecting too often under
# the null, or by spending its level on one side. We take away first the one and then the other. All
# is exact.

# %% tags=["parameters"]
size = 30
distance = 2.0
level = 0.05

# %%
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import optimize, stats

import localpower as lp
from localpower import plots
from localpower.methods import exact, regions
from localpower.replication import comparisons, report
from localpower.replication.ledger.printed import ORDERINGS

models = {name: lp.family(name) for name in ORDERINGS}
nominal = stats.chi2.isf(level, 1)

# %% [markdown]
# ## Three ways to set the critical values
#
# Give a test one critical value for estimates below the null value, 1, and another for those above.
# *Nominal* sets both at the chi-square point. *Equal size* keeps them equal, and makes the size
# exact. *Unbiased* also makes the slope of the power zero at the null.


# %%
def power(model, test, critical, truth):
    lower, upper = regions.region(model, 1, test, size, np.resize(critical, 2))
    sides = (
        [np.minimum(end[:, :1], 1) for end in (lower, upper)],
        [np.maximum(end[:, 1:], 1) for end in (lower, upper)],
    )
    return sum(regions.probability(exact.tails, model, ends, truth, size) for ends in sides)


def calibrated(model, test):
    def conditions(critical):
        below, at, above = power(model, test, critical, 1 + np.array([-1e-5, 0, 1e-5]))
        return np.log(at / level), (above - below) / 2e-5

    equal = optimize.brentq(lambda c: conditions(c)[0], nominal / 3, nominal * 3, xtol=1e-10)
    unbiased = optimize.root(lambda logs: conditions(np.exp(logs)), [0.5, 0.5], tol=1e-9)
    assert abs(unbiased.fun).max() < 1e-8
    return {"Nominal": nominal, "Equal size": equal, "Unbiased": np.exp(unbiased.x)}


critical = {name: {t: calibrated(model, t) for t in lp.TESTS} for name, model in models.items()}
stages = list(critical["gamma"]["lr"])


def powers(name, stage, truth):
    return {t: power(models[name], t, critical[name][t][stage], truth) for t in lp.TESTS}


# %% [markdown]
# The yardstick is the uniformly most powerful unbiased test. It accepts when the sufficient
# statistic $T$ lies in an interval that has probability $1 - \text{level}$ both under the null law
# of $T$ and under that law weighted by $T$. For the gamma rate, these are two gamma laws.

# %%
shape = size * models["gamma"].known["k"]
laws = stats.gamma(shape), stats.gamma(shape + 1)
cuts = optimize.root(
    lambda c: [law.cdf(c[0]) + law.sf(c[1]) - level for law in laws], laws[0].interval(1 - level)
).x

x, points = comparisons.alternatives(models["gamma"], 1, 2, size, np.linspace(-4, 4, 161))
rates = points["theta"]
best = laws[0].cdf(cuts[0] * rates) + laws[0].sf(cuts[1] * rates)
gains = {stage: {t: p - best for t, p in powers("gamma", stage, rates).items()} for stage in stages}

figure, panels = plots.panels(1, 3, height=2.5, sharey=True)
for axes, (stage, gain) in zip(panels, gains.items(), strict=True):
    plots.lines(axes, x, gain)
    axes.set_title(stage)
panels[2].text(0, 0.012, "all four equal", ha="center", size=8.5)
panels[0].set_ylabel("gain over the best unbiased test")
figure.supxlabel(plots.DISTANCE)
plots.legend(figure, plots.ties(gains["Nominal"]))
report.figure(
    figure,
    "fair-comparison",
    alt="The first two panels are nearly the same, with gains on one side and losses on the "
    "other. In the third, all four curves are zero.",
    tolerance=1e-7,
)
report.checks(
    {
        "Made unbiased, each test is the best unbiased test.": all(
            abs(g).max() < 1e-7 for g in gains["Unbiased"].values()
        ),
        "The likelihood ratio test needs only its size corrected.": abs(
            gains["Equal size"]["lr"]
        ).max()
        < 1e-7,
    }
)

# %% [markdown]
# The last panel had to be so. Each test rejects in two tails of the same statistic, and two
# conditions fix two cuts. (For the inverse normal mean Wald's upper tail has a far end, too remote
# to matter here.)
#
# ## What is left of each printed ordering
#
# An ordering makes six claims, one for each pair of tests. We count those that exact power bears
# out above the null value, and give the spread from the best test to the worst.


# %%
def survival(name, stage):
    _, truth = comparisons.alternatives(models[name], 1, 2, size, [distance])
    found = {test: value.item() for test, value in powers(name, stage, truth["theta"]).items()}
    rank = {test: i for i, tie in enumerate(ORDERINGS[name]) for test in tie}
    claims = [
        np.sign(round(found[a] - found[b], 6)) == np.sign(rank[b] - rank[a])
        for a, b in combinations(lp.TESTS, 2)
    ]
    return int(sum(claims)), round(np.ptp(list(found.values())), 6)


results = np.array([[survival(name, stage) for stage in stages] for name in models])
table = pd.DataFrame({"Family": [model.file.title for model in models.values()]})
for j, what in enumerate(["Claims borne out", "Spread"]):
    for i, stage in enumerate(stages):
        table[f"{what}: {stage.lower()}"] = results[:, i, j].astype(float if j else int)
report.table(table, "survival", formats=".3f")

# %%
spread = results[results[:, 0, 1] > 0, :, 1]
kept = spread[:, 1] / spread[:, 0]
lead = {
    stage: np.interp(distance, x, gain["gradient"] - gain["lr"]) for stage, gain in gains.items()
}
number = report.number
report.say(
    f"With {number('size', size)} observations and the truth {number('distance', distance, 'g')} "
    f"standard errors above the null, the spread at equal size is from {kept.min():.0%} to "
    f"{kept.max():.0%} of what it was. For the gamma rate, the gradient test's lead over the "
    f"likelihood ratio goes from {number('lead', lead['Nominal'], '.3f')} to "
    f"{number('equal', lead['Equal size'], '.3f')}."
)
report.checks(
    {
        "Equal size changes none of the counts.": np.array_equal(
            results[:, 0, 0], results[:, 1, 0]
        ),
        "Unbiased, the four tests have the same power in every family.": results[:, 2, 1].max()
        == 0,
    }
)

# %% [markdown]
# Excess size explains a little of the gradient test's lead for a rate. For a mean, the test that is
# too large is Wald's, which is already last, and equal size widens the spread. What makes the
# ordering is the way in which a test divides its level between the two tails. Once that is made
# fair, only the printed *ties* are left: none of the four gets more out of these data than another.
