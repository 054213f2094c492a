"""The paper's checks, and the site that stands around it."""

import re
import subprocess
import tarfile

import pytest
from bs4 import BeautifulSoup

from tools import files, paper, tex
from tools.__main__ import main
from tools.files import BuildError

pytestmark = pytest.mark.xdist_group("mock")
needs_tex = pytest.mark.skipif(not tex.is_present(), reason="`make paper` installs TeX")
MARK = r"\input{marks}\defineresult{result ledger/mark.moments.mean}{ok}\checked{moments.mean}"


def addresses(pdf):
    return sorted({link.decode() for link in re.findall(rb"/URI ?\((.*?)\)", pdf.read_bytes())})


@needs_tex
def test_each_link_works_from_where_its_copy_of_the_paper_lies(project, tmp_path):
    ending = MARK + r"\pagelimit{2}\ledgerrow{moments}The row.\end{document}"
    project.replace("paper/paper.tex", r"\end{document}", ending)
    main("all", {})
    committed, published = project / "paper/paper.pdf", project / "build/site/paper.pdf"
    for copy in (committed, published):
        assert len(addresses(copy)) == 3
        for address in addresses(copy):
            path, _, anchor = address.partition("#")
            assert anchor in (copy.parent / path).read_text()
    assert addresses(published) == [
        "./catalogue.html",
        "./catalogue.html#count",
        "./family-gamma.html",
    ]
    assert published.stat().st_size == committed.stat().st_size  # or its offsets would be wrong
    [row] = re.findall(rb"/GoTo /D (\(section\*.\d+\))", committed.read_bytes())
    assert re.search(re.escape(row) + rb" \d+ 0 R", committed.read_bytes())

    with tarfile.open(paper.ARCHIVE) as archive:
        for name in archive.getnames():
            files.write(tmp_path / "arxiv" / name, archive.extractfile(name).read())
    command = ["pdflatex", "-interaction=nonstopmode", "paper"]
    subprocess.run(command, cwd=tmp_path / "arxiv", check=True, capture_output=True)
    assert addresses(tmp_path / "arxiv/paper.pdf") == []


@needs_tex
def test_the_site_maps_each_float_to_its_notebook(project):
    main("all", {})
    provenance = (project / "build/site/provenance.html").read_text()
    rows = [" ".join(re.sub("<.*?>", " ", row).split()) for row in provenance.split("<tr>")]
    assert "Figure 1 catalogue – 7 figures/line.pdf" in rows
    assert any(row.startswith("Table 1 catalogue – 7 paper/record/catalogue.json") for row in rows)
    assert (project / "build/site/paper.pdf").read_bytes().startswith(b"%PDF")


@needs_tex
@pytest.mark.parametrize(
    ("source", "causes"),
    [
        (r"\result{catalogue}{typo}", ["There is no result catalogue/typo"]),
        (r"\evidence{catalogue}{typo}{see}", ["There is no anchor catalogue/typo"]),
        (
            r"\ref{lost} \cite{nobody} \par\rule{7in}{1pt}\par \font\bitmap=ecrm1000 \bitmap a",
            ["Reference `lost'", "Citation `nobody'", "Overfull", "Type 3 font in ecrm1000"],
        ),
        (
            MARK + r"\newpage More. \pagelimit{1}",
            ["Hyper reference `ledger:moments'", "The main text has 2 pages, and the limit is 1"],
        ),
    ],
)
def test_a_flawed_paper_is_refused_with_the_cause(project, source, causes):
    project.replace("paper/paper.tex", r"\end{document}", source + "\n" + r"\end{document}")
    with pytest.raises(BuildError) as error:
        main("paper", {})
    assert [cause for cause in causes if cause not in str(error.value)] == []
    assert not (project / "paper/paper.pdf").exists()


def test_without_tex_the_rest_is_built_and_the_command_is_given(project, monkeypatch, capsys):
    monkeypatch.setattr("shutil.which", lambda name: name == "dnf")
    monkeypatch.setattr(tex, "sys", type("Linux", (), {"platform": "linux"}))
    with pytest.raises(BuildError, match="needs TeX.*\n  sudo dnf install"):
        main("all", {})
    assert "Reproduced 4 of 4" in capsys.readouterr().out
    assert (project / "build/site/index.html").exists()


def test_pages_link_to_pages_and_the_index_shows_the_findings(project):
    main("site", {})
    index = (project / "build/site/index.html").read_text()
    assert '<a href="family-gamma.html">gamma family</a> has $k = 2$; see <a>more</a>' in index
    assert "How many families there are." in index
    assert "Not on the site" not in index
    family = (project / "build/site/family-gamma.html").read_text()
    assert 'href="catalogue.html#count"' in family
    assert 'rel="next" href="model-cauchy.html"' in family
    assert '"output">1001<' in (project / "build/site/model-cauchy.html").read_text()
    catalogue = BeautifulSoup((project / "build/site/catalogue.html").read_text(), "html.parser")
    assert catalogue.img["alt"] == 'A "straight" line'
