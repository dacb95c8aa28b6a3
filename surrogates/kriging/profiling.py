"""The linear algebra of the restricted likelihood, with the trend and the variance profiled out.

With H the trend's p terms at the n runs, z the outputs, and P the inverse of K on the residual space, the cost is
½[(n − p)·log zᵀPz + log|K| + log|HᵀK⁻¹H|] (Rasmussen and Williams 2006, eq. 2.45).
"""

import math

from surrogates.compute.arguments import Array
from surrogates.compute.jit import lean_kernel
from surrogates.compute.lapack import (
    add_inner_products,
    add_outer_products,
    factorise,
    invert,
    solve_backward,
    solve_forward,
)
from surrogates.compute.strips import STRIP, filled, read, summed, write


@lean_kernel
def profiled_cost(matrix: Array, nugget: float, factor: Array, basis: Array) -> tuple[float, float]:
    """The cost, infinite if K is singular, and √(zᵀPz).

    `factor` gets K's Cholesky factor L. The rows of `basis` come as H and z, and leave as an orthonormal basis of
    L⁻¹H and L⁻¹z, by modified Gram–Schmidt.
    """
    n = len(matrix)
    for i in range(n):
        for m in range(0, i, STRIP):
            write(factor, i, m, read(matrix, i, m))
        factor[i, i] = 1 + nugget
    if not factorise(factor):
        return math.inf, 0.0
    solve_forward(factor, basis)
    cost = 0.0
    for i in range(n):
        cost += math.log(factor[i, i])
    norm = 0.0
    for k in range(len(basis)):
        for earlier in range(k + 1):
            overlaps = filled(0.0)
            for m in range(0, n, STRIP):
                overlaps += read(basis, k, m) * read(basis, earlier, m)
            gain = summed(overlaps)
            norm = math.sqrt(math.fabs(gain))
            for m in range(0, n, STRIP):
                own = read(basis, k, m)
                write(basis, k, m, own / norm if earlier == k else own - gain * read(basis, earlier, m))
        if not norm > 0:
            return math.inf, 0.0
        cost += math.log(norm)
    return cost + (n - len(basis)) * math.log(norm), norm


@lean_kernel
def residual_precision(factor: Array, directions: Array, common: Array, precision: Array) -> None:
    """`precision` gets P, and `common` zeros from its diagonal on.

    `directions` comes as the orthonormal basis, and its last row leaves as α = Pz/σ, with σ² = zᵀPz/(n − p).
    """
    n = len(factor)
    p = len(directions) - 1
    solve_backward(factor, directions)
    for i in range(n):
        directions[p, i] *= math.sqrt(n - p)
        for m in range(0, i + 1, STRIP):
            write(precision, i, m, read(factor, i, m))
        for m in range(i, i + STRIP - i % STRIP):
            common[i, m] = 0.0
    invert(precision)
    add_outer_products(precision, -1.0, directions, p)


@lean_kernel
def add_information(
    free: Array,
    traces: Array,
    products: Array,
    alpha: Array,
    factor: Array,
    basis: Array,
    whitened: Array,
    gradient: Array,
    information: Array,
) -> None:
    """Add the gradient and the lower triangle of the average information, for the `free` hyperparameters.

    With u = K′α, they are ½[tr(PK′) − αᵀu] and ½·uᵀPu, less the part that the variance absorbs (Gilmour, Thompson and
    Cullis 1995). `whitened` is working space.
    """
    n = len(factor)
    for k in range(len(free)):
        overlaps = filled(0.0)
        for m in range(0, n, STRIP):
            write(whitened, k, m, read(products, free[k], m))
            overlaps += read(products, free[k], m) * read(alpha, 0, m)
        gradient[k] += traces[free[k]] - 0.5 * summed(overlaps)
    solve_forward(factor, whitened)
    for k in range(len(free)):
        for direction in range(len(basis)):
            overlaps = filled(0.0)
            for m in range(0, n, STRIP):
                overlaps += read(whitened, k, m) * read(basis, direction, m)
            gain = summed(overlaps)
            for m in range(0, n, STRIP):
                write(whitened, k, m, read(whitened, k, m) - gain * read(basis, direction, m))
    add_inner_products(information, 0.5, whitened, n)
