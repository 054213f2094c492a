"""Write requirements.lock from pyproject.toml, and environment.yml from the lock."""

import re
import subprocess
import sys
from pathlib import Path

from tools.files import LOCK

HEAD = """\
# The pins of requirements.lock, for conda. `make lock` writes this file.
name: localpower
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
"""


def pins(lock: str) -> list[str]:
    """The lock's requirements, with their markers and without their hashes."""
    return re.findall(r"^(\w.*?) \\$", lock, re.MULTILINE)


def conda_environment(lock: str) -> str:
    return HEAD + "".join(f'      - "{pin}"\n' for pin in [*pins(lock), "--editable ."])


if __name__ == "__main__":
    options = "--quiet --universal --python-version 3.11 --generate-hashes --no-header --all-extras"
    command = f"uv pip compile pyproject.toml {options} --output-file {LOCK}"
    subprocess.run([sys.executable, "-m", *command.split()], check=True)
    Path("environment.yml").write_text(conda_environment(LOCK.read_text()))
