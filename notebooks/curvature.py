# %% [markdown]
# # Unbiased tests in a curved family
#
# Made locally unbiased, the gradient test matches the likelihood ratio test to order $1/n$; Wald's
# and the score test differ from it by a multiple of the statistical curvature.
#
# The article ends by asking how the gradient test fares once the tests are made locally unbiased.
# [In an exponential family](fair-comparison.ipynb) the answer is that all four become one test,
# since all depend on one sufficient statistic. In other families they do not, and the question has
# content. We take one parameter, and give each test two critical values, one for each side, so
# that its size is exact and its power has no slope at the null.
#
# We first find a formula by a heuristic argument, with the algebra done by machine. We then compute
# the powers in three families by a route that uses neither the argument nor any expansion. The
# theory of curvature is Efron's (1975) and Amari's (1985), and we claim no priority.

# %% tags=["parameters"]
size = 400
level = 0.05
replications = 1200
seed = 1975

# %%
import numpy as np
import pandas as pd
import sympy as sp

import localpower as lp
from localpower.replication import report, typeset
from localpower.replication.commentary import curvature as commentary
from localpower.replication.curved import families
from localpower.replication.curved.powers import unbiased_gains
from localpower.replication.figures import next_order
from localpower.theory.curvature import ETA, SLOPE, gain, gain_formula, limiting_gain, root_ratios

# %% [markdown]
# ## The curvature
#
# Let $\ell'$ and $\ell''$ be the derivatives of the log-density of one observation, and $K$ the
# information. In an exponential family both derivatives are linear in $d(x)$, so the first
# determines the second. Efron's squared curvature measures how far that fails:
#
# $$\gamma^2 = \mathrm{Var}(\ell'' \mid \ell')/K^2,$$
#
# where the variance is that left by the linear regression of $\ell''$ on $\ell'$. A family's file
# gives the log-density, and the rest is differentiation and quadrature. We take the Cauchy
# location, the normal law with mean $\theta$ and variance $\theta^2$, and a pair of exponential
# observations with rates $\theta$ and $1/\theta$. A file describes only one variable, so the pair
# has a quadrature rule of its own.

# %%
cauchy, normal = lp.family("cauchy", scale=1), lp.family(families.PROPORTIONAL_NORMAL)
curvatures = {
    "normal": families.curvature(normal, 1),
    "pairs": families.pairs_curvature(),
    "Cauchy": families.curvature(cauchy, 0),
}
report.say(commentary.curvatures(curvatures))
report.check("The gamma rate has no curvature.", families.curvature(lp.family("gamma"), 1) < 1e-12)

# %% [markdown]
# ## The argument
#
# In a curved family the estimate is not sufficient. What it leaves out is chiefly the observed
# information, which we write as $nK(1 + \eta)$. The relative error $\eta$ is nearly ancillary, and
# $\mathrm{E}\,\eta^2 = \gamma^2/n$. We argue as if, given $\eta$, the log-likelihood were
# quadratic, and the estimate normal with that information. This leaves out the skewness of the
# likelihood. Its main effect is to move each test's two cuts by amounts that do not depend on
# $\eta$, and choosing the two critical values undoes that. We assume, and do not prove, that what
# remains of it is the same for the four tests.
#
# In a quadratic likelihood the four statistics are proportional. Here are the ratios of their roots
# to that of the likelihood ratio, with the expected information in Wald's and the score statistic.

# %%
ratios = root_ratios()
report.say(
    typeset.aligned({rf"\sqrt{{S_{i}/S_1}}": ratios[t] for i, t in enumerate(lp.TESTS[1:], 2)})
)

# %% [markdown]
# The gradient statistic is the product of the score, which is too large by the factor $1 + \eta$,
# and the estimate's distance from the null, which has no such factor. So it carries the observed
# information exactly once, as the likelihood ratio does, although it never computes it. Wald's
# statistic carries it not at all, and the score statistic twice.
#
# Each ratio has the form $1 + k\eta + m\eta^2 + \cdots$. When the truth is $t$ standard errors from
# the null, the likelihood ratio's signed root is normal with mean $t\sqrt{1 + \eta}$ and variance
# 1, and a test rejects when that root, times its ratio, passes a cut. We expand the probability of
# this to second order in $\eta$, take the mean, and move the cut from the normal quantile $z$ so
# that the size is exact again. With $\phi$ the normal density, the machine finds

# %%
m, drift = sp.symbols("m drift")
formula = gain(1 + SLOPE * ETA + m * ETA**2, drift)
report.text("formula", f"${commentary.formula(formula)}$")
report.say(rf"$$\frac{{n\,(\Pi_i - \Pi_1)}}{{\gamma^2}} \to {commentary.formula(formula)}.$$")

# %% [markdown]
# We allowed the ratio a term $m\eta^2$, and $\eta$ a mean of order $1/n$. Both act as a change of
# the cut, and so both should have gone. A test then enters only through $k$.

# %%
slopes = {test: ratio.diff(ETA).subs(ETA, 0) for test, ratio in ratios.items()}
agree = [sp.expand(gain_formula(test) - formula.subs(SLOPE, k)) == 0 for test, k in slopes.items()]
report.check("Each test's own ratio gives this formula, with its $k$.", all(agree))
report.say(commentary.slopes(slopes))

# %% [markdown]
# With $k = 0$ the gain vanishes at every distance and level: the gradient test matches the
# likelihood ratio test. The other two are neither better nor worse everywhere.

# %%
fine = np.linspace(0.01, 8, 800)
report.say(commentary.shapes(fine, {t: limiting_gain(t, fine, level) for t in ("wald", "score")}))

# %% [markdown]
# ## Two families, exactly
#
# The pairs and the normal family are both location families in $\log\theta$, and each has an exact
# ancillary that is one number. Given the ancillary, the density of the estimate is proportional to
# the likelihood. The power of any test is therefore an integral in two dimensions, which we find by
# quadrature, and its two critical values solve two equations. The null value is 1, the truth is
# $\exp(t/\sqrt{nK})$ with $K$ the information in $\log\theta$, and the gradient statistic is that
# for $\theta$ itself.

# %%
distances, ns = np.arange(1, 11) / 2, [size // 4, size, 4 * size]
mixtures = {"normal": families.proportional_normal, "pairs": families.exponential_pairs}
exact = {
    (name, n): unbiased_gains(mixture(n), distances, level, exponent=1).times(n / curvatures[name])
    for name, mixture in mixtures.items()
    for n in ns
}

# %% [markdown]
# The table has the largest difference, over ten distances, between the exact value of
# $n(\Pi_i - \Pi_1)/\gamma^2$ and the formula. If the argument had missed a term of order $1/n$, the
# differences would level off. If it is right, they are of order $n^{-1/2}$ or less, and should
# about halve, or better, each time that $n$ is multiplied by four.

# %%
misses = pd.DataFrame({case: commentary.misses(g, distances, level) for case, g in exact.items()}).T
report.table(misses.reset_index(names=["Family", "$n$"]), tolerance=1e-5)
falls = [(misses.loc[name].pct_change().iloc[1:] < -0.4).all(axis=None) for name in mixtures]
report.check("Every difference falls by at least two fifths at each step.", all(falls))
report.say(commentary.convergence(misses))

# %% [markdown]
# The differences do not level off. They are largest for the score test in the normal family, where
# the curvature is so small that the skewness, which enters at the following order, is still visible
# beside it. In the pairs the likelihood is symmetric in $\log\theta$, and for Wald's and the score
# test the differences fall like $1/n$.
#
# ## In any parameterisation
#
# At the chi-square critical value, the gradient test [depends on the
# parameterisation](reparameterisation.ipynb) at order $n^{-1/2}$. But a change of parameter
# multiplies the statistic by a function of the estimate that does not involve $\eta$, so it leaves
# $k = 0$. We try the parameters $1/\theta$, $\log\theta$ and $\theta^3$ in the pairs, and show the
# largest gain or loss of the gradient test, in the same unit of $\gamma^2/n$.


# %%
def largest_gain(exponent, n):
    gains = unbiased_gains(families.exponential_pairs(n), distances, level, exponent, ["gradient"])
    return abs(gains.values["gradient"]).max() * n / curvatures["pairs"]


exponents = {r"$1/\theta$": -1, r"$\log\theta$": 0, r"$\theta^3$": 3}
others = pd.DataFrame({name: [largest_gain(e, n) for n in ns[1:]] for name, e in exponents.items()})
report.table(others.assign(**{"$n$": ns[1:]})[["$n$", *exponents]])
report.check("Each falls by at least two fifths.", (others.iloc[1] < 0.6 * others.iloc[0]).all())

# %% [markdown]
# ## The Cauchy location, by simulation
#
# For the Cauchy law the ancillary is the whole set of residuals, and no quadrature can cover it. A
# plain simulation would not do either: the differences are about one part in a thousand, and the
# critical values would have to be simulated too. So we simulate only the residuals, and for each
# set of them integrate over the estimate exactly, as above. The critical values are solved for on
# the same samples, and the standard errors allow for that.

# %%
mixture = families.simulated_location(cauchy, size, replications, seed)
simulated = unbiased_gains(mixture, distances, level).times(size / curvatures["Cauchy"])
report.say(commentary.simulation(simulated, distances, level, size, replications, seed))

# %% [markdown]
# The three curvatures differ by a factor of more than thirty. Measured in units of $\gamma^2/n$,
# the three families should nevertheless give one picture. The lines are the formula, the same in
# each panel, and the points are the computed powers, with bars of two standard errors for the
# Cauchy.

# %%
cases = {name: exact[name, size] for name in mixtures} | {"Cauchy": simulated}
titled = {commentary.title(name, curvatures[name]): gains for name, gains in cases.items()}
alt = "In three families the points follow the same three curves; the gradient test's is zero."
report.figure(
    next_order.unbiased_gains(titled, distances, level), "curvature", alt=alt, tolerance=1e-4
)

# %% [markdown]
# ## Conclusion
#
# The formula is argued and not proved; the powers are computed, and agree with it. All three
# families are location families on some scale, with an exact ancillary, so for other families, and
# for nuisance parameters, we have no computation. Within those limits the article's question has a
# plain answer. Once the tests are made unbiased, the gradient test has the power of the likelihood
# ratio test to order $1/n$, in whatever parameterisation it is written. The differences that remain
# for the other two are small, unless the sample is small and the family strongly curved.
