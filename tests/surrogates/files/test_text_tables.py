import unicodedata

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from surrogates.files import limits
from surrogates.files.reading import load_table, read_table
from surrogates.files.tables.reading import table_from_text

CLEAN = pd.DataFrame({"a": [0.5, 1.25, -2.0], "b": [1000.0, 20.0, 3.5], "y": [7.0, 8.5, 9.0]})
ROWS = "0.5,1000,7\n1.25,20,8.5\n-2,3.5,9\n"
SPACED = ROWS.replace(",", "   ")
GERMAN = ROWS.replace(",", ";").replace(".", ",")
SAME = {
    "comma": "a,b,y\n" + ROWS,
    "padded": "a , b , y\n" + ROWS.replace(",", " , "),
    "semicolon, decimal comma": "a;b;y\n" + GERMAN,
    "tab, decimal comma": "a\tb\ty\n" + GERMAN.replace(";", "\t"),
    "spaces, decimal comma": "a b y\n" + GERMAN.replace(";", " "),
    "quoted decimal comma": 'a,b,y\n"0,5",1000,7\n"1,25",20,"8,5"\n-2,"3,5",9\n',
    "thousands": "a;b;y\n" + GERMAN.replace("1000", "1.000"),
    "aligned": "   a     b   y\n" + SPACED,
    "tabs and spaces": "a\tb y\n0.5\t\t1000 7\n1.25\t20  8.5\n-2\t3.5 9\n",
    "sep line": "sep=:\na:b:y\n" + ROWS.replace(",", ":"),
    "comment header": "# made on Monday\n# a b y\n" + SPACED,
    "comment header, units": "# a b y\n# [m] [kg] [K]\n# -----\n" + SPACED,
    "comment header, commas": "# a,b,y\n" + ROWS,
    "title": "Wing study, 2nd try\n\nRuns,3\na,b,y\n" + ROWS,
    "padded title": "Wing study,,\nRuns,3,\n,,\na,b,y\n" + ROWS,
    "title as wide as the table": "My wing study\na b y\n" + SPACED,
    "stray quote": '"Wing study\na,b,y\n' + ROWS,
    "units": "a,b,y\nm/s,1,kPa\n" + ROWS,
    "two header rows": "inputs,,output\na,b,y\n" + ROWS,
    "blanks and comments": "a,b,y\n\n0.5,1000,7\n,,\n# restart\n1.25,20,8.5\n   \na,b,y\n-2,3.5,9\nEnd of file\n",
    "total": "a,b,y\n" + ROWS + "Total,1023.5,24.5\n",
    "trailing separator": "a,b,y\n" + ROWS.replace("\n", ",\n"),
    "unnamed index": ",a,b,y\n0,0.5,1000,7\n1,1.25,20,8.5\n2,-2,3.5,9\n",
    "row names of R": '"a" "b" "y"\n"1" 0.5 1000 7\n"2" 1.25 20 8.5\n"3" -2 3.5 9\n',
    "dakota": "%eval_id a b y\n1 0.5 1000 7\n2 1.25 20 8.5\n3 -2 3.5 9\n",
    "fortran": "a b y\n5.0D-01 1.0D+03 0.7+001\n125.0-002 2.d1 8.5\n-2. 35Q-1 +9\n",
    "tecplot": 'TITLE = "Wing"\nVARIABLES = "a", "b", "y"\nZONE I=3, F=POINT\n' + SPACED,
    "spelt units": "a,b,y\nmeters,knots,Newtons\n" + ROWS,
    "markdown": "| a | b | y |\n|---|---|---|\n| 0.5 | 1000 | 7 |\n| 1.25 | 20 | 8.5 |\n| −2 | 3.5 | 9 |\n",
    "units in cells": "a,b,y\n0.5 m,1000,7\n1.25 m,20,8.5\n-2 m,3.5,9\n",
    "old Mac": ("a,b,y\n" + ROWS).replace("\n", "\r"),
}


@pytest.fixture
def saved(tmp_path):
    def save(content, name="runs.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


@pytest.mark.parametrize("form", SAME)
def test_each_form_gives_the_clean_table(saved, form):
    pd.testing.assert_frame_equal(read_table(saved(SAME[form])).reset_index(drop=True), CLEAN)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [(encoding, "Höhe µm") for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")]
    + [("cp1251", "температура воздуха"), ("utf-8", unicodedata.normalize("NFD", "é"))],
)
def test_encodings(saved, encoding, name):
    frame = read_table(saved(f"{name},b,y\r\n{ROWS}".encode(encoding)))
    assert list(frame) == [unicodedata.normalize("NFC", name), "b", "y"]
    assert (frame.to_numpy() == CLEAN.to_numpy()).all()


@pytest.mark.parametrize("mark", ["NA", "NaN", "*****", "", "#N/A", "-nan(ind)", "1.#QNAN", "FAILED"])
@pytest.mark.parametrize("header", ["a,b,y\n", ""])
def test_a_failed_first_run_is_a_run(saved, mark, header):
    frame = read_table(saved(f"{header}3,4,{mark}\n{ROWS}"))
    np.testing.assert_array_equal(frame.to_numpy(), [[3, 4, np.nan], *CLEAN.to_numpy()])


@pytest.mark.parametrize("index", [False, True])
def test_the_default_header_of_pandas_is_no_run(saved, index):
    values = np.random.default_rng(0).random((6, 3))
    frame = read_table(saved(pd.DataFrame(values).to_csv(index=index)))
    assert list(frame) == ["x1", "x2", "y"] and (frame.to_numpy() == values).all()


def test_totals_under_any_label_are_no_run(saved):
    rows = "".join(f"{i};{i},5;{2 * i}\n" for i in range(1, 7))
    assert read_table(saved(f"Nr;a;y\n{rows}Gesamt;24;42\n"))["y"].tolist() == [2, 4, 6, 8, 10, 12]


def test_names(saved):
    assert list(read_table(saved(SPACED))) == ["x1", "x2", "y"]
    assert list(read_table(saved("Stag pres   b [m]   y\n" + SPACED))) == ["Stag pres", "b [m]", "y"]
    assert list(read_table(saved("a,0,0.5\n" + ROWS))) == ["a", "0", "0.5"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows of numbers"),
        ("a,b,y\n", "no rows of numbers"),
        ("a,a,y\n" + ROWS, "2 columns called 'a'"),
        ("a,b,y\n" + ROWS + "1,2,3,4\n", "line 5: 4 cells"),
        ("a,y\n0,5,1,5\n0,7,2,5\n", "line 1: the header has 2 names"),
        ("a,b,y\n" + ROWS + "b,a,y\n" + ROWS, "line 5: the header comes again in another order"),
        ("# a b y\n" + SPACED + "# b a y\n" + SPACED, "line 5: the header comes again in another order"),
        (bytes(range(9)) * 99, "not a text file"),
        (b"PK\3\4 cut short", "cannot be opened as a workbook"),
    ],
)
def test_refusals_name_the_cause(saved, content, message):
    with pytest.raises(ValueError, match=message):
        read_table(saved(content))


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("a,b,y\n" + ROWS + "1,2.5x,3\n", "line 5, column 'b': '2.5x' is not a plain number"),
        ("a;b\n1;1,234\n2;5,678\n", "line 2, column 'b': the comma in '1,234' may mark"),
        ("a;b\n1;1,5\n2;5.25\n", "line 2, column 'b': '1,5' has another decimal mark"),
        ("a;c;b\n1,5;0.25;1.200\n2,5;0.5;900\n", "line 2, column 'b': the point in '1.200' may mark"),
        ("b,a,y\nabout 0,0.2,7\n" + ROWS, "line 2, column 'b': 'about 0' is not a plain number"),
        ("a,b\n1,5 mm\n2,7 m\n", "line 2, column 'b'"),
    ],
)
def test_a_doubtful_cell_is_never_guessed(saved, content, fault, warns):
    assert fault in load_table(saved(content)).faults["b"]
    with warns("kept-as-text", "line"):
        read_table(saved(content))


def test_fixed_width_fields_that_touch(saved):
    frame = read_table(saved("a b y\n 1.0E+00-2.0E+00-3.0D-01\n   1.500-22.2500********\n 1.0-100 2.0 3.0\n"))
    np.testing.assert_array_equal(frame, [[1, -2, -0.3], [1.5, -22.25, np.nan], [1e-100, 2, 3]])


def test_text_survives_stray_bytes_padding_and_line_breaks(saved):
    frame = read_table(saved('"Höhe\nüber",c,y\n1,oak\0\0,2\n3,oak,4\n5,'.encode() + b"\xe9,6\n"))
    assert list(frame) == ["Höhe über", "c", "y"] and frame["c"].tolist()[:2] == ["oak", "oak"]


def test_the_decimal_option_settles_it(saved):
    path = saved("a;b\n1;1,234\n2;5,678\n")
    assert read_table(path, decimal=",")["b"].tolist() == [1.234, 5.678]
    assert read_table(path, decimal=".")["b"].tolist() == [1234, 5678]


def test_a_short_row_is_not_shifted_into_other_columns(saved, warns):
    with warns("short-lines", "line 5 was taken as failed"):
        frame = read_table(saved("a b y\n" + SPACED + "1   3\n"))
    assert frame.iloc[3].isna().all()


def test_size_limits(saved, monkeypatch):
    path = saved("")
    with path.open("wb") as file:
        file.truncate(limits.MOST_BYTES + 1)
    with pytest.raises(ValueError, match="over 100 MB"):
        read_table(path)
    monkeypatch.setattr(limits, "MOST_CELLS", 5)
    with pytest.raises(ValueError, match="over 5 cells"):
        read_table(saved(ROWS))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 3), min_size=2, max_size=6),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", ","), ("  ", "."), ("  ", ",")]),
)
def test_every_float_survives_exactly(rows, style):
    text = "\n".join(style[0].join(f"{value:.17e}".replace(".", style[1]) for value in row) for row in rows)
    table = table_from_text(style[0].join("abc") + "\n" + text, "t")
    assert list(zip(*table.columns.values(), strict=True)) == rows


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.lists(st.sampled_from([*'12,,;\t  \n\n\n"#.-e|', "a", "NA", "0.5", "sep=", "Total"]), max_size=30))
def test_any_text_is_read_or_refused(pieces):
    try:
        table = table_from_text("".join(pieces), "the file")
    except ValueError as error:
        assert "the file" in str(error)
    else:
        assert len({len(column) for column in table.columns.values()}) == 1
