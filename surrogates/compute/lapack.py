"""LAPACK's Cholesky routines for use inside kernels, in place. SciPy's own wrappers would hold the GIL.

Every matrix is a C-contiguous array of floats, whose rows may be longer than needed. A symmetric or triangular one has
as many rows as its order, and only its lower triangle is used. LAPACK sees the transpose, hence its "U".
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from surrogates.compute.strips import is_matrix

_INTEGER = ir.IntType(32)
_FLOAT = ir.DoubleType()
_CHARACTER = ir.IntType(8)

# Kernels call these by name, so that their cached code stays valid when the library loads elsewhere.
for _library, _name in (("lapack", "dpotrf"), ("lapack", "dpotri"), ("blas", "dtrsm"), ("blas", "dsyrk")):
    binding.add_symbol(f"sobolith_{_name}", get_cython_function_address(f"scipy.linalg.cython_{_library}", _name))


def _call(builder: Any, name: str, flags: str, *arguments: Any) -> None:
    """Fortran takes every argument by its address."""
    addresses = []
    for value in (*(_CHARACTER(ord(flag)) for flag in flags), *arguments):
        if value.type == ir.IntType(64):
            value = builder.trunc(value, _INTEGER)
        address = value if value.type.is_pointer else cgutils.alloca_once_value(builder, value)
        addresses.append(builder.bitcast(address, cgutils.voidptr_t))
    prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(addresses))
    builder.call(cgutils.get_or_insert_function(builder.module, prototype, f"sobolith_{name}"), addresses)


def _unpack(context: Any, builder: Any, kind: Any, value: Any) -> tuple[Any, Any, Any]:
    """The number of rows, the data and the length of a row."""
    matrix = context.make_array(kind)(context, builder, value)
    return builder.extract_value(matrix.shape, 0), matrix.data, builder.extract_value(matrix.shape, 1)


def _in_place(name: str) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        status = cgutils.alloca_once(builder, _INTEGER)
        _call(builder, name, "U", *_unpack(context, builder, signature.args[0], arguments[0]), status)
        return builder.icmp_signed("==", builder.load(status), _INTEGER(0))

    return build


@intrinsic
def factorise(typing: Any, matrix: Any) -> Any:
    """Replace K by the L of K = L·Lᵀ. False if K is not positive definite."""
    return (types.boolean(matrix), _in_place("dpotrf")) if is_matrix(matrix) else None


@intrinsic
def invert(typing: Any, factor: Any) -> Any:
    """Replace L by K⁻¹."""
    return (types.boolean(factor), _in_place("dpotri")) if is_matrix(factor) else None


def _solver(action: str) -> Any:
    @intrinsic
    def solve(typing: Any, factor: Any, rows: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            order, *triangle = _unpack(context, builder, factor, arguments[0])
            count, *right = _unpack(context, builder, rows, arguments[1])
            _call(builder, "dtrsm", f"LU{action}N", order, count, _FLOAT(1), *triangle, *right)
            return context.get_dummy_value()

        return (types.none(factor, rows), build) if is_matrix(factor) and is_matrix(rows) else None

    return solve


solve_forward = _solver("T")  # (L, rows): replace each row b by L⁻¹b
solve_backward = _solver("N")  # and by L⁻ᵀb


def _rank_update(action: str) -> Any:
    @intrinsic
    def update(typing: Any, matrix: Any, gain: Any, rows: Any, count: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            order, *target = _unpack(context, builder, matrix, arguments[0])
            _, *source = _unpack(context, builder, rows, arguments[2])
            _call(builder, "dsyrk", f"U{action}", order, arguments[3], arguments[1], *source, _FLOAT(1), *target)
            return context.get_dummy_value()

        return (types.none(matrix, types.float64, rows, types.int64), build) if is_matrix(matrix) else None

    return update


add_outer_products = _rank_update("N")  # (matrix, gain, B, count): add gain·BᵀB, over the first `count` rows of B
add_inner_products = _rank_update("T")  # add gain·BBᵀ, over the first `count` columns
