"""Keep the results in paper/record, and compare a build's own with them."""

import json
from collections.abc import Iterator
from typing import Any

from tools import files
from tools.files import RECORD, BuildError
from tools.jobs import Job

FORMAT = 1
RELATIVE = 1e-6  # another processor's rounding moves a result by far less
ABSOLUTE = 1e-9  # for a result that is zero but for rounding


def write(jobs: list[Job]) -> None:
    """One result a line, so that a diff shows which have moved."""
    for job in jobs:
        lines = [
            f"{as_json(name)}: " + as_json({key: entry[key] for key in ("tolerance", "value")})
            for name, entry in sorted(job.read_results().items())
        ]
        body = ",\n".join(lines)
        files.write(
            RECORD / f"{job.name}.json", f'{{"format": {FORMAT}, "results": {{\n{body}\n}}}}\n'
        )
    print(f"Recorded the results of {len(jobs)} notebooks in {RECORD}")


def remove_orphans(jobs: list[Job]) -> None:
    files.prune(RECORD.glob("*.json"), keep=[RECORD / f"{job.name}.json" for job in jobs])


def as_json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def read(name: str) -> dict[str, Any]:
    record = files.read_json(path := RECORD / f"{name}.json")
    if record and record.get("format") != FORMAT:
        raise BuildError(f"{path} has format {record.get('format')}; this build reads {FORMAT}")
    return record.get("results", {})


def compare(jobs: list[Job], everything: bool) -> None:
    """Print how many results were reproduced, and fail unless all were.

    A family that was added since the record was made has nothing to be compared with, and rightly
    changes the results that span the catalogue. Those are listed, and are no failure.
    """
    recorded = {path.stem for path in RECORD.glob("*.json")}
    if not recorded:
        raise BuildError(f"{RECORD} holds no results to compare with; `make record` writes them")
    added = {str(job.family) for job in jobs if job.family and job.name not in recorded}
    reproduced, failures, excused = 0, [], []
    for job in jobs:
        old, new = read(job.name), job.read_results()
        faults = {name: fault(old.get(name), new.get(name)) for name in sorted(old | new)}
        reproduced += sum(not text for text in faults.values())
        lines = [f"  {job.name}, {name}: {text}" for name, text in faults.items() if text]
        read_by_job = {str(job.family), *files.last_run(f"job-{job.name}")["inputs"]}
        if added.isdisjoint(read_by_job):
            failures += lines
        elif lines:
            excused.append(f"{job.name} ({len(lines)})")
    if everything:
        for name in sorted(recorded - {job.name for job in jobs}):
            failures += [f"  {name}, {key}: recorded, but not computed" for key in read(name)]
    if excused:
        print(f"New since the record was made: {', '.join(sorted(added))}")
        print(f"  Results that cannot be compared until `make record`: {', '.join(excused)}")
    summary = f"Reproduced {reproduced:,} of {reproduced + len(failures):,} results in {RECORD}"
    if failures:
        advice = "If the change is meant, `make record` accepts it."
        raise BuildError("\n".join(["results differ", *failures, f"{summary}. {advice}"]))
    print(f"{summary}, each within its tolerance.")


def fault(old: dict[str, Any] | None, new: dict[str, Any] | None) -> str:
    """What is wrong with a result; empty if it is reproduced."""
    if old is None or new is None:
        return "computed, but not recorded" if new else "recorded, but not computed"
    found = list(differences(old["value"], new["value"], old["tolerance"]))
    if len(found) > 1:
        return f"{found[0]}; and {len(found) - 1} more"
    return found[0] if found else ""


def differences(old: Any, new: Any, tolerance: float, at: str = "") -> Iterator[str]:
    where = f"at {at}, " if at else ""
    if isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            yield f"{where}{len(new)} entries, recorded {len(old)}"
            return
        for index, (before, after) in enumerate(zip(old, new, strict=True)):
            yield from differences(before, after, tolerance, f"{at}[{index}]")
    elif isinstance(old, int | float) and isinstance(new, int | float):
        gap, allowed = abs(new - old), max(tolerance, RELATIVE * abs(old) + ABSOLUTE)
        if not gap <= allowed:
            yield f"{where}{new}, recorded {old}: off by {gap:.2g}, tolerance {allowed:.2g}"
    elif old != new:
        yield f"{where}{new!r}, recorded {old!r}"
