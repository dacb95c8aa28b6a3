import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.io import mmread

from surrogates import load

FOLDER = Path(__file__).parents[2] / "examples/thermal_block"


@pytest.mark.slow
def test_from_exported_matrices_to_a_saved_basis(tmp_path):
    runpy.run_path(str(FOLDER / "export.py"))["export"](tmp_path, 8)
    problem, result = runpy.run_path(str(FOLDER / "certify.py"))["certify"](tmp_path)
    assert result.total.width.max() <= 0.01
    assert abs(result.total.value[1] - result.total.value[2]) < 0.01  # k2 and k3 mirror each other
    x = [[0.3, 0.9, 0.5, 0.7, 8, 110]]
    value, bound = load(tmp_path / "basis.zip").predict(x, return_bound=True)
    assert abs(value - problem(x)) <= bound < 0.01
    lost = 8 * (mmread(tmp_path / "h.mtx") @ problem.solve(x)[0]).sum()
    np.testing.assert_allclose(lost, 110)
