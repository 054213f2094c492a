# %% [markdown]
# # The one-parameter exponential family
#
# For any α and β, two curvatures decide the order of the four tests.
#
# The log-density is
#
# $$t(x;\theta) = -\log\zeta(\theta) - \alpha(\theta)\,d(x) + v(x),
# \qquad \beta = \frac{\zeta'}{\zeta\alpha'}.$$
#
# The score $t' = -\alpha'(\beta + d)$ has mean zero, so $-\beta$ is the mean of $d$, just as
# $-\alpha$ is the natural parameter. We leave both functions abstract, and run the code that the
# particular families use.

# %% tags=["parameters"]
level = 0.05

# %%
import numpy as np
import pandas as pd
import sympy as sp

import localpower as lp
from localpower import plots
from localpower.replication import report
from localpower.theory import chisquare
from localpower.theory.exponential import Formulas

theta, epsilon, d = sp.symbols("theta epsilon d")
alpha, beta = sp.Function("alpha")(theta), sp.Function("beta")(theta)
formulas = Formulas(theta, alpha, log_zeta=sp.Integral(beta * alpha.diff(theta), theta))

A1, A2, B1, B2 = sp.symbols(r"\alpha' \alpha'' \beta' \beta''")
primes = {alpha.diff(theta, 2): A2, beta.diff(theta, 2): B2}
primes |= {alpha.diff(theta): A1, beta.diff(theta): B1}


def primed(expression):
    return sp.factor(sp.expand(expression).xreplace(primes))


# %% [markdown]
# ## The cumulants
#
# Every derivative of $t$ is linear in $d$, whose variance is $\beta'/\alpha'$. That gives the first
# three, and Bartlett's identity the fourth.

# %%
cumulants = lp.Cumulants(*(primed(array.item()) for array in vars(formulas.cumulants).values()))
kappas = {
    r"\kappa_{\theta,\theta}": cumulants.information.item(),
    r"\kappa_{\theta\theta\theta}": cumulants.third.item(),
    r"\kappa_{\theta,\theta\theta}": cumulants.mixed.item(),
    r"\kappa_{\theta,\theta,\theta}": cumulants.skewness.item(),
}
rows = [f"{name} &= {sp.latex(sp.expand(value))}" for name, value in kappas.items()]
report.text("kappas", "$" + r", \quad ".join(rows).replace("&", "") + "$")
report.say(r"$$\begin{aligned}" + r"\\".join(rows) + r"\end{aligned}$$")

# %% [markdown]
# ## The sixteen coefficients
#
# Under $\theta = \theta_0 + \epsilon/\sqrt n$, with $G_m$ the noncentral chi-square distribution
# function,
#
# $$\Pr(S_i \le x) = G_1(x) + n^{-1/2}\sum_{k=0}^3 a_{ik}\,G_{1+2k}(x) + O(1/n).$$
#
# The $a_{ik}$ are shortest in terms of the information $K = \alpha'\beta'$ and the two curvatures
#
# $$u = \alpha''/\alpha', \qquad w = \beta''/\beta'.$$

# %%
K, u, w = sp.symbols("K u w")
curvatures = {A2: u * A1, B2: w * K / A1, B1: K / A1}
expansion = lp.expand(cumulants, [epsilon])
a = {t: [sp.expand(c.subs(curvatures)) for c in row] for t, row in expansion.coefficients.items()}


def typeset(coefficient):
    terms = sp.collect(coefficient, epsilon, evaluate=False).items()
    return "$" + sp.latex(sp.Add(*(sp.factor(c * power) for power, c in terms))) + "$"


columns = {f"$a_{{i{k}}}$": [typeset(a[test][k]) for test in lp.TESTS] for k in range(4)}
report.table(pd.DataFrame({"$i$": [1, 2, 3, 4], **columns}), "coefficients")

# %%
report.checks(
    {
        "Each row sums to zero, as it must for a distribution function.": all(
            sp.expand(sum(row)) == 0 for row in a.values()
        ),
        "The first coefficient is the same for all four tests.": len({r[0] for r in a.values()})
        == 1,
    }
)

# %% [markdown]
# Fifteen of these are as the article prints them. Its $a_{40}$ is
# [a misprint](errata.ipynb#coefficients).
#
# ## Who wins
#
# Since $G_m - G_{m+2} = 2g_{m+2}$, with $g$ the density, a difference of powers is a combination of
# $g_3$, $g_5$ and $g_7$. Against the likelihood ratio test it is always the same one:
#
# $$\Pi_i - \Pi_1 = \frac{c_i}{\sqrt n}\Big\{\epsilon\,g_5(x) + \tfrac13K\epsilon^3 g_7(x)\Big\}
# = \frac{c_i\,\epsilon}{3\sqrt n}\,x\,g_3(x).$$

# %%
gaps = {
    test: sp.Matrix(expansion.weights(test)) - sp.Matrix(expansion.weights("lr"))
    for test in lp.TESTS
}
c = {test: sp.expand(gap[1].subs(curvatures) / epsilon) for test, gap in gaps.items()}
shape = sp.Matrix([0, epsilon, K * epsilon**3 / 3])
report.check(
    "The difference has this form for every test.",
    all((gaps[t].subs(curvatures) - c[t] * shape).expand().is_zero_matrix for t in lp.TESTS),
)
leads = [f"c_{i} = {sp.latex(c[test])}" for i, test in enumerate(lp.TESTS, 1)]
report.say("$" + report.text("leads", "$" + r", \quad ".join(leads) + "$") + "$")

# %% [markdown]
# The braces have the sign of $\epsilon$. So above the null value the tests stand in the order of
# their $c_i$, at every level, and below it in the reverse order. Three ties follow.

# %%
report.checks(
    {
        "In the natural parameter, $u = 0$: Wald = score.": (c["wald"] - c["score"]).subs(u, 0)
        == 0,
        "In the mean, $w = 0$: score = gradient.": (c["score"] - c["gradient"]).subs(w, 0) == 0,
        "If $2u + w = 0$: Wald = gradient = likelihood ratio.": all(
            c[test].subs(w, -2 * u) == 0 for test in ("wald", "gradient")
        ),
    }
)

# %% [markdown]
# The second tie is more than asymptotic. If $\beta$ is linear, then $\beta(\theta_0) + \bar d$ is
# proportional to $\hat\theta - \theta_0$, and the two statistics are one and the same.

# %%
null, estimate, n, b0, b1 = sp.symbols("theta_0 thetahat n b_0 b_1")
linear = Formulas(theta, alpha, sp.Integral((b0 + b1 * theta) * alpha.diff(theta), theta))
statistics = linear.statistics(null, estimate, -(b0 + b1 * estimate), n)
report.check(
    r"If $\beta$ is linear, $S_3 = S_4$ in every sample.",
    sp.simplify(statistics["score"] - statistics["gradient"]) == 0,
)

# %% [markdown]
# It remains to see how large the braces are.

# %%
z, x = np.linspace(-6, 6, 241), chisquare.critical_value(level, 1)
braces = z * chisquare.pdf(x, 5, z**2) + z**3 * chisquare.pdf(x, 7, z**2) / 3
report.check("The two forms agree.", np.allclose(braces, z * x * chisquare.pdf(x, 3, z**2) / 3))

figure, axes = plots.panels(height=2.3)
plots.rule(axes)
axes.plot(z, braces, color="black", linewidth=1.1)
axes.set(xlabel=plots.DISTANCE, ylabel=r"$(\Pi_i - \Pi_1)\,\sqrt{nK}\,/\,c_i$")
report.figure(
    figure, alt="An odd function of the distance from the null, with one peak on each side."
)

peak = z[braces.argmax()]
report.say(
    f"At level {level:g} the tests differ most {peak:.1f} standard errors from the null, where the "
    rf"limiting power is {chisquare.sf(x, 1, peak**2):.2f}. The lead there is "
    rf"${braces.max():.2f}\,c_i/\sqrt{{nK}}$."
)

# %% [markdown]
# One curve, scaled by one number for each test, is the whole story at this order. The
# [catalogue](catalogue.ipynb) puts it beside exact power for every family.
