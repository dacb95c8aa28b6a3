"""Take the matrix and the vectors of a field problem. Errors name the assumption that is broken."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from surrogates.compute.arguments import Array, listed
from surrogates.inputs.outputs import default_output_names
from surrogates.reduced import pieces
from surrogates.reduced.inner_product import InnerProduct
from surrogates.reduced.pieces import Matrix

_NO_FULL_RANK = "gradient does not have full column rank"


def _real(name: str, numbers: Any) -> Any:
    if np.iscomplexobj(numbers):
        raise ValueError(f"{name} is complex, but a FieldProblem is real. AffineProblem takes complex pieces.")
    return numbers


def as_gradient(piece: Any) -> Matrix:
    piece = _real("gradient", pieces.read("gradient", piece))
    if piece.ndim != 2 or 0 in piece.shape:
        raise ValueError(f"gradient has shape {piece.shape}, but must be a matrix with a column for each unknown.")
    gradient = sparse.csr_array(piece, dtype=float, copy=True)
    gradient.sum_duplicates()
    gradient.eliminate_zeros()
    pieces.check_finite("gradient", gradient.data)
    rows, unknowns = gradient.shape
    if rows < unknowns:
        raise ValueError(
            f"{_NO_FULL_RANK}: it has {rows:,} rows for {unknowns:,} unknowns. Remove the columns of the fixed "
            "(Dirichlet) unknowns, and check that it is not transposed."
        )
    idle = np.flatnonzero(np.bincount(gradient.indices, minlength=unknowns) == 0)
    if len(idle):
        raise ValueError(f"{_NO_FULL_RANK}: it is zero in column(s) {listed(idle)}. Remove the unknowns of no cell.")
    InnerProduct(
        sparse.csr_array(gradient.T @ gradient),
        f"{_NO_FULL_RANK}: some state has no gradient, so the problem is singular. Remove the columns of the fixed "
        "(Dirichlet) unknowns; each connected part of the mesh needs one. Or use more quadrature points.",
    )
    return gradient


def as_rows_of(name: str, given: Any, length: int, axis: str) -> Array:
    """Vectors as long as the gradient's `axis`, "rows" or "columns"; shape (count, length)."""
    return _real(name, pieces.as_vectors(name, given, length, f"gradient has {length:,} {axis}"))


def _named_rows(name: str, given: Any, length: int, axis: str) -> list[tuple[str | None, Array]]:
    if not isinstance(given, Mapping):
        return [(None, row) for row in as_rows_of(name, given, length, axis)]
    found = {str(key): as_rows_of(f"{name}[{key!r}]", piece, length, axis) for key, piece in given.items()}
    if any(len(rows) != 1 for rows in found.values()):
        raise ValueError(f"{name} must give exactly one vector for each name.")
    return [(key, rows[0]) for key, rows in found.items()]


def as_outputs(output: Any, flux_output: Any, rows: int, unknowns: int) -> tuple[Array, Array, tuple[str, ...]]:
    """Each output's vector on the state and its vector on the flux, one of which is zero, and the outputs' names."""
    of_state = _named_rows("output", output, unknowns, "columns")
    of_flux = _named_rows("flux_output", flux_output, rows, "rows")
    both = of_state + of_flux
    if not both or not all(vector.any() for _, vector in both):
        raise ValueError("output is missing or zero. Give the vector whose product with the state is the output.")
    defaults = default_output_names(len(both))
    names = tuple(name or default for (name, _), default in zip(both, defaults, strict=True))
    if len(set(names)) < len(names):
        raise ValueError(f"The outputs are named {listed(names)}. Give each a name of its own.")
    on_state = np.array([vector for _, vector in of_state] + [np.zeros(unknowns)] * len(of_flux))
    on_flux = np.array([np.zeros(rows)] * len(of_state) + [vector for _, vector in of_flux])
    return on_state, on_flux, names
