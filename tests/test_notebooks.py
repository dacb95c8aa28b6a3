import ast
import json
import runpy
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[1]
each_notebook = pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)


def code_cells(path):
    return [cell for cell in json.loads(path.read_text("utf-8"))["cells"] if cell["cell_type"] == "code"]


def as_script(cell):
    """The cell's code, with its last value shown as a notebook would show it."""
    *statements, last = map(ast.unparse, body := ast.parse("".join(cell["source"])).body)
    return "\n".join([*statements, f"show({last})" if isinstance(body[-1], ast.Expr) else f"{last}\nshow(None)"])


@pytest.mark.slow
@each_notebook
def test_it_runs_and_draws_what_is_stored(path, tmp_path, monkeypatch):
    """In this process, since six kernels would spend most of the time on imports."""
    shutil.copytree(ROOT / "examples" / "heat", tmp_path / "examples" / "heat")
    (folder := tmp_path / "notebooks").mkdir()
    monkeypatch.chdir(folder)
    plt.switch_backend("agg")
    plt.close("all")
    cells = code_cells(path)
    figures = []

    def show(value):
        getattr(value, "_repr_html_", value.__repr__)()
        figures.append(len([plt.figure(number).canvas.draw() for number in plt.get_fignums()]))
        plt.close("all")

    (script := folder / "cells.py").write_text("\n".join(map(as_script, cells)), "utf-8")
    runpy.run_path(str(script), {"show": show})
    assert figures == [sum("image/png" in output.get("data", {}) for output in cell["outputs"]) for cell in cells]


@each_notebook
def test_it_is_stored_as_one_clean_run(path):
    cells = code_cells(path)
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert outputs and not any(output["output_type"] == "error" or output.get("name") == "stderr" for output in outputs)
