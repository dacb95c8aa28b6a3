"""Terms of a chaos, as rows of degrees, and their values at the runs."""

from collections.abc import Sequence
from math import comb
from typing import Protocol

import numpy as np

from surrogates.chaos.polynomials import Polynomials
from surrogates.compute.arguments import Array

LARGEST_BASIS = 100_000  # terms: a limit on memory, at 0.8 MB a run


class Basis(Protocol):
    """Functions 1 to `highest` of one input. They are graded if each builds on those before it, as polynomials do."""

    @property
    def highest(self) -> int: ...
    @property
    def is_graded(self) -> bool: ...
    @property
    def degrees(self) -> Array: ...
    def fill(self, x: Array, rows: Array) -> None: ...


def total_degree_terms(bases: Sequence[Polynomials], degree: int) -> Array:
    """All terms up to a total degree, the constant first. Every contrast of a category counts as degree 1."""
    terms = np.zeros((1, 0), dtype=np.int64)
    used = np.zeros(1, dtype=np.int64)
    for basis in bases:
        own = np.arange((basis.highest if basis.contrasts is not None else min(basis.highest, degree)) + 1)
        totals = used[:, None] + (np.minimum(own, 1) if basis.contrasts is not None else own)
        rows, picks = np.nonzero(totals <= degree)
        if len(rows) > LARGEST_BASIS:
            raise ValueError(
                f"The whole basis of degree {degree} in {len(bases)} inputs has about "
                f"{max(comb(len(bases) + degree, degree), len(rows)):,} terms. Lower the degree, or use sparse=True."
            )
        terms = np.column_stack([terms[rows], picks])
        used = totals[rows, picks]
    return terms[np.argsort(used, kind="stable")]


def basis_table(bases: Sequence[Basis], x: Array, degrees: Array) -> tuple[Array, Array]:
    """Rows ψ_1 … ψ_degree of each input in turn; ψ_k of input j is row `starts[j] + k − 1`."""
    starts = np.concatenate([[0], np.cumsum(degrees)])
    table = np.empty((starts[-1], len(x)))
    for j in np.flatnonzero(degrees).tolist():
        bases[j].fill(x[:, j], table[starts[j] : starts[j + 1]])
    return table, starts


def term_values(table: Array, starts: Array, terms: Array) -> Array:
    """One row a term, one column a point."""
    values = np.ones((len(terms), table.shape[1]))
    owners, inputs = np.nonzero(terms)
    rows = starts[inputs] + terms[owners, inputs] - 1
    places = np.arange(len(owners)) - np.searchsorted(owners, owners)  # 0 for each term's first factor, and so on
    for place in range(places.max(initial=-1) + 1):
        values[owners[places == place]] *= table[rows[places == place]]
    return values


def design_matrix(bases: Sequence[Polynomials], terms: Array, x: Array) -> Array:
    """Shape (n, terms)."""
    return term_values(*basis_table(bases, x, terms.max(axis=0)), terms).T
