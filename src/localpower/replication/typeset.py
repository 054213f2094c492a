"""LaTeX for a family's formulas, as a statistician would write them."""

from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter

from localpower.models.univariate.family import Family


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
