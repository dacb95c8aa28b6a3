import runpy
from pathlib import Path

import numpy as np
import pytest

import sobolith as sb

INPUTS = sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(1, 2)", "c": "categorical(ash, oak)"})
STUDY = '[inputs]\na = "uniform(0, 1)"\nb = "uniform(1, 2)"\nc = "categorical(ash, oak)"\n'


def model(x):
    return 4 * x["a"] * x["b"] + (x["c"] == "oak")


@pytest.fixture
def printed(sobolith):
    x = INPUTS.sample(24, rng=0)
    x.assign(y=model(x).mask(x.index == 2), z=x["b"] ** 2).to_csv("runs.csv", index=False)
    Path("study.toml").write_text(STUDY)
    choices = ["--study", "study.toml", "--surrogate", "chaos", "--confidence", 0.9, "--seed", 3]
    return sobolith("analyze", "runs.csv", *choices, "--save", "kept.zip")


def test_commands_use_the_saved_fit(sobolith, printed, monkeypatch):
    monkeypatch.delattr(sb.AutoSurrogate, "_fit")
    assert sobolith("analyze", "kept.zip") == sobolith("analyze", "kept.zip", "--study", "study.toml") == printed
    assert sobolith.json("measure", "shapley", "kept.zip")["confidence"] == 0.9
    assert sobolith.json("measure", "regression", "kept.zip")["inputs"] == ["a", "b", "c"]
    assert len(sobolith("next", "kept.zip", "--runs", 3).splitlines()) == 4
    sobolith("source", "kept.zip", "--to", "model.py")
    assert runpy.run_path("model.py")["predict"]([0.5, 1.5, "oak"]) == pytest.approx([4, 2.25])
    assert "--force" in sobolith.error("source", "kept.zip", "--to", "model.py")


def test_other_options_fit_the_saved_runs_again(sobolith, printed):
    answer = sobolith.json("analyze", "kept.zip", "--output", "z", "--group", "rest=a,c")
    assert sorted(answer["inputs"]) == ["b", "rest"] and list(answer["outputs"]) == ["z"]
    assert "fitted-again" in [item["code"] for item in answer["diagnostics"]]
    np.testing.assert_allclose(sorted(answer["outputs"]["z"]["total"]["value"]), [0, 1], atol=1e-6)


def test_a_mistake_loses_nothing(sobolith, printed):
    before = Path("runs.csv").read_bytes()
    assert "no saved analysis" in sobolith.error("analyze", "runs.csv", "--save", "runs.csv")
    assert Path("runs.csv").read_bytes() == before
    Path("cut.zip").write_bytes(Path("kept.zip").read_bytes()[:900])
    assert "damaged" in sobolith.error("analyze", "cut.zip")
    sb.save(sb.load("kept.zip").surrogate, "bare.zip")
    assert "without its runs" in sobolith.error("analyze", "bare.zip")
    assert "void predict(" in sobolith("source", "bare.zip")
