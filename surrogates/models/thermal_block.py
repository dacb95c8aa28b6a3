"""−div(k·grad u) = 1 on the unit square with u = 0 on its edge, and a conductivity for each quarter."""

from __future__ import annotations

from typing import Any

import numpy as np

from surrogates.compute.arguments import Array, check_choice, check_count
from surrogates.inputs.joint import Inputs
from surrogates.models.example import PdeExample
from surrogates.reduced.problem import AffineProblem


def _conductivities(x: Array) -> Array:
    return x


def thermal_block(cells: int = 32, *, output: str = "quarter") -> PdeExample:
    """Linear triangles on a grid of `cells` × `cells`, assembled by scikit-fem (the `pde` extra).

    The conductivities k1 to k4 (lower left, lower right, upper left, upper right) are uniform on (0.1, 1).

    Parameters
    ----------
    cells : int
        An even number. There are (cells − 1)² unknowns.
    output : {"quarter", "mean"}
        The mean temperature of the first quarter, or of the whole square.

    Returns
    -------
    PdeExample
        The model, with its inputs. Its indices have no closed form.

    Examples
    --------
    >>> import sobolith as sb
    >>> sb.models.thermal_block(16, output="mean")([[1, 1, 1, 1]]).round(3)
    array([0.035])
    """
    check_choice("output", output, ("quarter", "mean"))
    if check_count("cells", cells, 2) % 2:
        raise ValueError(f"cells must be even, so that the quarters follow the mesh, not {cells}.")
    try:
        import skfem
        from skfem.models.poisson import laplace, unit_load
    except ImportError:
        raise ImportError("The thermal block needs scikit-fem: pip install 'sobolith[pde]'.") from None
    ticks = np.linspace(0, 1, int(cells) + 1)
    mesh = skfem.MeshTri.init_tensor(ticks, ticks)
    across, up = mesh.p[:, mesh.t].mean(axis=1) > 0.5
    quarters: list[Any] = [
        skfem.Basis(mesh, skfem.ElementTriP1(), elements=np.flatnonzero(across + 2 * up == k)) for k in range(4)
    ]
    free = mesh.interior_nodes()
    operators = [laplace.assemble(quarter)[free][:, free] for quarter in quarters]
    integrals = [unit_load.assemble(quarter)[free] for quarter in quarters]
    load = np.sum(integrals, axis=0)
    problem = AffineProblem(operators, _conductivities, [load], load if output == "mean" else 4 * integrals[0])
    return PdeExample(problem, Inputs({f"k{k + 1}": "uniform(0.1, 1)" for k in range(4)}))
