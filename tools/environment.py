"""Install the locked packages and the library in a virtual environment, unless that is done.

This runs before there is an environment, so it uses the standard library alone.
"""

import hashlib
import re
import subprocess
import sys
from pathlib import Path

LOCK = Path("requirements.lock")


def main(venv: Path) -> None:
    python, stamp = str(venv / "bin" / "python"), venv / "localpower.stamp"
    wanted = LOCK.read_bytes() + Path("pyproject.toml").read_bytes() + bytes(Path.cwd())
    digest = hashlib.sha256(wanted).hexdigest()
    if Path(python).exists() and stamp.exists() and stamp.read_text() == digest:
        return
    print(f"Installing the packages of {LOCK} in {venv}", flush=True)
    if not (Path(python).exists() and succeeds(python, "-m", "pip", "--version", quiet=True)):
        if sys.version_info < (3, 11):  # noqa: UP036
            sys.exit("Error: Python 3.11 or later is needed; name it, as in make PYTHON=python3.11")
        if not succeeds(sys.executable, "-m", "venv", str(venv)):
            sys.exit("Error: Python has no venv; on Debian or Ubuntu, apt-get install python3-venv")

    # uv is four times as fast as pip. pip is the fallback, as it alone reads pip's configuration.
    pip = (python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check")
    uv = (python, "-m", "uv", "pip", "install", "--quiet", "--compile-bytecode", "--python", python)
    (venv / "uv.txt").write_text(re.findall(r"^uv==.*\n(?: .*\n)*", LOCK.read_text(), re.M)[0])
    locked = ("--require-hashes", "--requirement")
    fast = succeeds(*pip, *locked, str(venv / "uv.txt")) and succeeds(*uv, *locked, str(LOCK))
    library = ("--no-deps", "--no-build-isolation", "--editable", ".")
    if not ((fast or succeeds(*pip, *locked, str(LOCK))) and succeeds(*pip, *library)):
        sys.exit("Error: the packages could not be installed; the cause is above")
    stamp.write_text(digest)


def succeeds(*command: str, quiet: bool = False) -> bool:
    return subprocess.run(command, capture_output=quiet).returncode == 0


if __name__ == "__main__":
    main(Path(sys.argv[1]))
