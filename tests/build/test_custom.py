"""`make notebook`."""

import jupytext
import pytest

from tools import pages
from tools.custom import requested
from tools.files import BuildError, digests

pytestmark = pytest.mark.xdist_group("mock")


def test_your_own_family_is_reported_under_build_alone(project):
    def outside_build():
        return digests(p for p in project.root.rglob("*") if project / "build" not in p.parents)

    (project / "my family.toml").write_text("k = 5.0\n[exponential]\n")
    before = outside_build()
    project.make("notebook", "FAMILY=my family.toml", "SIZES=10 40", "KNOWN=k=3")
    page = (project / "build/notebook/family-my-family.html").read_text()
    assert "is 3.0000, for [10, 40]" in page
    assert "<script defer src" not in page
    assert outside_build() == before


FILE = '# Größe\ntitle = "Größe"\nsupport = [0, oo]\nlog_density = "0"\n'


@pytest.mark.parametrize(
    "content",
    [FILE.encode("utf-16"), FILE.encode("utf-8-sig"), "# é\n".encode("cp1252") + FILE.encode()],
    ids=["utf-16", "byte order mark", "cp1252 comment"],
)
def test_a_file_is_read_as_the_library_reads_it(project, content):
    (project / "mine.toml").write_bytes(content)
    job = requested({"FAMILY": "mine.toml"})
    page = pages.describe(job, jupytext.read(job.source))
    assert (job.name, page["title"]) == ("model-mine", "Größe")


def test_a_file_that_is_not_toml_gets_the_librarys_message(project):
    (project / "mine.toml").write_text("log_density = -x\n")
    with pytest.raises(BuildError, match="mine.toml: not valid TOML.*need quotes"):
        requested({"FAMILY": "mine.toml"})


@pytest.mark.parametrize(
    ("variables", "source", "parameters"),
    [
        ({"FAMILY": "gamma", "LEVEL": "1e-3", "NULL": "2"}, "family", {"level": 0.001, "null": 2}),
        ({"FAMILY": "gamma", "SIZES": "10, 1e3"}, "family", {"sizes": [10, 1000]}),
        ({"FAMILY": "cauchy", "NULL": "a = 1, b=2"}, "model", {"null": {"a": 1, "b": 2}}),
        ({"NOTEBOOK": "catalogue", "SEED": "3"}, "catalogue", {"seed": 3}),
    ],
)
def test_variables_become_typed_parameters(project, variables, source, parameters):
    job = requested(variables)
    assert job.source.stem == source
    assert {name: job.parameters[name] for name in parameters} == parameters


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"FAMILY": "gamma", "LEVL": "1"}, "no parameter LEVL.*FAMILY, KNOWN, NULL, SIZES, LEVEL"),
        ({"FAMILY": "gamma", "LEVEL": "five"}, "LEVEL='five' must be a number.*NULL, SIZES"),
        ({"FAMILY": "gamma", "LEVEL": "nan"}, "must be a number"),
        ({"FAMILY": "gamma", "SIZES": "10 2.5"}, "must be a list"),
        ({"FAMILY": "gamma", "SIZES": ""}, "must be a list"),
        ({"FAMILY": "gamma", "KNOWN": "3"}, "must be names with numbers"),
        ({"FAMILY": "gamma", "KNOWN": "k=1 k=2"}, "must be names with numbers"),
        ({"FAMILY": "gamma", "NULL": "theta=1"}, "must be a number"),
        ({"FAMILY": "cauchy", "NULL": "1"}, "must be names with numbers"),
        ({"FAMILY": "gama"}, "neither a file nor one of cauchy, gamma"),
        ({"FAMLY": "gamma"}, "give FAMILY=name"),
        ({"NOTEBOOK": "catalog"}, "the jobs are catalogue"),
    ],
)
def test_a_mistake_is_refused_with_what_is_valid(project, variables, message):
    with pytest.raises(BuildError, match=message):
        requested(variables)
