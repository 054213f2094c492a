"""What notebooks display, and what they hand to the paper."""

import json

import IPython.display
import numpy as np
import pandas as pd
import pytest
import sympy
from matplotlib.figure import Figure

from localpower.replication import report


@pytest.fixture(autouse=True)
def shown(monkeypatch):
    displayed = []
    monkeypatch.setattr(IPython.display, "display", displayed.append)
    return displayed


@pytest.fixture
def recorded(monkeypatch, tmp_path):
    monkeypatch.setenv("LOCALPOWER_STAGE", str(tmp_path))
    return lambda name: json.loads((tmp_path / "results.json").read_bytes())[name]


@pytest.mark.parametrize(
    ("value", "spec", "prose", "tex"),
    [
        (-0.25, ".4f", "−0.2500", "-0.2500"),
        (-1e-9, ".4f", "0.0000", "0.0000"),
        (1.2e-05, ".1e", "1.2 × 10⁻⁵", r"1.2 \times 10^{-5}"),
        (np.int64(100_000), ",d", "100,000", "100{,}000"),
        (30, ".4f", "30", "30"),
        (sympy.Rational(1, 20), ".1%", "5.0%", r"5.0\%"),
    ],
)
def test_a_number_reads_well_in_prose_and_in_tex(recorded, value, spec, prose, tex):
    assert report.number("x", value, spec) == prose
    assert recorded("result x")["tex"] == rf"\ensuremath{{{tex}}}"


def test_text_is_escaped_outside_mathematics_only(recorded):
    report.text("x", "5% of a_1 & $a_1$")
    assert recorded("result x")["tex"] == r"5\% of a\_1 \& \ensuremath{a_1}"


@pytest.mark.parametrize("holds", [True, np.True_, sympy.true])
def test_a_true_statement_is_ticked(shown, holds):
    report.check("It sums to 0", holds)
    assert shown[0].data == "✓ It sums to 0"


@pytest.mark.parametrize("holds", [False, None, 0.3, sympy.Symbol("x"), np.array([True, False])])
def test_anything_but_truth_fails_a_check(shown, holds):
    with pytest.raises(AssertionError, match="hold: It sums to 0"):
        report.checks({"Fine": True, "It sums to 0": holds})
    assert not shown


def test_a_table_keeps_bars_inside_their_cells_and_aligns_numbers(shown, recorded):
    frame = pd.DataFrame({"d": ["$|x|$", "a|b"], "n": [10, 2000], "size": [0.05, np.nan]})
    report.table(frame, "sizes", formats=".2f", tolerance=0.01)
    assert shown[0].data.splitlines()[1:] == [
        "| :-- | --: | --: |",
        r"| $\vert{}x\vert{}$ | 10 | 0.05 |",
        "| a&#124;b | 2,000 | – |",
    ]
    entry = recorded("table sizes")
    assert entry["value"][1] == ["$|x|$", 10, 0.05]
    assert entry["tolerance"] == 0.01
    assert r"\ensuremath{|x|} & \ensuremath{10} & \ensuremath{0.05} \\" in entry["tex"]
    assert "{@{}lrr@{}}" in entry["tex"]


def test_columns_of_a_group_share_a_heading(shown, recorded):
    report.table(pd.DataFrame({"Family": ["a"], "Size: ML": [1], "Size: Firth": [2]}), "sizes")
    assert recorded("table sizes")["tex"].splitlines()[2:5] == [
        r"\multicolumn{1}{c}{} & \multicolumn{2}{c}{Size} \\",
        r"\cmidrule(l){2-3}",
        r"\relax Family & ML & Firth \\",
    ]


def test_a_figure_is_written_with_its_thinned_data(shown, recorded, tmp_path):
    figure = Figure(figsize=(2, 1))
    axes = figure.subplots()
    axes.plot(np.arange(801), 2 * np.arange(801))
    axes.bar([1], [7], width=2)
    axes.scatter([3], [4])
    report.figure(figure, "line", alt="A line")
    line, bar, point = recorded("figure line")["value"]
    assert line == [y for x in range(0, 801, 100) for y in (x, 2 * x)]
    assert (bar, point) == ([0, 0, 2, 7], [3, 4])
    assert shown[0].alt == "A line"
    assert shown[0].data == (tmp_path / "line.png").read_bytes()
    assert b"CreationDate" not in (tmp_path / "line.pdf").read_bytes()


def test_nothing_is_written_outside_the_build(monkeypatch, tmp_path):
    monkeypatch.delenv("LOCALPOWER_STAGE", raising=False)
    monkeypatch.chdir(tmp_path)
    report.number("x", 1.0)
    report.figure(Figure(figsize=(1, 1)), "empty", alt="Nothing")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: [report.number("x", 1), report.number("x", 2)], "already recorded"),
        (lambda: report.number("x", np.nan), "finite"),
        (lambda: report.text("a}b", ""), "may hold only"),
        (lambda: report.table(pd.DataFrame({"a": [1]}), formats={"b": "d"}), "the columns are"),
        (lambda: report.table(pd.DataFrame({"a": [[1]]})), "a number or a string"),
        (lambda: report.figure(Figure(figsize=(7, 1)), alt="Wide"), "6.3 in"),
        (lambda: report.figure(Figure(figsize=(1, 1)), alt=" "), "alt is empty"),
    ],
)
def test_a_mistake_is_named(recorded, mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake()
