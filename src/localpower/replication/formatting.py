"""Numbers, text and tables in the three forms that a result takes: JSON, Markdown and TeX."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, groupby
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

SPEC = ".4f"  # for a number that is not whole, unless another is asked for
RECORDED_DIGITS = 10  # well beyond the comparison's tolerance, and short of rounding error

MATHS = re.compile(r"(\$[^$]+\$)")
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%#_{}$"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
)


class Shown(NamedTuple):
    markdown: str
    tex: str


def plain(value: Any) -> str | int | float:
    """A value as JSON can hold it."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, str):
        return value
    if isinstance(value, Integral):
        return int(value)
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return r"$\infty$" if value > 0 else r"$-\infty$"
    return float(f"{float(value):.{RECORDED_DIGITS}g}")


def number(value: Any, spec: str) -> Shown:
    """A finite number. Its TeX may stand in text or in mathematics."""
    if spec == SPEC and isinstance(value, Integral):
        spec = ",d"
    shown = format(round(value) if spec.endswith("d") else float(value), spec)
    digits, _, exponent = shown.partition("e")
    if not re.search("[1-9]", digits):  # it has rounded to zero, which has no sign or exponent
        digits, exponent = digits.lstrip("-"), ""
    markdown = digits.replace("-", "−")
    tex = digits.replace(",", "{,}").replace("%", r"\%")
    if exponent:
        markdown += " × 10" + str(int(exponent)).translate(SUPERSCRIPTS)
        tex += rf" \times 10^{{{int(exponent)}}}"
    return Shown(markdown, rf"\ensuremath{{{tex}}}")


def tex(text: str) -> str:
    """Plain text with ``$…$`` mathematics, for TeX."""

    def convert(part: str) -> str:
        if MATHS.fullmatch(part):
            return rf"\ensuremath{{{part.strip('$')}}}"
        return part.translate(ESCAPES)

    return "".join(map(convert, MATHS.split(text)))


def cell(value: Any, spec: str) -> Shown:
    """A table's cell. In Markdown a bar would end it, so bars are written in other ways."""
    if not (value is None or isinstance(value, str | Real | np.bool_)):
        raise ValueError(f"the cell {value!r} must be a number or a string")
    text = plain(value)
    if not isinstance(text, str):
        return number(value, spec)

    def without_bars(maths: re.Match[str]) -> str:
        return maths[0].replace(r"\|", r"\Vert{}").replace("|", r"\vert{}")

    markdown = MATHS.sub(without_bars, text).replace("|", "&#124;").replace("\n", " ")
    return Shown(markdown, tex(text))


def has_numbers(column: Iterable[Any]) -> bool:
    return any(not isinstance(plain(value), str) for value in column)


def has_fractions(column: Iterable[Any]) -> bool:
    """Whether a column holds any number that is not a count."""
    return any(isinstance(value, Real) and not isinstance(value, Integral) for value in column)


def markdown_table(head: Sequence[str], rows: Sequence[Sequence[Shown]], layout: str) -> str:
    """`layout` has "l" or "r" for each column."""
    rule = ["--:" if side == "r" else ":--" for side in layout]
    names = [cell(name, SPEC).markdown for name in head]
    lines = [names, rule, *([entry.markdown for entry in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def tex_table(head: Sequence[str], rows: Sequence[Sequence[Shown]], layout: str) -> str:
    """A booktabs table, whose columns are set by `layout`."""
    return "\n".join(
        [
            rf"\begin{{tabular}}{{@{{}}{layout}@{{}}}}",
            r"\toprule",
            *_tex_heading(head),
            r"\midrule",
            *(_tex_row(entry.tex for entry in row) for row in rows),
            r"\bottomrule",
            r"\end{tabular}",
        ]
    )


def _tex_row(cells: Iterable[str]) -> str:
    # \relax keeps a row that starts with [ or * from being read as an argument of \\.
    return r"\relax " + " & ".join(cells) + r" \\"


def _tex_heading(head: Sequence[str]) -> Iterator[str]:
    """A table's first line, or its first two if columns named "Group: part" form groups."""
    groups, _, names = zip(*(column.rpartition(": ") for column in head), strict=True)
    if any(groups):
        spans = [(group, len(list(same))) for group, same in groupby(groups)]
        titles = (rf"\multicolumn{{{width}}}{{c}}{{{tex(group)}}}" for group, width in spans)
        yield " & ".join(titles) + r" \\"
        ends = accumulate(width for _, width in spans)
        for (group, width), last in zip(spans, ends, strict=True):
            if group:
                yield rf"\cmidrule(l){{{last - width + 1}-{last}}}"
    yield _tex_row(map(tex, names))
