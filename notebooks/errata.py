# %% [markdown]
# # Errata, with the working
#
# Each statement that fails in the ledger is worked through here, by the shortest route that we
# could find.
#
# None of them touches the main theorem, which [we confirm](derivation.ipynb), and most can be
# settled with a pencil. They concern the preprint, arXiv:1004.5543; the published
# text, which we have not read, may well have put them right.

# %% tags=["parameters"]
size = 100
truth = 1.3

# %%
from itertools import pairwise

import numpy as np
import pandas as pd
import sympy as sp
from scipy import integrate, optimize, stats

import localpower as lp
from localpower.plots import NAMES
from localpower.replication import report
from localpower.replication.ledger import cases, printed
from localpower.replication.ledger.notation import NAME, definitions, evaluate, tex
from localpower.replication.orderings import ordering


def right_side(statement: str, values: dict) -> sp.Expr:
    """The value of a printed formula; a name that has no value stays a symbol."""
    (formula,) = definitions(statement).values()
    return evaluate(formula, {name: sp.Symbol(name) for name in NAME.findall(formula)} | values)


# %% [markdown]
# <a id="moments"></a>
#
# ## The three moments
#
# The article's $M(t)$ is right. With $f = p - q$, $d = 2t/(1 - 2t)$ and its own
# $\lambda = \epsilon^\top K_{22.1}\epsilon/2$, the logarithm is, to this order,
#
# $$-\frac f2\log(1 - 2t) + \lambda d + \frac{A_1d + A_2d^2 + A_3d^3}{\sqrt n}.$$
#
# The mean, the variance and the third central moment are its first three derivatives at $t = 0$.

# %%
t, f, lam, n, A1, A2, A3 = sp.symbols("t f lambda n A_1 A_2 A_3")
d = 2 * t / (1 - 2 * t)
limit, correction = -f / 2 * sp.log(1 - 2 * t) + lam * d, A1 * d + A2 * d**2 + A3 * d**3

derivatives = [
    [sp.latex(sp.factor(part.diff(t, order).subs(t, 0))) for part in (limit, correction)]
    for order in (1, 2, 3)
]
found = [rf"${first} + {second}/\sqrt n$" for first, second in derivatives]
report.table(pd.DataFrame({"Printed": map(tex, printed.MOMENTS.values()), "Derivative": found}))

# %% [markdown]
# Two things differ. Each $\lambda$ needs doubling: the printed terms are those of the other common
# convention, in which $\lambda$ has no factor of a half. And in the third moment 6 should be 48,
# since each of the three derivatives brings a 2 from $d$.
#
# <a id="coefficients"></a>
#
# ## The coefficient $a_{40}$
#
# As $x \to \infty$ every $G$ tends to 1, so a distribution function needs $\sum_k a_{ik} = 0$. Add
# up the printed coefficients of each test.

# %%
primes = {f"{x}{k}": sp.Symbol("\\" + x + "'" * k) for x in ("alpha", "beta") for k in (1, 2)}
values = primes | {"eps": sp.Symbol("epsilon")}
a = {key: right_side(statement, values) for key, statement in printed.COEFFICIENTS.items()}
sums = {i: sp.factor(sum(a[f"{i}{k}"] for k in range(4))) for i in range(1, 5)}
cells = {name: [f"${sp.latex(sums[i])}$"] for i, name in enumerate(NAMES.values(), 1)}
report.table(pd.DataFrame({"": [r"$\sum_k a_{ik}$"], **cells}))

# %% [markdown]
# The article itself has the remedy a few lines earlier, where
# $a_0 = \kappa_{\theta\theta\theta}\epsilon^3/6$.

# %%
third = right_side(printed.KAPPAS["third"], values)
a40 = right_side(printed.SCALAR["a0"], values | {"k3": third})
report.checks(
    {
        f"With $a_{{40}} = {sp.latex(sp.factor(a40))}$ the sum is zero.": (
            sp.expand(sums[4] - a["40"] + a40) == 0
        ),
        "It then equals $a_{10}$, $a_{20}$ and $a_{30}$.": (
            all(sp.expand(a40 - a[f"{i}0"]) == 0 for i in (1, 2, 3))
        ),
    }
)

# %% [markdown]
# <a id="orderings"></a>
#
# ## The orderings
#
# Here are the cases whose printed ordering differs from the derived one. $\Pi_1$ to $\Pi_4$ are the
# powers of the likelihood ratio, Wald, score and gradient tests.

# %%
families = {name: lp.family(name) for name in printed.ORDERINGS}
derived = {name: ordering(family) for name, family in families.items()}
wrong = [name for name in families if printed.ORDERINGS[name] != derived[name]]
labels = {"Case": [cases.words(name) for name in wrong]}
chains = {
    column: [tex(cases.chain(orderings[name])) for name in wrong]
    for column, orderings in {"Printed": printed.ORDERINGS, "Derived": derived}.items()
}
report.table(pd.DataFrame(labels | chains))

# %%
report.say(
    "Exact powers owe nothing to the expansion. Here they are at the 5% level, with "
    f"$n = {size}$, the null value 1 and the true value {truth}."
)
design = {"null": 1.0, "truth": truth, "n": size, "method": "exact"}
exact = [lp.power(families[name], **design) for name in wrong]
columns = {rf"$\Pi_{i}$": [power[test] for power in exact] for i, test in enumerate(lp.TESTS, 1)}
report.table(pd.DataFrame(labels | columns))

# %% [markdown]
# **Where the gradient test is put above the score test**, the two are the same statistic. The
# likelihood equation is $\bar d = -\beta(\hat\theta)$, so the article's own formulas give
#
# $$
# \frac{S_3}{S_4}
# = \frac{\beta(\hat\theta) - \beta(\theta_0)}{\beta'(\theta_0)(\hat\theta - \theta_0)},
# $$
#
# which is 1, at every $n$, when $\beta$ is linear. The misprinted $a_{40}$ would account for the
# strict inequality: it adds $-\alpha''\beta'\epsilon^3\,G_{1,\lambda}(x)/(2\sqrt n)$ to $\Pi_4$.

# %%
rows, excesses = [], []
for name in wrong:
    formulas = families[name].formulas
    theta, beta = formulas.theta, formulas.beta
    if beta.diff(theta, 2) == 0:
        excess = sp.simplify(-formulas.alpha.diff(theta, 2) * beta.diff(theta) / 2)
        cells = (f"${families[name].latex(e, inline=True)}$" for e in (beta, excess))
        rows.append((cases.words(name), *cells))
        excesses.append(excess)

report.table(pd.DataFrame(rows, columns=["Case", r"$\beta$", r"$-\alpha''\beta'/2$"]))
report.check(
    f"In all {len(rows)} the spurious term favours the gradient test, as printed.",
    all(excess.is_positive for excess in excesses),
)

# %% [markdown]
# **The inverse normal with $\mu$ known** has another cause. Its $\alpha = \theta$ and
# $\zeta = \theta^{-1/2}$ are those of the gamma case with $k = 1/2$, and the coefficients depend on
# nothing else. The two must share an ordering, and the one printed for the gamma is right.

# %%
shape = lp.power(families["inverse-normal-shape"], **design)
gamma = lp.power(lp.family("gamma", k=0.5), **design)
report.checks(
    {
        "The two cases have the same exact powers.": (
            all(abs(shape[test] - gamma[test]) < 1e-10 for test in lp.TESTS)
        ),
        f"The ordering printed for the gamma is {tex(cases.chain(printed.ORDERINGS['gamma']))}.": (
            printed.ORDERINGS["gamma"] == derived["inverse-normal-shape"]
        ),
    }
)

# %% [markdown]
# <a id="densities"></a><a id="supports"></a>
#
# ## Densities and supports
#
# A density must integrate to 1. We integrate each one that the ledger rejects, first as printed and
# then as corrected.

# %%
x = sp.Symbol("x", real=True)


def mass(density: str, support: str) -> float:
    formula = cases.density(density, cases.VALUES | {"x": x})
    ends = support.split(" < x < ") if "<" in support else [support.removeprefix("x > "), "oo"]
    low, high = (float(evaluate(end, cases.VALUES)) for end in ends)
    if high == np.inf and sp.limit(formula, x, sp.oo) != 0:
        return np.inf
    function = sp.lambdify(x, sp.powsimp(formula))
    pieces = np.unique(np.clip([low, cases.K, high], low, high))  # the Laplace has a corner at k
    return sum(integrate.quad(function, *piece)[0] for piece in pairwise(pieces))


rows = []
for name in printed.DENSITIES:
    old = printed.DENSITIES[name], printed.SUPPORTS[name]
    new = cases.DENSITY_CORRECTIONS.get(name, old[0]), cases.SUPPORT_CORRECTIONS.get(name, old[1])
    if old != new:
        before, after = (pair[old[1] != new[1]].split("; ")[-1] for pair in (old, new))
        rows.append((cases.words(name), tex(before), mass(*old), tex(after), mass(*new)))

frame = pd.DataFrame(rows, columns=["Case", "Printed", "Its mass", "Corrected", "Mass"])
report.table(frame.drop(columns="Mass"), formats=".2f")
point = ", ".join(f"{tex(name)} = {value}" for name, value in cases.VALUES.items())
report.check(f"At {point}, each corrected density has mass 1.", np.allclose(frame["Mass"], 1))

# %% [markdown]
# None of these reaches the power comparisons, which use only $\alpha$ and $\zeta$.
#
# <a id="bias"></a>
#
# ## "All the four tests are locally biased"
#
# A test is locally biased if its power has a slope at $\epsilon = 0$, for then it dips below the
# level on one side. The part of $\sqrt n\,\Pi_i$ that is linear in $\epsilon$ is
#
# $$
# D \circ M \circ \epsilon^*\; g_{f+4}(x)
# - (K_{...} + 2K_{.,..}) \circ A \circ \epsilon^*\; g_{f+2}(x),
# $$
#
# with [the array $D$ of that test](derivation.ipynb#four). With nuisance parameters it is in
# general not zero, and the remark stands. But a simple hypothesis has $A = 0$, and the likelihood
# ratio has $D = 0$. Below are the slopes of $\sqrt n\,\Pi_i$ in $\epsilon$ at the 5% level, from
# this formula and from exact power at $n = 1000$.

# %%
step, rows = 1e-4, []
g5 = stats.chi2.pdf(stats.chi2.isf(0.05, 1), 5)
for name, known in {"gamma": {"k": 1}, "normal-mean": {"variance": 1}}.items():
    family = lp.family(name, **known)
    kappa = family.formulas.cumulants
    K, k3, k111 = (  # the null value and the known constant are both 1
        float(x.item().subs(dict.fromkeys(x.item().free_symbols, 1)))
        for x in (kappa.information, kappa.third, kappa.skewness)
    )
    powers = lp.power(family, null=1.0, truth=[1 - step, 1 + step], n=1000, method="exact")
    for test, D in zip(lp.TESTS, (0, k3, -k111, -k3 / 2), strict=True):
        exact = np.diff(powers[test]).item() / (2 * step)
        rows.append((cases.words(name), NAMES[test], -D / K * g5, exact))

slopes = pd.DataFrame(rows, columns=["Case", "Test", "Formula", "Exact"])
report.table(slopes, formats=".3f")
report.check("The two agree to 0.01.", (slopes.Formula - slopes.Exact).abs().max() < 0.01)

# %% [markdown]
# So the remark needs the words "in general": the slope vanishes for the likelihood ratio test when
# there is no nuisance parameter, and for all four tests of a normal mean.
#
# <a id="improvement"></a>
#
# ## A better null law
#
# The article expects less bias to bring the gradient statistic nearer to chi-square. That is
# [true of its mean](null-law.ipynb#conjectures), but not always of the size. Take exponential data
# with mean 1 under the null, and let $m$ be the sample mean. For the parameter $\sqrt\mu$ the
# statistic is $2n(m - 1)(\sqrt m - 1)$, and removing the bias multiplies $\sqrt m$ by $1 + 1/(8n)$.
# For $\mu$ itself the estimator is unbiased, and the statistic is $n(m - 1)^2$. The gamma law of
# $m$ gives each exact size at the 1% level.


# %%
def size_error(statistic, n=100, level=0.01):
    def excess(m):
        return statistic(m, n) - stats.chi2.isf(level, 1)

    law = stats.gamma(n, scale=1 / n)
    lower, upper = optimize.brentq(excess, 0, 1), optimize.brentq(excess, 1, 9)
    return abs(law.cdf(lower) + law.sf(upper) - level)


# %%
biased = size_error(lambda m, n: 2 * n * (m - 1) * (np.sqrt(m) - 1))
debiased = size_error(lambda m, n: 2 * n * (m - 1) * (np.sqrt(m) * (1 + 1 / (8 * n)) - 1))
unbiased = size_error(lambda m, n: n * (m - 1) ** 2)
report.check("Here each remedy takes the size further from 1%.", biased < min(debiased, unbiased))

# %% [markdown]
# ## Slips of the pen
#
# Four more have no bearing on any result and are not counted. The inverse normal's $\zeta(\mu)$
# has a stray bracket; the null value $\theta_0$ is written $\theta^{(0)}$ just before the list of
# cases; the range $-\infty \le \mu \le \infty$ of the normal mean should have strict signs; and
# section 4 has "terms or order" for "terms of order".
#
# In sum, a reader can use Theorem 1 as it stands. One who takes the moments or $a_{40}$ from the
# preprint should correct them first, and the orderings change in a way that simplifies the story:

# %%
report.check(
    f"In each of the {len(families)} cases the gradient test is first, alone or tied, above the "
    "null value, and last below it.",
    all(
        "gradient" in derived[name][0] and "gradient" in ordering(family, sign=-1)[-1]
        for name, family in families.items()
    ),
)
