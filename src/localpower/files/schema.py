"""The family file: what its keys mean, and what is wrong with a bad one."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sympy as sp

from localpower import arguments, released
from localpower.files.formulas import INFINITIES, parse, plain
from localpower.files.toml import FamilyError, read_toml
from localpower.numerics.algebra import logarithms
from localpower.numerics.interval import Interval
from localpower.numerics.special import Equals

FORMAT = 1
MAX_PARAMETERS = 8

_TABLES = ("parameters", "known", "ranges", "symbols", "exponential", "example")
_KEYS = ("format", "title", "support", "lattice", "law", "log_density", *_TABLES)
_PARTS = ("alpha", "zeta", "d", "v")


@released.keeps_methods
class FamilyFile:
    """The checked contents of a family file, with values for its known constants.

    Constants stay symbols in every expression, and `constants` has their values.
    """

    def __init__(self, path: Path, known: Mapping[str, Any]) -> None:
        self.path, self.name = path, path.stem
        content = read_toml(path)
        self._check_keys(content)
        self.title: str = " ".join(content.get("title", "").split()) or self.name
        self.lattice: bool = content.get("lattice", False)
        self.law: str | None = content.get("law")
        self.constants: dict[sp.Symbol, float] = {}
        self.parameters: dict[sp.Symbol, Interval] = {}
        self._declare(content, known)

        with self.blame("support"):
            self.support, self.interval = self._bounds(content["support"])
            if self.lattice and any(end % 1 > 0 for end in vars(self.interval).values()):
                raise ValueError(f"a lattice needs whole-number bounds, got {self.interval}")
        self.x = _symbol("x", self.interval, closed=self.lattice)
        names = {s.name: s for s in (self.x, *self.parameters, *self.constants)}
        self.expressions: dict[str, sp.Expr] = {}
        for key, text in content.get("exponential", {"log_density": ""}).items():
            with self.blame(key):
                self.expressions[key] = parse(_text(content.get(key, text)), names)
                self._check_functions(self.expressions[key])
        if self.expressions.get("zeta", sp.S.One).is_positive is False:
            raise self.error("zeta", f"must be positive, got {self.expressions['zeta']}")

        self.symbols = {s: sp.latex(s) for s in names.values()}
        for name, latex in content.get("symbols", {}).items():
            with self.blame(f"symbols.{name}"):
                if not re.fullmatch(r"\\?[A-Za-z]+(_[A-Za-z0-9])?", str(latex)):
                    raise ValueError(f"expected a letter such as 'k' or '\\sigma_0', got {latex!r}")
                self.symbols[names[arguments.choice("the name", name, names)]] = latex
        self.declared = [names[name] for name in content["parameters"]]
        self.unranged = set(known) - {*content.get("ranges", {}), *content["parameters"]}
        self.example = {
            role: self._example(role, values) for role, values in content.get("example", {}).items()
        }

    @property
    def log_density(self) -> sp.Expr:
        if "log_density" in self.expressions:
            return logarithms(self.expressions["log_density"])
        alpha, zeta, d, v = (self.expressions[key] for key in _PARTS)
        return logarithms(-sp.log(zeta) - alpha * d + v)

    def error(self, key: str, cause: object) -> FamilyError:
        key = f"exponential.{key}" if key in _PARTS else key
        return FamilyError(f"{self.path.name}: {key}: {cause}")

    @contextmanager
    def blame(self, key: str) -> Iterator[None]:
        """Put the file's name and `key` before the message of a ValueError."""
        try:
            yield
        except ValueError as cause:
            raise self.error(key, cause) from None

    def _check_keys(self, content: dict[str, Any]) -> None:
        if str(content.get("format", FORMAT)) != str(FORMAT):
            raise self.error("format", f"this release reads {FORMAT}, got {content['format']!r}")
        kinds = {"title": str, "law": str, "lattice": bool} | dict.fromkeys(_TABLES, dict)
        words = {str: "text in quotes", bool: "true or false", dict: "a table"}
        for key, value in content.items():
            with self.blame(key):
                arguments.choice("unknown key; a key", key, _KEYS)
                if key in kinds and not isinstance(value, kinds[key]):
                    raise ValueError(f"must be {words[kinds[key]]}, got {value!r}")
        inner = {
            "exponential": _PARTS,
            "example": ("null", "truth"),
            "ranges": content.get("known", ()),
        }
        for table in (table for table in _TABLES if table in content):
            for key in content[table]:
                with self.blame(f"{table}.{key}"):
                    if key in ("support", "log_density", "law", "lattice", "title"):
                        raise ValueError("this key belongs above the first [table]")
                    arguments.choice("unknown key; a key", key, inner.get(table, [key]))
        for key in ("support", "parameters"):
            if not content.get(key):
                raise self.error(key, "missing")
        if ("exponential" in content) == ("log_density" in content):
            raise self.error("log_density", "give either this key or an [exponential] table")
        for key in _PARTS:
            if key not in content.get("exponential", _PARTS):
                raise self.error(key, "missing")
        if len(content["parameters"]) > MAX_PARAMETERS:
            raise self.error("parameters", f"the limit is {MAX_PARAMETERS}")

    def _check_functions(self, expression: sp.Expr) -> None:
        for indicator in expression.atoms(Equals):
            if not self.lattice or indicator.has(*self.parameters) or not indicator.has(self.x):
                raise ValueError("== needs lattice = true, and compares x with a known value")
        for bessel in expression.atoms(sp.besseli):
            if bessel.order.has(*self.parameters):
                raise ValueError(
                    f"the order of besseli must not depend on a parameter, got {bessel.order}: "
                    "make it a known constant"
                )

    def _declare(self, content: dict[str, Any], known: Mapping[str, Any]) -> None:
        """Make a symbol for each constant and each parameter."""
        defaults, ranges = content.get("known", {}), content.get("ranges", {})
        names = [*defaults, *content["parameters"]]
        for name in known:
            arguments.choice(f"a known constant of {self.name}", name, names)
        taken = [*map(plain, names), "x", *INFINITIES]
        for position, name in enumerate(names):
            table = "known" if position < len(defaults) else "parameters"
            with self.blame(f"{table}.{name}"):
                if not name.isidentifier() or taken.count(plain(name)) > 1:
                    raise ValueError("a name must be one word, declared once, and not x or inf")
                bounds = ranges.get(name) if table == "known" else content[table][name]
                interval = Interval() if bounds is None else self._bounds(bounds)[1]
                value = _value(defaults.get(name, 0), {})
            if table == "parameters" and name not in known:
                self.parameters[_symbol(name, interval)] = interval
                continue
            value = arguments.number(name, known.get(name, value))
            interval.check(f"{name} of {self.name}", value)
            if bounds is None and value:  # with no stated range, the algebra assumes its sign
                interval = Interval(lower=0) if value > 0 else Interval(upper=0)
            self.constants[_symbol(name, interval)] = value
        if not self.parameters:
            raise ValueError(f"{self.name} has no parameter left to test, given {dict(known)}")

    def _bounds(self, pair: Any) -> tuple[tuple[sp.Expr, sp.Expr], Interval]:
        if not isinstance(pair, list) or len(pair) != 2:
            raise ValueError(f'expected two bounds such as [0, "oo"], got {pair!r}')
        names = INFINITIES | {s.name: s for s in self.constants}
        lower, upper = (parse(_text(bound), names) for bound in pair)
        values = INFINITIES | {s.name: sp.Float(v) for s, v in self.constants.items()}
        interval = Interval(*(_value(bound, values) for bound in pair))
        if not interval.lower < interval.upper:
            raise ValueError(f"the lower bound must be less than the upper, got {interval}")
        return (lower, upper), interval

    def _example(self, role: str, values: Any) -> dict[str, float]:
        names = [symbol.name for symbol in self.declared]
        with self.blame(f"example.{role}"):
            if not isinstance(values, dict) and len(names) > 1:
                raise ValueError(f"expected values by name, as in {{ {names[0]} = 1 }}")
            pairs = values.items() if isinstance(values, dict) else [(names[0], values)]
            return {arguments.choice("a name", name, names): _value(v, {}) for name, v in pairs}


def _value(formula: Any, names: Mapping[str, sp.Expr]) -> float:
    value = parse(_text(formula), names)
    if not (value.is_extended_real and value.is_comparable):
        raise ValueError(f"{formula} is not a real number")
    return float(value)


def _text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"expected a formula or a number, got {value!r}")
    return str(value)


def _symbol(name: str, interval: Interval, closed: bool = False) -> sp.Symbol:
    if interval.lower >= 0:
        return sp.Symbol(name, **{"nonnegative" if closed else "positive": True})
    negative = interval.upper <= 0 and not closed
    return sp.Symbol(name, **{"negative" if negative else "real": True})
