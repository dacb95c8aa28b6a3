"""Steady heat flow in an L-shaped bracket, by finite elements. It writes the temperature field as a VTU mesh.

    python solver.py WALL HEATER COOLING AIR result.vtu

The left edge is bolted to a hot wall, a heater sits near the corner, and both faces lose heat to the air.
"""

import sys

import numpy as np
import skfem
from skfem.helpers import dot, grad

CONDUCTANCE = 50 * 0.004  # W/K: steel, 4 mm thick
HEATER_RADIUS = 0.012  # m


def bracket(refinements=4):
    """Arms of 0.2 m by 0.1 m, with smaller cells at the inner corner."""
    mesh = skfem.MeshTri.init_lshaped().scaled(0.1).refined(refinements)
    centres = mesh.p[:, mesh.t].mean(axis=1)
    return mesh.refined(np.flatnonzero(np.hypot(*centres) < 0.04))


def solve(mesh, wall, heater, cooling, air):
    basis = skfem.Basis(mesh, skfem.ElementTriP1())

    @skfem.BilinearForm
    def conduction(u, v, _):
        return CONDUCTANCE * dot(grad(u), grad(v)) + 2 * cooling * u * v

    @skfem.LinearForm
    def heat(v, at):
        distance = np.hypot(at.x[0] - 0.02, at.x[1] + 0.05)
        spot = np.exp(-((distance / HEATER_RADIUS) ** 2)) / (np.pi * HEATER_RADIUS**2)
        return (heater * spot + 2 * cooling * air) * v

    on_wall = basis.get_dofs(lambda x: np.isclose(x[0], -0.1))
    fixed = np.full(basis.N, float(wall))
    return skfem.solve(*skfem.condense(conduction.assemble(basis), heat.assemble(basis), x=fixed, D=on_wall))


def write(mesh, temperature, path):
    import meshio

    points = np.column_stack([*mesh.p, np.zeros(mesh.nvertices)])
    meshio.Mesh(points, [("triangle", mesh.t.T)], point_data={"T": temperature}).write(path)


if __name__ == "__main__":
    mesh = bracket()
    write(mesh, solve(mesh, *map(float, sys.argv[1:5])), sys.argv[5])
