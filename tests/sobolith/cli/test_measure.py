from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sobolith.cli.measure import _METHODS
from sobolith.study.measures import MEASURES
from surrogates import Inputs

NORMALS = dict.fromkeys("ab", "normal(0, 1)")


def save(x, y, **more):
    pd.DataFrame({"a": x[:, 0], "b": x[:, 1], "y": y, **more}).to_csv("runs.csv", index=False)
    Path("study.toml").write_text('[inputs]\na = "normal(0, 1)"\nb = "normal(0, 1)"\n')


def measured(sobolith, method, *options):
    return sobolith.json("measure", method, "runs.csv", "--surrogate", "chaos", *options)


def test_the_help_lists_every_method():
    assert _METHODS.rstrip(".").replace(" or ", ", ").split(", ") == list(MEASURES)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "column", "expected"),
    [
        ("shapley", "effects", [0.595, 0.405]),
        ("linear-shapley", "effects", [0.595, 0.405]),
        ("ancova", "overall", [1, 0]),
    ],
)
def test_dependence_in_a_table_is_followed(sobolith, method, column, expected):
    x = Inputs(NORMALS, {("a", "b"): 0.9}).sample(200, rng=0)
    save(x, x[:, 0])
    assert measured(sobolith, method)["outputs"]["y"][column]["value"] == pytest.approx(expected, abs=0.02)


def test_dependent_runs_under_independent_distributions(sobolith):
    x = Inputs(NORMALS, {("a", "b"): 0.9}).sample(60, rng=0)
    save(x, x[:, 0])
    analyzed = sobolith.json("analyze", "runs.csv", "--surrogate", "chaos", "--study", "study.toml")["outputs"]["y"]
    assert measured(sobolith, "shapley", "--study", "study.toml")["outputs"]["y"]["effects"] == analyzed["shapley"]
    answer = measured(sobolith, "ancova", "--study", "study.toml")
    assert answer["outputs"]["y"]["warnings"] == [sobolith.said(answer, "dependence-not-declared")]
    assert "fitted-correlation" not in [item["code"] for item in answer["diagnostics"]]


def test_interactions_and_a_pick_freeze_table_from_elsewhere(sobolith):
    x = Inputs(NORMALS).sample(30, rng=0)
    save(x, x[:, 0] + x[:, 0] * x[:, 1])
    assert measured(sobolith, "sobol", "--study", "study.toml")["details"]["second"]["value"][0][1] == pytest.approx(
        0.5
    )
    assert "a × b 0.500" in sobolith("measure", "sobol", "runs.csv", "--study", "study.toml", "--surrogate", "chaos")
    assert "pick-freeze" in sobolith.error("measure", "pick-freeze", "runs.csv")
    a, b = np.random.default_rng(0).normal(size=(2, 2000, 2))
    x = np.vstack([a, b, np.where([1, 0], a, b), np.where([0, 1], a, b)])
    save(x, x @ [1, 2])
    answer = measured(sobolith, "pick-freeze", "--study", "study.toml", "--estimator", "jansen")
    assert answer["outputs"]["y"]["total"]["value"] == pytest.approx([0.2, 0.8], abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("request_", "runs", "column", "expected", "tolerance"),
    [
        ("shapley --using runs", 4000, "effects", [0.2, 0.8], 0.06),
        ("kl", 30, "kullback_leibler", -0.5 * np.log([0.8, 0.2]), 0.05),
        ("quantile --level 0.9", 30, "contrast", 1 - np.sqrt([0.8, 0.2]), 0.02),
        ("failure --above 0", 30, "first", 2 / np.pi * np.arcsin([0.2, 0.8]), 0.02),
        ("failure --below 0 --using runs", 4000, "first", 2 / np.pi * np.arcsin([0.2, 0.8]), 0.06),
        ("perturbed-law --above 0 --shift 1", 30, "raised", 2 * stats.norm.cdf(np.sqrt([0.2, 0.8])) - 1, 0.03),
        ("regression", 1000, "src", np.sqrt([0.2, 0.8]), 0.03),
        ("rank", 4000, "first", [0.2, 0.8], 0.06),
        ("rbd-fast", 4000, "first", [0.2, 0.8], 0.06),
        ("dgsm", 30, "nu", [1, 4], 1e-6),
    ],
)
def test_each_method_finds_the_closed_form(sobolith, request_, runs, column, expected, tolerance):
    x = Inputs(NORMALS).sample(runs, method="random", rng=0)
    save(x, x @ [1, 2])
    answer = measured(sobolith, *request_.split(), "--study", "study.toml")
    assert answer["runs"] == runs and answer["outputs"]["y"][column]["value"] == pytest.approx(expected, abs=tolerance)


def test_gradients_anova_and_uncertainty(sobolith):
    x = Inputs(NORMALS).sample(200, rng=0)
    save(x, x @ [1, 2], db=2.0, da=1.0)  # matched by name
    answer = measured(sobolith, "dgsm", "--study", "study.toml", "--output", "y", "--gradient", "d*")
    assert answer["outputs"]["y"]["nu"]["value"] == pytest.approx([1, 4])
    answer = measured(sobolith, "uncertainty", "--input", "a", "--output", "y", "--above", 0, "--level", 0.5)
    assert answer["details"]["exceedance"]["0.0"]["value"] == pytest.approx(np.mean(x @ [1, 2] > 0))
    grid = np.array([(a, b) for a in (-1, 0, 1) for b in (-1, 0, 1)])
    save(grid, grid @ [1, 2])
    assert measured(sobolith, "anova")["outputs"]["y"]["main"]["value"] == pytest.approx([0.2, 0.8])
    assert "Analysis of variance" in sobolith("measure", "anova", "runs.csv")


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ("shaply", "Did you mean 'shapley'"),
        ("morris", 'method = "morris" under [design]'),
        ("delta --above 1", "does not apply"),
        ("failure", "--above or --below"),
        ("failure --above 1 --above 2", "once"),
        ("ancova --using runs", "Use one of: surrogate"),
        ("perturbed-law --above 0 --using runs", "--study"),
    ],
)
def test_bad_requests(sobolith, request_, message):
    x = Inputs(NORMALS).sample(20, rng=0)
    save(x, x[:, 0])
    method, *options = request_.split()
    assert message in sobolith.error("measure", method, "runs.csv", *options)
