"""Numbers of about 21 digits, as the sum of two doubles (Dekker 1971, Numer. Math. 18).

The functions use only arithmetic that IEEE 754 fixes. They run in kernels without fast-math, and on the expressions of
generated code, so both get the same digits.
"""

from decimal import Context, Decimal
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numba.extending import register_jitable

from surrogates.compute.arguments import Array

Twofold: TypeAlias = tuple[Any, Any]
inlined = register_jitable(forceinline=True, fastmath=False, error_model="numpy")

_SPLITTER = 2.0**27 + 1
_STEPS = 128  # of the table, to a unit of the exponent: the series' rounded part is then under 1e-5
_LARGEST_EXPONENT = 64  # `decay` levels off at 2e-28


@inlined
def exact_sum(a: Any, b: Any) -> Twofold:
    total = a + b
    from_b = total - a
    return total, (a - (total - from_b)) + (b - from_b)


@inlined
def _halves(a: Any) -> Twofold:
    """Of 26 bits each, so that their products are exact."""
    scaled = _SPLITTER * a
    high = scaled - (scaled - a)
    return high, a - high


@inlined
def exact_product(a: Any, b: Any) -> Twofold:
    product = a * b
    a_high, a_low = _halves(a)
    b_high, b_low = _halves(b)
    return product, ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low


@inlined
def plus(a: Twofold, b: Twofold) -> Twofold:
    total, error = exact_sum(a[0], b[0])
    return total, error + (a[1] + b[1])


@inlined
def times(a: Twofold, b: Twofold) -> Twofold:
    product, error = exact_product(a[0], b[0])
    return product, error + (a[0] * b[1] + a[1] * b[0])


@inlined
def root(a: Twofold) -> Twofold:
    """One step of Newton's method from the rounded root."""
    rounded = np.sqrt(a[0])
    square, error = exact_product(rounded, rounded)
    return rounded, ((a[0] - square) - error + a[1]) / (2.0 * rounded + 1e-300)


@cache
def decay_table() -> Array:
    """Pairs for exp(−k/128) with k under 128, then for exp(−k) up to the largest exponent."""
    context = Context(prec=40)
    exponents = [*(k / _STEPS for k in range(_STEPS)), *range(_LARGEST_EXPONENT + 1)]
    values = [context.exp(Decimal(-exponent)) for exponent in exponents]
    return np.array([(float(value), float(context.subtract(value, Decimal(float(value))))) for value in values]).ravel()


@inlined
def decay(t: Twofold, table: Any, whole: Any) -> Twofold:
    """exp(−t) for t ≥ 0: two entries of `decay_table`, times Taylor's series for the rest. `whole` makes an index."""
    high = np.fmin(t[0], float(_LARGEST_EXPONENT))
    steps = np.floor(high * float(_STEPS) + 0.5)
    units = np.floor(steps * (1 / _STEPS))
    r = high - steps * (1 / _STEPS)
    series = r * r * (1 / 2 - r * (1 / 6 - r * (1 / 24 - r * (1 / 120 - r * (1 / 720 - r * (1 / 5040))))))
    leading, error = exact_sum(1.0, -r)
    rest = exact_sum(leading, series + (error - t[1] * (leading + series)))
    fine = whole(2.0 * (steps - units * float(_STEPS)))
    coarse = whole(2.0 * (units + float(_STEPS)))
    return times(rest, times((table[fine], table[fine + 1]), (table[coarse], table[coarse + 1])))
