"""A number for each of `LANES` points, as one SIMD value inside kernels, and tables of such values."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel
from surrogates.compute.simd import Vector, broadcast, if_below, modulus, root
from surrogates.compute.strips import is_matrix

__all__ = [
    "LANES", "aligned_table", "from_lanes", "if_below", "load", "load_column", "modulus",
    "prefetch", "root", "spread", "store", "store_from", "table", "tables", "to_lanes",
]  # fmt: skip

LANES = 32  # doubles: several SIMD registers, whose independent operations overlap
_lanes = Vector(LANES)
_VECTOR = _lanes.llvm


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [arguments[1]])


@intrinsic
def load(typing: Any, table: Any, row: Any) -> Any:
    """A row of an array of shape (rows, LANES)."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8, typ=_VECTOR)

    return (_lanes(table, types.intp), build) if is_matrix(table) else None


@intrinsic
def store(typing: Any, table: Any, row: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return (types.none(table, types.intp, _lanes), build) if is_matrix(table) else None


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """One number in every lane."""
    return _lanes(types.float64), lambda context, builder, _, arguments: broadcast(builder, arguments[0], _lanes)


@intrinsic
def load_column(typing: Any, matrix: Any, row: Any, column: Any) -> Any:
    """matrix[row : row + LANES, column]. Nothing checks that the matrix has those rows."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        columns = builder.extract_value(array.shape, 1)
        entry = builder.gep(array.data, [builder.add(builder.mul(arguments[1], columns), arguments[2])])
        values = _VECTOR(None)
        for lane in range(LANES):
            values = builder.insert_element(values, builder.load(entry), cgutils.int32_t(lane))
            entry = builder.gep(entry, [columns])
        return values

    return (_lanes(matrix, types.intp, types.intp), build) if is_matrix(matrix) else None


@intrinsic
def store_from(typing: Any, vector: Any, start: Any, value: Any) -> Any:
    """vector[start : start + LANES] = value, for a contiguous vector that has those entries."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        builder.store(arguments[2], builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer()), align=8)
        return context.get_dummy_value()

    return (types.none(vector, types.intp, _lanes), build) if vector == types.float64[::1] else None


@intrinsic
def prefetch(typing: Any, matrix: Any, row: Any) -> Any:
    """Start to bring the head of a row into the cache. A row beyond the matrix does no harm."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        offset = builder.mul(arguments[1], builder.extract_value(array.strides, 0))
        address = builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [offset])
        prototype = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        for_reading_data_soon = [cgutils.int32_t(flag) for flag in (0, 2, 1)]
        function = cgutils.get_or_insert_function(builder.module, prototype, "llvm.prefetch.p0")
        builder.call(function, [address, *for_reading_data_soon])
        return context.get_dummy_value()

    return types.none(matrix, types.intp), build


def aligned_table(rows: int, width: int = LANES) -> Array:
    """Zeros of shape (rows, width), starting on a cache line."""
    room = np.zeros(rows * width + 8)
    skip = (64 - np.int64(room.ctypes.data) % 64) % 64 // 8
    return room[skip : skip + rows * width].reshape(rows, width)


table = kernel(aligned_table)  # the same inside kernels, at the price of compiling it


@kernel
def tables(count: int, rows: int) -> Array:
    return table(count * rows).reshape(count, rows, LANES)


@kernel
def to_lanes(values: Array) -> Array:
    """Rows (n, k) as tables (⌈n/LANES⌉, k, LANES). The lanes past the last row repeat it."""
    lanes = tables(-(-len(values) // LANES), values.shape[1])
    for row in range(len(lanes) * LANES):
        for j in range(values.shape[1]):
            lanes[row // LANES, j, row % LANES] = values[min(row, len(values) - 1), j]
    return lanes


def from_lanes(lanes: Array, n: int) -> Array:
    return lanes.transpose(0, 2, 1).reshape(len(lanes) * LANES, lanes.shape[1])[:n]
