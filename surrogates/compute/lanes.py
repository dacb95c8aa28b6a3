"""A number for each of `LANES` points, as one SIMD value inside kernels.

A kernel written on such values reads like the algorithm for one point, and its sums stay in registers. Left to
vectorise loops over points itself, the compiler stores every partial sum. The functions here work in kernels only.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel

LANES = 32
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="lanes")


_lanes = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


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


def lanewise(instruction: Callable[..., Any], operands: tuple[Any, ...]) -> tuple[Any, Any]:
    """The signature and code of an instruction on lanes, or on plain numbers. Among lanes, a number fills each."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if _lanes in operands:
            arguments = [value if value.type == _VECTOR else _widened(builder, value) for value in arguments]
        return instruction(builder, *arguments)

    kinds = [kind if kind == _lanes else types.float64 for kind in operands]
    return (_lanes if _lanes in operands else types.float64)(*kinds), build


def _widened(builder: Any, value: Any) -> Any:
    single = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), LANES)(None))


def _llvm(name: str) -> Callable[..., Any]:
    def call(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        full_name = f"llvm.{name}.v{LANES}f64" if kind == _VECTOR else f"llvm.{name}.f64"
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(kind, [kind] * len(values)), full_name
        )
        return builder.call(function, values)

    return call


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    return _lanes(types.float64), lambda context, builder, signature, arguments: _widened(builder, arguments[0])


@intrinsic
def multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, in a form that the optimiser may not regroup."""
    return lanewise(_llvm("fmuladd"), (a, b, c))


@intrinsic
def root(typing: Any, value: Any) -> Any:
    return lanewise(_llvm("sqrt"), (value,))


@intrinsic
def modulus(typing: Any, value: Any) -> Any:
    return lanewise(_llvm("fabs"), (value,))


@intrinsic
def if_below(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where a < b, else `otherwise`, as also where either is NaN."""
    return lanewise(lambda ir_, a, b, x, y: ir_.select(ir_.fcmp_ordered("<", a, b), x, y), (a, b, then, otherwise))


def _define(name: str, instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, a: Any, b: Any) -> Any:
        return lanewise(lambda builder, x, y: getattr(builder, instruction)(x, y, flags=("contract",)), (a, b))

    for symbol in (getattr(operator, name), getattr(operator, f"i{name}")):
        overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if _lanes in (a, b) else None)


for _names in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define(*_names)


@kernel
def table(rows: int) -> Array:
    """Zeros of shape (rows, LANES), starting on a cache line."""
    room = np.zeros(rows * LANES + 8)
    skip = (64 - np.int64(room.ctypes.data) % 64) % 64 // 8
    return room[skip : skip + rows * LANES].reshape(rows, LANES)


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
