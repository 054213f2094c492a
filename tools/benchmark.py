"""Measure each speed target beside its baseline, and print a Markdown table.

`python -m tools.benchmark [SUBJECT ...]`: a subject is a module of tools/benchmarks that has
`rows()`. Exits with 1 if a target is missed.
"""

import importlib
import os
import pkgutil
import sys
from collections.abc import Callable, Iterator

from tools import benchmarks


def subjects() -> dict[str, Callable[[], Iterator]]:
    """Each subject's `rows`, by name. The build comes last, since it takes longest."""
    names = [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]
    names.sort(key=lambda name: name == "build")
    modules = {name: importlib.import_module(f"{benchmarks.__name__}.{name}") for name in names}
    return {name: module.rows for name, module in modules.items() if hasattr(module, "rows")}


def main(only: list[str]) -> int:
    every = subjects()
    if unknown := [name for name in only if name not in every]:
        sys.exit(f"Error: there is no benchmark {unknown[0]!r}; ONLY takes {', '.join(every)}")
    print("| Work | Times | Figure | Target | Met |\n|---|---|--:|--:|---|")
    missed = False
    for name in only or every:
        for work, times, figure, sense, target in every[name]():
            met = figure >= target if sense == "≥" else figure <= target
            cells = [work, times, f"{figure:.3g}", f"{sense} {target:g}", "yes" if met else "NO"]
            print("|", " | ".join(cells), "|", flush=True)
            missed |= not met
    return int(missed)


if __name__ == "__main__":
    # One thread to a process. This must be said before numpy is imported.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    sys.exit(main(sys.argv[1:]))
