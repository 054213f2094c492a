# %% [markdown]
# # From the density to the order of the tests
#
# One exponential family's cumulants, statistics and coefficients are derived from its α, ζ, d and
# v, and checked.
#
# The [general formulas](exponential-family.ipynb) are in a notebook of their own. Here everything
# starts again from the family's file.

# %% tags=["parameters"]
family = "gamma"
known = {}
null = None
sizes = [20, 80]
level = 0.05

# %%
import numpy as np
import pandas as pd
import sympy as sp

import localpower as lp
from localpower import plots
from localpower.models.univariate.catalogue import CATALOGUE
from localpower.numerics.algebra import simplest
from localpower.replication import comparisons, report
from localpower.replication.closed_forms import closed_forms
from localpower.replication.ledger.printed import ORDERINGS
from localpower.replication.orderings import describe, ordering

model = lp.family(family, **known)
file, formulas, latex = model.file, model.formulas, model.latex
theta, x, parts = formulas.theta, file.x, file.expressions
(null,) = model.example(null)[0].values()
trials = model.trials()


def show(formulas):
    rows = (f"{name} &= {latex(value)}" for name, value in formulas.items())
    report.say(r"$$\begin{aligned}" + r"\\[0.8ex]".join(rows) + r"\end{aligned}$$")


def numbers(expressions):
    """Values at three points of the parameter's range."""
    return np.array(file.compile([theta], list(expressions))(*trials.T))


# %% [markdown]
# ## The density

# %%
lower, upper = map(latex, file.support)
report.say(
    rf"**{model.title}.** The log-density is $-\log\zeta - \alpha d + v$, for "
    f"{'whole numbers ' * file.lattice}$x$ from ${lower}$ to ${upper}$, where"
)
show({r"\alpha": parts["alpha"], r"\zeta": parts["zeta"], "d": parts["d"], "v": parts["v"]})
masses = [model.density.mass(point) for point in trials]
report.check(
    f"It {'sums' if file.lattice else 'integrates'} to 1, at three values of ${latex(theta)}$.",
    np.allclose(masses, 1, rtol=1e-6),
)

# %%
figure, axes = plots.panels(height=2.0)
nodes, weights = model.density.rule(np.array([null]))
first, last = nodes[np.searchsorted(weights.cumsum(), [0.002, 0.99])]
points = np.arange(first, last + 1) if file.lattice else np.linspace(first, last, 301)
heights = np.exp(model.density.log(points[None], np.array([[null]]))[0])
if file.lattice:
    axes.bar(points, heights, width=0.3, color=plots.GREY)
    axes.locator_params("x", integer=True)
else:
    axes.fill_between(points, heights, color=plots.GREY, alpha=0.5, linewidth=0)
axes.set(xlabel="$x$", ylabel="probability" if file.lattice else "density", ylim=(0, None))
report.figure(figure, alt=f"The density of {model.title} at the null value, {null:g}.")

# %% [markdown]
# ## The cumulants, twice
#
# The first route differentiates $\alpha$ and $\beta = \zeta'/(\zeta\alpha')$, and takes no
# expectation.

# %%
beta = formulas.beta
a1, a2, b1, b2 = (f.diff(theta, k) for f in (formulas.alpha, beta) for k in (1, 2))
names = [r"\kappa_{\theta\theta}", r"\kappa_{\theta,\theta}", r"\kappa_{\theta\theta\theta}"]
names += [r"\kappa_{\theta,\theta\theta}", r"\kappa_{\theta,\theta,\theta}"]
kappas = [-a1 * b1, a1 * b1, -(2 * a2 * b1 + a1 * b2), a2 * b1, a1 * b2 - a2 * b1]
kappas = [simplest(kappa) for kappa in kappas]
show({r"\beta": beta, **dict(zip(names, kappas, strict=True))})

# %% [markdown]
# The second knows nothing of $\beta$. It differentiates the log-density $t$, and averages $t''$,
# $t'^2$, $t'''$, $t't''$ and $t'^3$ over the density. Bartlett's identities are then a real test.

# %%
t1, t2, t3 = (file.log_density.diff(theta, k) for k in (1, 2, 3))
integrands = [t2, t1**2, t3, t1 * t2, t1**3]
expected = model.density.expectations(file.compile([x, theta], integrands), trials)
second, information, third, mixed, skewness = expected
unit = information ** np.c_[[1, 1, 1.5, 1.5, 1.5]]

report.checks(
    {
        "Quadrature gives the same five cumulants, at three values of the parameter.": np.allclose(
            expected / unit, numbers(kappas) / unit, atol=1e-6
        ),
        rf"Bartlett: ${names[0]} + {names[1]} = 0$.": np.allclose(second / information, -1),
        rf"Bartlett: ${names[2]} + 3{names[3]} + {names[4]} = 0$.": np.allclose(
            (third + 3 * mixed + skewness) / unit[-1], 0, atol=1e-6
        ),
    }
)


# %%
def same(*expressions):
    """Equal as formulas or, if sympy cannot tell, to ten digits at nine points."""
    first, *rest = expressions
    return all(
        simplest(first - e) == 0 or np.allclose(*sample([first, e]), rtol=1e-10) for e in rest
    )


def sample(expressions):
    return file.compile([theta, epsilon], expressions)(trials, [0.7, -1.3, 2.1])


epsilon = sp.Dummy("epsilon", real=True)
file.symbols[epsilon] = r"\epsilon"
if exact := closed_forms(model, integrands):
    report.check("Integrating in closed form gives them too.", all(map(same, exact, kappas)))
else:
    report.say("sympy does not find these expectations quickly, so quadrature stands alone here.")

# %% [markdown]
# ## The four statistics
#
# The estimate solves $\beta(\hat\theta) + \bar d = 0$, so each statistic is a function of it. In
# turn, they are the likelihood ratio, Wald, score and gradient statistics.

# %%
held, hat = (sp.Dummy(name, **theta.assumptions0) for name in ("null", "estimate"))
n = sp.Dummy("n", positive=True)
file.symbols |= {held: f"{{{latex(theta)}}}_0", hat: rf"\hat{{{latex(theta)}}}", n: "n"}
statistics = formulas.statistics(held, hat, -beta.subs(theta, hat), n)
show({f"S_{i}": simplest(statistics[test]) for i, test in enumerate(lp.TESTS, 1)})

# %% [markdown]
# ## The sixteen coefficients
#
# With $\theta = \theta_0 + \epsilon/\sqrt n$, the $n^{-1/2}$ term of $\Pr(S_i \le x)$ is
# $\sum_k a_{ik}G_{1+2k}(x)$. These come from the general theorem, with the parameter at its null
# value.

# %%
coefficients = lp.expand(formulas.cumulants, [epsilon]).coefficients
a = {
    10 * i + k: simplest(c)
    for i, t in enumerate(lp.TESTS, 1)
    for k, c in enumerate(coefficients[t])
}
columns = {f"$a_{{i{k}}}$": [f"${latex(a[10 * i + k])}$" for i in range(1, 5)] for k in range(4)}
report.table(pd.DataFrame({"test": plots.NAMES.values(), **columns}), "coefficients")

# %% [markdown]
# The article gives them in terms of $\alpha$ and $\beta$, as chains of equalities. Each is checked
# here, with $a_{40}$ [corrected](errata.ipynb#coefficients).

# %%
P, Q, cube, line = 2 * a2 * b1 + a1 * b2, a1 * b2 - a2 * b1, epsilon**3, epsilon / (a1 * b1)
chains = {
    "a_{10} = a_{20} = a_{30} = a_{40} = -a_{23} = 2a_{43}": (
        (a[10], a[20], a[30], a[40], -a[23], 2 * a[43]),
        -P * cube / 6,
    ),
    "a_{12} = a_{33}": ((a[12], a[33]), Q * cube / 6),
    "a_{21} = -a_{22}": ((a[21], -a[22]), (a2 * b1 * cube - P * line) / 2),
}
singles = {11: a2 * b1 * cube / 2, 13: sp.S.Zero, 31: (a2 * b1 * cube - Q * line) / 2}
singles |= {
    32: Q * line / 2,
    41: a2 * b1 * cube / 2 + P * line / 4,
    42: (a1 * b2 * cube - P * line) / 4,
}
report.checks(
    {
        r"$\sum_k a_{ik} = 0$ for each test.": all(
            same(-a[i], a[i + 1] + a[i + 2] + a[i + 3]) for i in (10, 20, 30, 40)
        ),
        **{f"${chain}$.": same(*values) for chain, (values, _) in chains.items()},
        r"All sixteen equal the formulas in $\alpha$ and $\beta$.": all(
            [same(values[0], formula) for values, formula in chains.values()]
            + [same(a[key], formula) for key, formula in singles.items()]
        ),
    }
)

# %% [markdown]
# ## Which test is the most powerful
#
# The signs of the symbolic differences decide. $\Pi_1$ to $\Pi_4$ are the powers of the likelihood
# ratio, Wald, score and gradient tests.

# %%
general = ordering(model)
above, below = (ordering(model, sign, None if general else null) for sign in (1, -1))
rows = {"derived, above the null": above, "derived, below the null": below}
printed = ORDERINGS.get(model.name) if file.path.parent == CATALOGUE else None
rows |= {"printed, above the null": printed} if printed else {}
cells = [f"${describe(order)}$" if order else "not decided" for order in rows.values()]
report.table(pd.DataFrame({"": list(rows), "ordering": cells}), "orderings")

scope = (
    "at every null value"
    if general
    else f"at the null value {null:g}; no one ordering was found for all"
)
verdict = "The article does not treat this family."
if printed:
    verdict = "The printed ordering " + (
        "replicates." if printed == above else "[does not replicate](errata.ipynb#orderings)."
    )
report.say(f"This holds {scope}. {verdict}")

# %% [markdown]
# ## The expansion against the truth
#
# Each curve is one test's power less that of the likelihood ratio test.

# %%
figure, panels = plots.panels(1, len(sizes), height=2.7, sharey=True, squeeze=False)
for axes, size in zip(panels[0], sizes, strict=True):
    truth = comparisons.differences(axes, model, null, size, level)
    axes.set_title(f"$n = {size}$")
panels[0, 0].set_ylabel("gain over the likelihood ratio")
figure.supxlabel(plots.DISTANCE)
plots.legend(figure, plots.ties({test: truth[test] for test in lp.TESTS[1:]}), marked=True)
report.figure(
    figure,
    report.job(),
    alt=f"Differences in power for {model.title}: the expansion as lines, the truth as points.",
    tolerance=1e-3 if truth.standard_error else None,
)

# %%
approximate = comparisons.quiet_power(
    model, null, truth.truth, size, level=level, method="expansion"
)
gain = max(abs(truth[test] - truth["lr"]).max() for test in lp.TESTS)
miss = max(abs(approximate[t] - approximate["lr"] - truth[t] + truth["lr"]).max() for t in lp.TESTS)
verdict = " That is a fair guide." if miss < gain / 3 else " That is too rough to rely on."
verdict = verdict if gain > 1e-9 else " The four tests are the same."
method = f"the {truth.method} method"
if truth.standard_error:
    error = np.max(list(truth.standard_error.values()))
    method = f"simulation (seed {truth.seed}, standard errors up to {error:.3f})"
report.say(
    f"Lines are the expansion and points are by {method}, for the null value {null:g} at level "
    f"{level:g}. With {size} observations, the choice of test moves the power at these points by "
    f"up to {gain:.3f} from the likelihood ratio's, and the expansion predicts that to within "
    f"{miss:.3f}.{verdict}"
    + " The data are discrete, so [a sawtooth](accuracy.ipynb) is laid over the curves."
    * file.lattice
)
