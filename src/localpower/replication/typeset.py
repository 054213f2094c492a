"""LaTeX for a family's formulas, as a statistician would write them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter

from localpower.models.univariate.family import Family
from localpower.theory.expansion import Cumulants
from localpower.theory.statistics import TESTS


def latex(family: Family, expression: Any, inline: bool = False) -> str:
    """An expression in the file's symbols; `inline` writes fractions with a slash."""
    for symbol, interval in family.file.parameters.items():
        if interval.upper == 1:  # 1 − θ rather than θ − 1
            signed = [p for p in expression.atoms(sp.Pow) if p.base == symbol - 1]
            expression = expression.xreplace(
                {p: (-1) ** p.exp * (1 - symbol) ** p.exp for p in signed}
            )
    printer = InlinePrinter if inline else Printer
    return str(printer({"symbol_names": family.file.symbols}).doprint(expression))


def aligned(equations: Mapping[str, Any], side: Callable[[Any], str] = sp.latex) -> str:
    """Displayed equations, one to a line; `side` gives the LaTeX for each right-hand side."""
    rows = r" \\[0.8ex] ".join(f"{left} &= {side(right)}" for left, right in equations.items())
    return rf"$$\begin{{aligned}} {rows} \end{{aligned}}$$"


def formulas(family: Family, equations: Mapping[str, Any]) -> str:
    """Displayed equations whose right-hand sides are in the file's symbols."""
    return aligned(equations, lambda expression: latex(family, expression))


def statistics(family: Family, by_test: Mapping[str, Any]) -> str:
    """The four statistics, displayed with the article's numbering."""
    return formulas(family, {f"S_{i}": by_test[test] for i, test in enumerate(TESTS, 1)})


def null_and_estimate(family: Family, theta: sp.Symbol) -> tuple[sp.Symbol, sp.Symbol]:
    """New symbols that print as θ₀ and θ̂, in the file's letter for θ."""
    letter = latex(family, theta)
    return (
        sp.Dummy(f"{{{letter}}}_0", **theta.assumptions0),
        sp.Dummy(rf"\hat{{{letter}}}", **theta.assumptions0),
    )


def support(family: Family) -> str:
    """The values that can be observed: an interval, or a set of whole numbers."""
    lower, upper = family.file.support
    if not family.file.lattice:
        return f"({latex(family, lower)}, {latex(family, upper)})"
    shown = [latex(family, lower), latex(family, lower + 1)] if lower.is_finite else []
    if upper - lower != 1:
        shown.append(r"\ldots")
        if upper.is_finite:
            shown.append(latex(family, upper))
    return r"\{" + ", ".join(shown) + r"\}"


def observations(family: Family) -> str:
    """A clause that says what an observation is."""
    kind = "a whole number" if family.file.lattice else "a real number"
    return f"an observation $x$ is {kind} in ${support(family)}$"


def listed(words: Sequence[str]) -> str:
    """The words as a list in a sentence.

    >>> listed(["Wald", "score", "gradient"])
    'Wald, score and gradient'
    """
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def spelled(count: int) -> str:
    """A count as a word, if it is below ten.

    >>> spelled(4), spelled(0), spelled(12)
    ('four', 'none', '12')
    """
    words = ["none", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"]
    return words[count] if count < len(words) else str(count)


def links(families: Sequence[Family]) -> str:
    """The families as a list in a sentence, each linked to its report."""
    return listed([f"[{family.file.title}](family-{family.name}.ipynb)" for family in families])


def inline(expression: sp.Expr) -> str:
    r"""A formula between dollar signs, with braces where a prime would meet an exponent.

    >>> print(inline(sp.Symbol(r"\mu'") ** 3))
    ${\mu'}^{3}$
    """
    return f"${sp.latex(expression)}$".replace(r"\mu'^", r"{\mu'}^")


def displayed(formula: str) -> str:
    """A formula that stands between single dollar signs, on a line of its own."""
    return f"${formula}$"


def in_a_row(equations: Mapping[str, sp.Expr]) -> str:
    """Equations side by side, between dollar signs."""
    sides = (f"{left} = {sp.latex(right)}" for left, right in equations.items())
    return "$" + r", \quad ".join(sides) + "$"


def named_cumulants(kappa: Cumulants) -> dict[str, sp.Expr]:
    """The cumulants of one parameter θ, under their names."""
    arrays = {
        r"\kappa_{\theta,\theta}": kappa.information,
        r"\kappa_{\theta\theta\theta}": kappa.third,
        r"\kappa_{\theta,\theta\theta}": kappa.mixed,
        r"\kappa_{\theta,\theta,\theta}": kappa.skewness,
    }
    return {name: sp.expand(array.item()) for name, array in arrays.items()}


def primed(expression: sp.Expr) -> sp.Expr:
    r"""The expression with each derivative of an abstract function as a primed symbol.

    >>> theta = sp.Symbol("theta")
    >>> primed(sp.Function("beta")(theta).diff(theta, 2))
    {\beta''}
    """
    symbols = {}
    for derivative in expression.atoms(sp.Derivative):
        primes = "'" * int(derivative.derivative_count)
        symbols[derivative] = sp.Symbol(f"{{{sp.latex(derivative.expr.func)}{primes}}}")
    return expression.xreplace(symbols)


def as_power(expression: sp.Expr) -> str:
    """A formula between dollar signs; a power keeps its exponent, and is no root or fraction."""
    if not expression.is_Pow:
        return inline(expression)
    return f"${sp.latex(expression.base)}^{{{expression.exp}}}$"


class Printer(LatexPrinter):  # type: ignore[misc]
    """x − μ for −μ + x, log x for log(x), log Γ for loggamma and ψ for polygamma."""

    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        terms = super()._as_ordered_terms(expr, order)
        first = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
        return [first, *(term for term in terms if term != first)]

    def _print_log(self, expr: sp.Expr, exp: str | None = None) -> str:
        if not exp and isinstance(expr.args[0], sp.Symbol | sp.Integer):
            return rf"{{\log {self._print(expr.args[0])}}}"
        return str(super()._print_log(expr, exp))

    def _print_loggamma(self, expr: sp.Expr, exp: str | None = None) -> str:
        text = rf"\log\Gamma({self._print(expr.args[0])})"
        return rf"\{{{text}\}}^{{{exp}}}" if exp else text

    def _print_polygamma(self, expr: sp.Expr, exp: str | None = None) -> str:
        order, argument = map(self._print, expr.args)
        text = rf"\psi({argument})" if order == "0" else rf"\psi_{{{order}}}({argument})"
        return f"{text}^{{{exp}}}" if exp else text


class InlinePrinter(Printer):
    """Fractions with a slash, to keep a table's rows low."""

    def _print(self, expr: Any, **options: Any) -> str:
        if options or not isinstance(expr, sp.Mul | sp.Pow | sp.Rational):
            return str(super()._print(expr, **options))
        top, bottom = sp.fraction(expr)
        if bottom == 1:
            return str(super()._print(expr))
        above, below = self._print(top), self._print(bottom)
        above = f"({above})" if top.is_Add else above
        return f"{above}/({below})" if bottom.is_Mul or bottom.is_Add else f"{above}/{below}"
