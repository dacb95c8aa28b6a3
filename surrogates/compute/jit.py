"""The settings that every Numba kernel is compiled with, and the notice that explains the wait."""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core import event

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    "no_cfunc_wrapper": True,
}


class _CompilationNotice(event.Listener):
    """Says once why a call is slow. Numba sends this event only for a function that its disk cache lacks."""

    def __init__(self) -> None:
        self.kernels: set[Any] = set()  # the event also comes for the functions of other libraries
        self.is_given = False

    def on_start(self, event: Any) -> None:
        if self.is_given or event.data["dispatcher"] not in self.kernels:
            return
        self.is_given = True
        with suppress(AttributeError, OSError, ValueError):  # stderr may be absent, broken or closed
            sys.stderr.write("sobolith is compiling its numerical kernels, so this first call is slower.\n")

    def on_end(self, event: Any) -> None:
        pass


NOTICE = _CompilationNotice()
event.register("numba:compile", NOTICE)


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


def _compiled(function: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install nor the home folder is writable
        compiled = numba.njit(**options)(function)
    NOTICE.kernels.add(compiled)
    return compiled
