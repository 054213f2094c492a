"""The real project, away from its checkout. `make test-slow` runs these after `make all`."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tools import files, lock, paper

pytestmark = pytest.mark.slow
ROOT = Path(__file__).resolve().parents[2]
OUTPUTS = ["figures/*", "notebooks/rendered/*", "paper/paper.pdf", "build/site/**/*"]
POWER = "power gamma --known k=2 --null 1 --truth 1.3 -n 30"


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def outputs(root):
    paths = [path for pattern in OUTPUTS for path in root.glob(pattern) if path.is_file()]
    return {str(path.relative_to(root)): files.digest(path) for path in paths}


@pytest.mark.parametrize("kind", ["wheel", "git"])
def test_an_installed_package_runs_by_itself_without_jupyter(unpacked, tmp_path, kind):
    if kind == "wheel":
        run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", cwd=unpacked.root)
        [source] = (unpacked / "dist").glob("*.whl")
    else:
        git = ["git", "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
        repository = unpacked.root.rename(tmp_path / "repository")
        for command in (["init"], ["add", "."], ["commit", "--message=test"]):
            run(*git, *command, cwd=repository)
        source = f"git+{repository.as_uri()}"
    pins = lock.pins((ROOT / files.LOCK).read_text())
    (tmp_path / "pins.txt").write_text("\n".join(pins))
    uv = [sys.executable, "-m", "uv"]
    run(*uv, "venv", "--python", sys.executable, "venv", cwd=tmp_path)
    run(*uv, "pip", "install", "--python", "venv", "--constraint", "pins.txt", source, cwd=tmp_path)

    installed = run(*uv, "pip", "list", "--python", "venv", cwd=tmp_path)
    assert "sympy" in installed
    assert not re.search("jupyter|ipython", installed, re.IGNORECASE)
    here = run(Path(sys.executable).with_name("localpower"), *POWER.split(), cwd=tmp_path)
    assert run("venv/bin/localpower", *POWER.split(), cwd=tmp_path) == here
    assert "holds" in run("venv/bin/localpower", "verify", cwd=tmp_path)


def test_the_arxiv_tarball_gives_the_same_paper_but_for_its_links(tmp_path, monkeypatch):
    for name, value in paper.ENVIRONMENT.items():
        monkeypatch.setenv(name, value)
    run("tar", "xzf", ROOT / paper.ARCHIVE, cwd=tmp_path)
    assert not (tmp_path / paper.LINKS).exists()
    (tmp_path / paper.LINKS).write_text(paper.ADDRESS)  # all that the repository's copy adds
    for _ in range(4):
        run("pdflatex", "-interaction=nonstopmode", "paper", cwd=tmp_path)
    assert files.digest(tmp_path / "paper.pdf") == files.digest(ROOT / paper.PDF)


def test_the_source_archive_builds_the_same_bytes_even_if_killed(unpacked):
    """Another folder, time zone and number of jobs, no git, and no outputs to start from."""
    for path in outputs(unpacked.root):
        (unpacked / path).unlink()
    with unpacked.start("all", "JOBS=1", TZ="America/Lima") as process:
        assert any(re.match(r" +\[ ?1/", line) for line in process.stdout)
        os.killpg(process.pid, signal.SIGKILL)
    assert "Reproduced" in unpacked.make("all", "JOBS=3", TZ="Pacific/Auckland")
    assert outputs(unpacked.root) == outputs(ROOT)


def test_no_output_tells_of_this_machine():
    traces = [f"{ROOT}/", f"{Path.home()}/", "/tmp/", " at 0x"]
    texts = [name for name in outputs(ROOT) if name.endswith((".html", ".ipynb"))]
    assert texts
    for name in texts:
        text = re.sub(r"iVBOR[\w+/=]+", "", (ROOT / name).read_text())  # not the PNGs
        assert [trace for trace in traces if trace in text] == [], name


def test_the_codecheck_manifest_lists_files_that_the_build_writes():
    manifest = yaml.safe_load((ROOT / "codecheck.yml").read_bytes())["manifest"]
    assert {entry["file"] for entry in manifest} - set(outputs(ROOT)) == set()
