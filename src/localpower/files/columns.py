"""Read one column of numbers from a file as people save it, or say why that would be a guess."""

import codecs
import csv
import io
import re
import sys
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from localpower.arguments import Array

MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", ".", "-", "–", "—", "?"}
CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950)]
DELIMITERS = "\t;|,"
HEAD = 500  # rows in which to look for the header
HEAD_CHARACTERS = 2**21  # that hold so many rows of any real file; the rest is not copied
HEAD_BYTES = 100_000  # that are decoded in each code page, to look for the column's name
MIN_ZERO_BYTES = 0.25  # of a file, to be taken for UTF-16, in which half of a digit's bytes are 0
MAX_LISTED = 5  # lines with missing values that a message names
MAX_QUOTED = 40  # characters of a cell that an error shows

_GAPS = " \u00a0\u2009\u202f'’"  # between thousands, with either decimal mark
_NUMBER = r"[-+−]?(?=[{0}]?\d)(?:\d*|[1-9]\d?\d?(?:[{1}]\d\d\d)+)(?:[{0}]\d*)?(?:[eE][-+−]?\d+)?"
_SPELLED = {
    "point": re.compile(_NUMBER.format(".", "," + _GAPS)).fullmatch,
    "comma": re.compile(_NUMBER.format(",", "." + _GAPS)).fullmatch,
}
_SPOILT = re.compile(r"^\W*\d|\b\d+[.,]\d+$|^#[A-Z/0]+[!?]$|^[-+]?(?i:inf|infinity|∞)$")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)

Row = tuple[int, list[str]]  # the line on which it starts, and its cells


@dataclass(frozen=True)
class Column:
    name: str | None
    values: Array
    missing: list[int]  # the lines
    decimal: str

    def __str__(self) -> str:
        source = f" from the column {self.name!r}" if self.name else ""
        text = f"Read {len(self.values)} values{source}"
        if self.decimal == "comma":
            text += ", with decimal commas"
        if self.missing:
            lines = ", ".join(map(str, self.missing[:MAX_LISTED]))
            if len(self.missing) > MAX_LISTED:
                lines += ", ..."
            text += f"; {len(self.missing)} missing, and left out (line {lines})"
        return text + "."


class _Layout(NamedTuple):
    line: int  # of the header, or the last before the data
    header: list[str]
    position: int
    delimiter: str


def read_column(
    path: str | Path,
    column: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Column:
    """The numbers under the header `column`, or in the file's only column.

    The path "-" is standard input. `decimal` ("point" or "comma") and `encoding` are
    detected unless given.
    """
    try:
        raw = sys.stdin.buffer.read() if path == "-" else Path(path).expanduser().read_bytes()
        text = re.sub("\r+\n?", "\n", _decoded(raw, column, encoding))
        text = re.sub(r'(?m)(?:^|(?<=")) +(?=[\t;|,\n]|$)', "", text).rstrip("\0\x1a")
        layout = _only(text, decimal) if column is None else _named(text, column)
        cells, missing = _cells(text, layout)
        if not cells:
            raise ValueError(f"there are no numbers to read ({len(missing)} missing values)")
        decimal = _decimal(cells, decimal, text, layout)
    except OSError as cause:
        raise ValueError(f"{path}: cannot be read: {cause.strerror}") from None
    except ValueError as cause:
        raise ValueError(f"{path}: {cause}") from None
    mark, group = ".," if decimal == "point" else ",."
    plain = str.maketrans(mark + "−", ".-", group + _GAPS)
    values = np.array("\n".join(cells.values()).translate(plain).split(), dtype=float)
    return Column(layout.header[layout.position].strip() or None, values, missing, decimal)


def _decoded(raw: bytes, column: str | None, encoding: str | None) -> str:
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise ValueError("this is a workbook or an archive; save the data as CSV")
    if encoding is None and raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif encoding is None and raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif encoding is None and raw.count(0) > MIN_ZERO_BYTES * len(raw):
        encoding = "utf-16-be" if raw[::2].count(0) > raw[1::2].count(0) else "utf-16-le"
    try:
        return raw.decode(encoding or "utf-8").replace("\ufeff", "")
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}") from None
    except UnicodeError:
        if encoding:
            raise ValueError(f"this is not {encoding} text; give its --encoding") from None
    # Digits and delimiters are the same in every code page, so only the column's name matters.
    for page in CODE_PAGES:
        if _key(column or "") in _key(raw[:HEAD_BYTES].decode(page, "replace")):
            return raw.removeprefix(codecs.BOM_UTF8).decode(page, "replace")
    raise ValueError(f"not UTF-8, and no Windows code page gives {column!r}; give the --encoding")


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _is_number(cell: str) -> bool:
    return any(spelled(cell.strip()) for spelled in _SPELLED.values())


def _rows(text: str, delimiter: str, after: int = 0, strict: bool = False) -> Iterator[Row]:
    """The rows below line `after`, but for blank ones and comments. A lone "" is not blank."""
    lines = islice(io.StringIO(text), after, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = after + 1
    try:
        for row in reader:
            if row == [""] or ("".join(row).strip() and not row[0].startswith(("# ", "```"))):
                yield line, row
            line = after + reader.line_num + 1
    except csv.Error as cause:
        if strict:
            raise ValueError(f"line {line}: check its quotation marks ({cause})") from None


def _head(text: str, delimiter: str, after: int = 0) -> list[Row]:
    return list(islice(_rows(text[:HEAD_CHARACTERS], delimiter, after), HEAD))


def _named(text: str, column: str) -> _Layout:
    """The last row to hold the name before the numbers start: a title may hold it too."""
    found, wanted = [], _key(column)
    for delimiter in DELIMITERS:
        layout = None
        rows = _head(text, delimiter)
        if _is_number(column):  # further down, it would be a value and not a name
            rows = rows[:1]
        for line, row in rows:
            places = [i for i, cell in enumerate(row) if cell.strip() == column]
            if places := places or [i for i, cell in enumerate(row) if _key(cell) == wanted]:
                if len(places) > 1:
                    raise ValueError(f"line {line}: {len(places)} columns are named {column!r}")
                layout = _Layout(line, row, places[0], delimiter)
            elif layout and any(map(_is_number, row[layout.position :][:1])):
                break
        if layout:
            found.append(layout)
    if not found:
        raise ValueError(f"no column is named {column!r}; {_names(_table(text))}")
    return max(found, key=lambda layout: (layout.line, len(layout.header)))


def _table(text: str) -> _Layout:
    """The first row with a number, split by the first delimiter that most rows have."""
    for delimiter in (*DELIMITERS, DELIMITERS[0]):
        rows = _head(text, delimiter)
        if 2 * sum(len(row) > 1 for _, row in rows) > len(rows):
            break
    first = next((i for i, (_, row) in enumerate(rows) if any(map(_is_number, row))), None)
    if first is None:
        start = f"; it starts with {rows[0][1][0][:MAX_QUOTED]!r}" if rows else ""
        raise ValueError(f"there are no numbers to read{start}")
    # Missing values and mistyped numbers just above it are data too, not a header.
    while first and all(
        _key(cell) in MISSING or _SPOILT.search(cell) for cell in rows[first - 1][1]
    ):
        first -= 1
    header = rows[first - 1][1] if first else [""] * len(rows[0][1])
    return _Layout(rows[first][0] - 1, header, 0, delimiter)


def _names(table: _Layout) -> str:
    names = ", ".join(repr(cell.strip()) for cell in table.header if cell.strip())
    return f"the header has {names}" if names else "the file has no header row"


def _only(text: str, decimal: str | None) -> _Layout:
    """The layout of a file that has just one column."""
    table = _table(text)
    rows = _head(text, table.delimiter, table.line)
    if table.delimiter == "," and len(table.header) == 1:
        return table._replace(delimiter="\t")
    used = {
        i for row in [table.header, *dict(rows).values()] for i, c in enumerate(row) if c.strip()
    }
    if len(used) == 1:
        return table._replace(position=used.pop())
    split = [(line, ",".join(row)) for line, row in rows if len(row) > 1]
    if table.delimiter == "," and not any(table.header) and _is_number(split[0][1]):
        if decimal or any(len(row) == 1 and _is_number(row[0]) for _, row in rows):
            return table._replace(header=[""], delimiter="\t")
        raise ValueError(
            f"line {split[0][0]}: {split[0][1]!r} could be one number or two columns; "
            "give --decimal comma, or add a header row"
        )
    raise ValueError(f"there are several columns, so name one with --column; {_names(table)}")


def _cells(text: str, layout: _Layout) -> tuple[dict[int, str], list[int]]:
    """The column's cells by line, and the lines on which it has a missing value."""
    width, position = len(layout.header), layout.position
    cells, missing, row, length = {}, [], list[str](), 0
    for line, row in _rows(text, layout.delimiter, layout.line, strict=True):
        length = length or len(row)
        if width == 1:
            row = [layout.delimiter.join(row).rstrip(DELIMITERS)]
        elif len(row) > width and (len(row) != length or "".join(row[width:]).strip()):
            raise ValueError(
                f"line {line} has {len(row)} cells and the header {width}; "
                f"a cell that holds {layout.delimiter!r} needs quotation marks"
            )
        cell = row[position].strip() if position < len(row) else ""
        if cell.lower() in MISSING:
            missing.append(line)
        else:
            cells[line] = cell
    if row and _SUMMARY.fullmatch(row[0].strip()) and line in cells:
        raise ValueError(f"line {line}: {row[0]!r} looks like a summary, not data; remove that row")
    return cells, missing


def _decimal(cells: dict[int, str], given: str | None, text: str, layout: _Layout) -> str:
    """The decimal mark with which every cell is a number, if the file leaves no doubt of it."""
    misfit = {
        mark: next((line for line, cell in cells.items() if not _SPELLED[mark](cell)), None)
        for mark in ([given] if given else _SPELLED)
    }
    marks = [mark for mark, line in misfit.items() if line is None]
    if not marks:
        line, mark = max((line or 0, mark) for mark, line in misfit.items())
        message = f"line {line}: {cells[line][:MAX_QUOTED]!r} is not a number"
        if _is_number(cells[line]):
            message += f" with a decimal {mark}"
            if not given:
                message += ", as those above it are"
        raise ValueError(message)
    mark = marks[0]
    group = "," if mark == "point" else "."
    if len(marks) == 2 and not any(group in cell for cell in cells.values()):
        # Whole numbers, or the likes of 1.234: a point, unless the file uses decimal commas.
        doubts = {line: cell for line, cell in cells.items() if "." in cell}
        elsewhere = _marks_used(text, layout)
        if elsewhere == {"point"} or not (elsewhere or layout.delimiter == ";"):
            return mark
    else:
        doubts = {line: cell for line, cell in cells.items() if group in cell}
        if len(marks) == 2 and _marks_used(text, layout) == {"comma"}:
            return "comma"
    # One cell such as 1,234.5 shows what 1,234 means.
    if given or not doubts or any(_marks(cell) == [mark] for cell in doubts.values()):
        return mark
    line, cell = next(iter(doubts.items()))
    raise ValueError(
        f"line {line}: in {cell!r} the mark could be decimal or separate thousands; "
        "give --decimal point or --decimal comma"
    )


def _marks(cell: str) -> list[str]:
    return [mark for mark, spelled in _SPELLED.items() if spelled(cell.strip())]


def _marks_used(text: str, layout: _Layout) -> set[str]:
    """The decimal marks that some cell, in any column, is sure to have."""
    cells = (cell for _, row in _head(text, layout.delimiter, layout.line) for cell in row)
    return {marks[0] for marks in map(_marks, cells) if len(marks) == 1}
