"""The settings that every Numba kernel is compiled with."""

from collections.abc import Callable
from typing import Any

import numba

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    "no_cfunc_wrapper": True,
}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a serial kernel that releases the GIL, cached on disk wherever that is possible.

    Numba's own parallel layers are unsafe under either forks or threads, so kernels stay serial and
    `surrogates.compute.threads` spreads them over the cores. A kernel compiles several times faster if its caller
    allocates its arrays, and if it calls no other kernel.
    """
    return _compiled(function, _OPTIONS)


def lean_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel of plain loops, which creates no array. It compiles a tenth sooner, without counts of references."""
    return _compiled(function, _OPTIONS | {"_nrt": False, "no_rewrites": True})


def exact_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that rounds every operation as it is written."""
    return _compiled(function, _OPTIONS | {"fastmath": False})


def _compiled(function: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install nor the home folder is writable
        return numba.njit(**options)(function)
