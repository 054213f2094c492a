# %% [markdown]
# # The long algebra, by machine
#
# We derive Theorem 1 and its counterparts for the likelihood ratio, Wald and score tests from the
# definitions of the four statistics, nuisance parameters included.
#
# Lemonte and Ferrari print the starting point of their calculation and its result. The steps
# between are too long for a journal, but they are only Taylor series and normal integrals, and a
# computer does those exactly. We first watch them with one parameter, where each fits on a line.
# The same code then runs with up to four, and we let it find the general formulas without being
# told them.

# %% tags=["parameters"]
seed = 1

# %%
import pandas as pd
import sympy as sp

from localpower import TESTS
from localpower.replication import report
from localpower.replication.ledger import printed, theory
from localpower.replication.ledger.entries import vanishes
from localpower.replication.ledger.notation import definitions, evaluate, tex
from localpower.replication.ledger.settings import Setting, general
from localpower.theory.derivation import Derivation
from localpower.theory.problems import random_problem, symbolic_problem

one = Derivation(symbolic_problem(p=1, q=0))
LETTERS = {
    "y_1": "y",
    "W_11": "W",
    "k_1": "K",
    "epsilon_1": "epsilon",
    "kappa_111": r"\kappa_{\theta\theta\theta}",
    "kappa_1,11": r"\kappa_{\theta,\theta\theta}",
}


def typeset(expression: sp.Expr) -> str:
    """Factorise the multiplier of each cumulant, and drop the suffixes of a lone parameter."""
    symbols = sorted(expression.free_symbols, key=str)
    cumulants = [x for x in symbols if x.name.startswith(("kappa", "W"))]
    tidy = sp.collect(sp.expand(expression), cumulants, sp.factor)
    return sp.latex(tidy.xreplace({x: sp.Symbol(LETTERS.get(x.name, x.name)) for x in symbols}))


def show(equations: dict[str, sp.Expr]) -> None:
    rows = r" \\[1ex] ".join(f"{left} &= {typeset(right)}" for left, right in equations.items())
    report.say(rf"$$\begin{{aligned}} {rows} \end{{aligned}}$$")


# %% [markdown]
# <a id="expansion"></a>
#
# ## 1. Each statistic is a polynomial in the data
#
# Write $h = n^{-1/2}$, and measure distance from the true value $\theta$ in steps of $h$. The null
# value then lies at $-\epsilon$. Close by, the log-likelihood is a cubic,
#
# $$
# \ell(\theta + h\tau) - \ell(\theta) = y\tau - \tfrac12 K\tau^2
# + h\left(\tfrac12 W\tau^2 + \tfrac16\kappa_{\theta\theta\theta}\tau^3\right) + O_p(h^2),
# $$
#
# in which the data appear twice: as the standardised score $y$, and as $W$, the standardised gap
# between the second derivative and its mean. Two steps of Fisher scoring find its maximum.

# %%
leading, correction = one.series.orders(one.unrestricted[0])
report.say(
    rf"$$\sqrt n\,(\hat\theta - \theta) = {typeset(leading.as_expr())}"
    rf" + h\left({typeset(correction.as_expr())}\right) + O_p(h^2).$$"
)

# %% [markdown]
# Put that estimate into the four definitions. Each statistic comes out as $S_0 + hT$, with one
# $S_0$ for all. We number them as the article does: likelihood ratio, Wald, score, gradient.

# %%
terms = [[part.as_expr() for part in one.series.orders(S)] for S in one.statistics.values()]
S0, T1 = terms[0]
show({"S_0": S0, "T_1": T1} | {f"T_{i} - T_1": T - T1 for i, (_, T) in enumerate(terms[1:], 2)})

# %% [markdown]
# The last line is already telling. The gradient statistic parts from the likelihood ratio by a
# single cube, so where $\kappa_{\theta\theta\theta} = 0$ the two agree sample by sample to this
# order.
#
# <a id="edgeworth"></a>
#
# ## 2. The data are nearly normal
#
# The score is a standardised sum, so its density is a normal one times $1 + hH(y)$, where $H$ is
# Edgeworth's correction for skewness. Bartlett's identity turns the skewness into the two cumulants
# that we already have. Of $W$ we need only its regression on $y$, since every $T$ is linear in it;
# that is the work which the article's derivatives of Dirac's delta do.

# %%
regression = one.given_score(one.W[0, 0])
show({"H(y)": one.edgeworth.as_expr(), r"\mathrm{E}(W \mid y)": regression.as_expr()})

# %% [markdown]
# <a id="mgf"></a>
#
# ## 3. The moment generating function is a normal moment
#
# To this order
#
# $$M(t) = \mathrm{E}\left[e^{tS_0}\,\{1 + h(tT + H)\}\right]$$
#
# under the plain normal law. As $S_0$ is quadratic, the factor $e^{tS_0}$ only moves that law's
# mean and stretches its variance, both linearly in $d = 2t/(1 - 2t)$. So $M(t)$ is the noncentral
# chi-square's times $1 + h(A_1d + A_2d^2 + A_3d^3)$. For the gradient statistic:

# %%
A = one.powers(one.corrections["gradient"])
show({f"A_{k}": A[k] for k in (1, 2, 3)})

# %% [markdown]
# <a id="shift"></a>
#
# ## 4. From the true value to the null value
#
# So far every cumulant belongs to the true $\theta$, which moves with $n$. The theorem wants them
# at the null value. In the terms of order $h$ that changes nothing we keep, but the leading factor
# holds $K$, and $K$ has the slope $-(\kappa_{\theta\theta\theta} + \kappa_{\theta,\theta\theta})$.

# %%
show({r"\text{added to } A_1": one.powers(one.shift)[1]})

# %% [markdown]
# Now write $d = (1 - 2t)^{-1} - 1$. Each factor $(1 - 2t)^{-1}$ adds two degrees of freedom to a
# chi-square, so the moment generating function can be inverted by eye:
#
# $$\Pr(S \le x) = G_f(x) + h\sum_{k=0}^3 a_k\,G_{f+2k}(x) + O(h^2).$$

# %%
show({f"a_{k}": a for k, a in enumerate(one.coefficients["gradient"])})

# %% [markdown]
# <a id="general"></a>
#
# ## 5. Finding the general formulas
#
# With several parameters the code is the same, and the restricted estimate has a series of its own.
# But the answer, written out entry by entry, runs to pages. To be read it must be folded back into
# the article's arrays: $A$, the inverse of the nuisance block of $K$ padded with zeros;
# $M = K^{-1} - A$; and $\epsilon^*$, the way from the true value to the nearest point of the null
# hypothesis.
#
# Each $a_k$ is linear in the third-order cumulants, so we offer it ten ways of summing out their
# three suffixes, with unknown weights. Then we derive $a_k$ in exact arithmetic for random
# cumulants, and ask for weights that fit every power of $\epsilon$ in every problem.

# %%
TERMS = [
    *("third_M_s", "third_A_s", "third_s_s_s", "third2_e_s_s"),
    *("mixed_M_s", "mixed_A_s", "mixed_s_M", "mixed_s_A", "mixed_s_s_s", "mixed2_e_s_s"),
]
settings = [Setting(Derivation(random_problem(p, q, seed))) for p in range(1, 5) for q in range(p)]
weights = sp.symbols(f"w:{len(TERMS)}")


def equations(name: str) -> list[sp.Expr]:
    """What the weights must satisfy: one equation for each monomial in ε in each problem."""
    found = []
    for setting in settings:
        gap = sum(w * setting[term] for w, term in zip(weights, TERMS, strict=True)) - setting[name]
        found += sp.Poly(gap, *setting.derivation.problem.epsilon).coeffs()
    return found


systems = {(i, k): equations(f"a{i}{k}") for i in (1, 2, 3, 4) for k in (1, 2, 3)}
fitted = {key: next(iter(sp.linsolve(system, weights))) for key, system in systems.items()}
report.check(
    f"Each of these systems, with {len(systems[4, 1])} equations for {len(TERMS)} unknowns, "
    "has exactly one solution.",
    not any(solution.free_symbols for solution in fitted.values()),
)

# %%
for tests in ((1, 2), (3, 4)):
    columns = {
        f"$a_{{{i}{k}}}$": [f"${w}$" if w else "" for w in solution]
        for (i, k), solution in fitted.items()
        if i in tests
    }
    report.table(pd.DataFrame({"Term": [tex(term) for term in TERMS], **columns}))

# %% [markdown]
# Read down a column for $a_{ik}$, the coefficient $k$ of test $i$; then $a_{i0}$ is minus the sum
# of the other three. Arbitrary fractions went in and halves, quarters and twelfths came out. The
# last three columns are the article's equation (2), with $K^{-1} = M + A$. Only now do we look at
# what it prints.

# %%
for k in (1, 2, 3):
    statement = printed.THEOREM[f"a{k}"]
    formula = definitions(statement)[f"a{k}"]
    symbols = {term: sp.Symbol(term) for term in TERMS}
    ours = sum(w * x for w, x in zip(fitted[4, k], symbols.values(), strict=True))
    theirs = evaluate(
        formula, symbols | {"third_Kinv_s": evaluate("third_M_s + third_A_s", symbols)}
    )
    report.check(tex(statement), vanishes(ours - theirs))

# %% [markdown]
# <a id="four"></a>
#
# ## 6. One tensor separates the tests
#
# The tables have a pattern. Each test departs from the likelihood ratio through one symmetric array
# $D$: it is $K_{...}$ for Wald, $-K_{.,.,.}$ for the score and $-K_{...}/2$ for the gradient. Here
# are the formulas that the library uses, each checked against a fresh set of derivations, some of
# them with every cumulant a symbol.

# %%
entries = [entry for topic in theory.additions() for entry in topic.entries]
report.checks(
    {
        tex(entry.printed) or "`localpower.expand` returns the derived coefficients.": (
            entry.check(entry.printed)
        )
        for entry in entries
    }
)

# %% [markdown]
# The last equation follows from the one before it, as Wald's $D$ is $-2$ times the gradient's. To
# this order **the power of the likelihood ratio test lies between those of the Wald and gradient
# tests**, a third of the way from the gradient test, in every regular model.
#
# <a id="scope"></a>
#
# ## What this proves

# %%
checked = [setting.derivation.problem for setting in general()]
symbolic = [problem for problem in checked if problem.third.flat[0].free_symbols]
sizes = " and ".join(f"$(p, q) = ({problem.p}, {problem.q})$" for problem in symbolic)
report.say(
    f"All {len(TESTS) * 4} coefficients were confirmed in {len(checked)} problems, with no "
    f"rounding anywhere. In {report.number('symbolic', len(symbolic))} of them, {sizes}, each "
    "cumulant is a symbol, so the agreement is an identity that covers every such model. In the "
    f"other {report.number('random', len(checked) - len(symbolic))}, one for each "
    rf"$q < p \le {checked[-1].p}$, the cumulants are random rationals and $\epsilon$ is symbolic."
)

# %% [markdown]
# Agreement at random points is strong evidence and not a proof: a wrong formula would survive only
# if every draw fell on a root of its error. For any number of parameters the argument is the short
# one in the paper's appendix, which writes out the same steps.
#
# The algebra is also formal. It takes for granted that the estimates are consistent, that the score
# has an Edgeworth series (on a lattice it has not), and that the neglected terms are as small in
# the distribution as they look. It says nothing of how large $n$ must be; for that, see [the
# comparison with exact power](accuracy.ipynb).
#
# Within those limits, Theorem 1 is right as printed. [The ledger](ledger.ipynb) puts the rest of
# the article to the same test.
