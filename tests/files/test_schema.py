"""Family files: those that every release must open, other ways to save them, and bad ones."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import localpower as lp

STORED = Path(__file__).parents[1] / "stored" / "format-1"
MINIMAL = (STORED / "minimal.toml").read_text(encoding="utf-8")
DATA = np.array([2.0, 3, 3, 5, 8, 4])

# Never edit a stored file: add another. For each, a null and its law in scipy.
LAWS = {
    "minimal": (1, lambda theta: stats.gamma(2, scale=1 / theta).logpdf),
    "rayleigh": (2, lambda θ: stats.rayleigh(scale=θ).logpdf),
    "geometric": (0.3, lambda p: stats.geom(p, loc=-1).logpmf),
    "shifted-gamma": ({"gamma": 1}, lambda a, b: stats.gamma(a, loc=1, scale=1 / b).logpdf),
}


@pytest.mark.parametrize("path", sorted(STORED.glob("*.toml")), ids=lambda path: path.stem)
def test_stored_files_keep_their_meaning(path):
    null, law = LAWS[path.stem]
    tests = lp.four_tests(lp.family(path), DATA, null)
    free, restricted = (law(*at.values())(DATA).sum() for at in (tests.estimate, tests.restricted))
    assert tests.statistic["lr"] == pytest.approx(2 * (free - restricted))
    assert tests.statistic["lr"] > 0.5


@pytest.mark.parametrize(
    "raw",
    [
        MINIMAL.encode("utf-8-sig"),
        MINIMAL.encode("utf-16"),
        f"# durée\n{MINIMAL}".encode("cp1252"),
        MINIMAL.replace("\n", "\r\n").encode(),
        MINIMAL.replace("\n", "\r").encode(),
        MINIMAL.replace('"x"', "“x”").replace(" = ", "\xa0= ").encode(),
        MINIMAL.replace('"oo"', "oo").encode(),
        MINIMAL.replace('"oo"', "inf").encode(),
        MINIMAL.replace("2.0", '"4/2"').encode(),
        *(MINIMAL.replace("theta", name).encode() for name in ("θ", "lambda", "beta", "gamma")),
    ],
    ids=range(13),
)
def test_other_spellings_give_the_same_tests(raw, tmp_path):
    (tmp_path / "mine.toml").write_bytes(raw)
    mine, ours = (lp.four_tests(lp.family(f), DATA, 1) for f in (tmp_path / "mine.toml", "gamma"))
    assert dict(mine.statistic) == pytest.approx(dict(ours.statistic))


def test_text_in_quotes_and_comments_is_left_alone(tmp_path):
    path = tmp_path / "mine.toml"
    text = f'# it\'s θ\ntitle = "“Mine”, θ = oo"\n{MINIMAL}[example]\nnull = 2\ntruth = {{ θ = 3 }}'
    path.write_text(text.replace("theta", "θ"), encoding="utf-8")
    file = lp.family(path).file
    assert (file.title, file.example) == ("“Mine”, θ = oo", {"null": {"θ": 2}, "truth": {"θ": 3}})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("theta**-k", "theta**-3", "exponential: .* integrates .* not to 1"),
        ("theta**-k", "0", "exponential.zeta: must be positive"),
        ("theta**-k", "thetta**-k", "exponential.zeta: unknown symbol 'thetta'"),
        ("theta**-k", "9^9^9", "exponential.zeta: the exponent .* limit"),
        ('alpha = "theta"', "alpha = 1", "exponential.alpha: its derivative is 0"),
        ('"theta"', '"(theta - 1)^3"', "exponential.alpha: its derivative"),
        ('d = "x"', 'd = "x * theta"', "exponential.d: must not depend on theta"),
        ('d = "x"', "", "exponential.d: missing"),
        ('d = "x"', "d = true", "exponential.d: expected a formula"),
        ('d = "x"', "d = x", "not valid TOML: .*line 9.*need quotes"),
        ('d = "x"', 'dee = "x"', "exponential.dee: unknown key"),
        ('d = "x"', 'd = "x"\nlaw = "gamma"', "exponential.law: .* above the first"),
        ("support", "suport", "suport: unknown key.*did you mean 'support'"),
        ("support", "# support", "support: missing"),
        ('[0, "oo"]', "[1, 0]", "support: the lower bound"),
        ('[0, "oo"]', '["theta", "oo"]', "support: unknown symbol 'theta'"),
        ('[0, "oo"]', '[0, "k^k^k^k^k^k"]', "support: the exponent"),
        ('[0, "oo"]', "[0.5, 9]\nlattice = true", "support: a lattice needs whole"),
        ('theta = [0, "oo"]', "theta = 1", "parameters.theta: expected two bounds"),
        ("k = 2.0", "k = nan", "known.k: .*'nan'"),
        ("k = 2.0", "x = 2.0", "known.x: a name"),
        ("k = 2.0", "theta = 2.0", "known.theta: .*declared once"),
        ("k = 2.0", "ϕ = 1\nφ = 2", "known.ϕ: .*declared once"),
        ("support", "format = 2\nsupport", "format: this release reads 1, got 2"),
        ("support", "format = true\nsupport", "format: this release reads 1"),
        ("support", 'lattice = "yes"\nsupport', "lattice: must be true or false"),
        ("support", 'law = "normal"\nsupport', "law: .*not those of a normal law"),
        ("support", 'log_density = "x"\nsupport', "log_density: give either"),
        ("[known]", "[example]\nnull = { rate = 1 }\n[known]", "example.null: .*'rate'"),
        ("[known]", "[symbols]\nk = '\\input{a}'\n[known]", "symbols.k: expected a letter"),
        ("[known]", "".join(f"p{i} = [0, 1]\n" for i in range(8)) + "[known]", "parameters: .* 8"),
        ("[known]", "#" * 65_536, "size: .* limit of 65536 bytes"),
        ("[known]", "a." * 30_000 + "a = 1", "not valid TOML: .* limit of 500"),
        ("[known]", "a = " + "[" * 30_000, "not valid TOML"),
        ("[known]", '"\\' * 30_000, "not valid TOML"),
        ("[known]", "[known]\ncaf\udce9 = 1", "line 5: not UTF-8"),
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_a_bad_file_is_refused_by_name_key_and_cause(old, new, message, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_bytes(MINIMAL.replace(old, new, 1).encode(errors="surrogateescape"))
    with pytest.raises(ValueError, match=f"^mine.toml: {message}"):
        lp.family(path)


def test_a_density_with_no_closed_integral_is_checked_numerically(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('support = [0, 9]\nlog_density = "-a*x^x + sin(x)"\n[parameters]\na = [0, 9]')
    with pytest.raises(ValueError, match="mine.toml: log_density: .* not to 1"):
        lp.family(path)


def test_an_absent_file_is_named(tmp_path):
    with pytest.raises(ValueError, match="absent.toml: cannot be read"):
        lp.family(tmp_path / "absent.toml")
