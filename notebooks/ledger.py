# %% [markdown]
# # The ledger
#
# Every checkable statement of the preprint, with a verdict that is computed each time this page is
# built.
#
# An entry holds a statement as printed and a check that reaches the same quantity another way.
# Formulas are stored as text; that one text is both typeset below and handed to the check, so what
# you read is what was tested. If it fails, the same check is run on our correction. In a terminal,
# `localpower verify` prints the same verdicts.
#
# All verdicts are on the preprint, arXiv:1004.5543, the only version that we have read.

# %% tags=["parameters"]
# The ledger takes no parameters.

# %%
import pandas as pd
from IPython.utils.capture import capture_output

from localpower.replication import report
from localpower.replication.ledger.notation import tex
from localpower.replication.ledger.verdicts import STATUSES, Verdict, verify

ledger = verify()
count = {name: report.number(name, number) for name, number in ledger.tally.items()}
report.say(
    "The ledger lists **{total}** statements. Of these, **{holds}** hold as printed (✓), "
    "**{conditional}** under a condition (◐), **{fails}** fail as printed (✗), and "
    "**{unchecked}** we cannot check (–).".format(**count)
)
report.check("Every correction passes the check that the printed form fails.", ledger.passed)

# %% [markdown]
# <a id="errata"></a>
#
# ## What needs correcting
#
# Each line leads to the statements below; [the errata](errata.ipynb) give the working.

# %%
amended = {name: sum(bool(v.corrected) for v in group) for name, group in ledger.topics.items()}
report.say(
    "\n".join(
        f"- [{group[0].topic}](#{name}), section {group[0].section}: "
        f"{amended[name]} of {len(group)}"
        for name, group in ledger.topics.items()
        if amended[name]
    )
)

# %% [markdown]
# ## Statement by statement
#
# The notation is the article's, without its daggers: in section 2 the cumulants belong to the true
# parameter, and afterwards to the null value. Its $\lambda$ is half the noncentrality that scipy
# uses, and we leave that suffix off $G$ and $g$. The general formulas are tested exactly in each
# problem of [the derivation](derivation.ipynb#scope), and those of the exponential family for
# abstract $\alpha$ and $\beta$.

# %%
SIGNS = {"holds": "✓", "conditional": "◐", "fails": "✗", "unchecked": "–"}


def line(verdict: Verdict) -> str:
    claim = ": ".join(filter(None, [verdict.words, tex(verdict.printed)]))
    if verdict.corrected:
        lead = "Provided that" if verdict.status == "conditional" else "Read"
        working = f"[working](errata.ipynb#{verdict.id.split('.')[0]})"
        claim += f"  \n&emsp; **{lead}** {tex(verdict.changes[1])} ({working})"
    return f'<a id="{verdict.id}"></a>{SIGNS[verdict.status]}&ensp;{claim}'


def show(*sections: int | None) -> None:
    for name, verdicts in ledger.topics.items():
        first = verdicts[0]
        if first.section in sections:
            how = "Not checked" if first.status == "unchecked" else "Check"
            heading = f'<a id="{name}"></a>**{first.topic}.** {how}: {first.route}.'
            report.say("\n\n".join([heading, *map(line, verdicts)]))


# %% [markdown]
# ### Sections 1 and 2: from the statistic to its moment generating function
#
# The sign of the statistic is the one place where we rely on samples alone. The reason is short
# enough to give: a concave $\ell$ lies below its tangent at $\tilde\theta$, so
# $S_T \ge \ell(\hat\theta) - \ell(\tilde\theta) \ge 0$. The logistic, Gumbel and normal likelihoods
# bear that out; the Cauchy's, which is not concave, gives negative values.

# %%
show(1, 2)

# %% [markdown]
# ### Sections 3 and 4: the theorem, and the four tests compared
#
# A relation among distribution functions is checked through their Laplace transforms, in which it
# becomes a relation among polynomials in $1/(1 - 2t)$.

# %%
show(3, 4)

# %% [markdown]
# ### Section 5: the exponential family
#
# Where the article chains its equalities, as in $a_{12} = a_{33} = -a_{40}$, each link has its own
# line. The orderings are for a parameter above its null value, and $\Pi_1$ to $\Pi_4$ are the
# powers of the likelihood ratio, Wald, score and gradient tests.

# %%
show(5)

# %% [markdown]
# ### Section 6: the closing remarks

# %%
show(6)

# %% [markdown]
# ### Results that the article does not print
#
# Our paper uses these, so they are checked in the same way, but they stay out of the tally. Here
# $M = K^{-1} - A$, and $D$ is $0$, $K_{...}$, $-K_{.,.,.}$ and $-K_{...}/2$ for tests 1 to 4.

# %%
show(None)

# %% [markdown]
# ## What to make of it
#
# A count treats a misprinted inequality sign and a theorem alike, so it matters where the crosses
# fall.

# %%
chain = ["stochastic", "edgeworth", "mgf", "theorem", "corollary"]
report.check(
    "Every step from the stochastic expansion to Theorem 1 and its corollary holds as printed.",
    all(verdict.status == "holds" for name in chain for verdict in ledger.topics[name]),
)

# %% [markdown]
# The hard part of the article is right. The slips are in what is read off from it afterwards, and
# in the list of examples; those that change a conclusion are in the orderings.
#
# A check that could not fail would be worth nothing, so the test suite alters every term of every
# formula in turn, by a tenth, and requires that the ledger notices each time. The last cells hand
# the verdicts to the paper, where they become the marks beside the equations.

# %%
summary = []
for name, verdicts in ledger.topics.items():
    worst = max((verdict.status for verdict in verdicts), key=STATUSES.index)
    report.text(f"mark.{name}", rf"$\mark{worst}$")
    items = []
    for verdict in verdicts:
        mark = report.text(f"mark.{verdict.id}", rf"$\mark{verdict.status}$")
        label = verdict.words or tex(verdict.printed.split(" = ")[0])
        items.append(f"{label}$\\,${mark}")
    first = verdicts[0]
    summary.append((first.section, first.topic, ", ".join(items), first.route, worst))

frame = pd.DataFrame(summary, columns=["§", "Topic", "Statements", "Check", "status"], dtype=object)
with capture_output():
    listed = frame[frame["§"].notna() & (frame.status != "unchecked")].drop(columns="status")
    report.table(listed, "all", layout="lL{1.35in}L{2.6in}L{1.7in}")
    unchecked = frame[frame.status == "unchecked"].drop(columns="status")
    unchecked = unchecked.rename(columns={"Check": "Why not"})
    report.table(unchecked, "unchecked", layout="lL{1.35in}L{2.6in}L{1.7in}")

# %%
PLACES = {"densities": "density", "supports": "support", "orderings": "ordering"}
rows: dict[tuple[int, str, str, str], list[str]] = {}
for name, verdicts in ledger.topics.items():
    for verdict in (v for v in verdicts if v.status in ("fails", "conditional")):
        old, new = map(tex, verdict.changes)
        if verdict.status == "conditional":
            old, new = verdict.words, f"provided that {new}"
        place, words = PLACES.get(name, name), verdict.words if verdict.printed else ""
        rows.setdefault((verdict.section, place, old, new), []).append(words)

errata = [
    (f"§{section}, {place}: {', '.join(names)}".strip(": "), old, new)
    for (section, place, old, new), names in rows.items()
]
frame = pd.DataFrame(errata, columns=["Where", "Printed", "Corrected"])
with capture_output():
    report.table(frame, "errata", layout="L{1.35in}L{2.25in}L{2.35in}")
