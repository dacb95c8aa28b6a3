"""An exponential for use inside kernels: unlike the C library's, it works on SIMD values."""

from typing import Any

from llvmlite import ir
from numba.extending import intrinsic

from surrogates.compute.simd import elementwise, llvm_function, select_below

LOG2_E = 1.4426950408889634
_LARGEST = 432.0  # 2^−432 is about 1e-130
# Adding 1.5·2^52 rounds to an integer and leaves it in the low bits; 1023 is the exponent's bias.
_ROUNDER = 6755399441055744.0 + 1023.0
# (2^−f − 1)/f interpolated at ten Chebyshev points of |f| ≤ ½, highest power first.
_SERIES = (
    7.070977866508138e-09, -1.0205905413765595e-07, 1.3215451633221434e-06, -1.5252672924850737e-05,
    0.00015403530424776529, -0.0013333558200794592, 0.009618129107618665, -0.05550410866465167,
    0.24022650695910075, -0.6931471805599462,
)  # fmt: skip
_IN_ORDER = ("contract",)  # without flags of its own, an instruction may be regrouped, which would undo the rounding


def _half_power(builder: Any, u: Any) -> Any:
    """With u = f − k for a whole k, 2^−u is a polynomial in f times a number whose exponent is k."""
    number = u.type
    whole = ir.VectorType(ir.IntType(64), number.count) if isinstance(number, ir.VectorType) else ir.IntType(64)
    multiply_add = llvm_function("fmuladd")
    rounded = builder.fsub(number(_ROUNDER), u, flags=_IN_ORDER)
    k = builder.fsub(rounded, number(_ROUNDER), flags=_IN_ORDER)
    f = builder.fadd(u, k, flags=_IN_ORDER)
    # Odd and even powers apart, to shorten the chain of dependencies.
    square = builder.fmul(f, f, flags=_IN_ORDER)
    even = number(_SERIES[0])
    odd = number(_SERIES[1])
    for coefficient in (*_SERIES[2::2], 1.0):
        even = multiply_add(builder, even, square, number(coefficient))
    for coefficient in _SERIES[3::2]:
        odd = multiply_add(builder, odd, square, number(coefficient))
    power = builder.bitcast(builder.shl(builder.bitcast(rounded, whole), whole(52)), number)
    return builder.fmul(multiply_add(builder, odd, f, even), power, flags=_IN_ORDER)


def _levelled_half_power(builder: Any, u: Any) -> Any:
    largest = u.type(_LARGEST)
    return _half_power(builder, select_below(builder, largest, u, largest, u))


@intrinsic
def half_power(typing: Any, u: Any) -> Any:
    """2^−u of a number or a SIMD value, for u ≥ 0, to a few ulps.

    It levels off at 1e-130, so that products of two never go subnormal.
    """
    return elementwise(_levelled_half_power, (u,))


@intrinsic
def unguarded_half_power(typing: Any, u: Any) -> Any:
    """The same for u up to 1,000. Beyond that the result is meaningless."""
    return elementwise(_half_power, (u,))
