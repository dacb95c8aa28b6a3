"""The dual problems of the reduced Burgers equation, linearised about its states ũ.

The error e obeys the linearised equation, loaded by the residual r and by the one term that linearising drops. So for
any ψ whose dual residuals are s, the output's error at the end is exactly

    Δt·Σ (ψᵏ·rᵏ + sᵏ·eᵏ + ½∫(eᵏ)²(ψᵏ)′).

The first term is the dual correction. It is all but zero, since ψ lies in the span of the modes. The other two are of
second order, and are at most √(sᵀK⁻¹s)·‖e′‖ and ½·max|ψ′|·‖e‖².

The dual residual is a sum of pieces: the outputs' vectors, then for each mode its mass, its stiffness, its convection
by every function of the span up to itself, and the convection of each earlier mode by it.
"""

from typing import Any

from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel
from surrogates.compute.lanes import if_below, load, modulus, root, spread, store, table, tables
from surrogates.reduced.small_systems import dot, factorise, multiply, substitute, triangular_norm, weighted_moduli


def dual_piece_count(outputs: int, lifts: int, size: int) -> int:
    return outputs + size * (2 + lifts + size)


@kernel
def _dual_terms(dual: Array, later: Array, state: Array, viscosity: Any, step: float, terms: Array) -> None:
    """The weights of the modes' pieces."""
    lifts = len(state) - len(dual)
    at = 0
    for i in range(len(dual)):
        own = load(dual, i)
        store(terms, at, (load(later, i) - own) * (1 / step))
        store(terms, at + 1, 0.0 - viscosity * own)
        at += 2
        for j in range(lifts + i + 1):
            store(terms, at + j, own * load(state, j))
        at += lifts + i + 1
        for j in range(i):
            store(terms, at + j, load(dual, j) * load(state, lifts + i))
        at += i


@kernel
def _steepest_slope(middles: Array, radii: Array, dual: Array) -> Any:
    steepest = spread(0.0)
    for zone in range(len(middles)):
        middle = spread(0.0)
        for j in range(len(dual)):
            middle += middles[zone, j] * load(dual, j)
        slope = modulus(middle) + weighted_moduli(radii[zone], dual)
        steepest = if_below(slope, steepest, steepest, slope)
    return steepest


@kernel
def output_bounds(
    system: tuple[Array, Array, float], bounding: tuple[Array, ...], history: Array, notes: Array
) -> Array:
    """For each output, a bound on its error and the dual residual over the dual solution; shape (blocks, 2m, lanes).

    `history` holds the coefficients at each time, followed by ν and 1. `notes` bound ‖e‖, ‖e′‖, and what the modes see
    of the residual.
    """
    transposed, functionals, step = system
    factor, slack, middles, radii = bounding
    outputs, n = functionals.shape
    count = history.shape[2] - 2
    found = tables(len(history), 2 * outputs)
    matrix = table(n * n)
    terms = table(len(slack))
    for block in range(len(history)):
        duals = tables(outputs, n)
        later = table(n)
        sums = tables(3, outputs)  # of the bound, the residuals and the solutions
        for k in range(history.shape[1] - 1, 0, -1):
            extended = history[block, k]
            note = notes[block, k]
            multiply(transposed, extended, matrix)
            factorise(matrix, n, False, later)
            is_last = k == history.shape[1] - 1
            for j in range(outputs):
                dual = duals[j]
                for i in range(n):  # the modes are orthonormal in the mass matrix
                    store(later, i, load(dual, i))
                    store(dual, i, (load(dual, i) + is_last * functionals[j, i]) * (1 / step))
                substitute(matrix, n, False, dual)
                for i in range(outputs):
                    store(terms, i, spread((is_last and i == j) / step))
                _dual_terms(dual, later, extended[:count], load(extended, count), step, terms[outputs:])
                residual = triangular_norm(factor, terms) + weighted_moduli(slack, terms)
                size = root(dot(dual, dual))
                dropped = 0.5 * _steepest_slope(middles, radii, dual) * load(note, 0) * load(note, 0)
                part = size * load(note, 2) + residual * load(note, 1) + dropped
                store(sums[0], j, load(sums[0], j) + step * part)
                store(sums[1], j, load(sums[1], j) + residual)
                store(sums[2], j, load(sums[2], j) + size)
        for j in range(outputs):
            store(found[block], j, load(sums[0], j))
            store(found[block], outputs + j, load(sums[1], j) / (load(sums[2], j) + 1e-300))
    return found
