"""The verdicts, pinned, and how they are reported."""

import json
import re
from dataclasses import replace
from pathlib import Path

import pytest

from localpower.replication.ledger import paper
from localpower.replication.ledger.entries import Entry, Topic
from localpower.replication.ledger.errors import CAUSES, distinct
from localpower.replication.ledger.verdicts import verify

pytestmark = pytest.mark.xdist_group("ledger")  # one worker derives the theory for them all

# Each is confirmed by a second, elementary route in notebooks/errata.py.
FAILS = {
    *("moments.mean", "moments.variance", "moments.third", "coefficients.40"),
    *("densities.normal-mean", "densities.inverse-normal-mean"),
    *("supports.laplace", "supports.power", "estimators.names", "orderings.reversed"),
    *("orderings.normal-variance", "orderings.inverse-normal-shape", "orderings.laplace"),
    *("orderings.inverse-normal-mean", "orderings.truncated-extreme-value"),
}
UNCHECKED = {"remainder.order"}
CONDITIONAL = {"bias.all", "improvement.estimator", "improvement.scale"}


def having(ledger, status):
    return {verdict.id for verdict in ledger.verdicts if verdict.status == status}


@pytest.fixture(scope="module")
def ledger():
    return verify()


def test_verdicts(ledger):
    assert having(ledger, "fails") == FAILS
    assert having(ledger, "conditional") == CONDITIONAL
    assert having(ledger, "unchecked") == UNCHECKED
    assert ledger.passed


def test_the_tally_leaves_out_our_additions(ledger):
    ours = [verdict for verdict in ledger.verdicts if verdict.section is None]
    assert {verdict.status for verdict in ours} == {"holds"}
    assert ledger.tally["total"] == len(ledger.verdicts) - len(ours)
    # Regression numbers: they catch an entry that is dropped.
    assert list(ledger.tally.values()) == [97, 78, 3, 15, 1]


def test_each_failure_has_a_cause_and_each_cause_a_failure(ledger):
    assert ledger.errors == list(CAUSES)
    assert {id for error in ledger.errors for id in error.statements} == FAILS


def test_errors_are_counted_from_the_verdicts():
    assert distinct([]) == []
    assert len(distinct(["coefficients.40", "orderings.laplace"])) == 1
    assert len(distinct(["coefficients.40", "theorem.cdf", "theorem.a1"])) == 3


def test_the_seven_printed_supports_are_counted_once_each(ledger):
    assert len(ledger.topics["supports"]) == 7


def test_each_topic_has_one_anchor_in_the_papers_tables(ledger):
    cells = "".join([*paper.checked(ledger)["§"], *paper.unchecked(ledger)["§"]])
    assert sorted(re.findall(r"\\ledgerrow\{(.+?)\}", cells)) == sorted(ledger.topics)


def test_ids_are_unique(ledger):
    assert len({verdict.id for verdict in ledger.verdicts}) == len(ledger.verdicts)


def test_each_failure_has_its_working(ledger):
    errata = Path(__file__).parents[3] / "notebooks" / "errata.py"
    anchors = set(re.findall(r'<a id="(.+?)">', errata.read_text("utf-8")))
    assert anchors == {v.id.split(".")[0] for v in ledger.verdicts if v.corrected}


def test_json(ledger):
    record = json.loads(json.dumps(ledger.to_dict()))
    assert record["passed"] is True
    assert record["tally"] == ledger.tally
    assert {entry["id"] for entry in record["entries"] if entry["status"] == "fails"} == FAILS


def test_the_terminal_ledger(ledger):
    text = str(ledger)
    assert all(verdict.id in text for verdict in ledger.verdicts)
    assert "corrected: v = -(x**2/theta + log(2*pi*theta))/2" in text
    assert text.isascii()
    assert max(map(len, text.splitlines())) <= 100


ENTRY = Entry("key", "wrong", lambda statement: statement == "right")


@pytest.mark.parametrize(
    ("changes", "status", "passed"),
    [
        ({"printed": "right", "corrected": "needless"}, "holds", True),
        ({"corrected": "right"}, "fails", True),
        ({"corrected": "right", "condition": True}, "conditional", True),
        ({"corrected": "also wrong"}, "fails", False),
        ({"corrected": "also wrong", "condition": True}, "fails", False),
        ({}, "fails", False),
        ({"check": None}, "unchecked", True),
    ],
)
def test_the_verdict_comes_from_the_check(changes, status, passed):
    ledger = verify([Topic("topic", 1, "Title", "route", [replace(ENTRY, **changes)])])
    assert (ledger["topic.key"].status, ledger.passed) == (status, passed)
    assert ("No form passes" in str(ledger)) != passed
