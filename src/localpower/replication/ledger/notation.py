"""The plain notation of the ledger's formulas: how to evaluate it and how to typeset it.

A statement is one or more clauses joined by "; ". Underscores contract arrays, so that
``third_A_s`` is the article's K... ∘ A ∘ ε*. `TEX` says what each name stands for.
"""

import re
from collections.abc import Mapping
from typing import Any

import sympy as sp

NAME = re.compile(r"[A-Za-z]\w*")
WORDS = re.compile(r"[a-z]+( [a-z]+)+")  # a condition that is no formula
BRACKETED = r"\(((?:[^()]|\([^()]*\))*)\)"
BREAK = re.compile(r"(?<!\(\w) (?=[+-] )(?![^{]*})")  # not in "(1 - t)", nor in an exponent
MAX_UNBROKEN = 60  # characters of a formula that fit a phone's screen when typeset
BUILT_IN = {name: getattr(sp, name) for name in ("exp", "log", "sqrt", "Abs", "pi", "oo")}
BUILT_IN["Gamma"] = sp.gamma

TEX = {
    **{name: "\\" + name for name in ("alpha", "beta", "zeta", "theta", "mu", "phi", "pi")},
    **{name: "\\" + name for name in ("Gamma", "exp", "log")},
    **{"oo": r"\infty", "lam": r"\lambda", "eps": r"\epsilon", "hat": r"\hat\theta"},
    **{name: rf"\text{{{name}}}" for name in ("restricted", "unrestricted")},
    **{"tilde": r"\tilde\theta"},
    **{"third": "K_{...}", "mixed": "K_{.,..}", "skew": "K_{.,.,.}", "Kinv": "K^{-1}"},
    **{"third2": "K_{2..}", "mixed2": "K_{2,..}", "K221": "K_{22.1}", "Dirac": "D"},
    **{"e": r"\epsilon", "s": r"{\epsilon^*}", "z": "K^{-1}y", "ST": "S_T"},
    **{"gap": r"(Zy+\xi)", "free": "Y^{-1}y", "held": r"(Z_0y-\xi)"},
    **{"step": r"(\hat\theta_2-\theta_{20})", "mean": r"\mu_1'"},
    **{"mgf": "M(t)", "shifted": "M(t)", "limit": r"\lim M(t)", "central": r"M(t)|_{\epsilon=0}"},
    **{"cdf": r"\Pr(S_T\le x)", "cdfi": r"\Pr(S_i\le x)", "Pii": r"\Pi_i", "Pij": r"\Pi_j"},
    **{"G0": "G_f", "Gm": "G_m", "Gm2": "G_{m+2}", "gm2": "g_{m+2}"},
    **{f"{letter}{k}": f"{letter}_{{f+{k}}}" for letter in "Gg" for k in (2, 4, 6)},
    **{f"a{test}{k}": f"a_{{{test}{k}}}" for test in "ij" for k in range(4)},
    **{f"Pi{i}": rf"\Pi_{i}" for i in range(1, 5)},
    **{"alpha1": r"\alpha'", "alpha2": r"\alpha''", "beta1": r"\beta'", "beta2": r"\beta''"},
    **{"dalpha": r"\alpha'", "dbeta": r"\beta'", "dbar": r"\bar d", "vbar": r"\bar v"},
    **{"loglik": r"\ell(\theta)", "slope": r"\ell'(\theta)", "information": "K"},
    **{"k2": r"\kappa_{\theta\theta}", "kinv": r"\kappa^{\theta,\theta}"},
    **{"k3": r"\kappa_{\theta\theta\theta}", "k12": r"\kappa_{\theta,\theta\theta}"},
    **{"k111": r"\kappa_{\theta,\theta,\theta}"},
}


def clauses(statement: str) -> list[str]:
    return statement.split("; ") if statement else []


def definitions(statement: str) -> dict[str, str]:
    """The right side of each equation, by its left side."""
    return dict(clause.split(" = ") for clause in clauses(statement))


def evaluate(formula: str, values: Mapping[str, Any]) -> Any:
    """The value of one of the ledger's own formulas. It is run as Python: give it no other text."""
    names = NAME.findall(formula)
    return sp.parse_expr(formula, {n: BUILT_IN[n] if n in BUILT_IN else values[n] for n in names})


def tex(statement: str) -> str:
    r"""The statement in LaTeX, between dollars, in the order in which it is written.

    >>> print(tex("A3 = -third_s_s_s/12"))
    $A_{3} = -K_{...}\circ {\epsilon^*}\circ {\epsilon^*}\circ {\epsilon^*}/12$
    """
    if WORDS.fullmatch(statement):
        return statement
    text = re.sub(rf"\*\*(?:{BRACKETED}|(\w+))", lambda m: f"^{{{m[1] or m[2]}}}", statement)
    text = re.sub(rf"Abs{BRACKETED}", r"|\1|", text)
    text = re.sub(rf"sqrt{BRACKETED}", r"√{\1}", text)
    text = re.sub(r"\b(\d+)\*", r"\1 ", text).replace("*", "·")
    text = NAME.sub(lambda match: _name(match[0]), text)
    signs = {"√": r"\sqrt", "·": r"\,", "<=": r"\le", ">=": r"\ge", "!=": r"\ne"}
    for plain, typeset in signs.items():
        text = text.replace(plain, typeset)
    # A browser breaks no line inside a formula, so a long one is cut before its signs.
    return ", ".join(
        "$" + (BREAK.sub("$ ${}", clause) if len(plain) > MAX_UNBROKEN else clause) + "$"
        for plain, clause in zip(clauses(statement), clauses(text), strict=True)
    )


def _name(name: str) -> str:
    if name in TEX:
        return TEX[name]
    if "_" not in name:
        letters = name.rstrip("0123456789")
        return name if letters == name else f"{_name(letters)}_{{{name[len(letters) :]}}}"
    array, *operands = name.split("_")
    if array in ("K", "K221", "Y"):
        return rf"{_name(operands[0])}^\top {_name(array)} {_name(operands[1])}"
    if array == "U2":
        return rf"U_2(\tilde\theta)^\top {_name(operands[0])}"
    return r"\circ ".join(map(_name, [array, *operands]))
