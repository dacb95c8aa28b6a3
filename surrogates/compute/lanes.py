"""A number for each of `LANES` points, as one SIMD value inside kernels, and tables of such values."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel
from surrogates.compute.simd import Vector, broadcast, if_below, modulus, root

__all__ = [
    "LANES", "aligned_table", "from_lanes", "if_below", "load", "modulus", "root",
    "spread", "store", "table", "tables", "to_lanes",
]  # fmt: skip

LANES = 32
_lanes = Vector(LANES)
_VECTOR = _lanes.llvm


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [arguments[1]])


def _holds_lanes(table: Any) -> bool:
    return isinstance(table, types.Array) and (table.dtype, table.ndim, table.layout) == (types.float64, 2, "C")


@intrinsic
def load(typing: Any, table: Any, row: Any) -> Any:
    """A row of an array of shape (rows, LANES)."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8, typ=_VECTOR)

    return (_lanes(table, types.intp), build) if _holds_lanes(table) else None


@intrinsic
def store(typing: Any, table: Any, row: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return (types.none(table, types.intp, _lanes), build) if _holds_lanes(table) else None


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """One number in every lane."""
    return _lanes(types.float64), lambda context, builder, _, arguments: broadcast(builder, arguments[0], _lanes)


def aligned_table(rows: int) -> Array:
    """Zeros of shape (rows, LANES), starting on a cache line."""
    room = np.zeros(rows * LANES + 8)
    skip = (64 - np.int64(room.ctypes.data) % 64) % 64 // 8
    return room[skip : skip + rows * LANES].reshape(rows, LANES)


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
