"""What the notebooks take as examples: a null, an alternative, or a family of their own."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from localpower.models.univariate.family import Family

STEP = 0.3  # from the null value to the alternative, in the parameter's unbounded coordinate


def example(
    family: Family, null: Any = None, truth: Any = None
) -> tuple[dict[str, float], dict[str, float]]:
    """A null and a truth for a report: those given, or the file's, or ordinary values."""
    ordinary = {
        name: 1.0 if interval.contains(1) else float(interval.point(0))
        for name, interval in family.ranges.items()
    }
    own_null, own_truth = _suggested(family, "null"), _suggested(family, "truth")
    if null is None:
        first = family.parameters[0]
        null = own_null or {first: ordinary[first]}
    null = family.named(family.null(null))

    values: dict[str, Any] = ordinary | own_null
    for name, value in null.items():
        values[name] = family.ranges[name].moved(value, STEP)
    if null == own_null:
        values |= own_truth
    if truth is not None:
        values |= family.values("truth", truth)
    return null, {name: float(value) for name, value in values.items()}


def null_value(family: Family) -> float:
    """The null value of a one-parameter family's own example."""
    null, _ = example(family)
    (value,) = null.values()
    return value


@contextmanager
def family_file(name: str, definition: str) -> Iterator[Path]:
    """The path of a family's file with this text, which lasts as long as the context."""
    with TemporaryDirectory() as folder:
        path = Path(folder, f"{name}.toml")
        path.write_text(definition, encoding="utf-8")
        yield path


def _suggested(family: Family, role: str) -> dict[str, float]:
    """The file's own example, less any parameter that has been made known."""
    given = family.file.example.get(role, {})
    return {name: float(value) for name, value in given.items() if name in family.ranges}
