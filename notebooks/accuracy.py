# %% [markdown]
# # How good is the expansion?
#
# Against exact power the expansion's error falls like 1/n, as claimed, but from a height that rules
# out small studies.
#
# An expansion with one wrong coefficient still converges, only more slowly. So the *rate* at which
# the error falls is a sharp test of the algebra.

# %% tags=["parameters"]
level = 0.05
tolerance = 0.01

# %%
import numpy as np
import pandas as pd
from scipy import stats

import localpower as lp
from localpower import plots, report
from localpower.comparisons import quiet_power
from localpower.ledger.printed import ORDERINGS
from localpower.models.files import exponential_families

distances = np.c_[np.linspace(-3, 3, 25)]


def errors(model, n, methods, distances=distances):
    """Each method's power less exact power, by test, distance and sample size."""
    (null,) = model.example()[0].values()
    truth = null + distances / np.sqrt(n * model.cumulants(null).information.item())
    results = (
        quiet_power(model, null, truth, n, level=level, method=m) for m in ("exact", *methods)
    )
    exact, *others = (np.array(list(result.power.values())) for result in results)
    return [other - exact for other in others]


def worst(error):
    return dict(zip(lp.TESTS, abs(error).max(axis=1), strict=True))


# %% [markdown]
# ## The rate
#
# We take the largest error over alternatives within three standard errors of the null. The
# article's misprinted $a_{40}$ exceeds the right one by $\alpha''\beta'\epsilon^3/2$, which is zero
# for a rate, so the Laplace scale is where it shows.

# %%
sizes = np.rint(np.geomspace(20, 1e5, 30))
exponential, laplace, methods = (
    lp.family("gamma", k=1),
    lp.family("laplace"),
    ("first-order", "expansion"),
)
rate, scale = (errors(model, sizes, methods) for model in (exponential, laplace))

excess = laplace.cumulants(1).mixed.item() * distances**3 / 2  # K = 1, so ε is the distance
G = stats.ncx2.cdf(stats.chi2.isf(level, 1), 1, distances**2)
misprinted = abs(scale[1][-1] - excess * G / np.sqrt(sizes)).max(axis=0)


def slope(error):
    return np.polyfit(np.log(sizes[-8:]), np.log(error[-8:]), 1)[0]


first, second = (
    [slope(e) for pair in (rate, scale) for e in worst(pair[i]).values()] for i in (0, 1)
)
report.say(
    f"On logarithmic axes the error has slope {report.number('first', np.mean(first), '.2f')} at "
    f"first order, {report.number('second', np.mean(second), '.2f')} with the expansion, and "
    f"{report.number('misprinted', slope(misprinted), '.2f')} with the misprint."
)
report.checks(
    {
        "At first order it falls like $n^{-1/2}$, for each test.": np.allclose(
            first, -0.5, atol=0.03
        ),
        "With the expansion it falls like $1/n$, for each test.": np.allclose(
            second, -1, atol=0.03
        ),
        "With the misprint it falls like $n^{-1/2}$ again.": abs(slope(misprinted) + 0.5) < 0.03,
    }
)

# %% [markdown]
# For counts, the statistic jumps from one value to the next. Exact power is then a sawtooth in
# $n$, whose teeth are themselves of order $n^{-1/2}$, and no smooth expansion can follow it.

# %%
counts = np.unique(np.rint(np.geomspace(20, 1e5, 400)))
(poisson,) = errors(lp.family("poisson"), counts, ["expansion"])

figure, panels = plots.panels(1, 3, height=2.7, sharex=True, sharey=True)
for axes, pair in zip(panels, (rate, scale), strict=False):
    for error in pair:
        plots.lines(axes, sizes, worst(error))
    axes.text(1e5, 1e-3, "first order", ha="right", size=8.5)
    axes.text(9000, 2e-5, "expansion", ha="right", size=8.5)
(wrong,) = panels[1].plot(
    sizes, misprinted, ":", color="#AA3377", zorder=7, label="misprinted $a_{40}$"
)
panels[2].plot(counts, worst(poisson)["gradient"], **plots.LINES["gradient"] | {"linewidth": 0.5})
panels[2].text(9000, 2e-5, "expansion", ha="right", size=8.5)
for axes, title in zip(panels, ["Exponential rate", "Laplace scale", "Poisson mean"], strict=True):
    axes.set(xscale="log", yscale="log", title=title, xlabel="$n$")
    axes.minorticks_off()
panels[0].set_ylabel("largest error in power")
plots.legend(figure, extra=[wrong])
report.figure(
    figure,
    "accuracy",
    alt="Errors against n on logarithmic axes. The expansion's fall twice as steeply as the "
    "first-order ones, except with the misprint, and for Poisson data, where they are jagged.",
)

# %%
n = np.arange(20, 121)
figure, axes = plots.panels(height=2.3)
curves = {
    m: lp.power(lp.family("poisson"), 1, 1 + 2 / np.sqrt(n), n, level=level, method=m)
    for m in ("exact", "expansion")
}
plots.lines(axes, n, {test: curves["expansion"][test] for test in ("wald", "gradient")})
plots.marks(axes, n, {test: curves["exact"][test] for test in ("wald", "gradient")})
axes.set(xlabel="$n$", ylabel="Poisson power at $\\epsilon = 2$")
plots.legend(figure, ["wald", "gradient"], marked=True)
report.figure(figure, alt="Exact Poisson power forms a sawtooth around the smooth expansion.")

# %% [markdown]
# ## When it can be used
#
# The table gives the sample size, to two digits, from which all four powers are within the
# tolerance of the truth.
#
# For smaller samples there is a better tool. The saddlepoint approximation of Lugannani and Rice to
# the law of $\hat\theta$ needs only $\alpha$ and $\zeta$. Its largest error, for true values from a
# fifth of the null value to five times it, is in the last two columns.

# %%
grid = np.concatenate([np.arange(30, 100), *(np.arange(10, 100) * 10**k for k in range(1, 5))])


def usable(error):
    bad = np.flatnonzero(abs(error).max(axis=(0, 1)) > tolerance)
    return int(np.append(grid, -1)[bad[-1] + 1]) if bad.size else int(grid[0])


def saddlepoint(model, n):
    truth = np.geomspace(0.2, 5, 201)
    near, exact = (
        lp.power(model, 1, truth, n, level=level, method=m) for m in ("saddlepoint", "exact")
    )
    return round(max(abs(near[test] - exact[test]).max() for test in lp.TESTS), 9)


rows = {
    model.name: [
        model.file.title,
        *map(usable, errors(model, grid, methods)),
        *(None if model.file.lattice else saddlepoint(model, n) for n in (5, 20)),
    ]
    for model in exponential_families(first=ORDERINGS)
    if model.file.law
}
columns = ["Family", "First order", "Expansion", "Saddlepoint, $n = 5$", "$n = 20$"]
table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
report.number("shape", lp.family("gamma").known["k"], "g")
report.table(table, "usable", formats=".5f")

# %%
gamma_type = [m.name for m in exponential_families() if m.file.law == "gamma"]
needed, smallest = table["Expansion"][gamma_type], table[columns[3]]
truth = 1 + distances / np.sqrt(sizes[0])
peak = max(
    map(
        np.max,
        quiet_power(
            exponential, 1, truth, sizes[0], level=level, method="expansion"
        ).power.values(),
    )
)
number = report.number
report.say(
    f"To be within {number('tolerance', tolerance, 'g')}, the families whose sufficient statistic "
    f"is gamma need from {number('least', needed.min())} to {number('most', needed.max())} "
    f"observations with the expansion, and {table['First order'][gamma_type].min():,} or more "
    f"without it. (The search starts at {number('start', grid[0])}; for the normal mean the limit "
    f"is exact.) With {number('smallest', sizes[0], 'd')} exponential observations the expansion "
    f"is off by as much as {number('small', abs(rate[1][..., 0]).max(), '.2f')}, and gives a "
    f"“power” of {number('peak', peak, '.2f')}. With 5 observations the saddlepoint method is "
    f"within {number('saddlepoint', smallest[gamma_type].max())} for these families, and within "
    f"{number('inverse', smallest['inverse-normal-mean'], '.3f')} for the inverse normal mean."
)

# %% [markdown]
# So the expansion is right, and it ranks the tests, but nobody should plan a small study with it.
# The library's default method therefore prefers exact power, the saddlepoint or a simulation.
