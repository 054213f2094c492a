"""`make notebook`: run one notebook with other parameters, into build/notebook."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from tools import files, pages
from tools.execute import execute
from tools.figures import build_font_cache
from tools.files import BUILD, CATALOGUE, NOTEBOOKS, BuildError
from tools.jobs import PER_FAMILY, Job, choose, discover, family_job

FOLDER = BUILD / "notebook"
KINDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    list: 'a list, such as "10 40"',
    dict: 'names with numbers, such as "a=1 b=2.5"',
}
# The types of the parameters whose default, None, stands for the family's own example.
OPTIONAL = {("family", "null"): 0.0, ("model", "null"): {}, ("model", "truth"): {}}


def run(variables: dict[str, str]) -> None:
    import nbformat

    job = requested(variables)
    print(f"Running {job.source} with {job.parameters or 'its defaults'}")
    build_font_cache()
    with files.scratch() as stage:
        notebook, _ = execute(job, stage)
        for figure in [*stage.glob("*.pdf"), *stage.glob("*.png")]:
            files.write(FOLDER / figure.name, figure.read_bytes())
    print(files.write(FOLDER / f"{job.name}.ipynb", nbformat.writes(notebook) + "\n"))
    print(files.write(FOLDER / f"{job.name}.html", pages.standalone(job, notebook)))


def requested(variables: dict[str, str]) -> Job:
    """The job that make's variables describe: a parameter's name is its variable's, in capitals."""
    variables = dict(variables)
    notebook = variables.pop("NOTEBOOK", "family")
    if notebook not in PER_FAMILY:
        [job] = choose(discover(), [notebook])
    elif "FAMILY" in variables:
        job = find_family(variables.pop("FAMILY"))
    else:
        valid = ", ".join(Job("family", NOTEBOOKS / "family.py").all_parameters()).upper()
        raise BuildError(
            f"give FAMILY=name, FAMILY=file.toml or NOTEBOOK=name; a family takes {valid}"
        )
    if not job.source.exists():
        raise BuildError(f"{job.name} needs {job.source}, which does not exist")
    defaults, given = job.all_parameters(), {}
    names = {name.upper(): name for name in defaults}
    valid = f"{job.source} takes " + (", ".join(names) or "no parameters")
    for variable, text in variables.items():
        if variable not in names:
            raise BuildError(f"there is no parameter {variable}; {valid}")
        name = names[variable]
        if (like := defaults[name]) is None:
            like = OPTIONAL.get((job.source.stem, name), {} if "=" in text else 0.0)
        try:
            given[name] = parse(text, like)
        except ValueError:
            kind = KINDS.get(type(like), KINDS[list])
            raise BuildError(f"{variable}={text!r} must be {kind}; {valid}") from None
    return replace(job, parameters=job.parameters | given)


def find_family(argument: str) -> Job:
    catalogue = {file.stem: file for file in sorted(CATALOGUE.glob("*.toml"))}
    if argument in catalogue:
        return family_job(catalogue[argument], argument)
    if (file := Path(argument).expanduser()).is_file():
        return family_job(file, str(file))
    raise BuildError(f"FAMILY={argument!r} is neither a file nor one of {', '.join(catalogue)}")


def parse(text: str, like: Any) -> Any:
    """Read text as a value of the type of `like`, or raise ValueError."""
    if isinstance(like, str):
        return text
    if isinstance(like, bool):
        if text.lower() not in ("true", "false"):
            raise ValueError(text)
        return text.lower() == "true"
    items = re.sub(r"\s*=\s*", "=", text).replace(",", " ").split()
    if isinstance(like, dict):
        pairs = {name: parse(value, 0.0) for name, value in (item.split("=") for item in items)}
        if len(pairs) < len(items) or "" in pairs:
            raise ValueError(text)
        return pairs
    if isinstance(like, list | tuple) and items:
        return [parse(item, like[0] if like else 0.0) for item in items]
    value = float(text)
    if not math.isfinite(value) or (isinstance(like, int) and not value.is_integer()):
        raise ValueError(text)
    if isinstance(like, int):
        return int(text) if text.isdigit() else int(value)
    return value
