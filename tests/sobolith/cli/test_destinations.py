from pathlib import Path

import pandas as pd
import pytest

import sobolith as sb

X = sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"}).sample(12, rng=0)
TABLE = pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "y": X @ [1, 2]})


def write_a_file_a_run(folder, labels, name):
    Path(folder).mkdir(exist_ok=True)
    TABLE[["a", "b"]].set_axis(labels).to_csv(f"{folder}/design.csv", index_label="run")
    for label, y in zip(labels, TABLE["y"], strict=True):
        Path(folder, name.format(label)).write_text(f"time,T\n0,{y}\n1,{2 * y}\n2,{3 * y}\n")


@pytest.mark.parametrize(
    ("folder", "labels", "name", "pattern"),
    [
        (".", range(12), "case_{}.csv", "case_{run}.csv"),
        ("old [1]", range(12), "{:03d}.csv", "{run:03d}.csv"),
        (".", [f"case{letter}" for letter in "ABCDEFGHIJKL"], "{}.csv", "{run}.csv"),
    ],
)
def test_indices_replace_earlier_indices_but_no_run(sobolith, folder, labels, name, pattern):
    write_a_file_a_run(folder, labels, name)
    command = ["analyze", f"{folder}/design.csv", pattern, "--surrogate", "chaos", "--to"]
    assert "would replace the runs" in sobolith.error(*command, Path(folder, name.format(labels[3])))
    Path(folder, "indices.csv").write_text("earlier")
    sobolith(*command, Path(folder, "indices.csv"))
    assert "total_a" in Path(folder, "indices.csv").read_text()


def test_indices_replace_no_coarse_runs(sobolith):
    TABLE.to_csv("runs.csv")
    TABLE.to_csv("coarse.csv")
    assert "would replace" in sobolith.error("analyze", "runs.csv", "--coarse", "coarse.csv", "--to", "coarse.csv")


@pytest.mark.parametrize("command", ["analyze", "what-if"])
def test_indices_replace_nothing_in_the_folder_of_a_run(sobolith, command):
    sobolith("init")
    Path("study.runs/0001").mkdir(parents=True)
    Path("study.runs/0001/probe.csv").write_text("T\n1\n")
    assert "would replace" in sobolith.error(command, "study.toml", "--to", "study.runs/0001/probe.csv")


@pytest.mark.parametrize("command", ["analyze", "what-if"])
def test_two_options_cannot_share_a_file(sobolith, command):
    assert "both name out" in sobolith.error(command, "runs.csv", "--save", "out", "--report", "out")


@pytest.mark.parametrize("command", ["analyze", "what-if"])
def test_each_written_file_is_named(sobolith, command):
    TABLE.to_csv("runs.csv", index=False)
    said = sobolith.stderr(command, "runs.csv", "--json", "--save", "a.zip", "--to", "i.csv")
    assert said.splitlines() == ["Wrote the analysis to a.zip.", "Wrote the indices to i.csv."]
