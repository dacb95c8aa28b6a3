"""Public tables of simulator runs. They are not part of the project, so these tests skip without them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from indices import analyze

DATA = Path(__file__).parents[4] / "shared" / "data"
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the public tables are not here")


def test_scramjet():
    table = np.loadtxt(DATA / "hyshot2/HyShotII30.txt", delimiter=",")
    result = analyze(table[:, :7], table[:, 7], rng=0)
    np.testing.assert_allclose(result.first.value, [0.42, 0.31, 0, 0.14, 0.13, 0, 0], atol=0.05)
    assert result.warnings == []


def test_scramjet_rows_in_other_units():
    table = pd.read_csv(DATA / "hyshot2/HyShotII35.txt")
    warnings = {each.code: each for each in analyze(table.iloc[:, 1:8], table.iloc[:, 9], rng=0).warnings}
    assert "rows 15 and 16" in warnings["outlying-inputs"]


@pytest.mark.parametrize("name", ["qfem-0002_dakotaTab.out", "qfem-0004_dakotaTab.out"])
def test_truss(name):
    table = pd.read_csv(DATA / "dakota_truss" / name, sep=r"\s+")
    distributions = {
        "Au": "normal(500, 25)",
        "Ao": "lognormal(mean=250, std=10)",
        "P": "beta(2, 2, low=20, high=30)",
        "E": "weibull(shape=20, scale=210)",
    }
    result = analyze(
        table[list(distributions)],
        table["Node_3_Disp_2"],
        distributions,
        surrogate="chaos" if "4" in name else "auto",
        rng=0,
    )
    np.testing.assert_allclose(result.first.value, [0.0409, 0.0337, 0.5924, 0.3294], atol=5e-4)
    np.testing.assert_allclose(result.total.value, [0.0414, 0.0341, 0.5956, 0.3324], atol=5e-4)
    assert result.warnings == []


def test_wing_lift():
    table = pd.read_csv(DATA / "onera_m6/ONERA-M6.txt")
    distributions = {f"x{j:02}": "uniform(-0.05, 0.05)" for j in range(1, 51)}
    first = analyze(table[list(distributions)], table["Lift"], distributions, surrogate="chaos", rng=0).to_frame()[
        "first"
    ]
    np.testing.assert_allclose(first[["x30", "x05", "x29"]], [0.107, 0.103, 0.080], atol=0.005)


def test_buildings():
    table = pd.read_excel(DATA / "enb2012/ENB2012_data.xlsx", engine="calamine").iloc[:768]
    x = table.iloc[:, :8]
    groups = {"shape": ["X1", "X2", "X3", "X4", "X5"], "glazing": ["X7", "X8"]}
    result = analyze(x, table["Y1"], groups=groups, surrogate="chaos", rng=0)
    np.testing.assert_allclose(result.first.value, [0.908, 0.082, 0], atol=0.005)
    assert result.warnings == []
