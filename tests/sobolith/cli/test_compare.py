import json
from pathlib import Path

import numpy as np
import pytest

from surrogates import Inputs

STUDY = """
inputs = {a = "uniform(0, 1)", b = "uniform(0, 1)"}
simulator = {command = ["{python}", "-S", "-c", "print({a} + 2 * {b})"]}
design = {runs = 12}
"""


def write_table(name, slopes):
    inputs = Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"})
    x = inputs.sample(24, rng=0)
    inputs.frame(x).assign(y=x @ slopes).to_csv(name, index=False)
    Path("study.toml").write_text(STUDY)


def test_a_table_over_budgets(sobolith):
    write_table("runs.csv", [1, 2])
    document = sobolith.json("compare", "runs.csv", "--study", "study.toml", "--method", "chaos", "--budget", 12)
    (entry,) = document["entries"]
    assert (entry["method"], entry["runs"], document["disagreements"]) == ("chaos", 12, [])
    assert entry["direct_runs"] > 1000
    np.testing.assert_allclose(entry["outputs"]["y"]["total"]["value"], [0.2, 0.8], atol=1e-3)


def test_saved_results(sobolith):
    for name, slopes, encoding in [("old", [1, 2], "utf-8"), ("new", [2, 1], "utf-16")]:
        write_table("runs.csv", slopes)
        saved = sobolith("analyze", "runs.csv", "--study", "study.toml", "--surrogate", "chaos", "--json")
        Path(f"{name}.json").write_text(saved, encoding)
    assert "old.json and new.json disagree" in sobolith("compare", "old.json", "new.json", "--report", "page.html")
    assert "old.json and new.json disagree" in Path("page.html").read_text("utf-8")
    wider = sobolith("analyze", "runs.csv", "--surrogate", "chaos", "--confidence", 0.99, "--json")
    Path("wider.json").write_text(wider)
    assert "confidence" in sobolith.error("compare", "old.json", "wider.json")
    Path("later.json").write_text(json.dumps({"version": 2}))
    Path("other.json").write_text("[1, 2]")
    assert "Upgrade" in sobolith.error("compare", "old.json", "later.json")
    assert "no Sobol indices" in sobolith.error("compare", "old.json", "other.json")
    assert "give the study file" in sobolith.error("compare", "runs.csv", "--direct", 100)


@pytest.mark.slow
def test_direct_runs_are_stored_beside_the_sample(sobolith):
    Path("study.toml").write_text(STUDY)
    sobolith("run", "study.toml")
    command = "compare", "study.toml", "--method", "chaos", "--budget", 12, "--direct", 32
    first = sobolith.json(*command)["entries"]
    assert [(entry["method"], entry["runs"]) for entry in first] == [("chaos", 12), ("pick-freeze", 32)]
    folders = {path: path.stat().st_mtime_ns for path in Path("study.runs").rglob("*")}
    assert sobolith.json(*command)["entries"][1]["outputs"] == first[1]["outputs"]
    assert {path: path.stat().st_mtime_ns for path in Path("study.runs").rglob("*")} == folders
    assert sobolith.json("analyze", "study.toml", "--surrogate", "chaos")["runs"] == 12
