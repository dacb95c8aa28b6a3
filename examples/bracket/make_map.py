"""The same study from files that are already on the disk: a design, and a mesh for each run.

    python make_map.py FOLDER

From the command line, the second half is: sobolith analyze design.csv 'case_{run}.vtu' --output T --to indices.vtu
"""

import runpy
import sys
import tomllib
from pathlib import Path

import sobolith as sb

HERE = Path(__file__).parent
INPUTS = sb.Inputs(tomllib.loads((HERE / "study.toml").read_text("utf-8"))["inputs"])


def make_runs(folder, runs=40, refinements=4):
    solver = runpy.run_path(str(HERE / "solver.py"))
    mesh = solver["bracket"](refinements)
    design = INPUTS.frame(INPUTS.sample(runs, rng=1))
    design.to_csv(folder / "design.csv", index_label="run")
    for run, *values in design.itertuples():
        solver["write"](mesh, solver["solve"](mesh, *values), folder / f"case_{run}.vtu")


def make_map(folder, **options):
    x, temperature = sb.read_ensemble(folder / "design.csv", folder / "case_{run}.vtu", output="T")
    result = sb.analyze(x, temperature, INPUTS, rng=0, **options)
    result.to_file(folder / "indices.vtu")
    return result


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "bracket")
    folder.mkdir(exist_ok=True)
    make_runs(folder)
    result = make_map(folder)
    print(result)
    sb.plots.over_field(result)[0].figure.savefig(folder / "map.png", dpi=130)
