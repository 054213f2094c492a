"""Run one notebook with papermill, so that the same inputs give the same bytes."""

import logging
import os
import re
import sys
import tempfile
from pathlib import Path
from typing import NoReturn

import jupytext
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbformat import NotebookNode, from_dict

from tools.files import BUILD, CATALOGUE, FONTS, TOOLS, BuildError, write
from tools.jobs import Job

KERNEL_START = 300  # seconds allowed; a busy machine can need more than the default of 60
THREADS = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"]
ENVIRONMENT = dict.fromkeys(THREADS, "1") | {
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    "MPLCONFIGDIR": str(FONTS.resolve()),
    "PYTHONHASHSEED": "0",
    "PYTHONUTF8": "1",
    "SOURCE_DATE_EPOCH": "0",
    "TZ": "UTC",
}
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}
logging.getLogger("papermill").setLevel(logging.CRITICAL)


def execute(job: Job, stage: Path) -> tuple[NotebookNode, set[Path]]:
    """The executed notebook and the files that it read. What it records is left in `stage`."""
    if not job.source.exists():
        raise BuildError(f"{job.name} needs {job.source}, which does not exist")
    notebook = jupytext.read(job.source, fmt="py:percent")
    notebook.metadata = from_dict(METADATA)
    if not (notebook.cells and notebook.cells[0].source.startswith("# ")):
        raise BuildError(f"{job.source} must open with a Markdown cell that starts '# Title'")
    # Not under build/: a socket's path is limited to about 100 characters.
    with tempfile.TemporaryDirectory() as private:
        try:
            notebook = papermill.execute_notebook(
                notebook,
                None,
                parameters=job.parameters,
                progress_bar=False,
                start_timeout=KERNEL_START,
                kernel_manager_class=kernel_manager(job, stage, Path(private)),
                shutdown_kernel="immediate",
                record_timing=False,
                coalesce_streams=True,
            )
        except papermill.PapermillExecutionError as error:
            details = "\n".join([error.source, "", *error.traceback])
            fail(job, error.exec_count, f"{error.ename}: {error.evalue}", details)
        except RuntimeError as error:
            raise BuildError(f"{job.name} ({job.source}) lost its kernel: {error}") from None
        reads = {Path(line) for line in Path(private, "reads").read_text("utf-8").splitlines()}
    return tidied(job, notebook), set(filter(is_source, reads))


def kernel_manager(job: Job, stage: Path, private: Path) -> type[AsyncKernelManager]:
    """This Python, whatever kernels and profiles the user has, on sockets that no one races for."""
    options = [
        "--InteractiveShell.xmode=Plain",
        "--HistoryManager.enabled=False",
        "--log-level=ERROR",
    ]
    spec = KernelSpec(
        argv=[sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", *options],
        env=ENVIRONMENT
        | {
            "IPYTHONDIR": str(private),
            "LOCALPOWER_JOB": job.name,
            "LOCALPOWER_READS": str(private / "reads"),
            "LOCALPOWER_ROOT": str(Path.cwd()),
            "LOCALPOWER_STAGE": str(stage),
            "PYTHONPATH": f"{TOOLS.resolve() / 'tracing'}{os.pathsep}{Path('src').resolve()}",
        },
    )

    class Manager(AsyncKernelManager):
        kernel_spec = spec

        def __init__(self, **options: object) -> None:
            super().__init__(transport="ipc", ip=str(private / "socket"), **options)

    return Manager


def is_source(path: Path) -> bool:
    """Whether a change to the path matters: not the build's own files, nor a search for modules."""
    if path.parts[0] in ("build", "tools") or "__pycache__" in path.parts:
        return False
    installed = path.absolute().is_relative_to(sys.prefix)
    return not installed and (path == CATALOGUE or not path.is_dir())


def tidied(job: Job, notebook: NotebookNode) -> NotebookNode:
    """Refuse warnings, and drop the times and random identifiers of this run."""
    notebook.metadata = from_dict(METADATA)
    for index, cell in enumerate(notebook.cells):
        cell.id = f"cell-{index}"
        cell.metadata = from_dict({"tags": tags} if (tags := cell.metadata.get("tags")) else {})
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr":
                fail(job, cell.execution_count, f"it wrote to stderr: {output.text}", cell.source)
            if output.output_type == "error":  # papermill lets sys.exit() pass
                fail(job, cell.execution_count, f"{output.ename}: {output.evalue}", cell.source)
    return notebook


def fail(job: Job, cell: int, cause: str, details: str) -> NoReturn:
    log = write(BUILD / "logs" / f"{job.name}.log", re.sub(r"\x1b\[[\d;]*m", "", details) + "\n")
    raise BuildError(
        f"{job.name} ({job.source}) failed in code cell {cell}\n  {cause.strip()}\n  Details: {log}"
    ) from None
