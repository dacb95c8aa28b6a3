"""Peak memory and CPU time of `sobolith analyze` on a mesh for each run: python -m benchmarks.meshes [RUNS ...]"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import meshio
import numpy as np

import sobolith as sb

SIDE = 317  # 100,489 points and 199,712 triangles
INPUTS = sb.Inputs(dict.fromkeys("abcd", "uniform(0, 1)"))


def write_runs(folder, runs):
    u, v = (each.ravel() for each in np.meshgrid(*[np.linspace(0, 1, SIDE)] * 2))
    corner = np.arange(SIDE**2).reshape(SIDE, SIDE)[:-1, :-1].reshape(-1, 1)
    cells = [("triangle", np.vstack([corner + np.array([0, 1, SIDE]), corner + np.array([1, SIDE + 1, SIDE])]))]
    design = INPUTS.frame(INPUTS.sample(runs, rng=0))
    design.to_csv(folder / "design.csv", index_label="run")
    for run, a, b, c, d in design.itertuples():
        field = u * (a * np.sin(3 * v + b) + np.exp(-8 * (u - c) ** 2)) + 0.3 * d * u * v
        mesh = meshio.Mesh(np.column_stack([u, v, 0 * u]), cells, point_data={"T": field})
        mesh.write(folder / f"case_{run}.vtu", compression=None)


def measure(folder, *arguments):
    """CPU seconds and the peak in GB of a fresh process."""
    process = subprocess.Popen([sys.executable, *arguments], cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments} failed.")
    return f"{usage.ru_utime + usage.ru_stime:6.1f} s, {usage.ru_maxrss * 1024 / 1e9:.2f} GB"


if __name__ == "__main__":
    read = "import sobolith as sb; sb.read_ensemble('design.csv', 'case_{run}.vtu')"
    command = ["-m", "sobolith.cli", "analyze", "design.csv", "case_{run}.vtu", "--to", "indices.vtu"]
    for runs in map(int, sys.argv[1:] or (50, 200)):
        with tempfile.TemporaryDirectory() as name:
            write_runs(Path(name), runs)
            print(f"{runs} runs, reading alone:  {measure(name, '-c', read)}", flush=True)
            print(f"{runs} runs, whole command: {measure(name, *command, '--json', '--report', 'page.html')}")
