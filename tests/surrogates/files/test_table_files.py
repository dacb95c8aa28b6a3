"""Workbooks, typed files, pairs of files, exports, and public tables."""

import csv
import zipfile

import numpy as np
import pandas as pd
import pytest

from surrogates.files.reading import read_table
from surrogates.runs.export import write_table

VALUES = np.array([[0.5, 1.234, 7.0], [1 / 3, 20.0, np.nan], [-2.0, 3.5, 9.0]])


def write_workbook(path, sheets):
    space = "http://schemas.openxmlformats.org"

    def cell(value):
        if isinstance(value, tuple):
            return f'<c r="{value[0]}"><v>{value[1]}</v></c>'
        return f'<c t="inlineStr"><is><t>{value}</t></is></c>' if isinstance(value, str) else f"<c><v>{value}</v></c>"

    def relations(kind, targets):
        links = (
            f'<Relationship Id="r{i}" Type="{space}/officeDocument/2006/relationships/{kind}" Target="{target}"/>'
            for i, target in enumerate(targets)
        )
        return f"<Relationships>{''.join(links)}</Relationships>"

    with zipfile.ZipFile(path, "w") as book:
        entries = "".join(f'<sheet name="{name}" sheetId="{i + 1}" r:id="r{i}"/>' for i, name in enumerate(sheets))
        book.writestr("_rels/.rels", relations("officeDocument", ["xl/workbook.xml"]))
        book.writestr(
            "xl/workbook.xml",
            f'<workbook xmlns:r="{space}/officeDocument/2006/relationships"><sheets>{entries}</sheets></workbook>',
        )
        book.writestr(
            "xl/_rels/workbook.xml.rels", relations("worksheet", [f"worksheets/{name}.xml" for name in sheets])
        )
        for name, rows in sheets.items():
            body = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
            book.writestr(f"xl/worksheets/{name}.xml", f"<worksheet><sheetData>{body}</sheetData></worksheet>")


def test_workbook_takes_the_sheet_with_the_runs(tmp_path, warns):
    rows = [["Wing study"], ["a", "b", "y"], [0.5, 1.234, 7], [1 / 3, 20, "NA"], [-2, "3,5", 9]]
    write_workbook(tmp_path / "runs.xlsx", {"Cover": [["Read me"]], "Runs": [*rows[:-1], [-2, 3.5, 9]]})
    np.testing.assert_array_equal(read_table(tmp_path / "runs.xlsx"), VALUES)
    with pytest.raises(ValueError, match="Did you mean 'Runs'"):
        read_table(tmp_path / "runs.xlsx", sheet="Run")
    write_workbook(tmp_path / "mixed.xlsx", {"Runs": rows})
    with warns("kept-as-text", "line 5, column 'b'"):  # and 1.234 is never taken for 1234
        read_table(tmp_path / "mixed.xlsx")


def test_a_stray_cell_far_away_is_refused_before_it_is_laid_out(tmp_path):
    write_workbook(tmp_path / "runs.xlsx", {"Runs": [["a", "y"], [1, 2], [("ZZ20000", 1)]]})
    with pytest.raises(ValueError, match="over 5,000,000 cells"):
        read_table(tmp_path / "runs.xlsx")


def test_numpy_files(tmp_path):
    np.save(tmp_path / "a.npy", VALUES)
    np.savez(tmp_path / "b.npz", x=VALUES[:, :2], y=VALUES[:, 2])
    np.save(tmp_path / "c.npy", np.rec.fromarrays(VALUES.T, names="x1,x2,y"))
    for name in ("a.npy", "b.npz", "c.npy"):
        pd.testing.assert_frame_equal(read_table(tmp_path / name), pd.DataFrame(VALUES, columns=["x1", "x2", "y"]))
    np.save(tmp_path / "d.npy", np.array([{}]))
    with pytest.raises(ValueError, match="Python objects"):
        read_table(tmp_path / "d.npy")


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".parquet"])
def test_exports_read_back_exactly(tmp_path, suffix):
    if suffix == ".parquet":
        pytest.importorskip("pyarrow")
    frame = pd.DataFrame(VALUES, columns=["=a", "é", "y"]).assign(kind=["-x", "=1+1", 'a;@b "c"'])
    write_table(frame, tmp_path / f"runs{suffix}")
    pd.testing.assert_frame_equal(read_table(tmp_path / f"runs{suffix}"), frame)


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_no_exported_cell_is_a_formula(tmp_path, separator):
    write_table(
        pd.DataFrame({"=name": ["=1+1", "+A1", "-A1", "@SUM(A1)", " =2", "x;=3", "x\t=4", "x\n=5"]}), tmp_path / "t.csv"
    )
    with (tmp_path / "t.csv").open(newline="") as file:
        cells = [cell.strip() for row in csv.reader(file, delimiter=separator) for cell in row]
    assert len(cells) >= 9 and not [cell for cell in cells if cell.startswith(tuple("=+-@"))]


def test_two_files(tmp_path):
    def joined(inputs, outputs):
        (tmp_path / "x.csv").write_text(inputs)
        (tmp_path / "y.csv").write_text(outputs)
        return read_table(tmp_path / "x.csv", tmp_path / "y.csv")

    assert joined("0.1 0.2\n0.3 0.4\n", "5\nNA\n").fillna(0).to_dict("list") == {
        "x1": [0.1, 0.3],
        "x2": [0.2, 0.4],
        "y": [5, 0],
    }
    assert joined("run,a\n1,.1\n2,.2\n3,.3\n", "run,y\n3,30\n1,10\n")["y"].fillna(0).tolist() == [10, 0, 30]
    with pytest.raises(ValueError, match=r"2 runs but y\.csv has 1"):
        joined("a\n.1\n.2\n", "y\n5\n")
    with pytest.raises(ValueError, match="not in the order"):
        joined("a\n.1\n.2\n", "run,y\n2,5\n1,6\n")
    with pytest.raises(ValueError, match="disagree in run 1"):
        joined("a\n.1\n.2\n", "a,y\n.2,5\n.1,6\n")
