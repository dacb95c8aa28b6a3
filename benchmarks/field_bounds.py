"""Bounds of field problems against true errors: python -m benchmarks.field_bounds

Each basis is fitted to a tolerance of 1e-3, and every size up to it is tried at 1,000 random points. The true outputs
come from SciPy's sparse solver, on a matrix that is assembled here.
"""

import numpy as np
import skfem
from scipy.sparse.linalg import spsolve
from skfem.models.poisson import unit_load
from threadpoolctl import threadpool_limits

import sobolith as sb

MESH = skfem.MeshTri.init_tensor(*[np.linspace(0, 1, 25)] * 2)
BASIS = skfem.Basis(MESH, skfem.ElementTriP1())
GRADIENT, POINTS, WEIGHTS = sb.gradient_matrix(BASIS)


def measure(name, field, free, load, fixed, functional):
    """Without a `functional`, the output is the flow through the boundary whose gradient is `fixed`."""
    gradient = GRADIENT[:, free]
    inputs = sb.Inputs(field.inputs)
    if functional is None:
        problem = sb.FieldProblem(gradient, field.lognormal(), fixed_gradients=[fixed], flux_output=fixed)
    else:
        problem = sb.FieldProblem(gradient, field.lognormal(), [load[free]], functional[free])
    x = inputs.sample(1000, method="random", rng=1)
    y = []
    for k in np.exp(x @ field.modes):
        state = spsolve((gradient.T @ (gradient * k[:, None])).tocsc(), load[free] - gradient.T @ (k * fixed))
        y.append(fixed @ (k * (gradient @ state + fixed)) if functional is None else functional[free] @ state)
    reduced = sb.ReducedBasis(problem, inputs, tolerance=1e-3).fit()
    least = np.inf
    for size in range(1, reduced.size_ + 1):
        value, bound = reduced.truncated(size).predict(x, return_bound=True)
        ratios = bound / np.abs(value - y)
        least = min(least, ratios.min())
    figures = f"{least:.4f} | {np.median(bound) / np.std(y):.1e} | {np.median(ratios):.1f}"
    print(f"| {name} | {len(inputs)} | {reduced.size_} | {figures} |", flush=True)
    if not least >= 1:
        raise AssertionError(f"A bound of {name} is below its error.")


def main():
    print("| problem | terms | modes | least effectivity | median bound | median effectivity |\n" + "|---" * 6 + "|")
    areas = unit_load.assemble(BASIS)
    point = BASIS.point_source(np.array([0.3, 0.6]))
    smooth = sb.KarhunenLoeve("k", POINTS, weights=WEIGHTS, length=0.3, terms=20)
    measure("head at a point", smooth, MESH.interior_nodes(), areas, np.zeros(len(POINTS)), point)
    rough = sb.KarhunenLoeve("k", POINTS, weights=WEIGHTS, length=0.3, terms=8, covariance="exponential", std=1.5)
    measure("flow cell", rough, MESH.p[0] % 1 > 0, 0 * areas, GRADIENT @ (MESH.p[0] == 0), None)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
