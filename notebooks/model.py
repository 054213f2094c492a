# %% [markdown]
# # From a log-density to the power of the tests
#
# One model's cumulants and coefficients are derived from its log-density, and the expansion is set
# against a simulation.
#
# Nothing here assumes an exponential family, and the parameters that are not tested are nuisance
# parameters.

# %% tags=["parameters"]
family = "weibull"
known = {}
null = None
truth = None
sizes = [20, 80]
level = 0.05
replications = 4000
seed = 1

# %%
from itertools import combinations_with_replacement, product

import numpy as np
import pandas as pd
import sympy as sp

import localpower as lp
from localpower import plots
from localpower.display import equations
from localpower.replication import comparisons, report
from localpower.replication.closed_forms import closed_forms

model = lp.family(family, **known)
file, latex, derivative = model.file, model.latex, model.derivative
null, truth = model.example(null, truth)
base = np.array([(truth | null)[name] for name in model.parameters])
symbols = [latex(symbol) for symbol in file.parameters]

# %% [markdown]
# ## The model

# %%
legend = ", ".join(f"${s}$ ({name})" for s, name in zip(symbols, model.parameters, strict=True))
report.say(
    f"**{model.title}**, with parameters {legend}. For $x$ from ${latex(file.support[0])}$ to "
    f"${latex(file.support[1])}$ the log-density is"
    f"\n\n$${latex(file.expressions['log_density'])}.$$"
    f"\n\nWe test {equations(null)}, against alternatives in the direction of {equations(truth)}."
)
report.check("The density has total mass 1.", np.isclose(model.density.mass(base), 1, rtol=1e-6))

# %% [markdown]
# ## The cumulants
#
# A comma separates the factors: $\kappa_{r,st}$ is the mean of a first derivative of the
# log-density times a second. The values are by quadrature, with the tested parameters at their null
# values. Closed forms are shown where sympy finds them quickly.

# %%
p = range(len(base))
pairs, triples = (list(combinations_with_replacement(p, k)) for k in (2, 3))
cumulants = model.cumulants(base)
entries = [([[r], [s]], cumulants.information[r, s]) for r, s in pairs]
entries += [([rst], cumulants.third[rst]) for rst in triples]
entries += [([[r], st], cumulants.mixed[r, *st]) for r, st in product(p, pairs)]

subscripts = [
    ",".join(" ".join(symbols[i] for i in part) for part in parts) for parts, _ in entries
]
table = pd.DataFrame({"cumulant": [rf"$\kappa_{{{s}}}$" for s in subscripts]})
table["value"] = [value for _, value in entries]
integrands = [sp.prod(derivative(*part) for part in parts) for parts, _ in entries]
if formulas := closed_forms(model, integrands):
    table["closed form"] = [f"${latex(formula)}$" for formula in formulas]
report.table(table, "cumulants")

# %% [markdown]
# Bartlett's identities say that the information is minus the mean Hessian, and fix the skewness of
# the score. Both sides can be computed, which tests the quadrature and the model's regularity.

# %%
unit = cumulants.information.diagonal() ** -0.5
direct = [derivative(*rs) * np.prod(unit[list(rs)]) for rs in pairs]
direct += [sp.prod(derivative(i) * unit[i] for i in rst) for rst in triples]
means = model.density.expectations(file.compile([file.x, *file.parameters], direct), base[None])[
    :, 0
]
implied = [-cumulants.information[rs] * np.prod(unit[list(rs)]) for rs in pairs]
implied += [cumulants.skewness[rst] * np.prod(unit[list(rst)]) for rst in triples]
report.check(
    "Bartlett's identities of the second and third order.", np.allclose(means, implied, atol=1e-6)
)

# %% [markdown]
# ## The coefficients
#
# The $n^{-1/2}$ term of each statistic's distribution function is $\sum_k a_kG_{f+2k}$. These are
# for the alternative named above, at the last of the sample sizes.

# %%
order = sorted(p, key=lambda i: model.parameters[i] in null)
effect = [truth[name] - null[name] for name in model.parameters if name in null]
expansion = lp.expand(cumulants.reordered(order), np.sqrt(sizes[-1]) * np.array(effect))
columns = {f"$a_{k}$": [expansion.coefficients[test][k] for test in lp.TESTS] for k in range(4)}
report.table(pd.DataFrame({"test": plots.NAMES.values(), **columns}), "coefficients", formats=".3f")

# %% [markdown]
# ## The tests on one sample
#
# Here is one simulated sample from that alternative.

# %%
theta = np.array([truth[name] for name in model.parameters])
(sample,) = model.sampler(theta, sizes[-1])(np.random.default_rng(seed), 1)
lp.four_tests(model, sample, null)

# %% [markdown]
# ## The expansion against simulation
#
# The four tests share a limiting power. Lines show what the $n^{-1/2}$ term adds to it, and points
# what a simulation adds, with bars of two standard errors.

# %%
settings = {"method": "simulation", "replications": replications, "seed": seed}
figure, panels = plots.panels(1, len(sizes), height=2.8, sharey=True, squeeze=False)
errors = {}
for axes, n in zip(panels[0], sizes, strict=True):
    errors[n] = comparisons.corrections(axes, model, null, truth, n, level, **settings)
    axes.set_title(f"$n = {n}$")
panels[0, 0].set_ylabel("power less limiting power")
figure.supxlabel(plots.DISTANCE)
plots.legend(figure, marked=True)
report.figure(
    figure,
    report.job(),
    alt=f"The second-order term of power for {model.title}, as lines, and simulated values.",
    tolerance=2 / replications,
)

# %%
for n, error in errors.items():
    report.say(
        f"With {n} observations the limiting power is off by up to {error['first order']:.3f}, and "
        f"the expansion by up to {error['expansion']:.3f}. Each point has {replications:,} "
        f"replications (seed {seed}) and a standard error of at most "
        f"{error['standard error']:.3f}; "
        f"{error['failed fits']} fits failed."
    )
gained = error["expansion"] < error["first order"] - 2 * error["standard error"]
report.say(
    f"So at $n = {n}$ the extra term "
    + ("improves on the limit" if gained else "brings no gain that the simulation can detect")
    + (". It is within 0.02." if error["expansion"] < 0.02 else ". To plan a study, simulate.")
)
