# %% [markdown]
# # Bias-corrected estimators
#
# Correcting the estimator's bias mends the gradient test's size. It also takes back much of its
# lead in power, and lets the statistic go negative.
#
# The gradient statistic $U(\theta_0)(\hat\theta - \theta_0)$ will accept any good estimator in
# place of $\hat\theta$. The article names two, and expects a less biased one to bring the null
# distribution closer to chi-square. With a bias of $b(\theta)/n$,
#
# - **Cox and Snell** subtract it afterwards: $\hat\theta - b(\hat\theta)/n$;
# - **Firth** removes it beforehand, by solving $U(\theta) = K(\theta)\,b(\theta)$.

# %% tags=["parameters"]
size = 10
ratio = 1.4
level = 0.05

# %%
import numpy as np
import pandas as pd
import sympy as sp
from scipy import stats

import localpower as lp
from localpower import plots
from localpower.models.univariate.catalogue import exponential_families
from localpower.replication import report
from localpower.replication.ledger.printed import ORDERINGS
from localpower.theory.exponential import Formulas

# %% [markdown]
# ## The bias
#
# In general $b = (\kappa_{\theta\theta\theta} + 2\kappa_{\theta,\theta\theta})/(2K^2)$. In an
# exponential family there is a second route: $\hat\theta$ is a function of $\bar d$, which is
# unbiased for $-\beta$ and has variance $\beta'/(n\alpha')$, so the bias is half that variance
# times the function's second derivative.

# %%
theta = sp.Symbol("theta")
alpha, beta = sp.Function("alpha")(theta), sp.Function("beta")(theta)
bias = Formulas(theta, alpha, sp.Integral(beta * alpha.diff(theta), theta)).bias
slope, bend = -beta.diff(theta), -beta.diff(theta, 2)  # of the mean; θ̂ is its inverse
by_taylor = beta.diff(theta) / alpha.diff(theta) * (-bend / slope**3) / 2

primes = sp.symbols(r"{\beta''} {\beta'} {\alpha'}")
shown = bias.xreplace(dict(zip([-bend, -slope, alpha.diff(theta)], primes, strict=True)))
report.say("$" + report.text("bias", f"$b = {sp.latex(shown)}$") + "$")
report.check("The two routes agree.", sp.simplify(bias - by_taylor) == 0)

# %% [markdown]
# ## Over the catalogue
#
# There is nothing to correct where $\beta$ is linear. The table has the gradient test's exact size,
# and its power above the null value, with each estimator.

# %%
estimators = {"ml": "ML", "cox-snell": "C–S", "firth": "Firth"}
models = [model for model in exponential_families(first=ORDERINGS) if model.file.law]


def gradient(model, estimator, n=size, ratios=(1, ratio)):
    (null,) = model.example()[0].values()
    return lp.power(model, null, null * np.array(ratios), n, level=level, estimator=estimator)[
        "gradient"
    ]


results = np.array([[gradient(model, estimator) for estimator in estimators] for model in models])
table = pd.DataFrame({"Family": [model.file.title for model in models]})
table["$b$"] = [f"${model.latex(model.formulas.bias, inline=True)}$" for model in models]
for j, what in enumerate(["Size", "Power"]):
    for i, label in enumerate(estimators.values()):
        table[f"{what}: {label}"] = results[:, i, j]
report.table(table, "catalogue")
report.say(
    f"The sample size is {report.number('size', size)}, the level {level:g}, and the truth "
    f"{report.number('ratio', ratio, 'g')} times the null value."
)

# %% [markdown]
# The two corrections agree in every row, and that is no accident. Where there is a bias here,
# $\theta$ is the rate of a gamma statistic, $\hat\theta = k/\bar d$, and both replace $nk$ by
# $nk - 1$. They differ in other parameterisations, such as the logarithm of a Poisson mean.
#
# ## The exponential rate

# %%
exponential = lp.family("gamma", k=1)
sizes, rates = np.arange(4, 41, 2), np.geomspace(0.35, 3, 121)
questions = [(sizes, 1.0, sizes), (rates, rates, size)]
style = {
    "color": "#AA3377",
    "linewidth": 1.4,
    "linestyle": ":",
    "label": "gradient, bias corrected",
}

figure, panels = plots.panels(1, 2, height=2.6)
for axes, (x, truth, n) in zip(panels, questions, strict=True):
    plain = lp.power(exponential, 1, truth, n, level=level)
    plots.rule(axes, level)
    plots.lines(axes, x, {test: plain[test] for test in ("lr", "gradient")})
    (corrected,) = axes.plot(x, gradient(exponential, "cox-snell", n, truth), **style)
panels[0].set(xlabel="$n$", ylabel="exact size")
panels[1].set(xlabel="true rate", ylabel=f"exact power, $n = {size}$", xscale="log")
panels[1].set_xticks([0.5, 1, 2], ["0.5", "1", "2"])
panels[1].minorticks_off()
plots.legend(figure, ["lr", "gradient"], extra=[corrected])
report.figure(
    figure,
    "bias",
    alt="With the correction, the gradient test's size and power are close to those of the "
    "likelihood ratio test.",
)

# %%
ratios = np.array([1, ratio, 1 / ratio])
values = {name: gradient(exponential, name, ratios=ratios) for name in ("ml", "cox-snell")}
values["lr"] = lp.power(exponential, 1, ratios, size, level=level)["lr"]
text = {
    name: [
        report.number(f"{name} {where}", v, ".5f")
        for where, v in zip(("size", "above", "below"), row, strict=True)
    ]
    for name, row in values.items()
}
ml, corrected, lr = text.values()
report.say(
    f"The correction takes the size from {ml[0]} to {corrected[0]}. Power at {ratio:g} times the "
    f"null rate falls from {ml[1]} to {corrected[1]}, and at the reciprocal it rises from {ml[2]} "
    f"to {corrected[2]}. For the likelihood ratio test the three figures are {', '.join(lr)}."
)

# %% [markdown]
# ## The rest of the distribution
#
# One level is not the whole null distribution. With $T = \sum x$ and a null rate of 1, the
# statistic is $(n - T)^2/T$, and the correction makes it $(n - T)(n - 1 - T)/T$. That is negative
# for $n - 1 < T < n$, where a chi-square variable has no probability at all.

# %%
sample = np.full(size, (size - 0.5) / size)
statistic = lp.four_tests(exponential, sample, 1, estimator="cox-snell").statistic["gradient"]
report.check("The library gives that statistic.", np.isclose(statistic, -0.25 / sample.sum()))
negative = np.diff(stats.gamma.cdf([size - 1, size], size)).item()
report.say(
    f"Under the null the corrected statistic is negative with probability "
    f"{report.number('negative', negative, '.2f')}. So its distribution function is at least that "
    "far from the limit; compare [the gap](reparameterisation.ipynb) before the correction."
)

# %% [markdown]
# ## What is left of the lead
#
# The correction moves the signed root of the statistic by $-b\sqrt{K/n}/2$, which is of the very
# order at which the tests differ. For a rate this cancels the fraction $3/x$ of the gradient test's
# lead over the likelihood ratio test, where $x$ is the critical value.

# %%
large, rows = 10**6, []
for nominal in (0.1, 0.05, 0.01, 0.001):
    plain, mended = (
        lp.power(exponential, 1, 1 + 2 / large**0.5, large, level=nominal, estimator=estimator)
        for estimator in ("ml", "cox-snell")
    )
    left = (mended["gradient"] - plain["lr"]) / (plain["gradient"] - plain["lr"])
    rows.append((nominal, 1 - 3 / stats.chi2.isf(nominal, 1), left))
    report.number(f"left {nominal:g}", rows[-1][1], ".0%")
shares = pd.DataFrame(rows, columns=["level", "$1 - 3/x$", f"exact, with $n$ = {large:,}"])
report.table(shares, formats={"level": "g", **dict.fromkeys(shares.columns[1:], ".2f")})
report.check("Exact power leaves that share.", np.allclose(*shares.values.T[1:], atol=0.01))

# %% [markdown]
# So the correction helps where a test is used, in the upper tail, and harms the distribution near
# zero. At the 5% level the corrected test is much like the likelihood ratio test; at smaller levels
# it keeps more of its old character. In the library it is `estimator="cox-snell"` or `"firth"`.
