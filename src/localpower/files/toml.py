"""Read a family file's TOML as people save and type it."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

INFINITY_NAMES = ("oo", "inf", "Inf", "infinity", "Infinity", "∞")
MAX_BYTES = 65_536  # a real file is under a hundredth of this
MAX_DOTS = 500  # outside quotes; tomllib takes quadratic time over a key such as a.b.c
MAX_QUOTED = 60  # characters of a faulty line that an error shows

# A comment or a string, in any of TOML's four kinds of quotes.
_LITERAL = r"""#.*|"{3}[\s\S]*?(?:"{3}|$)|'{3}[\s\S]*?(?:'{3}|$)|"(?:\\.|[^"\\\n])*"?|'[^'\n]*'?"""
_TOKEN = re.compile(_LITERAL + r"|[“„](?P<curly>[^“”„\n]*)[“”]|(?P<word>-?[\w∞]+)|(?P<gap>\xa0)")


class FamilyError(ValueError):
    """A family file is not valid. The message names the file, the key and the cause."""


def read_toml(path: Path) -> dict[str, Any]:
    """The tables and keys of the file, not yet checked."""
    try:
        with path.open("rb") as stream:
            raw = stream.read(MAX_BYTES + 1)
    except OSError as cause:
        raise FamilyError(f"{path}: cannot be read: {cause.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise FamilyError(f"{path.name}: size: the file is over the limit of {MAX_BYTES} bytes")
    text = _without_comments(_decoded(raw))  # which may then be in any code page
    if "\ufffd" in text:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise FamilyError(f"{path.name}: line {line}: not UTF-8; save the file as UTF-8")
    try:
        return _parse(text)
    except (ValueError, RecursionError) as cause:
        raise FamilyError(f"{path.name}: not valid TOML: {cause}") from None


def _decoded(raw: bytes) -> str:
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = raw.decode("utf-16" if wide else "utf-8", "replace").lstrip("\ufeff")
    return re.sub("\r+\n?", "\n", text)


def _without_comments(text: str) -> str:
    return re.sub(_LITERAL, lambda match: "" if match[0].startswith("#") else match[0], text)


def _parse(text: str) -> dict[str, Any]:
    """Read TOML, supplying the plain quotes that people leave off a key such as θ, or off oo."""

    def quoted(token: re.Match[str]) -> str:
        word = token["word"] or ""
        if token["curly"] is not None or not word.isascii() or word.lstrip("-") in INFINITY_NAMES:
            return f'"{token["curly"] or word}"'
        return " " if token["gap"] else token[0]

    if re.sub(_LITERAL, "", text).count(".") > MAX_DOTS:
        raise ValueError(f"the dots in its keys and numbers are over the limit of {MAX_DOTS}")
    try:
        return tomllib.loads(_TOKEN.sub(quoted, text))
    except tomllib.TOMLDecodeError as cause:
        number = re.search(r"at line (\d+)", str(cause))
        line = text.split("\n")[int(number[1]) - 1 if number else -1].strip()
        hint = "; formulas and text need quotes" if "Invalid value" in str(cause) else ""
        raise ValueError(f"{cause}: {line[:MAX_QUOTED]!r}{hint}") from None
