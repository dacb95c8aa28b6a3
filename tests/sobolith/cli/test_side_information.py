import numpy as np
import pandas as pd
import pytest

import sobolith as sb

SQUARE = sb.Inputs(dict.fromkeys(["span", "load"], "uniform(0, 1)"))


def table(n, seed, factor=1.0):
    span, load = SQUARE.sample(n, rng=seed).T
    columns = {"span": span, "load": load, "Lift": factor * np.sin(5 * span) + load}
    return pd.DataFrame(columns | {"dlift_load": 1 + 0 * load, "dlift_span": 5 * np.cos(5 * span)})


def test_gradient_columns_are_neither_inputs_nor_outputs(sobolith):
    table(9, 0).to_csv("runs.csv", index=False)
    result = sobolith.json("analyze", "runs.csv", "--gradient", "dlift*", "--surrogate", "chaos")
    assert result["inputs"] == ["span", "load"]
    assert result["outputs"]["Lift"]["q2"] > 0.99
    assert "The gradients lowered" in sobolith.said(result, "gradients")
    assert "No gradient column matches" in sobolith.error("analyze", "runs.csv", "--gradient", "ddrag*")


@pytest.mark.parametrize("name", ["Lift", "rough_lift"])
def test_a_coarse_table_in_any_column_order(sobolith, name):
    table(8, 0)[["span", "load", "Lift"]].to_csv("runs.csv", index=False)
    table(50, 1, 0.8)[["load", "span", "Lift"]].rename(columns={"Lift": name}).to_csv("coarse.csv", index=False)
    result = sobolith.json("analyze", "runs.csv", "--coarse", "coarse.csv", "--surrogate", "chaos")
    assert result["runs"] == 8
    assert result["outputs"]["Lift"]["q2"] > 0.99
    assert "The 50 coarse runs lowered" in sobolith.said(result, "coarse-runs")
