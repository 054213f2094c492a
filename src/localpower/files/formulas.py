"""Read a formula as mathematics. Nothing in it is ever evaluated as Python."""

import ast
import math
import operator
import re
import unicodedata
from collections.abc import Callable, Mapping
from fractions import Fraction

import sympy as sp

from localpower.files.toml import INFINITY_NAMES
from localpower.numerics.special import Equals

MAX_LENGTH = 1000
MAX_DEPTH = 40
MAX_EXPONENT = 100
MAX_DIGITS = 300
MAX_DEGREE = 200
MAX_SUM_DEGREE = 30  # to find the sign of a sum, sympy looks for its roots

CONSTANTS = {"pi": sp.pi, "π": sp.pi, "e": sp.E, "E": sp.E}
INFINITIES = dict.fromkeys(INFINITY_NAMES, sp.oo)

_ELEMENTARY = ["exp", "log", "sqrt", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "erf"]
_GAMMAS: dict[str, Callable[..., sp.Expr]] = {
    "gamma": sp.gamma,
    "loggamma": sp.loggamma,
    "lgamma": sp.loggamma,
    "gammaln": sp.loggamma,
    "factorial": lambda n: sp.gamma(n + 1),
    "beta": lambda a, b: sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b),
    "binomial": lambda n, k: sp.gamma(n + 1) / sp.gamma(k + 1) / sp.gamma(n - k + 1),
}
FUNCTIONS: dict[str, Callable[..., sp.Expr]] = {
    **{name: getattr(sp, name) for name in _ELEMENTARY},
    "ln": sp.log,
    "log1p": lambda x: sp.log(1 + x),
    "expm1": lambda x: sp.exp(x) - 1,
    "erfc": sp.erfc,
    "abs": sp.Abs,
    "Phi": lambda z: (1 + sp.erf(z / sp.sqrt(2))) / 2,
    "besseli": sp.besseli,
    **_GAMMAS,
}
_BINARY = ("beta", "binomial", "besseli")
_OPERATORS: dict[type, Callable[..., sp.Expr]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_SPELLINGS = str.maketrans(
    {"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "÷": "/", "Γ": "gamma"}
)
_HINTS = {
    "|": "; write abs(x) for |x|",
    "=": "; write (x == 0) for an indicator",
    ">": "; write (1 - (x == 0)) for the indicator of a positive count",
}
_RAISED = re.compile("[⁺⁻]?[⁰¹²³⁴-⁹]+")
_WORD = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[^\W\d]\w*|∞")


def parse(text: str, names: Mapping[str, sp.Expr]) -> sp.Expr:
    """The expression that `text` spells, in the given names and no others."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"the formula has {len(text)} characters; the limit is {MAX_LENGTH}")
    source = _RAISED.sub(r"^\g<0> ", text).replace("√(", " sqrt(")
    source = " ".join(plain(source).translate(_SPELLINGS).split())
    if not source:
        raise ValueError("the formula is empty")
    if stray := re.search(r"[^-+*/(), ]", _WORD.sub("", source.replace("==", " "))):
        raise ValueError(f"{stray[0]!r} is not allowed in a formula{_HINTS.get(stray[0], '')}")

    # Python's parser sees only placeholders, so `lambda` is a name and 0.1 is exact.
    words: list[str] = []

    def placeholder(match: re.Match[str]) -> str:
        words.append(match[0])
        return f" w{len(words) - 1} "

    try:
        tree = ast.parse(_WORD.sub(placeholder, source).strip(), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError) as error:
        if "nested" in str(error) or not isinstance(error, SyntaxError):
            raise ValueError(f"the formula's depth is over the limit of {MAX_DEPTH}") from None
        raise ValueError(
            f"cannot read {text!r}: check its brackets, and write 2*x for 2x"
        ) from None
    scope = CONSTANTS | {plain(name): value for name, value in names.items()}

    def build(node: ast.expr, depth: int) -> sp.Expr:
        if depth > MAX_DEPTH:
            raise ValueError(f"the formula's depth is over the limit of {MAX_DEPTH}")
        match node:
            case ast.Name(id=word):
                return _atom(words[int(word[1:])], scope)
            case ast.UnaryOp(op=op, operand=operand):
                return _OPERATORS[type(op)](build(operand, depth + 1))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                a, b = build(left, depth + 1), build(right, depth + 1)
                if isinstance(op, ast.Pow):
                    _check_exponent(b)
                return _bounded(_OPERATORS[type(op)](a, b))
            case ast.Compare(left=left, ops=[ast.Eq()], comparators=[right]):
                return _indicator(build(left, depth + 1), build(right, depth + 1), node is tree)
            case ast.Call(func=ast.Name(id=word), args=args, keywords=[]):
                return _call(words[int(word[1:])], [build(arg, depth + 1) for arg in args])
        raise ValueError(f"cannot read {text!r}: use + - * / ^, brackets and functions")

    return build(tree, 1)


def plain(text: str) -> str:
    """One spelling for look-alike letters, such as the two mus and the two phis."""
    return unicodedata.normalize("NFKC", text)


def _atom(word: str, scope: Mapping[str, sp.Expr]) -> sp.Expr:
    if word in scope:
        return scope[word]
    if word[0] not in "0123456789.":
        known = ", ".join(name for name in scope if name not in CONSTANTS | INFINITIES) or "none"
        raise ValueError(f"unknown symbol {word!r} (the names allowed here: {known})")
    if abs(int(word.lower().partition("e")[2] or 0)) > MAX_DIGITS:
        raise ValueError(f"the number {word} is over the limit of {MAX_DIGITS} digits")
    return _bounded(sp.Rational(*Fraction(word).as_integer_ratio()))


def _indicator(left: sp.Expr, right: sp.Expr, bare: bool) -> sp.Expr:
    if bare or not (left.is_Atom and right.is_Atom):
        raise ValueError("an indicator compares x with one value, in brackets: write (x == 0)")
    return Equals(left, right)


def _call(name: str, arguments: list[sp.Expr]) -> sp.Expr:
    # Only Phi must have its capital, since a textbook's phi is the normal density.
    key = "Phi" if name in ("Phi", "Φ") else name.lower()
    if key not in FUNCTIONS:
        raise ValueError(f"unknown function {name!r} (the functions are {', '.join(FUNCTIONS)})")
    count = 2 if key in _BINARY else 1
    if len(arguments) != count:
        raise ValueError(f"{name} takes {count} argument(s), got {len(arguments)}")
    large = any(a.is_number and abs(a) > MAX_EXPONENT for a in arguments)
    if large and key in (*_GAMMAS, "besseli"):
        raise ValueError(f"a number in {name}(...) is over the limit of {MAX_EXPONENT}")
    if key in ("exp", "expm1"):  # sympy turns exp(c * log(a)) into a**c
        for term in sp.Add.make_args(arguments[0]):
            if term.has(sp.log):
                _check_exponent(term)
    return _bounded(FUNCTIONS[key](*arguments))


def _check_exponent(exponent: sp.Expr) -> None:
    for part in (exponent, *exponent.atoms(sp.Number)):
        if part.is_number and abs(part) > MAX_EXPONENT:
            raise ValueError(f"the exponent {sp.N(part, 4)} is over the limit of {MAX_EXPONENT}")


def _degree(value: sp.Basic) -> float:
    """The degree of `value` multiplied out, with each function in it taken for a variable."""
    if value.is_Pow and value.exp.is_Number:
        return _degree(value.base) * abs(float(value.exp))
    if value.is_Mul:
        return sum(map(_degree, value.args))
    return max(map(_degree, value.args)) if value.is_Add else float(not value.is_number)


def _bounded(value: sp.Expr) -> sp.Expr:
    """`value`, unless going on with it could take sympy for ever."""
    degree, limit = _degree(value), MAX_SUM_DEGREE if value.is_Add else MAX_DEGREE
    if degree > limit and value.has(sp.Add):
        raise ValueError(f"the exponents come to a degree of {degree:g}, over the limit of {limit}")
    if value.has(sp.nan, sp.zoo, sp.I) or value.is_extended_real is False:
        raise ValueError(f"part of the formula is not a real number: {value}")
    for power in value.atoms(sp.Pow):
        _check_exponent(power.exp)
    long = any(max(abs(r.p), r.q) > 10**MAX_DIGITS for r in value.atoms(sp.Rational))
    if long or (value.is_number and value.is_finite and math.isinf(float(value))):
        raise ValueError(f"a number in the formula is over the limit of {MAX_DIGITS} digits")
    return value
