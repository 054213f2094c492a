"""The comparison of a build's results with the record."""

import shutil

import pytest

from tools import record
from tools.__main__ import main
from tools.files import BuildError

pytestmark = pytest.mark.xdist_group("mock")
GAMMA, CATALOGUE = "paper/record/family-gamma.json", "paper/record/catalogue.json"


def test_a_result_within_its_tolerance_is_reproduced_and_the_record_stays(project, capsys):
    project.replace(GAMMA, '"value": 2.0', '"value": 2.005')
    main("compare", {})
    assert "Reproduced 4 of 4 results" in capsys.readouterr().out
    assert "2.005" in (project / GAMMA).read_text()


@pytest.mark.parametrize(
    ("path", "old", "new", "message"),
    [
        (GAMMA, "2.0", "2.5", r"result k: 2.0, recorded 2.5: off by 0.5, tolerance 0.01\n.*3 of 4"),
        (CATALOGUE, "1.0, 2.0]", "1.0, 2.001]", r"figure line: at \[0\]\[3\], 2.0, recorded 2.001"),
        (CATALOGUE, "& θ", "& ζ", "table count: .*θ', recorded .*ζ'"),
        (GAMMA, "result k", "result j", "j: recorded, but not computed\n.*k: computed, but not"),
        (GAMMA, '"format": 1', '"format": 2', "has format 2"),
        (GAMMA, "}}", "}", "family-gamma.json is not JSON"),
    ],
)
def test_a_difference_fails_and_is_described(project, path, old, new, message):
    project.replace(path, old, new)
    with pytest.raises(BuildError, match=message):
        main("compare", {})


def test_a_missing_notebook_or_record_fails(project):
    (project / "notebooks/catalogue.py").unlink()
    with pytest.raises(BuildError, match="catalogue, figure line: recorded, but not computed"):
        main("compare", {})
    shutil.rmtree(project / "paper/record")
    with pytest.raises(BuildError, match="no results to compare with"):
        main("compare", {})


def test_a_new_family_excuses_only_the_jobs_that_read_it(project, capsys):
    (project / "paper/record/model-cauchy.json").unlink()
    project.replace(CATALOGUE, 'θ", 2]', 'θ", 1]')
    main("compare", {})
    output = capsys.readouterr().out
    assert "New since the record was made: src/localpower/families/cauchy.toml" in output
    assert "catalogue (1)" in output
    project.replace(GAMMA, "2.0", "2.5")
    with pytest.raises(BuildError, match="family-gamma, result k"):
        main("compare", {})


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        (1e6, 1e6 + 0.5, True),
        (1.0, 1.00001, False),
        (1e-16, -3e-15, True),
        (1.0, float("nan"), False),
        ([1, 2], [1], False),
        (0.5, "–", False),
    ],
)
def test_the_default_tolerance(old, new, same):
    assert (not list(record.differences(old, new, tolerance=0))) == same
