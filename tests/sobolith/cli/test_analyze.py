import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from surrogates import Inputs

DISTRIBUTIONS = '[inputs]\na = "uniform(0, 1)"\nb = "uniform(0, 1)"\n'


@pytest.fixture
def table(sobolith):
    frame = pd.DataFrame(Inputs(dict.fromkeys("ab", "uniform(0, 1)")).sample(30, rng=0), columns=["a", "b"])
    frame["y"] = frame["a"] + 2 * frame["b"]
    frame.to_csv("runs.csv", index=False)
    Path("study.toml").write_text(DISTRIBUTIONS)
    return frame


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "sobolith.cli", "--help"], capture_output=True, text=True
    )
    assert "analyze" in done.stdout and not [
        name for name in ("numpy", "pandas", "rich.console") if name in done.stderr
    ]


def test_json_has_its_shape_and_null_for_what_is_undefined(sobolith, table):
    table.loc[3, "y"] = np.nan
    table.assign(flat=1.5).to_csv("runs.csv", na_rep="*****")
    answer = sobolith.json("analyze", "runs.csv", "--study", "study.toml", "--output", "y", "--output", "flat")
    assert (answer["version"], answer["inputs"], answer["runs"]) == (1, ["a", "b"], 29) and answer["confidence"] == 0.95
    y, flat = answer["outputs"].values()
    assert list(y) == ["q2", "first", "total", "noise", "warnings"] and list(y["first"]) == ["value", "low", "high"]
    assert y["total"]["value"] == pytest.approx([0.2, 0.8], abs=1e-6)
    assert flat["first"]["value"] == [None, None]
    assert sobolith.said(answer, "constant-output") in flat["warnings"]


def test_what_the_reader_noticed_reaches_text_and_json(sobolith, table):
    table.assign(z=table["a"] ** 2).to_csv("runs.csv", index=False)
    arguments = "analyze", "runs.csv", "--surrogate", "chaos"
    assert "Inputs: a, b. Output: z." in sobolith(*arguments)
    answer = sobolith.json(*arguments)
    warning = sobolith.said(answer, "derived-columns")
    assert "determine them: y." in warning and warning in answer["outputs"]["z"]["warnings"]


def test_groups_and_two_files(sobolith, table):
    table[["a", "b"]].assign(b2=np.random.default_rng(0).random(30)).to_csv("x.csv", index=False)
    np.savetxt("y.txt", table["y"])
    answer = sobolith.json("analyze", "x.csv", "y.txt", "--group", "bees=b*")
    assert answer["inputs"] == ["bees", "a"]
    assert answer["outputs"]["y"]["first"]["value"] == pytest.approx([0.8, 0.2], abs=0.02)


def test_a_text_column_as_a_category(sobolith):
    x = Inputs({"c": "categorical(a, b, c)", "x": "uniform(0, 1)"}).sample(60, rng=0)
    x.assign(y=x["c"].map({"a": 0, "b": 3, "c": 1}) + x["x"]).to_csv("runs.csv", index=False)
    answer = sobolith.json("analyze", "runs.csv", "--input", "c", "--input", "x")
    assert answer["outputs"]["y"]["first"]["value"][0] == pytest.approx(0.949, abs=0.003)


def test_dependent_inputs_lead_with_shapley_effects(sobolith):
    x = Inputs(dict.fromkeys("ab", "normal(0, 1)"), {("a", "b"): 0.9}).sample(40, rng=0)
    np.savetxt("runs.txt", np.column_stack([x, x]), header="a b y z")
    Path("study.toml").write_text(
        DISTRIBUTIONS.replace("uniform", "normal") + '[correlation]\npairs = [["a", "b", 0.9]]'
    )
    arguments = "analyze", "runs.txt", "--study", "study.toml", "--surrogate", "chaos"
    assert sobolith(*arguments, "--report", "page.html").startswith("Driven by a (59%), b (41%)")
    assert "Shapley effects" in Path("page.html").read_text("utf-8")
    answer = sobolith.json(*arguments)
    assert answer["outputs"]["z"]["shapley"]["value"] == pytest.approx([0.405, 0.595], abs=0.005)
    assert answer["aggregate"]["shapley"]["value"] == pytest.approx([0.5, 0.5], abs=0.005)


def test_next_runs_lie_within_the_distributions(sobolith, table):
    sobolith("next", "runs.csv", "--study", "study.toml", "-n", 4, "--to", "next.csv")
    proposed = pd.read_csv("next.csv")
    assert list(proposed) == ["a", "b"] and len(proposed) == 4 and proposed.stack().between(0, 1).all()
    assert "--force" in sobolith.error("next", "runs.csv", "--to", "next.csv")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("analyze run.csv", "Did you mean 'runs.csv'"),
        ("analyze .", "is a folder"),
        ("analyze", "Missing argument"),
        ("analyse runs.csv", "No such command"),
        ("analyze absent.csv --report page.pdf", "should end in .html"),
        ("measure delta absent.csv --report page.pdf", "should end in .html"),
        ("compare absent.csv --report absent/page.html", "cannot be written"),
        ("next absent.csv --to more.xlsx", "must end in .csv"),
        ("analyze runs.csv --outptu y", "No such option"),
        ("analyze runs.csv --output q", "No column matches 'q'"),
        ("analyze runs.csv --group a,b", "NAME=a,b"),
        ("analyze runs.csv --confidence 95", "between 0 and 1"),
        ("analyze runs.csv --surrogate krigging", "Did you mean 'kriging'"),
        ("analyze runs.csv --report absent/page.html", "cannot be written"),
        ("analyze runs.csv --study runs.csv", "not valid TOML"),
        ("analyze study.toml", "has no runs yet"),
        ("run study.toml", "has no command"),
        ("job-script study.toml", "names no queue"),
    ],
)
def test_an_error_is_one_line(sobolith, table, arguments, message):
    assert message in sobolith.error(*arguments.split())
