"""The library works with the lowest versions that pyproject.toml allows."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
# The build and the notebooks' own code run only with the lock, so their tests are left out.
LIBRARY = ["api", "files", "methods", "models", "numerics", "theory", "test_cli.py"]


@pytest.mark.slow
@pytest.mark.skipif(sys.version_info >= (3, 13), reason="the lowest versions have no wheels for it")
def test_the_librarys_tests_pass_with_the_lowest_versions(tmp_path):
    uv, python = [sys.executable, "-m", "uv"], tmp_path / "bin" / "python"
    install = [*uv, "pip", "install", "--quiet", "--compile-bytecode", "--python", python]
    subprocess.run([*uv, "venv", "--quiet", "--python", sys.executable, tmp_path], check=True)
    subprocess.run([*install, "--resolution=lowest-direct", "--editable", ROOT], check=True)
    subprocess.run([*install, "hypothesis", "pytest", "pytest-xdist"], check=True)
    options = ["-q", "--numprocesses=auto", "--maxprocesses=4", "-p", "no:cacheprovider"]
    options += ["-W", "ignore::DeprecationWarning"]  # an old package calling a newer one
    done = subprocess.run(
        [python, "-m", "pytest", *options, *LIBRARY],
        cwd=ROOT / "tests",
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout
