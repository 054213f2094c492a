r"""What a notebook shows its reader and hands to the paper.

Each function displays or formats something. Given a key or a name it also records it, for the
paper (``\result{JOB}{KEY}``) and for comparison with ``paper/record``. The build names the folder
to write to in ``LOCALPOWER_STAGE``; without it nothing is written. A ``tolerance`` is absolute,
and widens the comparison's default of one part in a million.
"""

from __future__ import annotations

import io
import json
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate, groupby
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

TEXT_WIDTH = 6.3  # inches
POINTS = 9  # kept of each curve in the record
SPEC = ".4f"
MATHS = re.compile(r"(\$[^$]+\$)")
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%#_{}$"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
)


def job() -> str:
    """The name of the running job, such as ``family-gamma``."""
    return os.environ.get("LOCALPOWER_JOB", "notebook")


def say(markdown: str, *more: str) -> None:
    """Display computed prose, one paragraph for each argument."""
    from IPython.display import Markdown, display

    display(Markdown("\n\n".join([markdown, *more])))


def check(statement: str, holds: object) -> None:
    """Display the statement with a tick, or raise if it does not hold."""
    checks({statement: holds})


def checks(statements: Mapping[str, object]) -> None:
    """Display the statements as one ticked list, or raise with those that do not hold."""
    # Python's, numpy's and sympy's truths pass. A residual or an undecided relation does not.
    failed = [
        f"{claim} (got {holds})" for claim, holds in statements.items() if str(holds) != "True"
    ]
    if failed:
        raise AssertionError("This does not hold: " + "; ".join(failed))
    say("  \n".join(f"✓ {claim}" for claim in statements))


def number(key: str, value: Any, spec: str = SPEC, *, tolerance: float | None = None) -> str:
    """Record a number and return it formatted. An integer is shown whole by default.

    >>> number("error", -1.23e-05, ".1e")
    '−1.2 × 10⁻⁵'
    """
    if not math.isfinite(value):
        raise ValueError(f"the result {key!r} is {value}; it must be a finite number")
    prose, tex = _formatted(value, spec)
    _record("result", key, _plain(value), tolerance, tex)
    return prose


def numbers(prefix: str, keys: Iterable[str], values: Iterable[Any], spec: str = SPEC) -> list[str]:
    """Record each value as the number "PREFIX KEY", and return them formatted.

    >>> numbers("size", ["rate", "mean"], [0.0626, 0.0442], ".3f")
    ['0.063', '0.044']
    """
    return [number(f"{prefix} {key}", v, spec) for key, v in zip(keys, values, strict=True)]


def text(key: str, text: str) -> str:
    """Record and return plain text with ``$…$`` mathematics."""
    _record("result", key, text, None, _tex(text))
    return text


def table(
    frame: DataFrame,
    key: str | None = None,
    *,
    formats: str | Mapping[str, str] = SPEC,
    tolerance: float | None = None,
    layout: str | None = None,
) -> None:
    """Display a table's columns. Those named ``"Group: part"`` share a heading in the paper.

    `layout`, such as ``"lL{3in}r"``, sets LaTeX's columns, to wrap text.
    """
    if isinstance(formats, str):
        formats = {column: formats for column in frame if not _whole(frame[column])}
    if unknown := [column for column in formats if column not in frame]:
        raise ValueError(f"formats names {unknown}; the columns are {list(frame)}")
    head = [str(column) for column in frame]
    rows = list(frame.itertuples(index=False, name=None))
    specs = [formats.get(column, SPEC) for column in frame]
    cells = [list(map(_cell, row, specs)) for row in [head, *rows]]
    numeric = [any(type(_plain(row[i])) in (int, float) for row in rows) for i in range(len(head))]

    lines = [" | ".join(prose for prose, _ in row) for row in cells]
    lines.insert(1, " | ".join("--:" if right else ":--" for right in numeric))
    say("\n".join(f"| {line} |" for line in lines))
    if key is not None:
        layout = layout or "".join("r" if right else "l" for right in numeric)
        # \relax keeps a row that starts with [ or * from being read as an argument of \\.
        body = [r"\relax " + " & ".join(tex for _, tex in row) + r" \\" for row in cells[1:]]
        tabular = [rf"\begin{{tabular}}{{@{{}}{layout}@{{}}}}", r"\toprule", *_heading(head)]
        tabular += [r"\midrule", *body, r"\bottomrule", r"\end{tabular}"]
        values = [head, *(list(map(_plain, row)) for row in rows)]
        _record("table", key, values, tolerance, "\n".join(tabular))


def figure(
    figure: Figure, name: str | None = None, *, alt: str, tolerance: float | None = None
) -> None:
    """Display and close a figure. With a name, write NAME.pdf and NAME.png and record its data."""
    from IPython.display import Image, display
    from matplotlib import pyplot

    if not alt.strip():
        raise ValueError("alt is empty; say what the figure shows")
    if (width := figure.get_figwidth()) > TEXT_WIDTH + 1e-9:
        raise ValueError(f"the figure is {width} in wide; the page allows {TEXT_WIDTH} in")
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=200, metadata={"Software": None})
    display(Image(png.getvalue(), alt=alt, width=round(116 * width)))
    if name is not None:
        _record("figure", name, [_thinned(data) for data in _plotted(figure)], tolerance, "")
        if stage := os.environ.get("LOCALPOWER_STAGE"):
            Path(stage, f"{name}.png").write_bytes(png.getvalue())
            figure.savefig(Path(stage, f"{name}.pdf"), metadata={"CreationDate": None})
    pyplot.close(figure)


def _whole(column: Iterable[Any]) -> bool:
    """Whether a column holds only counts, apart from words and empty cells."""
    return all(value is None or isinstance(value, Integral | str) for value in column)


def _record(kind: str, key: str, value: object, tolerance: float | None, tex: str) -> None:
    if not re.fullmatch(r"[\w.:=+ -]+", key):
        raise ValueError(f"the key {key!r} may hold only letters, digits, spaces and _.:=+-")
    if stage := os.environ.get("LOCALPOWER_STAGE"):
        path = Path(stage, "results.json")
        results = json.loads(path.read_bytes()) if path.exists() else {}
        entry = {"value": value, "tolerance": float(tolerance or 0), "tex": tex}
        if results.setdefault(f"{kind} {key}", entry)["value"] != value:
            raise ValueError(f"the {kind} {key!r} is already recorded, with another value")
        path.write_text(json.dumps(results))


def _plain(value: Any) -> str | int | float:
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
    return float(f"{float(value):.10g}")


def _formatted(value: Any, spec: str) -> tuple[str, str]:
    """A finite number for prose, and for TeX's text or mathematics."""
    if spec == SPEC and isinstance(value, Integral):
        spec = ",d"
    shown = format(round(value) if spec.endswith("d") else float(value), spec)
    digits, _, exponent = shown.partition("e")
    if not re.search("[1-9]", digits):
        digits, exponent = digits.lstrip("-"), ""
    prose, tex = digits.replace("-", "−"), digits.replace(",", "{,}").replace("%", r"\%")
    if exponent:
        prose += " × 10" + str(int(exponent)).translate(SUPERSCRIPTS)
        tex += rf" \times 10^{{{int(exponent)}}}"
    return prose, rf"\ensuremath{{{tex}}}"


def _tex(text: str) -> str:
    parts = enumerate(MATHS.split(text))
    return "".join(
        rf"\ensuremath{{{s[1:-1]}}}" if i % 2 else s.translate(ESCAPES) for i, s in parts
    )


def _heading(head: list[str]) -> Iterator[str]:
    """A table's first line for TeX, or its first two if some columns form groups."""
    groups, _, names = zip(*(column.rpartition(": ") for column in head), strict=True)
    if any(groups):
        spans = [(group, len(list(same))) for group, same in groupby(groups)]
        yield " & ".join(rf"\multicolumn{{{k}}}{{c}}{{{_tex(g)}}}" for g, k in spans) + r" \\"
        for (group, k), last in zip(spans, accumulate(k for _, k in spans), strict=True):
            if group:
                yield rf"\cmidrule(l){{{last - k + 1}-{last}}}"
    yield r"\relax " + " & ".join(map(_tex, names)) + r" \\"


def _cell(value: Any, spec: str) -> tuple[str, str]:
    """A table's cell for Markdown, where a bar would end it, and for TeX."""
    if not (value is None or isinstance(value, str | Real | np.bool_)):
        raise ValueError(f"the cell {value!r} must be a number or a string")
    if not isinstance(plain := _plain(value), str):
        return _formatted(value, spec)
    prose = MATHS.sub(lambda m: m[0].replace(r"\|", r"\Vert{}").replace("|", r"\vert{}"), plain)
    return prose.replace("|", "&#124;").replace("\n", " "), _tex(plain)


def _plotted(figure: Figure) -> Iterator[Any]:
    """The data behind each curve, band, set of points, bar and image."""
    for axes in figure.axes:
        yield from (line.get_xydata() for line in axes.lines)
        yield from (image.get_array() for image in axes.images)
        if bars := [
            patch.get_bbox().extents for patch in axes.patches if hasattr(patch, "get_bbox")
        ]:
            yield bars
        for collection in axes.collections:
            if collection.get_array() is not None:
                yield collection.get_array()
            if np.any(collection.get_offsets()):
                yield collection.get_offsets()
            elif collection.get_array() is None and collection.get_paths():
                yield np.vstack([path.vertices for path in collection.get_paths()])


def _thinned(data: Any) -> list[str | int | float]:
    rows: np.ndarray = np.ma.filled(np.ma.asarray(data, dtype=float), np.nan)
    kept = rows[np.linspace(0, len(rows) - 1, min(len(rows), POINTS)).astype(int)]
    return [_plain(value) for value in kept.ravel()]
