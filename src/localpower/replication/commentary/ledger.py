"""The ledger's verdicts as Markdown, and the sentences that sum them up."""

from localpower.replication import report, typeset
from localpower.replication.ledger.notation import tex
from localpower.replication.ledger.verdicts import Ledger, Verdict

SIGNS = {"holds": "✓", "conditional": "◐", "fails": "✗", "unchecked": "–"}


def errors(ledger: Ledger) -> str:
    """The distinct errors, each linked to the statements that it spoils. Records their number."""
    lines = [f"We find **{report.number('distinct', len(ledger.errors))}** distinct errors.\n"]
    for number, error in enumerate(ledger.errors, 1):
        first, count = ledger[error.statements[0]], len(error.statements)
        spoilt = "1 statement" if count == 1 else f"{count} statements"
        lines.append(
            f"{number}. In section {first.section}, {error.words} ([{spoilt}](#{first.id}))."
        )
    return "\n".join(lines)


def tally(ledger: Ledger) -> str:
    """How many statements have each status. Records the counts."""
    counts = {status: report.number(status, count) for status, count in ledger.tally.items()}
    return (
        "The ledger lists **{total}** statements: **{holds}** hold as printed (✓), "
        "**{conditional}** under a condition (◐), **{fails}** fail as printed (✗), and "
        "**{unchecked}** we cannot check (–)."
    ).format(**counts)


def statements(ledger: Ledger, *sections: int | None) -> str:
    """Every statement of these sections, by topic, and then a sentence on how they fared."""
    paragraphs, amended = [], []
    for name, verdicts in ledger.topics.items():
        first = verdicts[0]
        if first.section not in sections:
            continue
        how = "Not checked" if first.status == "unchecked" else "Check"
        paragraphs.append(f'<a id="{name}"></a>**{first.topic}.** {how}: {first.route}.')
        paragraphs += map(_line, verdicts)
        if any(verdict.corrected for verdict in verdicts):
            amended.append(f"[{first.topic.lower()}](#{name})")
    if amended:
        paragraphs.append(f"Here the article needs amending under {typeset.listed(amended)}.")
    else:
        paragraphs.append("Nothing here needs amending.")
    return "\n\n".join(paragraphs)


def _line(verdict: Verdict) -> str:
    claim = ": ".join(part for part in (verdict.words, tex(verdict.printed)) if part)
    if verdict.corrected:
        lead = "Provided that" if verdict.status == "conditional" else "Read"
        working = f"[working](errata.ipynb#{verdict.id.split('.')[0]})"
        claim += f"  \n&emsp; **{lead}** {tex(verdict.changes[1])} ({working})"
    return f'<a id="{verdict.id}"></a>{SIGNS[verdict.status]}&ensp;{claim}'
