"""Null hypotheses as users write them: values by name, terms, or linear restrictions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp
from scipy import linalg

from localpower import arguments
from localpower.arguments import Array

Terms = Mapping[str, Sequence[str]]
"""The parameters that belong to each term of a formula."""

# Restrictions are reduced in exact arithmetic, with their numbers read as the nearest fractions
# that have at most this denominator, so that 0.1 + 0.2 is 0.3.
LARGEST_DENOMINATOR = 10**9
GROWTH = 1e4  # of coefficients in an elimination; a fit in its result loses as many digits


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
        the `preferred`. The rest stay as they are. If that makes a pivot small, as one is that
        would be 0 but for rounding, the places are those of the largest pivots.
        """
        order = [*preferred, *(j for j in reversed(self.involved) if j not in preferred)]
        reduced, pivots = _exact(self.matrix[:, order]).rref()
        if max(abs(reduced)) > GROWTH:
            among = self.matrix[:, preferred if max(pivots) < len(preferred) else order]
            scaled = among / abs(among).max(axis=1, keepdims=True)
            pivots = linalg.qr(scaled, mode="r", pivoting=True)[1][: len(pivots)]
        places = sorted(order[k] for k in pivots)
        forward, names = np.eye(len(self.names)), list(self.names)
        for place, row in zip(places, self.matrix, strict=True):
            name = _combination(row, self.names)
            taken = name in self.names and name != self.names[place]  # by a column called a - b
            forward[place], names[place] = row, f"({name})" if taken else name
        # Exactly, since a zero of T says that an infinite estimate does not reach a parameter.
        block = np.ix_(self.involved, self.involved)
        T = np.eye(len(self.names))
        T[block] = np.array(_exact(forward[block]).inv(), dtype=float)
        return T, names, dict(zip(places, self.values.tolist(), strict=True))


def by_name(role: str, given: Any, names: Sequence[str]) -> Any:
    """The values that the argument `role` gives by name. The only parameter need not be named."""
    if hasattr(given, "items"):
        return given
    if len(names) != 1:
        raise ValueError(f"{role} must be a dict with keys among {', '.join(names)}; got {given!r}")
    return {names[0]: given}


def restrictions(null: Any, names: Sequence[str], terms: Terms) -> Restrictions:
    """Read terms, names and equations, or values by name. A term or name that stands alone is 0."""
    texts = null if isinstance(null, list | tuple | set) else [null]
    rows: list[tuple[str, Array]] = []  # each with the words that gave it
    if all(isinstance(text, str) for text in texts):
        for text in texts:
            for part in [text] if _matched(text, names, terms) else _split(text):
                rows += [(part, row) for row in _rows("null", part, names, terms)]
    else:
        for key, given in by_name("null", null, names).items():
            group = _members("null", key, names, terms)
            if (value := arguments.number(f"null {key}", given)) and len(group) > 1:
                raise ValueError(
                    f"null {key} must be 0, since that term has {len(group)} coefficients; "
                    f"got {given}. For other values, name them: {', '.join(group)}"
                )
            rows += [(f"{key} = {given}", np.append(np.equal(names, n), value)) for n in group]
    if not rows:
        raise ValueError(f"null must name at least one of {', '.join(names)}; got {null!r}")
    table = np.array([row for _, row in rows])
    _check_independent(table, [source for source, _ in rows])
    return Restrictions(tuple(names), table[:, :-1], table[:, -1] + 0.0)


def combinations_in(text: Any, names: Sequence[str], terms: Terms) -> dict[str, Array]:
    """A term's parameters by name, or a combination by its text: coefficients, then −constant."""
    text = str(text) if isinstance(text, int | np.integer) else text  # a DataFrame's label
    single = isinstance(text, str) and all(len(list(_split(text, sign))) < 2 for sign in "=,")
    if not single and text not in names:
        raise ValueError(
            "each of parameters must be one term, name or linear combination, with no equals "
            f"sign; got {text!r}"
        )
    rows = _rows("parameters", text, names, terms)
    return dict(zip(_matched(text, names, terms) or [text], rows, strict=True))


def _members(role: str, text: Any, names: Sequence[str], terms: Terms) -> list[str]:
    """The parameters that a name or a term stands for, in the argument called `role`."""
    text = str(text) if isinstance(text, int | np.integer) else text  # a DataFrame's label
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


def _matched(text: Any, names: Sequence[str], terms: Terms) -> list[str]:
    """The parameters that a name or a term stands for. Spaces and the order of factors are free."""
    if not isinstance(text, str):
        return []
    if text in names and list(terms.get(text, [text])) != [text]:
        raise ValueError(
            f"{text!r} is both a parameter and the term of {', '.join(terms[text])}: write "
            f"`{text}` with its backticks for the first, or list the coefficients for the second"
        )
    if text in names or (text == f"`{text[1:-1]}`" and (text := text[1:-1]) in names):
        return [text]
    candidates = {**{name: [name] for name in names}, **terms}
    same = [key for key in candidates if factors(key) == factors(text)]
    return [name for name in candidates[same[0]] if name in names] if len(same) == 1 else []


def factors(term: str) -> list[str]:
    """The factors of an interaction, in a fixed order and without spaces."""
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


def _rows(role: str, text: str, names: Sequence[str], terms: Terms) -> list[Array]:
    """The restrictions that one text makes, each as its coefficients and then its value."""
    sides = list(_split(text, "="))
    alone = sides[0] if len(sides) == 2 and sides[1] == "0" and "0" not in names else text
    readings = []
    if _matched(alone, names, terms) or not any(sign in text for sign in "=+-*/"):
        group = _members(role, alone, names, terms)
        readings.append(np.eye(len(names) + 1)[[names.index(name) for name in group]])
    for table in _equations(text, names, terms):
        if not any(np.array_equal(table, other) for other in readings):
            readings.append(arguments.finite(f"each number in {text!r}", table))
        if len(readings) > 1:
            first, second = (_written(each, names) for each in readings)
            raise ValueError(
                f"{role} {text!r} could mean {first} or {second}. Put a name that looks like "
                "arithmetic in backticks, or write a number in another way, such as 0.50"
            )
    if not readings:
        raise ValueError(
            f"{role} must be a term, a name or linear equations in {', '.join(names)}; got {text!r}"
        )
    return list(readings[0])


def _equations(text: str, names: Sequence[str], terms: Terms) -> Iterator[Array]:
    """Each way to read equations. A name such as 1/2 or a-b may be itself, or be arithmetic."""
    units = dict(zip(names, np.eye(len(names)), strict=True))
    words = {f"`{name}`": unit for name, unit in units.items()}
    for term, (name, *others) in terms.items():
        if not others and name in units:
            words[term] = units[name]
    words = {word: unit for word, unit in (words | units).items() if word in text}

    def without(left_out: Sequence[str]) -> dict[str, Array]:
        return {word: unit for word, unit in words.items() if word not in left_out}

    spare = {"`": np.zeros(len(names))}  # so that a mere number makes an equation
    doubtful = [word for word in words if _parsed(f"` = {word}", without([word]) | spare).size]
    for count in range(len(doubtful) + 1):
        for left_out in combinations(doubtful, count):
            if (table := _parsed(text, without(left_out))).size:
                yield table


def _parsed(text: str, words: Mapping[str, Array]) -> Array:
    """The coefficients and value of each equation in these words; none if it makes no sense."""
    from patsy import DesignInfo, PatsyError

    if not words:
        return np.empty(0)
    try:
        with np.errstate(all="ignore"):
            found = DesignInfo(list(words)).linear_constraint(text)
            return np.hstack([found.coefs @ np.array(list(words.values())), found.constants])
    except (PatsyError, ZeroDivisionError):
        return np.empty(0)


def _written(table: Array, names: Sequence[str]) -> str:
    quoted = [f"`{name}`" for name in names]
    return ", ".join(f"{_combination(row[:-1], quoted)} = {row[-1] + 0:g}" for row in table)


def _check_independent(table: Array, sources: list[str]) -> None:
    """Raise for the first restriction that follows from those before it, or contradicts them."""
    named = table[:, :-1] != 0
    if (named.sum(axis=1) == 1).all() and (named.sum(axis=0) <= 1).all():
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
        close = np.isclose(float(near), value, rtol=1e-14, atol=0)
        return near if close else sp.Rational(str(value))

    return sp.Matrix([[fraction(value) for value in row] for row in matrix.tolist()])


def _combination(row: Array, names: Sequence[str]) -> str:
    """A row of coefficients as text, such as 'dose - 2 * age'."""
    text = ""
    for j in sorted(np.flatnonzero(row).tolist(), key=lambda j: row[j] < 0):
        factor = "" if (size := f"{abs(row[j]):.10g}") == "1" else f"{size} * "
        text += f" {'-' if row[j] < 0 else '+'} {factor}{names[j]}"
    return text.removeprefix(" + ").strip()
