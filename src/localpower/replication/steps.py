"""LaTeX for the steps of the derivation with one parameter, in the article's letters."""

from collections.abc import Mapping

import sympy as sp

from localpower.replication.typeset import aligned

LETTERS = {
    "y_1": "y",
    "W_11": "W",
    "k_1": "K",
    "epsilon_1": "epsilon",
    "kappa_111": r"\kappa_{\theta\theta\theta}",
    "kappa_1,11": r"\kappa_{\theta,\theta\theta}",
}


def latex(expression: sp.Expr) -> str:
    """Factorise the multiplier of each cumulant, and drop the suffixes of a lone parameter."""
    expression = expression.as_expr()
    symbols = sorted(expression.free_symbols, key=str)
    cumulants = [x for x in symbols if x.name.startswith(("kappa", "W"))]
    collected = sp.collect(sp.expand(expression), cumulants, sp.factor)
    letters = {x: sp.Symbol(LETTERS.get(x.name, x.name)) for x in symbols}
    return str(sp.latex(collected.xreplace(letters)))


def equations(sides: Mapping[str, sp.Expr]) -> str:
    """Displayed equations, from the LaTeX of each left-hand side and the right-hand formula."""
    return aligned(sides, latex)


def series(left: str, leading: sp.Expr, correction: sp.Expr) -> str:
    """A displayed series in h = n^(-1/2), to the first order."""
    return rf"$${left} = {latex(leading)} + h\left({latex(correction)}\right) + O_p(h^2).$$"
