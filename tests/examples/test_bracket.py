import runpy
from pathlib import Path

import meshio
import numpy as np
import pytest

pytest.importorskip("skfem")
FOLDER = Path(__file__).parents[2] / "examples/bracket"


@pytest.mark.slow
def test_from_the_solvers_meshes_to_a_map(tmp_path):
    example = runpy.run_path(str(FOLDER / "make_map.py"))
    example["make_runs"](tmp_path, runs=24, refinements=2)
    result = example["make_map"](tmp_path, surrogate="chaos")
    assert result.domain.mesh.cell_sizes().sum() == pytest.approx(0.03)
    mesh = meshio.read(tmp_path / "indices.vtu")
    on_wall = np.isclose(mesh.points[:, 0], -0.1)
    np.testing.assert_allclose(mesh.point_data["first_wall"][on_wall], 1, atol=0.01)
    np.testing.assert_allclose(mesh.point_data["mean"][on_wall], 75, atol=0.1)
    np.testing.assert_allclose(mesh.point_data["std"][on_wall], 30 / np.sqrt(12), rtol=0.02)
    np.testing.assert_allclose(mesh.points[mesh.point_data["total_heater"].argmax()], [0.02, -0.05, 0], atol=0.013)
    page = result.report(tmp_path / "page.html").read_text("utf-8")
    assert "<title>What drives T</title>" in page and "at each place" in page and "Sobol indices: total" not in page
