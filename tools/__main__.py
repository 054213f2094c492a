"""`python -m tools TARGET [VARIABLE ...]`: make names the variables on its command line.

Their values come through the environment, which needs no quoting.
"""

import os
import re
import sys

from tools import figures, files, jobs, paper, record, tex
from tools.files import BUILD, BuildError

SETUP = ["PYTHON", "VENV"]
VARIABLES = ["JOBS", "ONLY", *SETUP]


def main(target: str, variables: dict[str, str]) -> None:
    if target == "notebook":
        from tools import custom

        ignored = ["JOBS", *SETUP]
        custom.run({name: text for name, text in variables.items() if name not in ignored})
        return
    if unknown := [name for name in variables if name not in VARIABLES]:
        raise BuildError(
            f"there is no variable {unknown[0]}; make {target} takes {', '.join(VARIABLES)}"
        )
    every = jobs.discover()
    only = variables.get("ONLY", "").split()
    chosen = jobs.choose(every, [name for name in only if name != "none"]) if only else every
    typesets = target in ("paper", "arxiv", "all")
    has_tex = typesets and tex.ensure()  # first, as sudo may ask for a password

    figures.update(chosen, workers(variables))
    if not only:
        figures.remove_orphans(every)
    if has_tex:
        paper.update(every)
    if target in ("site", "all"):
        from tools import pages

        pages.update(every)
    if target == "record":
        record.write(chosen)
        if not only:
            record.remove_orphans(every)
    if target in ("compare", "all"):
        record.compare(chosen, everything=not only)
    if typesets and not has_tex:
        raise BuildError(
            f"the paper needs TeX. Run this, then make again:\n  {tex.install_command()}"
        )
    if target == "arxiv":
        print(files.write(BUILD / paper.ARCHIVE.name, paper.ARCHIVE.read_bytes()))


def workers(variables: dict[str, str]) -> int:
    """JOBS, or else the -j that Make 4.2 and later pass on, or else the cores that we may use."""
    if (count := variables.get("JOBS")) is not None:
        if not count.isdecimal() or int(count) < 1:
            raise BuildError(f"JOBS={count!r} must be a whole number, 1 or more")
        return int(count)
    if flag := re.search(r"(?:^| )-j(\d+)", os.environ.get("MAKEFLAGS", "")):
        return int(flag[1])
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


if __name__ == "__main__":
    try:
        main(sys.argv[1], {name: os.environ.get(name, "") for name in sys.argv[2:]})
    except BuildError as error:
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        sys.exit("Interrupted. The next build goes on from here.")
