# %% [markdown]
# # A fourth test
#
# The gradient test is introduced beside the three classical tests, as a fourth way to measure one
# area.
#
# To test $\theta = \theta_0$ with a log-likelihood $\ell$, score $U = \ell'$, information $K$ per
# observation and estimate $\hat\theta$, you know three statistics:
#
# $$\begin{aligned}
# \text{likelihood ratio}\quad S_1 &= 2\{\ell(\hat\theta) - \ell(\theta_0)\},\\
# \text{Wald}\quad S_2 &= nK(\hat\theta)\,(\hat\theta - \theta_0)^2,\\
# \text{score}\quad S_3 &= U(\theta_0)^2 / \{nK(\theta_0)\}.
# \end{aligned}$$
#
# Wald's has the information upstairs and the score statistic has it downstairs. Take their
# geometric mean, pretend that the two informations are the same, and it cancels. What remains is
# Terrell's (2002) **gradient statistic**,
#
# $$S_4 = U(\theta_0)\,(\hat\theta - \theta_0).$$
#
# With many parameters it is an inner product: no matrix is formed, and none inverted.

# %% tags=["parameters"]
waits = [0.21, 0.95, 0.08, 0.44, 1.32, 0.17, 0.63, 0.20]
size = 20
level = 0.05

# %%
import numpy as np
from scipy import integrate

import localpower as lp
from localpower import plots
from localpower.replication import report

# %% [markdown]
# ## Four areas under one curve
#
# Take a few invented waiting times from an exponential law, and test that its rate is 1.

# %%
exponential = lp.family("gamma", k=1)
tests = lp.four_tests(exponential, waits, null=1)
tests

# %% [markdown]
# The score is $U(\theta) = n/\theta - \sum x$. Half the likelihood ratio statistic is the area
# under it, from $\theta_0$ to $\hat\theta$. Each of the others replaces the curve by a straight
# line, and so the area by a triangle: Wald by the tangent at $\hat\theta$, the score test by the
# tangent at $\theta_0$, and the gradient test by the chord. (In general Wald and score take the
# *expected* slope, $-nK$, at those points. For a natural parameter, as here, that is the tangent.)

# %%
n, estimate = len(waits), tests.estimate["theta"]


def score(theta):
    return n / theta - sum(waits)


between = np.linspace(1, estimate, 201)
tops = {
    "lr": (between, score(between)),
    "wald": ([1, estimate], [n / estimate**2 * (estimate - 1), 0]),
    "score": ([1, 1 + score(1) / n], [score(1), 0]),
    "gradient": ([1, estimate], [score(1), 0]),
}
areas = {test: abs(integrate.trapezoid(y, x)) for test, (x, y) in tops.items()}
report.check(
    "Each statistic is twice its area.",
    all(np.isclose(2 * areas[test], tests.statistic[test], rtol=1e-4) for test in lp.TESTS),
)

# %%
figure, panels = plots.panels(1, 4, height=1.95, sharey=True)
theta = np.linspace(0.85 * min(1, estimate), 1.2 * max(1, estimate), 200)
for i, (axes, (test, (x, y))) in enumerate(zip(panels, tops.items(), strict=True), 1):
    plots.rule(axes)
    axes.fill_between(x, y, color=plots.MARKS[test]["color"], alpha=0.18, linewidth=0)
    axes.plot(theta, score(theta), color=plots.GREY, linewidth=0.8, zorder=2.5)
    plots.lines(axes, x, {test: y})
    axes.set_xticks([1, estimate], [r"$\theta_0$", r"$\hat\theta$"])
    axes.set_title(plots.NAMES[test])
    axes.text(
        0.97, 0.85, f"$S_{i} = {tests.statistic[test]:.2f}$", ha="right", transform=axes.transAxes
    )
panels[0].set(ylabel=r"score $U(\theta)$", yticks=[0])
report.figure(
    figure,
    "four-areas",
    alt="One convex score curve, four times. The area under it is shaded, then the triangles "
    "under its two tangents, which are smaller, and under its chord, which is larger.",
)

# %% [markdown]
# If the score were straight the four would agree. In large samples it is nearly straight where it
# matters, so all four have the same chi-square limit. They differ through its *bend*, the third
# derivative of $\ell$, and through the way in which its expected slope changes. The theory of local
# power keeps track of both.
#
# ## Does the choice matter?
#
# For this model, power can be computed exactly.

# %%
rates = np.geomspace(0.4, 2.5, 201)
power = lp.power(exponential, null=1, truth=rates, n=size, level=level).power

figure, axes = plots.panels(height=2.9)
plots.rule(axes, level)
plots.lines(axes, rates, power)
axes.set(xscale="log", xlabel="true rate", ylabel=f"exact power, $n = {size}$")
axes.set_xticks([0.5, 0.7, 1, 1.4, 2], ["0.5", "0.7", "1", "1.4", "2"])
axes.minorticks_off()
plots.legend(figure, plots.ties(power))
report.figure(
    figure,
    alt="Power curves for an exponential rate. The gradient test is highest to the right of the "
    "null and lowest to the left; the Wald and score tests, which coincide, do the opposite.",
)

# %%
above, below = (lp.power(exponential, 1, rate, size, level=level) for rate in (1.6, 1 / 1.6))
report.say(
    f"With {size} observations, a rate 1.6 times the null is found {above['gradient']:.0%} of the "
    f"time by the gradient test and {above['wald']:.0%} by Wald's. At a rate 1.6 times smaller the "
    f"figures are {below['gradient']:.0%} and {below['wald']:.0%}. The likelihood ratio test lies "
    f"between them, at {above['lr']:.0%} and {below['lr']:.0%}."
)

# %% [markdown]
# So it matters, and no test wins on both sides. Lemonte and Ferrari explained this by expanding
# the power one order beyond the limit. The next notebook [derives their theorem](derivation.ipynb).
# If you will take it on trust, go on to [the exponential family](exponential-family.ipynb), or
# straight to [a worked example](worked-example.ipynb).
