"""Stand in for your finite-element code: assemble with scikit-fem, and write Matrix Market files.

python examples/thermal_block/export.py FOLDER [CELLS]

The problem is −div(k·grad u) = q on the unit square. Each quarter has its own conductivity k, and the edge loses heat
to surroundings at zero through a film coefficient h. So A = Σ k_i·A_i + h·H and f = q·load.
"""

import sys
from pathlib import Path

import numpy as np
import skfem
from scipy.io import mmwrite
from skfem.models.poisson import laplace, mass, unit_load


def export(folder, cells=64):
    folder.mkdir(parents=True, exist_ok=True)
    mesh = skfem.MeshTri.init_tensor(*[np.linspace(0, 1, cells + 1)] * 2)
    element = skfem.ElementTriP1()
    right, upper = mesh.p[:, mesh.t].mean(axis=1) > 0.5
    quarters = [skfem.Basis(mesh, element, elements=np.flatnonzero(right + 2 * upper == k)) for k in range(4)]
    pieces = {f"k{k + 1}": laplace.assemble(quarter) for k, quarter in enumerate(quarters)}
    pieces["h"] = mass.assemble(skfem.FacetBasis(mesh, element))
    pieces["load"] = unit_load.assemble(skfem.Basis(mesh, element))[:, None]
    first = unit_load.assemble(quarters[0])[:, None]
    pieces["output"] = first / first.sum()  # the mean temperature of the lower left quarter
    pieces["nodes"] = mesh.p.T
    for name, piece in pieces.items():
        mmwrite(folder / f"{name}.mtx", piece)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    export(Path(sys.argv[1]), *map(int, sys.argv[2:]))
