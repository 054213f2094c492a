"""Run the jobs that are out of date, in parallel, and put their outputs in place."""

import compileall
import json
import os
import py_compile
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from threading import Event

from tools import files
from tools.files import BUILD, FIGURES, FONTS, LOCK, RENDERED, TOOLS, BuildError
from tools.jobs import Job

# Seconds guessed for a job that has not run. They decide only the order in which jobs start.
SHORT_JOB, LONG_JOB = 5, 60


def update(jobs: list[Job], workers: int) -> None:
    """After a failure no further job starts; those that are running finish, and are kept."""
    stale = [job for job in jobs if not files.is_current(f"job-{job.name}")]
    print(f"Notebooks: {len(stale)} to run, {len(jobs) - len(stale)} up to date")
    if not stale:
        return
    build_font_cache()
    compile_library()
    stop, failures = Event(), []

    def attempt(job: Job) -> float | None:
        try:
            return None if stop.is_set() else run(job)
        except BaseException:
            stop.set()
            raise

    with ThreadPoolExecutor(workers) as pool:
        longest_first = sorted(stale, key=expected_seconds, reverse=True)
        futures = {pool.submit(attempt, job): job for job in longest_first}
        try:
            for done, future in enumerate(as_completed(futures), 1):
                progress = f"  [{done:2}/{len(stale)}] {futures[future].name:32}"
                try:
                    if (seconds := future.result()) is not None:
                        print(f"{progress} {seconds:5.1f} s")
                except BuildError as error:
                    print(f"{progress} FAILED")
                    failures.append(str(error))
        finally:
            stop.set()
    if failures:
        raise BuildError("\n".join(failures))


def expected_seconds(job: Job) -> float:
    """The last run's time. With none, the short reports on exponential families go last."""
    guess = SHORT_JOB if job.source.stem == "family" else LONG_JOB
    return files.last_run(f"job-{job.name}").get("seconds", guess)


def build_font_cache() -> None:
    """Do it once for each lock, and atomically: a kernel would announce it on stderr."""
    if files.is_current("fonts"):
        return
    with files.scratch() as folder:
        command = [sys.executable, "-c", "import matplotlib.font_manager"]
        subprocess.run(command, env=os.environ | {"MPLCONFIGDIR": str(folder)}, check=True)
        caches = [files.write(FONTS / new.name, new.read_bytes()) for new in folder.glob("*.json")]
    files.stamp("fonts", files.digests([LOCK]), caches)


def compile_library() -> None:
    """Write its bytecode once. Where Python is told to write none, each kernel would compile it."""
    by_content = py_compile.PycInvalidationMode.CHECKED_HASH
    compileall.compile_dir("src", quiet=2, invalidation_mode=by_content)


def run(job: Job) -> float:
    import nbformat

    from tools.execute import execute

    start = time.time()
    with files.scratch() as stage:
        notebook, reads = execute(job, stage)
        reads |= {job.source, LOCK, TOOLS / "execute.py"}
        inputs = files.digests(reads)
        for path in reads:
            if path.exists() and start < path.stat().st_mtime <= time.time():
                inputs[str(path)] = "edited while the job ran"
        drawn = [*stage.glob("*.pdf"), *stage.glob("*.png")]
        outputs = [
            *(files.write(FIGURES / figure.name, figure.read_bytes()) for figure in drawn),
            files.write(job.results, json.dumps(files.read_json(stage / "results.json"))),
            files.write(job.rendered, nbformat.writes(notebook) + "\n"),
        ]
    files.stamp(f"job-{job.name}", inputs, outputs, seconds := time.time() - start)
    return seconds


def remove_orphans(jobs: list[Job]) -> None:
    """Remove the outputs that no job makes any more."""
    owners: dict[Path, str] = {}
    for job in jobs:
        for path in map(Path, files.last_run(f"job-{job.name}")["outputs"]):
            if owners.setdefault(path, job.name) != job.name:
                raise BuildError(f"{owners[path]} and {job.name} both write {path}; rename one")
    found = [*FIGURES.glob("*.pdf"), *FIGURES.glob("*.png"), *RENDERED.glob("*.ipynb")]
    files.prune([*found, *BUILD.glob("results/*.json")], keep=owners)
