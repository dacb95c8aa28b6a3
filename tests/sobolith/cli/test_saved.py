import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import indices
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
    assert "agree" in sobolith("compare", "kept.zip", shutil.copy("kept.zip", "same.zip"))
    assert "--force" in sobolith.error("source", "kept.zip", "--to", "model.py")


def test_other_options_fit_the_saved_runs_again(sobolith, printed):
    answer = sobolith.json("analyze", "kept.zip", "--output", "z", "--group", "rest=a,c")
    assert sorted(answer["inputs"]) == ["b", "rest"] and list(answer["outputs"]) == ["z"]
    assert "fitted-again" in [item["code"] for item in answer["diagnostics"]]
    np.testing.assert_allclose(sorted(answer["outputs"]["z"]["total"]["value"]), [0, 1], atol=1e-6)


class FittedAgain(BaseException):
    """Passes the command's own handling of errors."""


@pytest.fixture
def refit(sobolith, printed, monkeypatch):
    """The options with which a command would fit the saved runs again."""

    def stop(*arguments, **options):
        raise FittedAgain(options)

    def options_of(*arguments):
        with pytest.raises(FittedAgain) as stopped:
            sobolith(*arguments)
        return {name: stopped.value.args[0][name] for name in ("surrogate", "confidence", "rng")}

    monkeypatch.setattr(indices, "analyze", stop)
    return options_of


SAVED = {"surrogate": "chaos", "confidence": 0.9, "rng": 3}


def test_a_flag_that_equals_its_default_still_counts(sobolith, refit):
    Path("points.csv").write_text("a,b,c\n0.5,1.5,oak\n")
    for command in (["analyze"], ["measure", "shapley"]):
        assert refit(*command, "kept.zip", "--surrogate", "auto") == SAVED | {"surrogate": "auto"}
        assert refit(*command, "kept.zip", "--confidence", 0.95) == SAVED | {"confidence": 0.95}
        assert refit(*command, "kept.zip", "--seed", 0) == SAVED | {"rng": 0}
    for command, *rest in (
        ["next"],
        ["pairs"],
        ["what-if"],
        ["source"],
        ["predict", "points.csv"],
        ["validate", "runs.csv"],
    ):
        assert refit(command, "kept.zip", *rest, "--seed", 0) == SAVED | {"rng": 0}
    assert sobolith("analyze", "kept.zip", "--surrogate", "chaos", "--seed", 3) == sobolith("analyze", "kept.zip")


def test_compare_takes_the_level_of_a_saved_analysis_unless_one_is_given(sobolith, printed):
    arguments = "compare", "kept.zip", "--method", "chaos", "--budget", 20
    assert sobolith.json(*arguments)["confidence"] == 0.9
    assert sobolith.json(*arguments, "--confidence", 0.95)["confidence"] == 0.95


def test_a_mistake_loses_nothing(sobolith, printed):
    before = Path("runs.csv").read_bytes()
    assert "no saved analysis" in sobolith.error("analyze", "runs.csv", "--save", "runs.csv")
    assert Path("runs.csv").read_bytes() == before
    Path("cut.zip").write_bytes(Path("kept.zip").read_bytes()[:900])
    assert "damaged" in sobolith.error("analyze", "cut.zip")
    sb.save(sb.load("kept.zip").surrogate, "bare.zip")
    assert "without its runs" in sobolith.error("analyze", "bare.zip")
    assert "void predict(" in sobolith("source", "bare.zip")
    assert sobolith("source", "bare.zip", "--seed", 0) == sobolith("source", "bare.zip")


def test_predict_keeps_the_points_columns_and_flags_a_far_one(sobolith, printed):
    Path("points.csv").write_text("Run;C;b;a;y\n7;oak;1,5;0,5;4\n9;ash;1,25;3;\n")
    sobolith("predict", "kept.zip", "points.csv", "--to", "found.csv")
    found = pd.read_csv("found.csv")
    assert list(found.columns[:8]) == ["Run", "c", "b", "a", "y_given", "y", "y_low", "y_high"]
    np.testing.assert_allclose(found[["y", "z"]], [[4, 2.25], [15, 1.5625]])
    assert found["beyond_reach"].tolist() == [False, True] and found["y_high"][1] > 16
    answer = sobolith.json("predict", "kept.zip", "points.csv")
    assert answer["outputs"]["y"]["high"] == pytest.approx(found["y_high"].tolist())
    assert answer["diagnostics"][0]["code"] == "extrapolation"


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("a,b\n0.5,1.5\n", "no column for the input 'c'"),
        ("a,b,c\n0.5,1.5,oak\n0.5,,oak\n", "Point 2"),
        ("a,b,c\n0.5,1.5,elm\n", "elm"),
    ],
)
def test_unusable_points_are_named(sobolith, printed, text, hint):
    Path("points.csv").write_text(text)
    assert hint in sobolith.error("predict", "kept.zip", "points.csv")


def test_what_if_and_pairs(sobolith, printed):
    # With b = 1.5, y = 6a + switch has the variance 3 + 1/4.
    answer = sobolith.json("what-if", "kept.zip", "--set", "b=1.5")["outputs"]["y"]
    np.testing.assert_allclose(answer["first"]["value"], [12 / 13, 0, 1 / 13], atol=1e-3)
    assert answer["std"] == pytest.approx(3.25**0.5, rel=1e-3)
    assert "standard deviation of y goes from 1.92 to" in sobolith("what-if", "kept.zip", "--set", "c=oak")
    assert "shapley" in sobolith.json("what-if", "kept.zip", "--correlation", "a,b=0.6")["outputs"]["y"]
    fall = sobolith.json("what-if", "kept.zip")["outputs"]["y"]["fall"]["value"]
    variance = 3 + 1 / 3 + 1 / 9 + 1 / 4
    assert fall[0] == pytest.approx(1 - (1 - 3 / variance) ** 0.5, abs=1e-3)
    second = sobolith.json("pairs", "kept.zip")["outputs"]["y"]["second"]["value"]
    assert second[0][1] == pytest.approx(1 / 9 / variance, abs=1e-3) and second[0][0] is None
    lines = sobolith("pairs", "kept.zip").splitlines()
    assert lines[0].startswith("Pairs that interact: a × b")
    assert lines[5].startswith("a × b")
    assert "Did you mean 'b'" in sobolith.error("what-if", "kept.zip", "--set", "B=1")


def test_a_field_is_predicted_on_its_mesh(sobolith):
    meshio = pytest.importorskip("meshio")
    points = np.array([[i, j, 0.0] for i in range(4) for j in range(3)])
    cells = [("triangle", np.array([[k, k + 1, k + 3] for k in range(8)]))]
    x = INPUTS.sample(16, rng=0)[["a", "b"]]
    x.to_csv("design.csv", index_label="run")
    for run, (a, b) in enumerate(x.to_numpy()):
        meshio.write(f"case_{run}.vtu", meshio.Mesh(points, cells, {"T": a * points[:, 0] + a * b * points[:, 1]}))
    sobolith("analyze", "design.csv", "case_{run}.vtu", "--surrogate", "chaos", "--save", "field.zip")
    Path("points.csv").write_text("a,b\n0.5,1.2\n0.25,1.6\n")
    sobolith("predict", "field.zip", "points.csv", "--to", "found.vtu")
    np.testing.assert_allclose(meshio.read("found.vtu").point_data["predicted_2"], points @ [0.25, 0.4, 0], atol=1e-6)
    assert "all outputs" in sobolith("pairs", "field.zip")
    assert "all outputs" in sobolith("what-if", "field.zip", "--set", "b=uniform(1.2, 1.6)", "--to", "narrow.vtu")
    assert "total_a" in meshio.read("narrow.vtu").point_data
