"""What the ledger hands to the paper: a mark for each statement, and three tables."""

import math

import pandas as pd

from localpower.replication import report
from localpower.replication.ledger.notation import tex
from localpower.replication.ledger.verdicts import STATUSES, Ledger, Verdict

TOPIC_COLUMNS = "lL{1.35in}L{2.6in}L{1.7in}"
ERRATA_COLUMNS = "lL{1.3in}L{2.05in}L{2.1in}"
PLACES = {"densities": "density", "supports": "support", "orderings": "ordering"}


def record(ledger: Ledger) -> None:
    """Record the marks and the tables, without displaying what the notebook has already shown."""
    from IPython.utils.capture import capture_output

    for name, verdicts in ledger.topics.items():
        report.text(f"mark.{name}", _mark(*verdicts))
        for verdict in verdicts:
            report.text(f"mark.{verdict.id}", _mark(verdict))
    with capture_output():
        report.table(checked(ledger), "all", layout=TOPIC_COLUMNS)
        report.table(unchecked(ledger), "unchecked", layout=TOPIC_COLUMNS)
        report.table(errata(ledger), "errata", layout=ERRATA_COLUMNS)


def checked(ledger: Ledger) -> pd.DataFrame:
    """A row for each topic of the article that has a check, and one for all our additions."""
    rows, ours = [], {}
    for name, verdicts in ledger.topics.items():
        if verdicts[0].section is None:
            ours[name] = verdicts
        elif verdicts[0].status != "unchecked":
            rows.append(_row(name, verdicts))
    if ours:
        topics = ", ".join(f"{v[0].topic.lower()}$\\,${_mark(*v)}" for v in ours.values())
        routes = "; ".join(dict.fromkeys(v[0].route for v in ours.values()))
        rows.append(("".join(map(_anchor, ours)), "Not in the article", topics, routes))
    return pd.DataFrame(rows, columns=["§", "Topic", "Statements", "Check"])


def unchecked(ledger: Ledger) -> pd.DataFrame:
    rows = [_row(name, v) for name, v in ledger.topics.items() if v[0].status == "unchecked"]
    return pd.DataFrame(rows, columns=["§", "Topic", "Statements", "Why not"])


def errata(ledger: Ledger) -> pd.DataFrame:
    """The corrections, numbered by distinct error, and then the conditions.

    Statements that have the same correction share a row.
    """
    rows: dict[tuple[tuple[int, ...], str, str, str], list[str]] = {}
    for verdict in (verdict for verdict in ledger.verdicts if verdict.corrected):
        errors = [i for i, error in enumerate(ledger.errors, 1) if verdict.id in error.statements]
        topic = verdict.id.split(".")[0]
        old, new, case = *map(tex, verdict.changes), ""
        if verdict.status == "conditional":
            old, new = verdict.words, f"provided that {new}"
        elif verdict.id == "orderings.reversed":  # its chains would repeat the rows above
            old, new = verdict.words, "the opposites of those corrected"
        elif topic in PLACES:
            case = verdict.words
        place = PLACES.get(topic, topic) if verdict.printed else verdict.topic.lower()
        key = tuple(errors), f"§{verdict.section}, {place}", old, new
        rows.setdefault(key, []).append(case)
    table = []
    for key in sorted(rows, key=lambda key: key[0] or (math.inf,)):
        numbers, place, old, new = key
        if any(rows[key]):
            place += f": {', '.join(rows[key])}"
        table.append((", ".join(map(str, numbers)), place, old, new))
    return pd.DataFrame(table, columns=["Error", "Where", "Printed", "Corrected"])


def _row(name: str, verdicts: list[Verdict]) -> tuple[str, str, str, str]:
    """A formula is named by its left side."""
    first = verdicts[0]
    items = [f"{v.words or tex(v.printed.split(' = ')[0])}$\\,${_mark(v)}" for v in verdicts]
    return f"{_anchor(name)}{first.section}", first.topic, ", ".join(items), first.route


def _anchor(topic: str) -> str:
    """The target of the paper's marks for this topic."""
    return rf"$\ledgerrow{{{topic}}}$"


def _mark(*verdicts: Verdict) -> str:
    """The mark of the worst of the verdicts."""
    worst = max((verdict.status for verdict in verdicts), key=STATUSES.index)
    return rf"$\mark{worst}$"
