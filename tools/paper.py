"""Typeset the paper in a folder of its own, with the results, and refuse a flawed one.

There are three copies, and the links to the notebooks must work from where each lies. The one in
the repository links to the rendered notebooks, the site's links to the site's pages, and the arXiv
sources, which travel alone, link to neither.
"""

import gzip
import io
import os
import re
import shutil
import subprocess
import tarfile
from pathlib import Path

from tools import files
from tools.files import BUILD, FIGURES, PAPER, RENDERED, TOOLS, BuildError
from tools.jobs import Job

PDF = PAPER / "paper.pdf"
WORK = BUILD / "paper"  # the last attempt's log and PDF, flawed or not
SOURCES = WORK / "paper.sources"  # written by preamble.tex
ARCHIVE = WORK / "arxiv.tar.gz"
LINKS = Path("links.tex")  # read by preamble.tex, if it is there
NOTEBOOK_FOLDER = f"../{RENDERED.as_posix()}/"  # from the folder of the PDF
ADDRESS = rf"\newcommand{{\notebookaddress}}[1]{{{NOTEBOOK_FOLDER}#1.ipynb}}"
NOTEBOOK_LINK = re.compile(rf"/URI\({re.escape(NOTEBOOK_FOLDER)}([^)]+)\.ipynb([^)]*)\)".encode())
ENVIRONMENT = {"SOURCE_DATE_EPOCH": "0", "FORCE_SOURCE_DATE": "1", "max_print_line": "10000"}
ERROR = re.compile(r"^(?:\S+:\d+: |! ).*(?:\n.+){0,3}", re.MULTILINE)
FLAW = re.compile(
    r"^(?:Overfull \\hbox.*\n.*|Overfull \\vbox.*|Missing character.*"
    r"|.*Warning: (?:(?:Reference|Citation|Hyper reference).*undefined"
    r"|Label.*multiply defined|Float too large|The main text has).*)",
    re.MULTILINE,
)


def update(jobs: list[Job]) -> None:
    if not (PAPER / "paper.tex").exists():
        raise BuildError(f"{PAPER / 'paper.tex'} does not exist")
    sources = [*PAPER.rglob("*.tex"), *PAPER.glob("*.bib"), *FIGURES.glob("*.pdf")]
    generated = files.write(WORK / "results.tex", "".join(map(definitions, jobs)))
    inputs = files.digests([*sources, generated, TOOLS / "paper.py"])
    if files.is_current("paper", inputs):
        print(f"Paper: {PDF} is up to date")
        return
    with files.scratch() as folder:
        for source in sources:
            copy = folder / (source.relative_to(PAPER) if PAPER in source.parents else source)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, copy)
        shutil.copy(generated, folder)
        (folder / LINKS).write_text(ADDRESS)
        typeset(folder)
        outputs = [
            files.write(PDF, (folder / "paper.pdf").read_bytes()),
            files.write(SOURCES, (folder / "paper.sources").read_bytes()),
            files.write(ARCHIVE, archive(folder)),
        ]
    files.stamp("paper", inputs, outputs)
    print(f"Paper: {PDF}")


def for_site(pdf: bytes) -> bytes:
    """The paper, with its links to the notebooks turned into links to the pages beside it.

    This needs no TeX. Each new link is padded to the length of the old one, since a PDF finds its
    objects by their offsets.
    """
    return NOTEBOOK_LINK.sub(
        lambda link: (b"/URI(./%b.html%b)" % link.groups()).ljust(len(link[0])), pdf
    )


def definitions(job: Job) -> str:
    """What preamble.tex looks up: the job's results, tables, figures, page and anchors."""
    if not job.rendered.exists():
        return ""
    anchors = re.findall(r"""<a id=\\?["']([^"'\\]+)""", job.rendered.read_text("utf-8"))
    known = {f"notebook {job.name}": ""} | {f"anchor {job.name}/{name}": "" for name in anchors}
    for name, entry in job.read_results().items():
        kind, key = name.split(" ", 1)
        if kind == "figure":
            known[name] = job.name
        else:
            known[f"{kind} {job.name}/{key}"] = entry["tex"]
    return "".join(f"\\defineresult{{{name}}}{{{tex}}}\n" for name, tex in known.items())


def typeset(folder: Path) -> None:
    options = ["-norc", "-pdf", "-interaction=nonstopmode", "-halt-on-error", "-file-line-error"]
    run = subprocess.run(
        ["latexmk", *options, "paper"],
        cwd=folder,
        env=os.environ | ENVIRONMENT,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
    )
    for name in ("paper.log", "paper.pdf"):
        if (folder / name).exists():
            files.write(WORK / name, (folder / name).read_bytes())
    log = (folder / "paper.log").read_text("utf-8", "replace") if any(folder.glob("*.log")) else ""
    if run.returncode:
        bibtex = re.findall(r"^.*\n?---(?:line|while).*", run.stdout, re.MULTILINE)
        causes = ERROR.findall(log)[:1] or bibtex or FLAW.findall(log) or [run.stdout[-2000:]]
    else:
        causes = FLAW.findall(log) + bitmap_fonts(folder, log)
    if causes:
        raise BuildError("\n".join([f"the paper failed; see {WORK / 'paper.log'}", *causes]))


def used_files(folder: Path) -> list[Path]:
    """The project's files that TeX read."""
    names = re.findall(r"^INPUT ([^/].*)", (folder / "paper.fls").read_text("utf-8"), re.MULTILINE)
    return sorted({Path(name) for name in names if name.endswith((".tex", ".bbl", ".pdf"))})


def bitmap_fonts(folder: Path, log: str) -> list[str]:
    """Type 3 fonts come from a figure, or from TeX when it has only a font's bitmaps."""
    figures = [path for path in used_files(folder) if path.suffix == ".pdf"]
    culprits = [path for path in figures if b"/Type3" in (folder / path).read_bytes()]
    culprits += [Path(font) for font in re.findall(r"([\w-]+\.\d+pk)>", log)]
    return [f"Type 3 font in {culprit}" for culprit in culprits]


def archive(folder: Path) -> bytes:
    """A tarball that pdflatex alone compiles, with no owner or time in it."""
    sources = [path for path in used_files(folder) if path != LINKS]
    sources += [Path(bib.name) for bib in sorted(folder.glob("*.bib"))]
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as tar:
        for path in sources:
            member = tarfile.TarInfo(path.as_posix())
            member.size = (folder / path).stat().st_size
            tar.addfile(member, io.BytesIO((folder / path).read_bytes()))
    return gzip.compress(buffer.getvalue(), mtime=0)
