"""A chaos as generated code."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from surrogates.chaos.polynomials import Polynomials
from surrogates.compute.arguments import Array
from surrogates.fitted.source import coordinate_source
from surrogates.source.program import Program


def expansion_source(program: Program, bases: Sequence[Polynomials], terms: Array, coefficients: Array) -> Any:
    """The polynomials' values go in one array, after a 1. Each term lists where its factors are, padded with that 1."""
    degrees = terms.max(axis=0)
    if not degrees.any():
        return program.let(float(coefficients.sum()))
    values = [_polynomial(program, basis, j, k + 1) for j, basis in enumerate(bases) for k in range(degrees[j])]
    polynomials = program.array([1.0, *values])
    places = np.where(terms > 0, terms + np.cumsum(degrees) - degrees, 0)
    width = int(np.count_nonzero(terms, axis=1).max())
    factors = program.table(np.sort(places, axis=1)[:, -width:])
    total = program.let(0.0)
    with program.loop(len(terms)) as i:
        term = program.table(coefficients)[i]
        for k in range(width):
            term = term * polynomials[factors[width * i + k]]
        program.set(total, total + term)
    return total


def _polynomial(program: Program, basis: Polynomials, j: int, degree: int) -> Any:
    """ψ_degree of input j, by the recurrence that `Polynomials` states."""
    if degree == 0:
        return 1.0

    def write() -> Any:
        t = coordinate_source(program, basis.axis, j)
        k = degree - 1
        if basis.contrasts is not None:
            return program.let(program.table(basis.contrasts[k])[t])
        value = t - basis.a[k]
        if k:
            value = value * _polynomial(program, basis, j, k) - basis.b[k - 1] * _polynomial(program, basis, j, k - 1)
        return program.let(value * (1 / basis.b[k]))

    return program.once((basis, j, degree), write)
