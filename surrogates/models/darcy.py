"""Darcy flow in a square aquifer: −div(k·grad h) = recharge, with a log-normal permeability k and h = 0 on the edge."""

from __future__ import annotations

import numpy as np

from surrogates.compute.arguments import Array, check_count
from surrogates.inputs.joint import Inputs
from surrogates.models.example import PdeExample
from surrogates.reduced.fields.karhunen_loeve import KarhunenLoeve
from surrogates.reduced.fields.problem import FieldProblem, gradient_matrix


def _recharge(x: Array) -> Array:
    return x[:, -1]


def darcy(cells: int = 32, *, terms: int = 20, std: float = 1.0, length: float = 0.3) -> PdeExample:
    """The mean head around the point (0.3, 0.6) of the unit square, by linear triangles (the `pde` extra).

    The inputs are the terms of the field "permeability", whose logarithm has a Matérn covariance of smoothness 1.5,
    and then the recharge, uniform on (0.2, 1.8).

    Parameters
    ----------
    cells : int
        Along each side. There are (cells − 1)² unknowns.
    terms : int
        Of the Karhunen–Loève expansion.
    std : float
        The standard deviation of the permeability's logarithm.
    length : float
        Its correlation length.

    Returns
    -------
    PdeExample
        The model, with its inputs. Its indices have no closed form.

    Examples
    --------
    >>> import sobolith as sb
    >>> sb.models.darcy(8, terms=3)([[0, 0, 0, 1]]).round(2)
    array([0.06])
    """
    ticks = np.linspace(0, 1, check_count("cells", cells, 2) + 1)
    try:
        import skfem
        from skfem.models.poisson import unit_load
    except ImportError:
        raise ImportError("The Darcy example needs scikit-fem: pip install 'sobolith[pde]'.") from None
    mesh = skfem.MeshTri.init_tensor(ticks, ticks)
    basis = skfem.Basis(mesh, skfem.ElementTriP1())
    gradient, points, weights = gradient_matrix(basis)
    field = KarhunenLoeve("permeability", points, weights=weights, length=length, std=std, terms=terms)
    free = mesh.interior_nodes()
    areas = unit_load.assemble(basis)
    window = areas * np.exp(-np.square((mesh.p.T - [0.3, 0.6]) / 0.1).sum(axis=1) / 2)
    output = window[free] / window.sum()
    problem = FieldProblem(gradient[:, free], field.lognormal(), [areas[free]], output, load_weights=_recharge)
    return PdeExample(problem, Inputs({**field.inputs, "recharge": "uniform(0.2, 1.8)"}))
