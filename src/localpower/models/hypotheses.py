"""Null hypotheses as users write them: values by name, terms, or linear restrictions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from localpower import arguments
from localpower.arguments import Array

Terms = Mapping[str, Sequence[str]]
"""The parameters that belong to each term of a formula."""

# Restrictions are reduced in exact arithmetic, with their numbers read as the nearest fractions
# that have at most this denominator, so that 0.1 + 0.2 is 0.3.
LARGEST_DENOMINATOR = 10**9


@dataclass(frozen=True)
class Restrictions:
    """The hypothesis `matrix` @ θ = `values`, whose rows are independent."""

    names: tuple[str, ...]  # of the parameters θ
    matrix: Array
    values: Array

    @property
    def involved(self) -> list[int]:
        """The positions of the parameters that appear in some restriction."""
        return np.flatnonzero(self.matrix.any(axis=0)).tolist()

    def solution(self) -> dict[str, float] | None:
        """The value of each parameter involved, if the restrictions fix them all."""
        if len(self.involved) > len(self.matrix):
            return None
        values = np.linalg.solve(self.matrix[:, self.involved], self.values) + 0.0
        return {self.names[j]: float(v) for j, v in zip(self.involved, values, strict=True)}

    def coordinates(
        self, preferred: Sequence[int] = ()
    ) -> tuple[Array, list[str], dict[int, float]]:
        """New parameters ψ of which the hypothesis fixes some: T in θ = Tψ, their names, the null.

        The left side of each restriction takes the place of one parameter, if possible one of
        the `preferred`. The rest stay as they are.
        """
        order = [*preferred, *(j for j in reversed(self.involved) if j not in preferred)]
        places = sorted(order[k] for k in _exact(self.matrix[:, order]).rref()[1])
        forward, names = np.eye(len(self.names)), list(self.names)
        for place, row in zip(places, self.matrix, strict=True):
            forward[place], names[place] = row, _combination(row, self.names)
        # Exactly, since a zero of T says that an infinite estimate does not reach a parameter.
        block = np.ix_(self.involved, self.involved)
        T = np.eye(len(self.names))
        T[block] = np.array(_exact(forward[block]).inv(), dtype=float)
        return T, names, dict(zip(places, self.values.tolist(), strict=True))


def is_written(null: Any) -> bool:
    """Whether a hypothesis is given as text, or as a list of texts."""
    if isinstance(null, list | tuple | set):
        return bool(null) and all(isinstance(item, str) for item in null)
    return isinstance(null, str)


def by_name(null: Mapping[Any, Any], names: Sequence[str], terms: Terms) -> dict[str, Any]:
    """Values by name, with each term of the formula replaced by its parameters."""
    values: dict[str, Any] = {}
    for key, value in null.items():
        group = members("null", key, names, terms)
        if len(group) > 1 and arguments.number(f"null {key}", value) != 0:
            raise ValueError(
                f"null {key} must be 0, since that term has {len(group)} coefficients; "
                f"got {value}. For other values, name them: {', '.join(group)}"
            )
        if twice := [name for name in group if name in values]:
            raise ValueError(f"null gives {twice[0]} twice, once through a term")
        values |= dict.fromkeys(group, value)
    return values


def restrictions(null: str | Sequence[str], names: Sequence[str], terms: Terms) -> Restrictions:
    """Read terms, names and equations. A term or name that stands alone is 0."""
    rows, sources = [], []
    for text in [null] if isinstance(null, str) else null:
        for part in [text] if _matched(text, names, terms) else _split(text):
            found = _rows(part, list(names), terms)
            rows += found
            sources += [part] * len(found)
    if not rows:
        raise ValueError(f"null must name at least one of {', '.join(names)}; got {null!r}")
    table = np.array(rows)
    _check_independent(table, sources)
    return Restrictions(tuple(names), table[:, :-1], table[:, -1] + 0.0)


def members(role: str, text: Any, names: Sequence[str], terms: Terms) -> list[str]:
    """The parameters that a name or a term stands for, in the argument called `role`."""
    if found := _matched(text, names, terms):
        return found
    if f"C({text})" in terms:
        raise ValueError(
            f"{role} must name a term of the formula, got {text!r} (did you mean 'C({text})'?)"
        )
    if "[" not in str(text):  # a hint at one level of a factor would change the hypothesis
        levels = {name for group in terms.values() if len(group) > 1 for name in group}
        names = [name for name in names if name not in levels]
    kind = "a term or parameter" if terms else "a parameter"
    arguments.choice(f"{kind} in {role}", text, dict.fromkeys([*terms, *names]))
    raise ValueError(f"the term {text!r} in {role} has no coefficient in this model")


def formula_terms(source: Any) -> dict[str, list[str]]:
    """The columns of each term of a statsmodels model's formula; none if it has no formula."""
    data = getattr(source, "model", source).data
    # statsmodels has changed the attribute's name, and builds it with patsy or with formulaic.
    spec = getattr(data, "model_spec", None) or getattr(data, "design_info", None)
    if spec is None:
        return {}
    slices = spec.term_name_slices if hasattr(spec, "term_name_slices") else spec.term_slices
    return {str(term): list(spec.column_names[columns]) for term, columns in slices.items()}


def _matched(text: Any, names: Sequence[str], terms: Terms) -> list[str]:
    """The parameters that a name or a term stands for. Spaces and the order of factors are free."""
    if text in names:
        return [text]
    if not isinstance(text, str):
        return []
    candidates = {**{name: [name] for name in names}, **terms}
    same = [key for key in candidates if _factors(key) == _factors(text)]
    return [name for name in candidates[same[0]] if name in names] if len(same) == 1 else []


def _factors(term: str) -> list[str]:
    return sorted(_split("".join(term.split()), ":"))


def _split(text: str, separator: str = ",") -> Iterator[str]:
    """The parts between the separators that are not inside brackets."""
    depth, start = 0, 0
    for position, character in enumerate(text + separator):
        if character in "([":
            depth += 1
        elif character in ")]":
            depth -= 1
        elif character == separator and (depth <= 0 or position == len(text)):
            if part := text[start:position].strip():
                yield part
            start = position + 1


def _rows(text: str, names: list[str], terms: Terms) -> list[Array]:
    """The restrictions that one text makes, each as its coefficients and then its value."""
    from patsy import DesignInfo, PatsyError

    sides = list(_split(text, "="))
    alone = sides[0] if len(sides) == 2 and sides[1] == "0" else text
    if _matched(alone, names, terms) or not any(sign in text for sign in "=+-*/"):
        group = members("null", alone, names, terms)
        return [np.eye(len(names) + 1)[names.index(name)] for name in group]
    try:
        found = DesignInfo(names).linear_constraint(text)
    except (PatsyError, ZeroDivisionError) as cause:
        raise ValueError(
            f"null must be a term, a name or linear equations in {', '.join(names)}; "
            f"got {text!r} ({getattr(cause, 'message', cause)})"
        ) from None
    return list(
        arguments.finite(f"each number in {text!r}", np.hstack([found.coefs, found.constants]))
    )


def _check_independent(table: Array, sources: list[str]) -> None:
    """Raise for the first restriction that follows from those before it, or contradicts them."""
    if all(np.count_nonzero(table[:, :-1], axis=1) == 1) and table[:, :-1].any(0).sum() == len(
        table
    ):
        return  # each names a parameter of its own
    independent = _exact(table[:, :-1].T).rref()[1]
    for row, source in enumerate(sources):
        if row in independent:
            continue
        if _exact(table[: row + 1]).rank() > row:
            raise ValueError(f"null is contradictory: {source!r} cannot hold with the rest of it")
        raise ValueError(f"null is redundant: {source!r} follows from the rest of it")


def _exact(matrix: Array) -> sp.Matrix:
    def fraction(value: float) -> sp.Rational:
        near = sp.Rational(value).limit_denominator(LARGEST_DENOMINATOR)
        return (
            near if np.isclose(float(near), value, rtol=1e-14, atol=0) else sp.Rational(str(value))
        )

    return sp.Matrix([[fraction(value) for value in row] for row in matrix.tolist()])


def _combination(row: Array, names: Sequence[str]) -> str:
    """A row of coefficients as text, such as 'dose - 2 * age'."""
    text = ""
    for j in sorted(np.flatnonzero(row).tolist(), key=lambda j: row[j] < 0):
        factor = "" if abs(row[j]) == 1 else f"{abs(row[j]):.12g} * "
        text += f" {'-' if row[j] < 0 else '+'} {factor}{names[j]}"
    return text.removeprefix(" + ").strip()
