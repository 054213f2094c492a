"""What an entry of the ledger is, and the check that most entries share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from localpower.replication.ledger.notation import definitions, evaluate
from localpower.theory.series import H

ROUNDING = 1e-12  # allowed where a formula is compared with scipy's value in floating point

Check = Callable[[str], bool]
Values = Mapping[str, Any]


@dataclass(frozen=True)
class Entry:
    """A statement and a check that reads it. An entry holds no verdict."""

    key: str
    printed: str  # a formula, or nothing if the words say it all
    check: Check | None  # None if we cannot check it
    words: str = ""
    corrected: str = ""  # what to check instead, should the printed form fail
    condition: bool = False  # whether `corrected` only adds a condition


@dataclass(frozen=True)
class Topic:
    """Statements from one place in the article that are checked by one route."""

    id: str
    section: int | None  # None for a result that the article does not state
    title: str
    route: str
    entries: Sequence[Entry]


def entries(printed: Mapping[str, str], check: Check, **corrected: str) -> list[Entry]:
    """An entry for each formula; keywords give the corrections."""
    return [Entry(k, text, check, corrected=corrected.get(k, "")) for k, text in printed.items()]


def vanishes(expression: sp.Expr) -> bool:
    """Whether an expression is identically zero, up to terms in h² = 1/n."""
    hints = {"basic": False, "power_base": False, "power_exp": False}  # these only cost time
    terms = sp.Add.make_args(sp.expand(expression, log=sp.S(expression).has(sp.log), **hints))
    return all(term == 0 or term.as_coeff_exponent(H)[1] >= 2 for term in terms)


def identity(settings: Callable[[], Iterable[Values]]) -> Check:
    """A check that each equation holds exactly, in each setting of its names."""
    return lambda statement: all(
        vanishes(evaluate(f"({left}) - ({right})", values))
        for values in settings()
        for left, right in definitions(statement).items()
    )
