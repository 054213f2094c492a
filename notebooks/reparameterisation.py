# %% [markdown]
# # Changing the parameter
#
# The Wald and gradient tests depend on how the parameter is written, and an unbiased way to write
# it is not the best.
#
# The article suggests that the gradient statistic is closer to chi-square in a parameterisation
# whose estimator is nearly unbiased. We try that on the exponential law, replacing its rate
# $\theta$ by $\phi = \theta^r$. The mean is $r = -1$, and the logarithm is the limit $r \to 0$.

# %% tags=["parameters"]
size = 10
ratio = 1.4
level = 0.05

# %%
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import sympy as sp
from scipy import stats

import localpower as lp
from localpower import plots
from localpower.methods import exact, regions
from localpower.replication import report

definition = """
support = [0, "oo"]
law = "gamma"
parameters = { phi = [0, "oo"] }
known = { r = 1 }
ranges = { r = ["-oo", "oo"] }
exponential = { alpha = "phi^(1/r)", zeta = "phi^(-1/r)", d = "x", v = 0 }
"""
named = {"mean": -1, "near log": 0.02, "cube root": 1 / 3, "rate": 1}
exponents = np.unique([*np.arange(-1.4, 1.5, 0.2).round(1), *named.values()])
exponents = exponents[exponents != 0]
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "transformed-rate.toml")
    path.write_text(definition)
    models = {r: lp.family(path, r=r) for r in exponents}

# %% [markdown]
# ## Two special exponents

# %%
formulas, (r,) = models[1].formulas, models[1].file.constants
bias, third = (
    sp.factor(sp.simplify(formulas.bias)),
    sp.factor(sp.simplify(formulas.cumulants.third.item())),
)
report.say(
    rf"The estimator's bias is $1/n$ times {report.text('bias', f'${sp.latex(bias)}$')}, and "
    rf"$\kappa_{{\phi\phi\phi}} = {sp.latex(third)}$."
)
report.checks(
    {
        "The bias vanishes for the mean.": bias.subs(r, -1) == 0,
        "The mean third derivative vanishes for the cube root.": sp.solve(third, r)
        == [sp.Rational(1, 3)],
    }
)

# %% [markdown]
# ## Size and power along the way
#
# Everything here is exact. The hypothesis and the alternatives are the same for every $r$; only
# their names change.

# %%
rates = np.array([1, 1 / ratio, ratio])
results = {r: lp.power(model, 1, rates**r, size, level=level) for r, model in models.items()}
curves = {test: np.array([result[test] for result in results.values()]) for test in lp.TESTS}
moves = {test: np.ptp(curve, axis=0).max() for test, curve in curves.items()}
report.checks(
    {
        "The likelihood ratio and score tests do not move.": max(moves["lr"], moves["score"])
        < 1e-10,
        "The Wald and gradient tests do.": min(moves["wald"], moves["gradient"]) > 0.01,
        "For the mean, gradient = score.": np.allclose(
            results[-1]["gradient"], results[-1]["score"]
        ),
    }
)

# %%
figure, panels = plots.panels(1, 3, height=2.6, sharex=True)
titles = ["Size", f"Power at a rate of 1/{ratio:g}", f"Power at a rate of {ratio:g}"]
for j, (axes, title) in enumerate(zip(panels, titles, strict=True)):
    for special in (-1, 1 / 3, 1):
        axes.axvline(special, color=plots.GREY, linewidth=0.4, linestyle=":")
    plots.rule(axes, level)
    plots.lines(axes, exponents, {test: curve[:, j] for test, curve in curves.items()})
    axes.set_title(title)
    axes.set_xticks([-1, 1 / 3, 1], ["$-1$\nmean", "$1/3$\ncube\nroot", "$1$\nrate"])
figure.supxlabel("the exponent $r$ of the rate that serves as parameter")
plots.legend(figure)
report.figure(
    figure,
    "reparameterisation",
    alt="Size and power against r. The likelihood ratio and score tests are flat. The gradient "
    "test meets the score test at the mean, and comes near the likelihood ratio at the cube root.",
)

# %% [markdown]
# ## Is unbiased best?
#
# One level could mislead, so we also take the largest gap between the gradient statistic's null
# distribution function and the chi-square one.

# %%
critical = np.linspace(0.01, 12, 300)


def gap(model):
    ends = regions.region(model, 1, "gradient", size, critical)
    return abs(
        regions.probability(exact.tails, model, ends, 1, size) - stats.chi2.sf(critical, 1)
    ).max()


gaps = {r: gap(model) for r, model in models.items()}
table = pd.DataFrame({"parameter": list(named), "$r$": named.values()})
table["$n$ times relative bias"] = [
    float(bias.subs({r: k, formulas.theta: 1}) / k) for k in named.values()
]
table["size"] = [results[k]["gradient"][0] for k in named.values()]
table["largest gap"] = [gaps[k] for k in named.values()]
report.table(
    table, "advice", formats={"$r$": ".2f", "$n$ times relative bias": ".2f", "size": ".5f"}
)

for name, k in named.items():
    report.number(f"size {name}", results[k]["gradient"][0], ".5f")
    report.number(f"gap {name}", gaps[k])
report.number("n", size)
best = min(gaps, key=gaps.get)
report.say(
    f"The relative bias is divided by $r$, so that the exponents can be compared. With {size} "
    f"observations the gap is {gaps[-1]:.4f} for the unbiased mean and {gaps[1]:.4f} for the rate. "
    f"Of the exponents tried it is least, {gaps[best]:.4f}, at $r = {best:g}$."
)

# %% [markdown]
# The advice holds in part. Going from the rate to the mean does bring the size at the 5% level
# closer to nominal, and makes the statistic's mean exactly 1. But the distribution as a whole is
# no nearer to chi-square, and the logarithm and the cube root, both biased, do much better.
#
# The power curves carry a warning too. The gradient test's lead above the null is a property of the
# *rate*, not of the model: write the hypothesis in terms of the mean, and it moves to the other
# side.
