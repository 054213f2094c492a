"""How soon the command answers."""

import sys
from collections.abc import Iterator
from pathlib import Path

from tools.benchmarks.timing import Row, command, ratio, seconds


def rows() -> Iterator[Row]:
    program = str(Path(sys.executable).with_name("localpower"))
    power = command(program, "power", "gamma", "--null", "1", "--truth", "1.3", "-n", "30")
    imports = command(sys.executable, "-c", "import scipy.stats, sympy")
    answer, baseline, usage = seconds(power, imports, command(program, "--help"))
    yield ratio("`localpower power` / importing scipy.stats and sympy", [answer, baseline], "≤", 2)
    yield "`localpower --help`, in seconds", "", usage, "≤", 0.3
