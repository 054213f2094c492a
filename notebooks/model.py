# %% [markdown]
# # From a log-density to the power of the tests
#
# One model's cumulants and coefficients are derived from its log-density, and the expansion is set
# against a simulation.
#
# The article's theorem holds in any regular model, with any number of parameters, but its examples
# are all exponential families with one. This report assumes neither. It starts from a log-density,
# takes the few cumulants on which the theorem depends, and turns them into a prediction of each
# test's power. It then draws samples from the model, to see how good the prediction is.
#
# Everything starts from the model's file, which may be one of yours.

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
import sympy as sp

import localpower as lp
from localpower.replication import comparisons, examples, report, tables
from localpower.replication.closed_forms import closed_forms
from localpower.replication.commentary import model as commentary
from localpower.replication.commentary import simulation
from localpower.replication.curved.families import curvature
from localpower.theory.curvature import limiting_gain

report.within("sizes", sizes, 5, 100_000)
report.within("level", level, 0.001, 0.3)
report.within("replications", replications, 100, 1_000_000)
report.within("seed", seed, 0, 2**32)

# %% [markdown]
# ## The model
#
# The file gives the log-density $\ell$ of one observation. The hypothesis fixes some of the
# parameters, and the others are nuisance parameters. Unless `null` and `truth` are set, they are
# the file's own example, or else ordinary values.

# %%
model = lp.family(family, **known)
null, truth = examples.example(model, null, truth)
report.say(commentary.definition(model), commentary.hypothesis(null, truth))

# %% [markdown]
# The theorem evaluates everything at one point, $\theta_0$, at which the tested parameters have
# their null values and the nuisance parameters their true ones. A slip in the file would leave a
# function that is not a density, so we first add up its mass there.

# %%
theta_0 = np.array([(truth | null)[name] for name in model.parameters])
report.check("The total mass is 1.", np.isclose(model.density.mass(theta_0), 1, rtol=1e-6))

# %% [markdown]
# ## The cumulants
#
# Write $\ell_r$, $\ell_{rs}$ and $\ell_{rst}$ for the derivatives of $\ell$ in the parameters.
# The theorem needs three arrays of means. In their names, each group of subscripts is one
# derivative, and a comma separates the factors:
#
# $$\kappa_{r,s} = \mathrm{E}\,\ell_r\ell_s, \qquad \kappa_{rst} = \mathrm{E}\,\ell_{rst}, \qquad
# \kappa_{r,st} = \mathrm{E}\,\ell_r\ell_{st}.$$
#
# The first is the Fisher information, which fixes the limiting power. The other two say how far the
# log-likelihood is from a quadratic with constant curvature, and they fix the next term. The
# library differentiates the log-density symbolically, and takes the means by quadrature (for
# counts, by summation). The order of differentiation does not matter, so we list each entry once.

# %%
kappa, p = model.cumulants(theta_0), range(len(theta_0))
pairs, triples = (list(combinations_with_replacement(p, k)) for k in (2, 3))
values = {((r,), (s,)): kappa.information[r, s] for r, s in pairs}
values |= {(rst,): kappa.third[rst] for rst in triples}
values |= {((r,), st): kappa.mixed[r, *st] for r, st in product(p, pairs)}

# %% [markdown]
# We also give the same integrals to sympy. A closed form holds at every value of the parameters,
# and it is shown only if it agrees with quadrature.

# %%
ell = model.derivative
formulas = closed_forms(model, [sp.prod(ell(*group) for group in groups) for groups in values])
report.table(tables.cumulants(model, values, formulas), "cumulants")
report.say(commentary.closed_forms(formulas), commentary.information(model, kappa, null))

# %% [markdown]
# ## Bartlett's identities
#
# Differentiating $\int e^\ell\,dx = 1$ under the integral sign, twice and three times, gives
#
# $$\kappa_{rs} = -\kappa_{r,s}, \qquad
# \kappa_{r,s,t} = -\kappa_{rst} - \kappa_{r,st} - \kappa_{s,rt} - \kappa_{t,rs}.$$
#
# The theorem relies on both, and they may fail if the support depends on a parameter. So far we
# have computed only the right-hand sides. We now find the left-hand sides directly, which tests
# both the quadrature and the regularity of the model. Each parameter is measured in units of its
# own information, so that its scale does not matter.

# %%
unit = kappa.information.diagonal() ** -0.5
scales = [np.prod(unit[list(index)]) for index in pairs + triples]
products = [ell(r, s) for r, s in pairs] + [ell(r) * ell(s) * ell(t) for r, s, t in triples]
left = model.compile([model.file.x, *model.file.parameters], list(np.multiply(products, scales)))

# %%
right = [-kappa.information[rs] for rs in pairs] + [kappa.skewness[rst] for rst in triples]
means = model.density.expectations(left, theta_0[None])[:, 0]
report.check("Both identities hold.", np.allclose(means, np.multiply(right, scales), atol=1e-6))

# %% [markdown]
# ## The coefficients
#
# Let the tested parameters differ from their null values by $\epsilon/\sqrt n$, and let there be
# $f$ of them. With $G_m$ the distribution function of a noncentral chi-square variable on $m$
# degrees of freedom, each statistic $S$ has
#
# $$\Pr(S \le x) = G_f(x) + n^{-1/2}\sum_{k=0}^3 a_k\,G_{f+2k}(x) + O(1/n).$$
#
# The first term is common to the four tests, so the $a_k$ are all that separates them. We get them
# by putting the cumulants into [the general theorem](derivation.ipynb), which takes the nuisance
# parameters first. The table is for the alternative named above, at the last of the sample sizes.

# %%
n, order = sizes[-1], sorted(p, key=lambda j: model.parameters[j] in null)
effect = np.array([truth[name] - null[name] for name in model.parameters if name in null])
expansion = lp.expand(kappa.reordered(order), np.sqrt(n) * effect)
report.table(tables.numeric_coefficients(expansion.coefficients), "coefficients", formats=".3f")
report.say(commentary.coefficients(expansion, n, level))

# %% [markdown]
# ## The curvature
#
# If one parameter is tested and the tests are made unbiased, the differences above disappear. What
# [remains at order $1/n$](curvature.ipynb) is proportional to Efron's squared curvature $\gamma^2$.
# With $v$ the direction of the efficient score, that is the variance of $\sum v_rv_s\ell_{rs}$
# about its regression on all the scores, over the square of the efficient information. We find it
# at $\theta_0$ for a test of each parameter alone, with any others as a nuisance.

# %%
gamma2 = {name: round(curvature(model, truth | null, name), 10) for name in model.parameters}
table = tables.rows("Tested", {name: {r"$\gamma^2$": value} for name, value in gamma2.items()})
report.table(table, "curvature", formats=".4g")

# %%
name, grid = max(gamma2, key=gamma2.get), np.linspace(0, 8, 161)
wald, score = (-limiting_gain(test, grid, level).min() * gamma2[name] for test in ("wald", "score"))
if model.file.lattice:
    report.say("The data are counts, so the comparison at order $1/n$ does not apply.")
elif gamma2[name] == 0:
    report.say(
        "The curvature is zero, so the four unbiased tests are equal in power at this order."
    )
else:
    report.say(
        f"For a test of {name} at level {level:g}, the unbiased gradient test has the power of the "
        f"likelihood ratio test to order $1/n$. To that order Wald's test falls short of it by at "
        f"most {report.number('wald loss', wald, '.2g')}/$n$, and the score test by at most "
        f"{report.number('score loss', score, '.2g')}/$n$."
    )

# %% [markdown]
# ## The tests on one sample
#
# Before we simulate thousands of samples, here is one, of that size and from that alternative. The
# model is fitted twice, freely and under the hypothesis, and the four statistics are formed from
# the two fits. Each p-value is from the chi-square limit.

# %%
theta = np.array([truth[name] for name in model.parameters])
(sample,) = model.sampler(theta, n)(np.random.default_rng(seed), 1)
tests = lp.four_tests(model, sample, null)
tests

# %%
report.say(commentary.decisions(tests.pvalue, level))

# %% [markdown]
# ## The expansion against simulation
#
# We move the truth along the line from $\theta_0$ through the alternative, in both directions, and
# measure its distance in standard errors. At each distance the four tests share a limiting power,
# which we subtract. The lines show what the $n^{-1/2}$ term adds to the limit. The points show what
# is really added, by a simulation that uses no expansion, with bars of two standard errors. If the
# expansion were exact, the points would lie on the lines.

# %%
options = {"method": "simulation", "replications": replications, "seed": seed}
figure, errors = comparisons.corrections_by_size((model, null, truth), sizes, level, **options)
alt = f"The second-order term of power for {model.title}, as lines, and simulated values."
report.figure(figure, report.job(), alt=alt, tolerance=simulation.tolerance(replications))
report.say(simulation.settings(errors, replications, seed))

# %% [markdown]
# We sum up each panel by its largest errors, over the four tests and the simulated alternatives. In
# theory the error of the limit falls like $n^{-1/2}$, and for continuous data that of the expansion
# falls like $1/n$. The theory does not say how large $n$ must be before the second is the smaller.

# %%
for size in sizes:
    before, after = errors[size][["first order", "expansion"]]
    noise = 2 * errors[size]["standard error"]
    verdict = "is too small to be sure of" if abs(after - before) < noise else "is clear"
    change = simulation.improvement(str(size), errors[size], replications)
    report.say(f"At $n = {size}$ the extra term takes the error {change}. The change {verdict}.")

# %% [markdown]
# An error of 0.02 in power will do for a first plan. Is the expansion that good?

# %%
if abs(after - 0.02) < noise:
    answer = "the simulation is too small to say"
else:
    answer = "it is" if after < 0.02 else "it is not, and a study should be planned by simulation"
report.say(f"At $n$ = {report.number('size', n)}, {answer}.")
