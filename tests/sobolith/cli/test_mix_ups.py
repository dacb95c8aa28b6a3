from pathlib import Path

import pytest


@pytest.mark.parametrize(
    "words", [["run", "runs.csv"], ["export", "a.zip", "runs.csv"], ["analyze", "runs.csv", "--study", "runs.csv"]]
)
def test_runs_in_place_of_a_study(sobolith, words):
    Path("runs.csv").write_text("a,y\n1,2\n")
    assert "is no study file" in sobolith.error(*words)


@pytest.mark.parametrize("files", [["design.csv", "case_*.vtu"], ["case_*.vtu"]])
def test_a_wildcard_in_place_of_a_pattern(sobolith, files):
    assert "'case_{run}.vtu'" in sobolith.error("analyze", *files)


def test_a_reduced_basis_in_place_of_an_analysis(sobolith):
    basis = Path(__file__).parents[2] / "surrogates" / "reduced" / "version-2" / "steady.zip"
    assert "certified_sobol" in sobolith.error("analyze", str(basis))
