"""Where things are, and whether a step's inputs or outputs have changed since it last ran.

Paths are relative to the project's root, which is the working directory.
"""

import hashlib
import json
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

TOOLS = Path("tools")
BUILD = Path("build")
FONTS = BUILD / "matplotlib"
LOCK = Path("requirements.lock")
CATALOGUE = Path("src/localpower/families")
FIGURES = Path("figures")
NOTEBOOKS = Path("notebooks")
RENDERED = NOTEBOOKS / "rendered"
PAPER = Path("paper")
RECORD = PAPER / "record"


class BuildError(Exception):
    """A failure that the message explains, with no need for a traceback."""


def digest(path: Path) -> str:
    """A hash of a file's content, or of the names of a folder's TOML files."""
    if path.is_dir():
        content = " ".join(sorted(file.name for file in path.glob("*.toml"))).encode()
    elif path.exists():
        content = path.read_bytes()
    else:
        return "absent"
    return hashlib.sha256(content).hexdigest()


def digests(paths: Iterable[Path]) -> dict[str, str]:
    return {str(path): digest(path) for path in paths}


@contextmanager
def scratch() -> Iterator[Path]:
    """A private folder from which files can be moved into place atomically."""
    (BUILD / "tmp").mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=BUILD / "tmp") as folder:
        yield Path(folder).resolve()


def write(path: Path, content: str | bytes) -> Path:
    """Write a whole file or, if interrupted, none of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with scratch() as folder:
        (folder / "new").write_bytes(content.encode() if isinstance(content, str) else content)
        (folder / "new").replace(path)
    return path


def read_json(path: Path) -> dict[str, Any]:
    """The file's content, or nothing if there is no file."""
    try:
        return json.loads(path.read_bytes()) if path.exists() else {}
    except ValueError as error:
        raise BuildError(f"{path} is not JSON: {error}") from None


def last_run(step: str) -> dict[str, Any]:
    return read_json(BUILD / "stamps" / f"{step}.json")


def is_current(step: str, inputs: Iterable[str] = ()) -> bool:
    """Whether the step has seen these inputs, and all that it read and wrote is as it left it."""
    if not (run := last_run(step)):
        return False
    seen = run["inputs"] | run["outputs"]
    return set(inputs) <= set(seen) and digests(map(Path, seen)) == seen


def stamp(
    step: str, inputs: Mapping[str, str], outputs: Iterable[Path], seconds: float = 0
) -> None:
    """Note a finished step. This comes last, so that an interrupted step runs again."""
    run = {"inputs": inputs, "outputs": digests(outputs), "seconds": seconds}
    write(BUILD / "stamps" / f"{step}.json", json.dumps(run, indent=1))


def prune(candidates: Iterable[Path], keep: Iterable[Path]) -> None:
    for path in set(candidates) - set(keep):
        if path.is_file():
            path.unlink(missing_ok=True)
