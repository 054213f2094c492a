"""The progress bar of any work that takes long."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

DELAY = 2  # seconds before it appears

_open: ContextVar[Any] = ContextVar("bar", default=None)


@contextmanager
def progress_bar(total: int, unit: str) -> Iterator[Any]:
    """A new bar or, for a part of some larger work, the one that is open."""
    from tqdm import tqdm

    if _open.get() is not None:
        yield _open.get()
        return
    options = {"unit_scale": total > 1000, "miniters": 0, "leave": False}
    with tqdm(total=total, unit=f" {unit}", delay=DELAY, disable=not _watched(), **options) as bar:
        token = _open.set(bar)
        try:
            yield bar
        finally:
            _open.reset(token)


def _watched() -> bool:
    """Whether someone is at a terminal or a live notebook. One run as a batch takes no input."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return bool(shell.get_parent().get("content", {}).get("allow_stdin"))  # type: ignore[union-attr]
    return sys.stderr is not None and sys.stderr.isatty()
