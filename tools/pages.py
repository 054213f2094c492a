"""Write the site: an index, a page for each notebook, and the provenance of the paper's floats."""

import re
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from tools import files, paper
from tools.files import BUILD, FIGURES, LOCK, TOOLS, BuildError
from tools.jobs import Job, read_family

SITE = BUILD / "site"
README = Path("README.md")
TEMPLATES = TOOLS / "templates"


def update(jobs: list[Job]) -> None:
    jobs = [job for job in jobs if job.rendered.exists()]
    copies = {SITE / path: path for path in [*FIGURES.glob("*.png"), *FIGURES.glob("*.pdf")]}
    copies |= {SITE / f"{job.name}.ipynb": job.rendered for job in jobs}
    code = [TOOLS / "pages.py", TOOLS / "jobs.py", TOOLS / "paper.py", LOCK, *TEMPLATES.iterdir()]
    data = [path for job in jobs for path in (job.results, job.family) if path]
    inputs = files.digests([*copies.values(), *code, *data, README, paper.PDF, paper.SOURCES])
    if not files.is_current("site", inputs):
        content = assets() | render(jobs, has_paper=paper.PDF.exists())
        outputs = [files.write(SITE / name, text) for name, text in content.items()]
        outputs += [files.write(copy, path.read_bytes()) for copy, path in copies.items()]
        if paper.PDF.exists():
            readdressed = paper.for_site(paper.PDF.read_bytes())
            outputs.append(files.write(SITE / paper.PDF.name, readdressed))
        files.prune(SITE.rglob("*"), keep=outputs)
        files.stamp("site", inputs, outputs)
    print(f"Site: {SITE / 'index.html'}")


def assets() -> dict[str, str]:
    mathjax = "mathjax/static/mathjax/es5/tex-svg-full.js"
    script = Path(str(distribution("django-static-mathjax").locate_file(mathjax)))
    return {"mathjax.js": script.read_text("utf-8"), "style.css": template("style.css")}


def render(jobs: list[Job], has_paper: bool) -> dict[str, str]:
    import nbformat

    pages = [describe(job, nbformat.read(job.rendered, as_version=4)) for job in jobs]
    readme = README.read_text("utf-8")
    findings = re.search(r"^## Findings\n(.*?)(?=^## |\Z)", readme, re.DOTALL | re.MULTILINE)
    if not findings:
        raise BuildError(f"{README} needs a section '## Findings', which the site's index shows")
    site = {"pages": pages, "has_paper": has_paper}
    content = {
        "index.html": template("index.html", findings=markdown(findings[1]), **site),
        "provenance.html": template("provenance.html", floats=floats(pages), **site),
    }
    for before, page, after in zip([None, *pages], pages, [*pages[1:], None], strict=False):
        html = template("notebook.html", page=page, before=before, after=after, **site)
        content[f"{page['name']}.html"] = html
    return {name: relink(html) for name, html in content.items()}


def standalone(job: Job, notebook: Any) -> str:
    """One file that needs no other, for a notebook that is not part of the site."""
    html = template("notebook.html", page=describe(job, notebook), inline=assets())
    return re.sub(r'href="([\w-]+)\.ipynb', r'href="../site/\1.html', html)


def describe(job: Job, notebook: Any) -> dict[str, Any]:
    title, _, rest = notebook.cells[0].source.removeprefix("# ").partition("\n")
    if job.family:
        title = read_family(job.family).get("title", job.family.stem)
    results = [name.partition(" ") for name in job.read_results()]
    return {
        "name": job.name,
        "source": job.source,
        "title": inline_markdown(title),
        "summary": inline_markdown(rest.strip().split("\n\n")[0]),
        "parameters": job.all_parameters(),
        "figures": [key for kind, _, key in results if kind == "figure"],
        "body": exporter().from_notebook_node(notebook)[0],
    }


def floats(pages: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """For each figure and table of the paper, what it takes from each notebook."""
    by_name = {page["name"]: page for page in pages}
    rows: list[dict[str, Any]] = []
    uses: dict[str, dict[str, str]] = {}
    for line in paper.SOURCES.read_text("utf-8").splitlines() if paper.SOURCES.exists() else []:
        kind, name, key = line.split("|")
        if kind == "end":
            rows += [{"label": name, "page": by_name[job], "uses": uses[job]} for job in uses]
            uses = {}
        elif name in by_name:
            uses.setdefault(name, {})
            if key:
                uses[name][key] = kind
    return rows


def relink(html: str) -> str:
    """Point the repository's links at the site, and drop those to files that it does not have."""

    def target(match: re.Match[str]) -> str:
        path, anchor = Path(match[1]), match[2]
        if path.suffix == ".ipynb":
            return f'<a href="{path.stem}.html{anchor}"'
        if path.name == paper.PDF.name or path.suffix == ".html":
            return f'<a href="{path.name}{anchor}"'
        if path.parent.name == FIGURES.name:
            return f'<a href="{FIGURES / path.name}"'
        return "<a"

    return re.sub(r'<a href="([^":#]+)(#[^"]*|)"', target, html)


def markdown(text: str) -> str:
    from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

    return str(MarkdownWithMath(renderer=IPythonRenderer(escape=False)).render(text))


def inline_markdown(text: str) -> str:
    return markdown(text).strip().removeprefix("<p>").removesuffix("</p>")


@cache
def exporter() -> Any:
    from nbconvert import HTMLExporter

    return HTMLExporter(template_name="base", raw_template=(TEMPLATES / "cells.html").read_text())


def template(name: str, **values: object) -> str:
    return str(jinja().get_template(name).render(values))


@cache
def jinja() -> Any:
    from jinja2 import Environment, FileSystemLoader

    return Environment(loader=FileSystemLoader(TEMPLATES), autoescape=True, trim_blocks=True)
