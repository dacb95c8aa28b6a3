import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

pytest.importorskip("skfem")
FOLDER = Path(__file__).parents[2] / "examples/heat"
RUNS = pd.read_csv(FOLDER / "runs.csv")
solve = runpy.run_path(str(FOLDER / "solver.py"))["solve"]


def test_the_table_holds_what_the_solver_gives():
    for run in RUNS.iloc[::20].to_dict("records"):
        assert run.pop("temperature") == pytest.approx(solve(**run), rel=1e-8)


def test_the_program_prints_it():
    *values, temperature = RUNS.iloc[0]
    printed = subprocess.check_output([sys.executable, FOLDER / "solver.py", *map(str, values)], text=True)
    assert float(printed) == pytest.approx(temperature, rel=1e-8)


def test_a_perfect_conductor_obeys_the_heat_balance():
    liquid = 2000 * 0.04 * 0.04
    air = 10 * (0.03 + 2 * 0.003) * 0.04
    expected = (60 + liquid * 20 + air * 25) / (liquid + air) + 60 / 4e-4 * 50e-6
    assert solve(60, 1e7, 3, 2000, 20, 50, 2700) == pytest.approx(expected, rel=1e-5)


def test_the_mesh_has_converged():
    errors = np.abs(np.diff([solve(60, 170, 5, 2000, 20, 50, 2700, cells=cells) for cells in (3, 6, 12)]))
    assert errors[1] < min(errors[0] / 3, 1e-3)
