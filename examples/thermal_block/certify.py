"""From the matrices that export.py wrote to certified Sobol indices, a saved basis and a figure.

python examples/thermal_block/certify.py FOLDER
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure
from scipy.io import mmread

import sobolith as sb

INPUTS = sb.Inputs(
    {
        **dict.fromkeys(("k1", "k2", "k3", "k4"), "uniform(0.2, 1)"),
        "h": "lognormal(mean=10, std=3)",
        "q": "normal(mean=100, std=10)",
    }
)


def certify(folder):
    problem = sb.AffineProblem(
        operators=[folder / f"{name}.mtx" for name in ("k1", "k2", "k3", "k4", "h")],
        operator_weights=lambda x: x[:, :5],
        loads=[folder / "load.mtx"],
        load_weights=lambda x: x[:, 5],
        output={"temperature": folder / "output.mtx"},
    )
    result = sb.certified_sobol(sb.ReducedBasis(problem, INPUTS), width=0.01, rng=0)
    print(problem, result.basis, "", result, sep="\n")
    sb.save(result.basis, folder / "basis.zip")
    draw(result, mmread(folder / "nodes.mtx")).savefig(folder / "thermal_block.png", dpi=120)
    return problem, result


def draw(result, nodes):
    figure = Figure(figsize=(13, 3.8), layout="constrained")
    field, convergence, indices = figure.subplots(1, 3)
    temperature = result.basis.reconstruct([[0.2, 1, 0.5, 1, 10, 100]])[0]
    figure.colorbar(field.tricontourf(*nodes.T, temperature, 12, cmap="inferno"))
    field.set(title="Temperature for k = (0.2, 1, 0.5, 1)", aspect="equal")
    convergence.semilogy(result.basis.history_.size, result.basis.history_.output_bound, "o-")
    convergence.set(title="Greedy search", xlabel="modes", ylabel="largest bound / standard deviation")
    result.plot(ax=indices)
    return figure


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    certify(Path(sys.argv[1]))
