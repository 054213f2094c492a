"""Each way of saving a file gives the same numbers, or a message that names the cause."""

import pytest

from localpower.files.columns import read_column

CLEAN = "id,hours,site\n1,1520.5,Zürich\n2,87,Bern\n3,0.25,Chur\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
HOURS = [1520.5, 87, 0.25]


@pytest.fixture
def read(tmp_path):
    def read(content, *options, **named):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_column(path, *options, **named)

    return read


@pytest.mark.parametrize("text", [CLEAN, EUROPEAN, EUROPEAN.replace(";", "\t")])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_line_ends_and_delimiters(read, text, end, encoding):
    assert read(text.replace("\n", end).encode(encoding), "hours").values.tolist() == HOURS


@pytest.mark.parametrize(
    "text",
    [
        "Lifetimes, hours\nexported 2024-01-02\n\n" + CLEAN,
        "hours\n" + EUROPEAN,
        "Lifetimes;;\n;;\n" + EUROPEAN + ";;\n",
        "sep=;\n" + EUROPEAN,
        CLEAN.replace("\n", "\n  \n\n"),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace(",", " , ").replace("hours", '"Hours"'),
        CLEAN.replace("1520.5", '"1,520.5"'),
        CLEAN.replace("1520.5", '"1520,5"').replace("0.25", '"0,25"'),
        CLEAN.replace("Bern", '"a;b,\n""c"""') + "# checked\n",
        EUROPEAN.replace("1520", "1.520"),
        EUROPEAN.replace("1520", "1\xa0520").replace("0,25", "2,5E-01"),
        "hours\n1520,5\n87\n0,25",
    ],
)
def test_layouts(read, text):
    column = read(text, "hours")
    assert (column.values.tolist(), column.missing) == (HOURS, [])


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("1520.5\n87\n\n.25", None),
        ("1520,5\n87\n0,25\n", None),
        (",1520.5,\n,87,\n,0.25,\n", None),
        ("NA\n1520.5\n87\n0.25\n", None),
        ("Lifetimes, in 2024\n\nhours\n1520.5\n87\n0.25\n", "hours"),
        ("hours\n1520,5\n87,0\n0,25\n", "hours"),
        ("hours;\n1520,5;\n87,0;\n0,25;\n", "hours"),
    ],
)
def test_one_column_needs_no_name(read, text, name):
    column = read(text)
    assert (column.values.tolist(), column.name) == (HOURS, name)


@pytest.mark.parametrize(
    ("name", "page"),
    [("durée", "cp1252"), ("čas", "cp1250"), ("часы", "cp1251"), ("時間", "cp932")],
)
def test_the_name_decides_the_code_page(read, name, page):
    assert read(CLEAN.replace("hours", name).encode(page, "ignore"), name).name == name


def test_another_encoding_can_be_given(read):
    raw = "часы\n3\n".encode("koi8-r")
    with pytest.raises(ValueError, match="--encoding"):
        read(raw, "часы")
    assert read(raw, "часы", encoding="koi8-r").values.tolist() == [3]
    with pytest.raises(ValueError, match="unknown encoding 'klingon'"):
        read(raw, encoding="klingon")


@pytest.mark.parametrize(
    ("text", "decimal", "values"),
    [
        ('a,x\n1,"1,234"\n2,987\n', "point", [1234, 987]),
        ("a;x\n1;1,234\n2;987\n", "comma", [1.234, 987]),
        ("a;x\n1;1.234\n2;987\n", "point", [1.234, 987]),
        ("a;x\n1;1.234\n2;9,5\n", "comma", [1234, 9.5]),
        ("a\tx\n0,5\t1.234\n2\t9\n", "comma", [1234, 9]),
        ("x\n1,234\n9.5\n", "point", [1234, 9.5]),
        ("1,5\n2,25\n", "comma", [1.5, 2.25]),
    ],
)
def test_an_ambiguous_mark_is_refused_until_it_is_given(read, text, decimal, values):
    column = "x" if "x" in text else None
    with pytest.raises(ValueError, match=r"line \d: .*--decimal comma"):
        read(text, column)
    assert read(text, column, decimal).values.tolist() == values


@pytest.mark.parametrize(
    "text",
    ["x\n1.234\n−2\n", "a,x\n1,1.234\n2,-2\n", "a;x\n0,5;1,234\n1;-2\n", "a;x\n0.5;1.234\n1;-2\n"],
)
def test_the_rest_of_the_file_can_decide_the_mark(read, text):
    assert read(text, "x").values.tolist() == [1.234, -2]


def test_a_name_can_be_a_number(read):
    assert read("id,2024\n2024,5\n", "2024").values.tolist() == [5]


def test_missing_values_are_counted(read):
    column = read("a,x\n1,NA\n2,\n\n3,4\n5\n6,#N/A\n", "x")
    assert (column.values.tolist(), column.missing) == ([4], [2, 3, 6, 7])
    assert "4 missing, and left out (line 2, 3, 6, 7)" in str(column)
    assert read('x\n1\n""\n\n2\n').missing == [3]


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ('Title\n\na,x\n"two\nlines",1\n\n2,12 h\n', "x", "line 7: '12 h' is not a number"),
        ("a;x\n1;1,5\n2;abc\n", "x", "line 3: 'abc'"),
        ("a;x\n1;1,5\n2;2.5\n", "x", "line 3: '2.5' is not a number with a decimal comma"),
        ("x\n1\n1_0\n", "x", "line 3: '1_0'"),
        ("x\n1\ninf\n", "x", "line 3: 'inf'"),
        ("x\n1\nx\n2\n", "x", "line 3: 'x'"),
        ("1O.5\n2\n", None, "line 1: '1O.5'"),
        ("#DIV/0!\n2\n", None, "line 1: '#DIV/0!'"),
        ("a,x\n1,12,5\n", "x", "line 2 has 3 cells and the header 2"),
        ("a,x,note\n1,12,\n2,12,5,\n", "x", "line 3 has 4 cells"),
        ('x,a\n1,"b\n2,c\n', "x", "line 2: check its quotation marks"),
        ("a,x\nb,1\nc,2\nTotal,3\n", "x", "line 4: 'Total' looks like a summary"),
        ("x,x\n1,2\n", "x", "line 1: 2 columns are named 'x'"),
        (CLEAN, "hour", "no column is named 'hour'; the header has 'id', 'hours', 'site'"),
        (EUROPEAN, None, "there are several columns.*--column.*'hours'"),
        ("1.5,2.5\n3.5,4\n", None, "there are several columns.*no header"),
        ("", None, "there are no numbers"),
        ("x\nNA\n", "x", r"there are no numbers to read \(1 missing"),
        ("PK\x03\x04", None, "this is a workbook"),
    ],
)
def test_refusals(read, text, column, message):
    with pytest.raises(ValueError, match=f"data.csv: {message}"):
        read(text, column)


def test_the_whole_of_a_long_file_decides_the_mark(read):
    column = read("a;x\n" + "1;1,234\n" * 20_000 + "2;0,5\n", "x")
    assert column.values.tolist() == [1.234] * 20_000 + [0.5]
