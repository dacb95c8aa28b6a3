"""Which columns become inputs and outputs."""

import numpy as np
import pandas as pd
import pytest

from sobolith.study.sample import sample_from_table
from sobolith.study.study_file import read_study
from surrogates.files.tables.reading import table_from_text
from surrogates.runs.preparation import check_runs

U = np.random.default_rng(0).random((40, 3))
BASE = pd.DataFrame(U, columns=["x1", "x2", "x[3]"]).assign(lift=U[:, 0] + 2 * U[:, 1])


def choose(frame, inputs=(), outputs=(), study=None, header=True):
    return sample_from_table(
        table_from_text(frame.to_csv(index=False, header=header), "runs.csv"), study, inputs, outputs
    )


def roles(sample):
    return list(sample.x), list(pd.DataFrame(sample.y))


def test_ids_text_and_constants_are_set_aside_with_a_note():
    frame = BASE.assign(version=2.0, host="node")
    frame.insert(0, "case", np.arange(40)[::-1] + 100)
    sample = choose(frame)
    assert roles(sample) == (["x1", "x2", "x[3]"], ["lift"]) and not sample.warnings
    assert {note.code: note for note in sample.notes} == {
        "columns": "Inputs: x1, x2, x[3]. Output: lift.",
        "columns-set-aside": "Set aside: case (run ids); version (constant); host (text).",
    }


@pytest.mark.parametrize("name", ["y", "drag"])
def test_a_constant_output_is_not_replaced_by_an_input(name):
    with pytest.raises(ValueError, match="does not vary"):
        choose(BASE.drop(columns="lift").assign(**{name: 192.53}))


def test_a_second_output_earns_a_warning():
    sample = choose(BASE.assign(drag=U[:, 2] ** 2))
    assert roles(sample) == (["x1", "x2", "x[3]"], ["drag"])
    (said,) = [each for each in sample.warnings if each.code == "derived-columns"]
    assert "determine them: lift" in said
    noise = pd.DataFrame(np.random.default_rng(1).random((40, 4)), columns=["a", "b", "T1", "T2"])
    sample = choose(noise)
    (said,) = [each for each in check_runs(sample.x, sample.y).warnings if each.code == "output-among-inputs"]
    assert "T1 looks like an output" in said
    assert not choose(noise.set_axis(["c1", "c2", "c3", "c4"], axis=1)).warnings


@pytest.mark.parametrize(("d", "correlation", "runs"), [(2, 0.9, 30), (2, -0.9, 500), (2, 0.6, 200), (5, 0.7, 200)])
def test_correlated_inputs_are_not_taken_for_outputs(d, correlation, runs):
    covariance = correlation + (1 - correlation) * np.eye(d)
    for rng in np.random.default_rng(0).spawn(5):
        x = rng.multivariate_normal(np.zeros(d), covariance, runs)
        assert not choose(pd.DataFrame(x, columns=list("abcde")[:d]).assign(y=x.sum(axis=1))).warnings


def test_an_output_that_follows_one_input_closely_is_still_noticed():
    a, b = np.random.default_rng(0).uniform(-1, 1, (2, 80))
    table = pd.DataFrame({"a": a, "b": b, "lift": a + b**2, "drag": a * b})
    assert roles(choose(table)) == (["a", "b"], ["drag"])


def test_naming_one_output_does_not_make_its_sibling_an_input():
    table = pd.DataFrame({"a": U[:, 0], "b": U[:, 1], "T1": U[:, 0] + U[:, 1], "T2": U[:, 0] - U[:, 1]})
    chosen = choose(table, outputs=["T1"])
    assert roles(chosen) == (["a", "b"], ["T1"])
    (said,) = [each for each in chosen.warnings if each.code == "derived-columns"]
    assert "T2" in said
    assert roles(choose(table.assign(T2=U[:, 2]), outputs=["T1"])) == (["a", "b", "T2"], ["T1"])


def test_a_seed_or_a_counter_is_not_taken_for_the_output():
    frame = BASE.assign(seed=np.arange(40) % 4, n=np.arange(40))
    assert roles(choose(frame)) == (["x1", "x2", "x[3]"], ["lift"])
    assert roles(choose(frame, ["x*"])) == (["x1", "x2", "x[3]"], ["lift"])
    assert roles(choose(frame, ["x1", "seed", "n"], ["lift"])) == (["x1", "seed", "n"], ["lift"])


def test_names_and_patterns():
    assert roles(choose(BASE, ["x?"], ["lift"])) == (["x1", "x2"], ["lift"])
    assert roles(choose(BASE.assign(x3=U[:, 0]), ["x[3]"], ["lift"])) == (["x[3]"], ["lift"])
    assert roles(choose(BASE, ["*"], ["x2"])) == (["x1", "x[3]", "lift"], ["x2"])
    assert roles(choose(BASE, ["x1", "x2"])) == (["x1", "x2"], ["x[3]", "lift"])
    with pytest.raises(ValueError, match="Did you mean 'lift'"):
        choose(BASE, outputs=["lfit"])
    with pytest.raises(ValueError, match="both"):
        choose(BASE, ["x1"], ["x1"])


def test_text_is_a_category_only_when_named():
    frame = BASE.assign(metal=["steel", "tin"] * 20)
    (said,) = [each for each in choose(frame).notes if each.code == "columns-set-aside"]
    assert "--input" in said
    assert choose(frame, ["x1", "metal"], ["lift"]).x["metal"].tolist() == ["steel", "tin"] * 20
    with pytest.raises(ValueError, match="must be a number"):
        choose(frame, outputs=["metal"])


def test_labels_that_differ_only_in_spelling_earn_a_warning():
    (warning,) = choose(BASE.assign(metal=["steel", "tin", "Steel", "tin"] * 10), ["x1", "metal"], ["lift"]).warnings
    assert warning.code == "similar-labels" and "'Steel' and 'steel'" in warning


def test_a_damaged_cell_matters_only_in_a_column_that_is_used():
    frame = BASE.astype({"x2": object})
    frame.loc[5, "x2"] = "0.3?"
    with pytest.raises(ValueError, match="line 7, column 'x2'"):
        choose(frame)
    assert roles(choose(frame, ["x1"], ["lift"])) == (["x1"], ["lift"])


def test_with_a_study(tmp_path):
    (tmp_path / "s.toml").write_text('[inputs]\nx2 = "uniform(0, 1)"\nx1 = "uniform(0, 1)"\ng = 9.81')
    study = read_study(tmp_path / "s.toml")
    sample = choose(BASE.rename(columns={"x1": "X1 [m]"}), study=study)
    assert roles(sample) == (["x2", "x1", "g"], ["x[3]", "lift"])
    np.testing.assert_array_equal(sample.x, np.column_stack([U[:, 1], U[:, 0], np.full(40, 9.81)]))
    assert roles(choose(BASE, ["x1"], study=study)) == (["x1"], ["x[3]", "lift"])
    np.testing.assert_array_equal(choose(BASE, study=study, header=False).x["x2"], U[:, 0])
    with pytest.raises(ValueError, match="no column for the input 'x2'"):
        choose(BASE.drop(columns="x2"), study=study)
