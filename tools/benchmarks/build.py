"""`make all` and `make test`, from a clean copy."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from tools.benchmarks.timing import Row, command, seconds

ROOT = Path(__file__).parents[2]


def rows() -> Iterator[Row]:
    """In a copy of the project, so that every notebook runs and nothing here changes."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "localpower")
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".venv", ".git", "stamps"))
        command("make", "clean", "setup", cwd=copy)()
        for target, limit in (("all", 240), ("test", 180)):
            (taken,) = seconds(command("make", target, cwd=copy), runs=1)
            yield f"`make {target}` after set-up, in seconds", "", taken, "≤", limit
