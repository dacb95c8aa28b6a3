"""Galerkin chaos of degree 3 in 20 inputs on 100,489 unknowns: python -m benchmarks.galerkin [blocks|field] [cells]

Its coupled system has 178 million unknowns. With `blocks` each input is the conductivity of one of 4 × 5 blocks. With
`field` it is a term of a random field, so that every operator fills the mesh. The peak memory is the whole process's.
"""

import resource
import sys
import time

import numpy as np
import skfem
from skfem.models.poisson import unit_load
from threadpoolctl import threadpool_limits

import sobolith as sb


def conduction(kind, cells):
    mesh = skfem.MeshTri.init_tensor(*[np.linspace(0, 1, cells + 1)] * 2)
    basis = skfem.Basis(mesh, skfem.ElementTriP1())
    gradient, points, _ = sb.gradient_matrix(basis)
    free = mesh.interior_nodes()
    gradient = gradient[:, free]
    if kind == "blocks":
        block = (points * [4, 5]).astype(int) @ [5, 1]
        shapes = [np.ones(len(points)), *(0.5 * (block == q) for q in range(20))]
    else:
        waves = [(i, j) for i in range(1, 5) for j in range(1, 6)]
        shapes = [
            np.ones(len(points)),
            *(np.cos(np.pi * points * wave).prod(axis=1) / (5 * np.prod(wave)) for wave in waves),
        ]
    operators = [gradient.T @ (gradient * shape[:, None]) for shape in shapes]
    load = unit_load.assemble(basis)[free]
    output = load * (mesh.p[:, free] < 0.5).all(axis=0)
    return sb.AffineProblem(operators, lambda x: np.column_stack([np.ones(len(x)), x]), [load], output)


def main(kind="blocks", cells="318"):
    problem = conduction(kind, int(cells))
    start = time.process_time()
    chaos = sb.galerkin_chaos(problem, {f"k{q}": "uniform(-1, 1)" for q in range(20)}, degree=3, method="spectral")
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print("| inputs | unknowns | modes | time | peak memory | error at full solves |\n" + "|---" * 6 + "|")
    print(f"| {kind} | {problem.unknowns:,} | {chaos.rank_} | {seconds:.0f} s | {peak:.2f} GB | {chaos.error_:.1e} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*sys.argv[1:])
