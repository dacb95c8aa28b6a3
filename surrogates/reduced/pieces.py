"""Take a user's matrices and vectors, in memory or in Matrix Market files. Errors name the piece."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import io, sparse

from surrogates.compute.arguments import Array
from surrogates.inputs.columns import default_output_names

Matrix: TypeAlias = Any  # a SciPy CSR array
Piece: TypeAlias = ArrayLike | sparse.sparray | sparse.spmatrix | str | os.PathLike[str]
Pieces: TypeAlias = Piece | Sequence[Piece]
Coefficients: TypeAlias = Callable[[Array], ArrayLike] | ArrayLike  # a function of all points at once, or constants
EPSILON = float(np.finfo(float).eps)
ASSEMBLY_ROUND_OFF = 1e-13  # of a matrix's largest entry: some hundreds of roundings, as a long sum leaves
NEEDS_OUTPUT_PART = (
    "Complex numbers are taken in the operators, loads, outputs and their weights of a steady AffineProblem, which "
    'then needs output_part="magnitude", "real" or "imag".'
)


def read(name: str, piece: Any, may_be_complex: bool = False) -> Any:
    if isinstance(piece, str | os.PathLike):
        if not os.path.isfile(piece):
            raise FileNotFoundError(f"{name} is the file {os.fspath(piece)}, which does not exist.")
        try:
            piece = io.mmread(piece)
        except (ValueError, OSError, OverflowError, EOFError) as error:
            raise ValueError(f"{name} ({os.fspath(piece)}) is not a Matrix Market file: {error}") from None
    try:
        piece = piece if sparse.issparse(piece) else np.asarray(piece)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths.") from None
    if piece.dtype.kind == "c" and not may_be_complex:
        raise ValueError(f"{name} is complex. {NEEDS_OUTPUT_PART}")
    if piece.dtype.kind not in "fiubc":
        raise TypeError(f"{name} must be an array of numbers, a SciPy sparse matrix, or a Matrix Market file.")
    return piece.astype(complex if piece.dtype.kind == "c" else float)


def check_finite(name: str, entries: Array) -> None:
    bad = np.count_nonzero(~np.isfinite(entries))
    if bad:
        raise ValueError(f"{name} is NaN or infinite in {bad:,} of its entries. Check its assembly.")


def as_matrix(name: str, piece: Any, unknowns: int | None = None, may_be_complex: bool = False) -> Matrix:
    piece = read(name, piece, may_be_complex)
    if piece.ndim != 2 or piece.shape[0] != piece.shape[1] or piece.shape[0] == 0:
        raise ValueError(f"{name} has shape {piece.shape}, but must be a square matrix.")
    if unknowns not in (None, piece.shape[0]):
        raise ValueError(f"{name} has shape {piece.shape}, but operators[0] has {unknowns:,} rows. Use one mesh.")
    matrix = sparse.csr_array(piece, copy=True)
    matrix.sum_duplicates()
    check_finite(name, matrix.data)
    return matrix


def as_rows(name: str, piece: Any, unknowns: int, reason: str = "", may_be_complex: bool = False) -> Array:
    """One vector, or several as the rows or columns of a matrix; shape (count, unknowns), for this `reason`."""
    piece = read(name, piece, may_be_complex)
    if piece.ndim not in (1, 2) or unknowns not in piece.shape or 0 in piece.shape:
        reason = reason or f"the operators have {unknowns:,} rows"
        raise ValueError(f"{name} has shape {piece.shape}, but {reason}. Use one mesh.")
    rows = np.atleast_2d(piece.toarray() if sparse.issparse(piece) else piece)
    check_finite(name, rows)
    return np.ascontiguousarray(rows if rows.shape[1] == unknowns else rows.T)


def _is_list_of_pieces(pieces: Any) -> bool:
    return isinstance(pieces, list | tuple) and not (
        pieces and isinstance(pieces[0], int | float | complex | np.number)
    )


def as_list(matrices: Any) -> list[Any]:
    """From one matrix, a list of them, or a stack."""
    stacked = isinstance(matrices, np.ndarray) and matrices.ndim == 3
    return list(matrices) if stacked or _is_list_of_pieces(matrices) else [matrices]


def as_operators(pieces: Any, may_be_complex: bool = False) -> tuple[Matrix, ...]:
    pieces = as_list(pieces)
    if not pieces:
        raise ValueError("operators is empty. Give at least one matrix.")
    first = as_matrix("operators[0]", pieces[0], None, may_be_complex)
    others = [
        as_matrix(f"operators[{q}]", piece, first.shape[0], may_be_complex) for q, piece in enumerate(pieces[1:], 1)
    ]
    return first, *others


def as_vectors(name: str, pieces: Any, unknowns: int, reason: str = "", may_be_complex: bool = False) -> Array:
    """A list of vectors, or a single piece, as rows; None gives no rows."""
    if pieces is not None and not _is_list_of_pieces(pieces):
        return as_rows(name, pieces, unknowns, reason, may_be_complex)
    rows = [as_rows(f"{name}[{q}]", piece, unknowns, reason, may_be_complex) for q, piece in enumerate(pieces or ())]
    return np.vstack([np.empty((0, unknowns)), *rows])


def as_functionals(output: Any, unknowns: int, may_be_complex: bool = False) -> tuple[Array, tuple[str, ...], bool]:
    """The outputs as rows, their names, and whether there is just one, which then has no axis of its own."""
    if isinstance(output, Mapping):
        parts = [
            as_rows(f"output[{name!r}]", piece, unknowns, may_be_complex=may_be_complex)
            for name, piece in output.items()
        ]
        if {len(part) for part in parts} != {1}:
            raise ValueError("output must give exactly one vector for each name.")
        rows = np.vstack(parts)
        names = tuple(map(str, output))
    else:
        rows = as_vectors("output", output, unknowns, may_be_complex=may_be_complex)
        names = tuple(default_output_names(len(rows)))
    if len(rows) == 0 or not rows.any(axis=1).all():
        raise ValueError("output is missing or zero. Give the vector whose product with the state is the output.")
    return rows, names, len(rows) == 1


def is_symmetric(matrix: Matrix) -> bool:
    """Up to the round-off of assembly, measured against the diagonal so that the unknowns' units do not matter."""
    gap = sparse.coo_array(matrix - matrix.T)
    root = np.sqrt(np.abs(matrix.diagonal()))
    return bool((np.abs(gap.data) <= 4 * EPSILON * root[gap.row] * root[gap.col]).all())


def row_sums(matrix: Matrix) -> Array:
    """Of the entries' moduli."""
    return abs(matrix) @ np.ones(matrix.shape[0])


def symmetric_part(matrix: Matrix) -> Matrix:
    return sparse.csr_array((matrix + matrix.T) / 2)


def weighted_sum(matrices: tuple[Matrix, ...], weights: Array) -> Matrix:
    total = matrices[0] * weights[0]
    for matrix, weight in zip(matrices[1:], weights[1:], strict=True):
        total = total + matrix * weight
    return total


def multiple_of(vector: Array, base: Array) -> float | None:
    """The factor that takes `base` to `vector`, if there is one up to round-off."""
    largest = np.abs(base).argmax()
    multiple = vector[largest] / base[largest]
    return float(multiple) if np.allclose(vector, multiple * base, rtol=4 * EPSILON, atol=0) else None
