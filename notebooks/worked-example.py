# %% [markdown]
# # From data to a follow-up study
#
# The four tests are run on a small teaching experiment, and a larger one is planned.
#
# The data ship with statsmodels, which credits them to Spector and Mazzeo. They say whether each of
# 32 economics students improved their grade. Some were taught by a "personalised system of
# instruction" (`PSI`). Their grade point average (`GPA`) and a test of prior knowledge (`TUCE`) are
# covariates.

# %% tags=["parameters"]
power = 0.8
level = 0.05
replications = 10000
seed = 1

# %%
import warnings

import numpy as np
import statsmodels.api as sm
import statsmodels.formula.api as smf

import localpower as lp
from localpower import plots
from localpower.replication import report

students = sm.datasets.spector.load_pandas().data
fit = smf.glm("GRADE ~ GPA + TUCE + PSI", students, family=sm.families.Binomial()).fit()

# %% [markdown]
# ## Does the method help?

# %%
null = {"PSI": 0}
tests = lp.four_tests(fit, null=null)
tests

# %%
low, high = (pick(tests.pvalue, key=tests.pvalue.get) for pick in (min, max))
report.say(
    f"The estimated odds ratio is {np.exp(tests.estimate['PSI']):.1f}. The p-values run from "
    f"{report.number('least', tests.pvalue[low], '.3f')} ({plots.NAMES[low]}) to "
    f"{report.number('most', tests.pvalue[high], '.3f')} ({plots.NAMES[high]})."
)

# %% [markdown]
# ## Can the chi-square law be trusted here?
#
# The smallest p-value is not the best one if its test rejects too readily. To find out, simulate
# from the restricted fit: the "power" is then the size. In so small a study some samples are
# separated and have no estimate. The library counts them and warns; here the count is in the table.

# %%
model = lp.glm(fit)
settings = {"level": level, "replications": replications, "seed": seed}
warnings.filterwarnings("ignore", "in .* samples an estimate did not exist")
size = lp.power(model, null, tests.restricted, **settings)
size

# %%
report.number("students", tests.n)
report.number("seed", seed)
report.number("error", max(size.standard_error.values()), ".1%", tolerance=1e-4)
found = {
    t: report.number(f"{t} size", size[t], ".1%", tolerance=2 / replications) for t in lp.TESTS
}
report.say(
    f"At a nominal {level:.0%}, the size is about {found['gradient']} for the gradient test, "
    f"{found['lr']} for the likelihood ratio, {found['score']} for the score test and "
    f"{found['wald']} for Wald's. So the p-values differ largely because the sizes do."
)

# %% [markdown]
# ## How many students next time?
#
# An effect that caught the eye in a small study is likely to be overestimated. So we plan for half
# of it on the log-odds scale, keeping the other coefficients and the mix of students.

# %%
truth = tests.estimate | {"PSI": tests.estimate["PSI"] / 2}
plan = lp.sample_size(model, null, truth, power, **settings)
plan

# %% [markdown]
# When n is not a multiple of 32, some students' covariates are used once more than the others'.
# Power then jumps a little from one n to the next, which is why it can overshoot the target. The
# curve below keeps to whole classes.

# %%
sizes = np.arange(32, 257, 32)
curve = lp.power(model, null, truth, sizes, **settings)

figure, axes = plots.panels(height=2.9)
plots.rule(axes, power)
plots.lines(axes, sizes, curve.power)
plots.marks(axes, sizes, curve.power, curve.standard_error)
axes.set(xlabel="students", ylabel="simulated power", xticks=sizes)
plots.legend(figure, marked=True)
report.figure(figure, alt="Four power curves that rise with the number of students, and merge.")

# %%
n = report.number("n", plan["lr"], tolerance=round(4 * plan.standard_error["lr"]))
report.say(
    f"For power {power:g} with the likelihood ratio test, recruit about {n} students (the "
    f"simulation's standard error is {plan.standard_error['lr']:.0f}, from seed {seed}). The other "
    f"tests ask for between {min(plan.n.values())} and {max(plan.n.values())}."
)

# %% [markdown]
# The choice of test matters for the 32 students in hand, and hardly at all for the follow-up. The
# guess at the effect matters far more.
