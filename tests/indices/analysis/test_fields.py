"""T = a·x + b on uniform inputs, so that S_a = x²/(x² + 1)."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import sobolith as sb
from surrogates.files.datasets.labelled import from_xarray
from surrogates.files.fields.mesh import Mesh

INPUTS = sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"})
X = INPUTS.sample(16, rng=0)
PLACES = np.array([0, 0.1, 0.2, 0.3, 1, 3])


@pytest.fixture(scope="module")
def dataset():
    runs = xr.Dataset({"a": ("run", X[:, 0]), "b": ("run", X[:, 1])}, {"run": np.arange(16) + 100})
    places = xr.DataArray(PLACES, {"x": ("x", PLACES, {"units": "m"})})
    days = xr.DataArray([1.0, 1.0], {"day": pd.date_range("2030-01-01", periods=2)})
    field = (runs["a"] * places + runs["b"]) * days
    field[:, 2] = np.nan  # land
    field[5] = np.nan  # a failed run
    return runs.assign(T=field.transpose("day", "run", "x"))


@pytest.fixture(scope="module")
def result(dataset):
    return sb.analyze(dataset, inputs=INPUTS, surrogate="chaos", rng=0)


def test_the_indices_keep_the_coordinates(dataset, result):
    found = result.to_xarray()
    assert found["total"].dims == ("input", "day", "x") and found["x"].attrs == {"units": "m"}
    xr.testing.assert_equal(found["day"], dataset["day"])
    places = np.where(PLACES == 0.2, np.nan, PLACES)
    np.testing.assert_allclose(found["first"].sel(input="a")[0], places**2 / (places**2 + 1), atol=1e-3)
    np.testing.assert_allclose(found["mean"][0], (places + 1) / 2, atol=1e-3)
    np.testing.assert_allclose(found["std"][0], np.sqrt((places**2 + 1) / 12), atol=1e-3)
    assert (result.runs, result.dropped) == (15, 1)


def test_the_aggregate_weights_by_length(result):
    lengths = np.array([0.05, 0.1, 0, 0.4, 1.35, 1])
    expected = lengths @ PLACES**2 / (lengths @ (PLACES**2 + 1))
    assert result.aggregate.first.value[0] == pytest.approx(expected, abs=1e-3)


def test_files_hold_what_the_dataset_holds(result, tmp_path):
    result.to_file(tmp_path / "indices.nc")
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "indices.nc"), result.to_xarray())
    result.to_file(tmp_path / "indices.csv")
    table = pd.read_csv(tmp_path / "indices.csv")
    np.testing.assert_allclose(table[["x", "total_b"]].T, [np.tile(PLACES, 2), result.total.value[1]])
    with pytest.raises(ValueError, match="lie on no mesh"):
        result.to_file(tmp_path / "indices.vtu")


def test_every_way_to_give_xarray(dataset):
    expected = dataset["T"].transpose("run", ...).values.reshape(16, -1)
    backwards = dataset["T"].isel(run=slice(None, None, -1))
    for x, y in [
        (dataset, "T"),
        (dataset["T"].assign_coords(a=dataset["a"], b=dataset["b"]), None),
        (dataset[["a", "b"]], backwards),
        (dataset[["a", "b"]].to_dataarray("which"), dataset[["T"]]),
        (dataset[["a", "b"]].to_dataframe(), backwards.drop_sel(run=105)),
        (X, dataset["T"].rename(run="k")),
    ]:
        given = from_xarray(x, y)
        np.testing.assert_array_equal(given.x, X)
        np.testing.assert_array_equal(given.y, expected)
    assert from_xarray(X, (dataset["a"] + dataset["b"]).rename("sum")).y.name == "sum"
    assert list(from_xarray(dataset[["b", "a"]], X[:, 0]).x) == ["b", "a"]
    with pytest.raises(TypeError, match="Give the outputs"):
        sb.analyze(X)


def test_a_saved_analysis_keeps_its_domain(result, tmp_path):
    result.save(tmp_path / "analysis.zip")
    xr.testing.assert_identical(sb.load(tmp_path / "analysis.zip").to_xarray(), result.to_xarray())


def test_plots_use_the_coordinates(dataset, result):
    ax = sb.plots.along_time(result, ax=Figure().subplots())
    np.testing.assert_array_equal(ax.lines[0].get_xdata(), dataset["day"])
    np.testing.assert_allclose(ax.lines[0].get_ydata(), result.aggregate.total.value[0])  # the days are alike
    ax = sb.plots.over_field(result, input="a", ax=Figure().subplots())
    drawn = ax.collections[0].get_array().filled(np.nan)
    np.testing.assert_allclose(drawn, result.total.value[0].reshape(2, 6).T)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("day", "x (m)")


def test_a_mesh_is_drawn_cell_by_cell(result):
    points = np.array([(i, 5.0, j) for i in range(7) for j in (0, 1)])
    quads = np.array([[0, 2, 3, 1]]) + 2 * np.arange(6)[:, None]
    on_cells = replace(result, domain=sb.Domain("T", {"k": 2, "cell": 6}, mesh=Mesh(points, (("quad", quads),))))
    ax = sb.plots.over_field(on_cells, input="a", ax=Figure().subplots())
    drawn = ax.collections[0].get_array().filled(np.nan)
    np.testing.assert_allclose(drawn, np.tile(result.total.value[0, :6], 2), atol=1e-9)
    assert ax.get_ylabel() == "z"


def test_a_single_output_has_only_the_inputs_dimension(tmp_path):
    result = sb.analyze(X, X @ [1, 2], INPUTS, surrogate="chaos", rng=0)
    assert result.to_xarray()["total"].sel(input="b").item() == pytest.approx(0.8, abs=1e-3)
    result.to_file(tmp_path / "indices.csv")
    assert pd.read_csv(tmp_path / "indices.csv")["mean"].tolist() == pytest.approx([1.5], abs=1e-3)
