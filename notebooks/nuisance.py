# %% [markdown]
# # The theorem with nuisance parameters
#
# The general theorem is set against exact laws and simulation, in models that the article does not
# try.
#
# With one parameter most of the theorem lies idle: the matrix $A$ is zero, and there is one degree
# of freedom. Four hypotheses wake the rest.
#
# - The **normal mean** and the **normal variance**, each with the other unknown. Power is exact,
#   from the noncentral $t$ and chi-square laws.
# - The **Weibull shape**, with the scale unknown. This is no exponential family, and its
#   parameters are not orthogonal.
# - **Both Weibull parameters** at once, with two degrees of freedom.

# %% tags=["parameters"]
size = 160
level = 0.05
replications = 20000
seed = 1

# %%
import numpy as np
import pandas as pd

import localpower as lp
from localpower.replication import comparisons, report

normal, weibull = lp.family("normal"), lp.family("weibull")
cases = {
    "Normal mean": (normal, {"mean": 0}, {"mean": 1, "variance": 1}),
    "Normal variance": (normal, {"variance": 1}, {"mean": 0, "variance": 2}),
    "Weibull shape": (weibull, {"shape": 1}, {"shape": 2, "scale": 2}),
    "Weibull shape and scale": (weibull, {"shape": 1, "scale": 2}, {"shape": 1.5, "scale": 3}),
}
K = weibull.cumulants([1, 2]).information
correlation = report.number("correlation", -K[0, 1] / np.sqrt(K[0, 0] * K[1, 1]), ".2f")
report.say(f"The two Weibull estimates have a limiting correlation of {correlation}.")

# %% [markdown]
# ## The term under test
#
# To see the $n^{-1/2}$ term alone, we subtract the limiting power, which the four tests share.
# Lines are the theorem and points the truth, with bars of two standard errors where it is
# simulated. The joint alternatives move shape and scale by the same proportion.

# %%
figure, errors = comparisons.four_corrections(
    cases, size, level, replications=replications, seed=seed
)
report.figure(
    figure,
    "nuisance",
    alt="Four panels in which exact or simulated points follow the theorem's curves. For the "
    "normal mean the curves are flat.",
    tolerance=2 / replications,
)

# %%
table = pd.DataFrame(errors).T.rename_axis("largest error").reset_index()
report.table(
    table, "errors", formats=dict.fromkeys(table.columns[1:4], ".3f"), tolerance=2 / replications
)
report.say(
    f"Each simulated point has {report.number('replications', replications)} samples of size "
    f"{report.number('size', size)}, from seed {report.number('seed', seed)}."
)
for key, title in {"shape": "Weibull shape", "joint": "Weibull shape and scale"}.items():
    for method in ("first order", "expansion"):
        report.number(f"{key} {method}", errors[title][method], ".3f", tolerance=2 / replications)
report.number("error", table["standard error"].dropna().max(), ".4f", tolerance=1e-5)
report.number("failed", int(table["failed fits"].sum()))
report.check(
    "Wherever the term is not zero, it reduces the largest error.",
    all(e["expansion"] < e["first order"] for title, e in errors.items() if title != "Normal mean"),
)

# %% [markdown]
# ## The rate
#
# A picture can flatter. For the normal model the truth is exact, so we can ask for more: $n$ times
# the error must settle to a constant. If any term were wrong, it would grow like $\sqrt n$.


# %%
def scaled_error(case, n):
    _, truth = comparisons.alternatives(*case, n, np.linspace(-3, 3, 13))
    exact, near = (
        comparisons.quiet_power(*case[:2], truth, n, level=level, method=m)
        for m in ("exact", "expansion")
    )
    return n * max(abs(exact[test] - near[test]).max() for test in lp.TESTS)


sizes = [100, 1000, 10_000, 100_000]
scaled = {title: [scaled_error(cases[title], n) for n in sizes] for title in list(cases)[:2]}
report.table(pd.DataFrame({"$n$": sizes, **scaled}), "rate", formats=".2f", tolerance=1e-4)
report.check("It settles.", all(abs(row[-1] / row[-2] - 1) < 0.05 for row in scaled.values()))
for key, row in zip(("mean", "variance"), scaled.values(), strict=True):
    report.number(key, row[-1], ".1f", tolerance=1e-4)

# %% [markdown]
# The theorem passes. For the normal mean it says that the four tests tie, and what separates them
# there is of order $1/n$: mostly their different sizes. Each model has a report of its own:
# [normal](model-normal.ipynb), [Weibull](model-weibull.ipynb) and [Cauchy](model-cauchy.ipynb).
