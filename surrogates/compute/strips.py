"""`STRIP` neighbouring entries of a matrix's row as one SIMD value. Narrower than `lanes`, so it suits short rows.

Nothing checks that a strip ends inside its row: give kernels matrices from `padded`.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from surrogates.compute.arguments import Array
from surrogates.compute.simd import Vector, broadcast

STRIP = 8  # doubles: one cache line
_STRIP = Vector(STRIP)


def padded_width(columns: int) -> int:
    """Whole strips. Long rows get an odd number, or the strips of one column would compete for one set of the cache."""
    strips = -(-columns // STRIP)
    return STRIP * (strips | 1 if strips >= 16 else strips)


def padded(matrix: Array) -> Array:
    """A copy with zeros up to `padded_width` columns."""
    copy = np.zeros((len(matrix), padded_width(matrix.shape[1])))
    copy[:, : matrix.shape[1]] = matrix
    return copy


def is_matrix(kind: Any) -> bool:
    return isinstance(kind, types.Array) and (kind.dtype, kind.ndim, kind.layout) == (types.float64, 2, "C")


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    matrix = context.make_array(signature.args[0])(context, builder, arguments[0])
    entry = cgutils.get_item_pointer(context, builder, signature.args[0], matrix, arguments[1:3])
    return builder.bitcast(entry, _STRIP.llvm.as_pointer())


@intrinsic
def read(typing: Any, matrix: Any, row: Any, column: Any) -> Any:
    """matrix[row, column : column + STRIP]."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8, typ=_STRIP.llvm)

    return (_STRIP(matrix, types.intp, types.intp), build) if is_matrix(matrix) else None


@intrinsic
def write(typing: Any, matrix: Any, row: Any, column: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[3], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return (types.none(matrix, types.intp, types.intp, _STRIP), build) if is_matrix(matrix) else None


@intrinsic
def filled(typing: Any, number: Any) -> Any:
    """A strip of one number."""
    return _STRIP(types.float64), lambda context, builder, _, arguments: broadcast(builder, arguments[0], _STRIP)


@intrinsic
def summed(typing: Any, strip: Any) -> Any:
    """The sum of a strip, by adding its halves."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = arguments[0]
        while value.type.count > 1:
            half = value.type.count // 2
            picks = [ir.VectorType(ir.IntType(32), half)(list(range(start, start + half))) for start in (0, half)]
            value = builder.fadd(*(builder.shuffle_vector(value, value, pick) for pick in picks))
        return builder.extract_element(value, ir.IntType(32)(0))

    return types.float64(_STRIP), build
