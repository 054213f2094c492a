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
farthest = 5000

# %%
import numpy as np
import pandas as pd
from scipy import stats

import localpower as lp
from localpower import plots
from localpower.models.univariate.catalogue import exponential_families
from localpower.replication import report
from localpower.replication.comparisons import quiet_power
from localpower.replication.ledger.printed import ORDERINGS

distances = np.c_[np.linspace(-3, 3, 25)]


def power(model, n, method, distances=distances):
    """The powers at so many standard errors from the file's null value."""
    (null,) = model.example()[0].values()
    truth = null + distances / np.sqrt(n * model.cumulants(null).information.item())
    return quiet_power(model, null, truth, n, level=level, method=method)


def errors(model, n, methods):
    """Each method's power less exact power, by test, distance and sample size."""
    results = (power(model, n, method) for method in ("exact", *methods))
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
    axes.text(1e5, 0.15, "first order", ha="right", size=8.5)
    axes.text(2500, 1e-4, "expansion", ha="right", size=8.5)
(wrong,) = panels[1].plot(
    sizes, misprinted, ":", color="#AA3377", zorder=7, label="misprinted $a_{40}$"
)
panels[2].plot(counts, worst(poisson)["gradient"], **plots.LINES["gradient"] | {"linewidth": 0.5})
panels[2].text(2500, 3e-5, "expansion", ha="right", size=8.5)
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
figure, panels = plots.panels(2, 1, height=3.9, sharex=True)
for axes, model in zip(panels, map(lp.family, ("poisson", "bernoulli")), strict=True):
    for draw, method in ((plots.lines, "expansion"), (plots.marks, "exact")):
        result = power(model, n, method, 2)
        draw(axes, n, {test: result[test] for test in ("wald", "gradient")})
    axes.set_title(model.file.title)
panels[1].set_xlabel("$n$")
figure.supylabel("power, two standard errors above the null")
plots.legend(figure, ["wald", "gradient"], marked=True)
report.figure(figure, alt="Exact power for counts forms a sawtooth around the smooth expansion.")

# %% [markdown]
# ## When it can be used
#
# The table gives the sample size, to two digits, from which all four powers are within the
# tolerance of the truth. For counts a tooth could hide between two such sizes, so there we try
# every one, as far as `farthest`.
#
# For smaller samples there is a better tool: the saddlepoint formula that is named after Lugannani
# and Rice turns the same $\alpha$ and $\zeta$ into tail probabilities of $\hat\theta$. The last two
# columns have its largest error, for true values from a fifth of the null value to five times it.

# %%
grid = np.concatenate([np.arange(30, 100), *(np.arange(10, 100) * 10**k for k in range(1, 5))])


def usable(model):
    sizes = np.arange(grid[0], farthest + 1) if model.file.lattice else grid
    for error in errors(model, sizes, methods):
        bad = np.flatnonzero(abs(error).max(axis=(0, 1)) > tolerance)
        if not bad.size:
            yield "exact" if abs(error).max() < 1e-9 else int(sizes[0])
        elif sizes[bad[-1]] > 0.8 * sizes[-1]:  # too near the end to be the last failure
            yield f"over {sizes[bad[-1]] // 1000 * 1000:,}"
        else:
            yield int(sizes[bad[-1] + 1])


def saddlepoint(model, n):
    truth = np.geomspace(0.2, 5, 201)
    near, exact = (
        lp.power(model, 1, truth, n, level=level, method=m) for m in ("saddlepoint", "exact")
    )
    return round(max(abs(near[test] - exact[test]).max() for test in lp.TESTS), 9)


rows = {
    model.name: [
        model.file.title,
        *usable(model),
        *(None if model.file.lattice else saddlepoint(model, n) for n in (5, 20)),
    ]
    for model in exponential_families(first=ORDERINGS)
    if model.file.law
}
columns = ["Family", "Observations needed: limit", "Observations needed: expansion"]
columns += ["Saddlepoint error: $n = 5$", "Saddlepoint error: $n = 20$"]
table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
report.number("shape", lp.family("gamma").known["k"], "g")
report.number("farthest", farthest)
report.table(table, "usable", formats=dict.fromkeys(columns[3:], ".5f"))

# %%
gamma_type = [m.name for m in exponential_families() if m.file.law == "gamma"]
limit, needed = (table[column][gamma_type] for column in columns[1:3])
smallest = table[columns[3]]
peak = np.max(list(power(exponential, sizes[0], "expansion").power.values()))
number = report.number
report.say(
    f"To be within {number('tolerance', tolerance, 'g')}, the families whose sufficient statistic "
    f"is gamma need from {number('least', needed.min())} to {number('most', needed.max())} "
    f"observations with the expansion, and {limit.min():,} or more "
    f"without it. (The search starts at {number('start', grid[0])}.) "
    f"With {number('smallest', sizes[0], 'd')} exponential observations the expansion "
    f"is off by as much as {number('small', abs(rate[1][..., 0]).max(), '.2f')}, and gives a "
    f"“power” of {number('peak', peak, '.2f')}. With 5 observations the saddlepoint method is "
    f"within {number('saddlepoint', smallest[gamma_type].max())} for these families, and within "
    f"{number('inverse', smallest['inverse-normal-mean'], '.3f')} for the inverse normal mean."
)

# %% [markdown]
# The algebra is sound. Its numbers, though, are too rough for the sample sizes at which the choice
# of test matters, so the library's default method prefers exact power, the saddlepoint or a
# simulation.
