# %% [markdown]
# # The nine cases
#
# Each family's ordering of the four tests is derived, and set beside the printed one and exact
# power.
#
# The article orders the powers $\Pi_1$ (likelihood ratio), $\Pi_2$ (Wald), $\Pi_3$ (score) and
# $\Pi_4$ (gradient) for nine one-parameter families, with the truth above the null value. We add
# the other exponential families of the catalogue.

# %% tags=["parameters"]
size = 100
ratio = 1.3
level = 0.05

# %%
import math

import pandas as pd

import localpower as lp
from localpower import plots
from localpower.models.univariate.catalogue import exponential_families
from localpower.numerics.algebra import simplest
from localpower.replication import comparisons, report
from localpower.replication.ledger.printed import ORDERINGS
from localpower.replication.orderings import describe, ordering, ranked

models = exponential_families(first=ORDERINGS)
derived = {model.name: ordering(model) for model in models}

# %% [markdown]
# ## The families
#
# This is all that the program is told about each: the log-density is
# $-\log\zeta(\theta) - \alpha(\theta)d(x) + v(x)$. The article's misprints in $v$ and in the
# supports are [corrected](errata.ipynb#densities).


# %%
def definition(model):
    parts = (
        model.latex(model.file.expressions[key], inline=True) for key in ("alpha", "zeta", "d", "v")
    )
    lower, upper = model.file.support
    support = f"({model.latex(lower)}, {model.latex(upper)})"
    if model.file.lattice:
        first = [lower, lower + 1] if lower.is_finite else []
        rest = (
            []
            if upper - lower == 1
            else [r"\ldots", *([model.latex(upper)] if upper.is_finite else [])]
        )
        support = r"\{" + ", ".join([*map(model.latex, first), *rest]) + r"\}"
    return model.file.title, *(f"${part}$" for part in (*parts, support))


columns = ["Family", r"$\alpha$", r"$\zeta$", "$d$", "$v$", "Support"]
report.table(pd.DataFrame(map(definition, models), columns=columns), "definitions")

# %% [markdown]
# ## Printed and derived
#
# A derived ordering comes from the signs of symbolic differences, so it holds for every null value
# and level. Below the null value it is reversed.


# %%
def row(model):
    kappa, name = model.formulas.cumulants, model.name
    values = kappa.information, kappa.third, kappa.mixed
    printed = f"${describe(ORDERINGS[name])}$" if name in ORDERINGS else None
    found = f"${describe(derived[name])}$" if derived[name] else "varies with the null"
    star = r"$^\ast$" if printed and printed != found else ""
    values = [simplest(value.item()) for value in values]
    cells = [f"${model.latex(value, inline=value.count_ops() < 5)}$" for value in values]
    return model.file.title + star, *cells, printed, found


kappas = [
    r"$\kappa_{\theta,\theta}$",
    r"$\kappa_{\theta\theta\theta}$",
    r"$\kappa_{\theta,\theta\theta}$",
]
report.table(
    pd.DataFrame(map(row, models), columns=["Family", *kappas, "Printed", "Derived"]), "cases"
)

wrong = [model for model in models if ORDERINGS.get(model.name) not in (None, derived[model.name])]
links = ", ".join(f"[{model.file.title}](family-{model.name}.ipynb)" for model in wrong)
words = ["none", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"]
report.say(
    f"Of the printed orderings, {report.text('right', words[len(ORDERINGS) - len(wrong)])} "
    f"replicate. The {report.text('wrong', words[len(wrong)])} with a star do not: {links}."
)

# %% [markdown]
# ## Exact power as referee
#
# Two pieces of algebra disagree, so we ask a computation that uses no expansion: the probability
# of each rejection region under the exact law of the sufficient statistic.

# %%
powers = {model: lp.power(model, 1, ratio, size, level=level).power for model in wrong}
rows = [
    {"Family": m.file.title, **{plots.NAMES[t]: p[t] for t in lp.TESTS}} for m, p in powers.items()
]
report.table(pd.DataFrame(rows), "exact")
report.say(
    f"The null value is 1, the truth {report.number('ratio', ratio, 'g')}, the sample size "
    f"{report.number('size', size)} and the level {report.number('percent', level, '.0%')}."
)
report.check(
    "Exact power has the derived ordering in each of these cases.",
    all(ranked(p) == derived[m.name] for m, p in powers.items()),
)

# %% [markdown]
# ## All the families at a glance
#
# Each panel shows the power gained over the likelihood ratio test: lines by the expansion, points
# exact. The null value is 1, or the file's own example (0.3 for the Bernoulli).

# %%
count = math.ceil(len(models) / 4)
figure, panels = plots.panels(count, 4, height=0.6 + 1.4 * count, sharex=True, sharey=True)
for axes, model in zip(panels.flat, models, strict=False):
    (null,) = model.example()[0].values()
    report.number(model.name, null, "g")
    comparisons.differences(axes, model, null, size, level)
    axes.set_title(model.file.title, fontsize=8.5)
    labels = [plots.tie_label(tie) for tie in ordering(model, null=null) or [] if len(tie) > 1]
    axes.text(0.04, 0.05, "\n".join(labels), size=8, transform=axes.transAxes, in_layout=False)
    axes.margins(y=0.07)
    axes.set_xticks([-3, 0, 3])
for position in range(len(models), panels.size):
    panels.flat[position].set_visible(False)
    panels.flat[position - 4].tick_params(labelbottom=True)
figure.supxlabel(plots.DISTANCE)
figure.supylabel(f"power gained over the likelihood ratio test, $n = {size}$")
plots.legend(figure, lp.TESTS[1:], marked=True)
report.figure(
    figure,
    "catalogue",
    alt="A panel for each family. In all but the normal mean, the gradient test gains power above "
    "the null value and loses it below, and Wald's test does the opposite, twice as much.",
)

# %% [markdown]
# The same picture recurs. Wald's test and the gradient test always lie on opposite sides of the
# likelihood ratio, Wald's twice as far. The score test joins Wald's where $\theta$ is the natural
# parameter, and the gradient test where $\theta$ is the mean of $d(x)$. And the lines are odd
# functions: the winner on the right is the loser on the left.
#
# The points follow the lines only roughly, and least well far from the null value.
# [How good is the expansion?](accuracy.ipynb)
