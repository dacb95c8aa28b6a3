import numpy as np
import pandas as pd


def test_the_option_that_a_warning_names_drops_the_value(sobolith):
    a, b, c = np.random.default_rng(0).random((3, 60))
    pd.DataFrame({"a": a, "b": b, "c": c, "y": np.where(c > 0.8, -1, 5 + a + 2 * b)}).to_csv("runs.csv", index=False)
    assert "--failed -1 " in sobolith.said(sobolith.json("measure", "regression", "runs.csv"), "outlying-output")
    for command in (["analyze"], ["measure", "sobol"]):
        answer = sobolith.json(*command, "runs.csv", "--surrogate", "chaos", "--failed", "-1")
        np.testing.assert_allclose(answer["outputs"]["y"]["total"]["value"], [0.2, 0.8, 0], atol=0.03)
    assert "not 'crash'" in sobolith.error("measure", "regression", "runs.csv", "--failed", "crash")
