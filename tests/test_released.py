"""What was written for the release 13e8244 still runs."""

import os
import subprocess
import sys
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import pytest

STORED = Path(__file__).parent / "stored" / "release-13e8244"
# Each line is a module of that release, and its public functions, classes and methods.
MODULES = [line.split() for line in (STORED / "names.txt").read_text().splitlines()]


@pytest.mark.parametrize("line", MODULES, ids=lambda line: line[0])
def test_each_module_imports_and_has_its_names(line):
    module = import_module(line[0])
    assert all(attrgetter(name)(module) is not None for name in line[1:])


def test_a_module_that_moved_is_loaded_once():
    from localpower.ledger import printed

    from localpower import report

    assert report is import_module("localpower.replication.report")
    assert printed is import_module("localpower.replication.ledger.printed")


@pytest.mark.parametrize("name", ["ledger.nothing", "models.nothing", "nothing"])
def test_a_module_that_never_existed_is_still_missing(name):
    with pytest.raises(ModuleNotFoundError):
        import_module(f"localpower.{name}")


@pytest.mark.slow
@pytest.mark.parametrize("notebook", sorted(STORED.glob("*.py")), ids=lambda path: path.stem)
def test_a_released_notebook_runs_unchanged_as_a_script(notebook, tmp_path):
    done = subprocess.run(
        [sys.executable, notebook],
        cwd=tmp_path,
        env=os.environ | {"MPLBACKEND": "Agg", "OMP_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
