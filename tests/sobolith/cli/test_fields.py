import meshio
import numpy as np
import pandas as pd
import pytest

import sobolith as sb

INPUTS = sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"})
X = INPUTS.sample(16, rng=0)
POINTS = np.array([[0, 0, 0], [1, 0, 0], [4, 0, 0], [0, 1, 0], [1, 1, 0], [4, 1, 0.0]])
CELLS = [("quad", np.array([[0, 1, 4, 3], [1, 2, 5, 4]]))]


@pytest.mark.parametrize("ending", ["vtu", "vtk", "xdmf"])
def test_from_meshes_to_a_mesh(sobolith, ending):
    """a drives a cell of area 1, and b one of area 3."""
    pd.DataFrame(X, columns=['a <"m">', "b"]).to_csv("design.csv", index_label="run")
    for run, values in enumerate((X - X.mean(axis=0)) / np.ptp(X, axis=0)):
        meshio.Mesh(POINTS, CELLS, cell_data={"T": [values]}).write(f"case_{run}.vtu")
    options = ["--output", "T", "--surrogate", "chaos", "--to", f"indices.{ending}"]
    found = sobolith.json("analyze", "design.csv", "case_{run}.vtu", *options)
    np.testing.assert_allclose(found["aggregate"]["total"]["value"], [0.25, 0.75], atol=0.01)
    mesh = meshio.read(f"indices.{ending}")
    np.testing.assert_array_equal(mesh.cells[0].data, CELLS[0][1])
    np.testing.assert_allclose(np.ravel(mesh.cell_data["total_b"]), [0, 1], atol=0.01)
    assert len(mesh.cell_data) == 11 and {"first_width_b", "mean", "std", "q2"} < set(mesh.cell_data)


def test_a_long_table(sobolith):
    rows = [(k + 1, a, b, t, a * t + b) for k, (a, b) in enumerate(X) for t in range(8)]
    pd.DataFrame(rows, columns=["[run number]", "a", "b", "[step]", "count"]).to_csv("runs.csv", index=False)
    found = sobolith.json("analyze", "runs.csv", "--surrogate", "chaos")
    assert (found["runs"], found["inputs"], len(found["outputs"])) == (16, ["a", "b"], 8)
    assert "would replace the runs" in sobolith.error("analyze", "runs.csv", "--to", "runs.csv")
    assert "no mesh" in sobolith.error("analyze", "runs.csv", "--to", "indices.vtu")
    assert "must end in" in sobolith.error("analyze", "runs.csv", "--to", "indices.png")
