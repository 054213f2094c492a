"""Log the project's files that a notebook reads. Python loads this in a kernel and its children."""

import gc
import os
import sys
from importlib.util import source_from_cache
from typing import Any

ROOT = os.environ["LOCALPOWER_ROOT"] + os.sep
LOG = os.open(os.environ["LOCALPOWER_READS"], os.O_WRONLY | os.O_APPEND | os.O_CREAT)
EVENTS = {"open", "os.listdir", "os.scandir"}


def log(event: str, arguments: tuple[Any, ...]) -> None:
    if event in EVENTS and isinstance(arguments[0], str | os.PathLike):
        path = os.path.abspath(arguments[0])  # noqa: PTH100
        if path.startswith(ROOT):
            if path.endswith(f".{sys.implementation.cache_tag}.pyc"):
                path = source_from_cache(path)
            os.write(LOG, os.fsencode(path.removeprefix(ROOT)) + b"\n")


sys.addaudithook(log)
# Imports and sympy make millions of lasting objects, which the collector would scan every 700.
gc.set_threshold(100_000)
