"""An exponential for use inside kernels: unlike the C library's, it vectorises."""

from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

from surrogates.compute.lanes import if_below, lanewise, multiply_add

_LOG2_E = 1.4426950408889634
_LN2_HIGH = 6.93147180369123816490e-01
_LN2_LOW = 1.90821492927058770002e-10
# Adding 1.5·2^52 rounds to an integer and leaves it in the low bits; 1023 is the exponent's bias.
_ROUNDER = 6755399441055744.0 + 1023.0
# (exp(−r) − 1 + r)/r² interpolated at ten Chebyshev points of |r| ≤ ln(2)/2, highest power first.
_SERIES = (
    -2.5100375832561234e-08, 2.7620075879983367e-07, -2.7557268480310024e-06, 2.4801521322368692e-05,
    -0.00019841269863040545, 0.0013888888917196719, -0.008333333333330065,
    0.041666666666624164, -0.16666666666666669, 0.5000000000000001,
)  # fmt: skip


@intrinsic
def _low_bits_as_exponent(typing: Any, value: Any) -> Any:
    def shift(builder: Any, number: Any) -> Any:
        whole = ir.IntType(64)
        kind = ir.VectorType(whole, number.type.count) if isinstance(number.type, ir.VectorType) else whole
        return builder.bitcast(builder.shl(builder.bitcast(number, kind), ir.Constant(kind, 52)), number.type)

    return lanewise(shift, (value,))


@numba.njit(nogil=True, error_model="numpy", fastmath=False, forceinline=True)
def decay(t: Any) -> Any:
    """exp(−t) of a number or of lanes, for t ≥ 0, to a few ulps.

    It levels off at 5e-131, so that products of two never go subnormal.
    """
    t = if_below(300.0, t, 300.0, t)
    rounded = multiply_add(t, -_LOG2_E, _ROUNDER)
    k = rounded - _ROUNDER
    r = multiply_add(k, _LN2_LOW, multiply_add(k, _LN2_HIGH, t))
    # Odd and even powers apart, to shorten the chain of dependencies.
    c9, c8, c7, c6, c5, c4, c3, c2, c1, c0 = _SERIES
    s = r * r
    odd = multiply_add(multiply_add(multiply_add(multiply_add(c9, s, c7), s, c5), s, c3), s, c1)
    even = multiply_add(multiply_add(multiply_add(multiply_add(c8, s, c6), s, c4), s, c2), s, c0)
    return (multiply_add(multiply_add(odd, r, even), s, 1.0) - r) * _low_bits_as_exponent(rounded)
