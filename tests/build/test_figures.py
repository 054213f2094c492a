"""Which notebooks run, and what a failure leaves behind."""

import os
import shutil

import pytest

from tools import files, jobs
from tools.__main__ import main, workers
from tools.files import BuildError

pytestmark = pytest.mark.xdist_group("mock")
GAMMA = "src/localpower/families/gamma.toml"
EVERY = ["catalogue", "family-gamma", "model-cauchy"]


def stale():
    return [job.name for job in jobs.discover() if not files.is_current(f"job-{job.name}")]


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("src/localpower/unused.py", []),
        ("src/localpower/added.py", []),
        ("src/localpower/replication/report.py", ["catalogue", "family-gamma"]),
        (GAMMA, ["catalogue", "family-gamma"]),
        ("src/localpower/families/added.toml", ["catalogue", "family-added"]),
        ("notebooks/model.py", ["model-cauchy"]),
        ("notebooks/added.py", ["added"]),
        ("notebooks/rendered/family-gamma.ipynb", ["family-gamma"]),
        ("figures/line.pdf", ["catalogue"]),
        ("requirements.lock", EVERY),
    ],
)
def test_a_change_makes_stale_only_what_depends_on_it(project, path, expected):
    with (project / path).open("a") as file:
        file.write("# a change\n")
    assert stale() == expected


def test_times_do_not_matter_and_a_fresh_clone_runs_everything(project):
    os.utime(project / "notebooks/family.py", (2**31, 2**31))
    assert "0 to run, 3 up to date" in project.make("figures")
    shutil.rmtree(project / "build")
    assert stale() == EVERY


def test_a_chosen_job_runs_alone_and_gives_the_same_bytes_elsewhere(project, built):
    shutil.rmtree(project / "build/stamps")
    shutil.rmtree(project / "figures")
    project.make("figures", "ONLY=catalogue", "JOBS=1", TZ="Asia/Tokyo")
    assert stale() == ["family-gamma", "model-cauchy"]
    for path in ("figures/line.pdf", "figures/line.png", "notebooks/rendered/catalogue.ipynb"):
        assert (project / path).read_bytes() == (built / path).read_bytes()


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("report.check('Two is one', 2 == 1)", "This does not hold: Two is one"),
        ("import warnings; warnings.warn('Careful')", "it wrote to stderr"),
    ],
)
def test_a_failing_cell_is_named_and_good_outputs_stay(project, built, code, cause):
    project.append("notebooks/family.py", f"\n# %%\nreport.number('new', 1)\n{code}\n")
    output = project.make("figures", fails=True)
    assert "family-gamma (notebooks/family.py) failed in code cell 4" in output
    assert cause in output
    assert stale() == ["family-gamma"]
    for path in ("notebooks/rendered/family-gamma.ipynb", "build/results/family-gamma.json"):
        assert (project / path).read_bytes() == (built / path).read_bytes()


def test_the_outputs_of_a_removed_job_are_removed(project):
    (project / "notebooks/catalogue.py").unlink()
    main("figures", {})
    assert not list((project / "figures").iterdir())
    assert sorted(path.stem for path in files.RENDERED.iterdir()) == EVERY[1:]


def test_a_misspelt_variable_lists_the_valid_ones(project):
    assert "no variable JOB; make all takes JOBS, ONLY" in project.make("all", "JOB=2", fails=True)


def test_a_misspelt_job_lists_the_valid_ones(project):
    with pytest.raises(BuildError, match="no job gama; the jobs are " + ", ".join(EVERY)):
        main("figures", {"ONLY": "gama"})


def test_the_number_of_workers(monkeypatch):
    monkeypatch.setenv("MAKEFLAGS", " -j7 --jobserver-auth=3,4")
    assert (workers({}), workers({"JOBS": "3"})) == (7, 3)
    with pytest.raises(BuildError, match="JOBS='0'"):
        workers({"JOBS": "0"})
