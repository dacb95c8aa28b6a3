"""Compile kernels ahead of their first use, on two cores.

Numba compiles one kernel at a time in a process. So a second process compiles some of them into the disk cache, from
which this one loads them. If it cannot, they are compiled on first use, as any other kernel is.
"""

import gc
import importlib
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numba
from numba import types

from surrogates.compute.threads import thread_count

_PATIENCE = 120  # seconds to wait for the second process
_TYPES = {
    "flag": types.boolean,
    "integer": types.int64,
    "number": types.float64,
    "six-numbers": types.UniTuple(types.float64, 6),
    "flags": types.boolean[::1],
    "integers": types.int64[::1],
    "int16s": types.int16[::1],
    "int32s": types.int32[::1],
    "uint32s": types.uint32[::1],
    "vector": types.float64[::1],
    "integer-matrix": types.int64[:, ::1],
    "int16-matrix": types.int16[:, ::1],
    "int32-matrix": types.int32[:, ::1],
    "matrix": types.float64[:, ::1],
}


class Call(NamedTuple):
    """A kernel, and a word of `_TYPES` for each of its arguments."""

    module: str
    name: str
    arguments: str

    @property
    def kernel(self) -> Any:
        return getattr(importlib.import_module(self.module), self.name)

    @property
    def signature(self) -> tuple[Any, ...]:
        return tuple(_TYPES[word] for word in self.arguments.split())


def compile_together(here: Sequence[Call], elsewhere: Sequence[Call]) -> None:
    """Unless the cache holds `elsewhere`, let a second process put them there while this one compiles `here`."""
    if not _can_share(here[0].kernel) or all(map(_looks_cached, elsewhere)):
        return
    helper = _start_helper(elsewhere)
    if helper is None:
        return
    try:
        _compile(here)
    finally:
        # Numba writes a kernel's index before its code, so the cache is not safe to read until the writer is done.
        _wait_for(helper)


def _looks_cached(call: Call) -> bool:
    """Whether Numba's index of the kernel is newer than its source. A wrong answer costs only time."""
    source = Path(call.kernel.py_func.__code__.co_filename)
    python = f"py{sys.version_info.major}{sys.version_info.minor}"
    indexes = Path(call.kernel.stats.cache_path).glob(f"{source.stem}.{call.name}-*.{python}*.nbi")
    return any(index.stat().st_mtime >= source.stat().st_mtime for index in indexes)


def _can_share(kernel: Any) -> bool:
    """In a frozen or an embedding program, `sys.executable` would start that program again."""
    is_python = Path(sys.executable or "").name.lower().startswith("python") and not hasattr(sys, "frozen")
    has_cache = hasattr(kernel, "stats") and kernel.stats.cache_path is not None
    has_source = Path(__file__).is_file()  # not in a zip archive
    return is_python and has_cache and has_source and thread_count() > 1


def _compile(calls: Sequence[Call]) -> None:
    """Without the garbage collector, whose sweeps of the compiler's objects take a tenth of the time."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        for call in calls:
            call.kernel.compile(call.signature)
    finally:
        if was_collecting:
            gc.enable()


def _start_helper(calls: Sequence[Call]) -> "subprocess.Popen[bytes] | None":
    # -P keeps the user's current folder off the path, unless it is on ours.
    command = [sys.executable, "-P", "-m", __name__, *(word for call in calls for word in call)]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        "NUMBA_CACHE_DIR": numba.config.CACHE_DIR,
        "OPENBLAS_NUM_THREADS": "1",
    }
    quiet = subprocess.DEVNULL
    try:
        return subprocess.Popen(command, env=environment, stdin=quiet, stdout=quiet, stderr=quiet)
    except OSError:
        return None


def _wait_for(helper: "subprocess.Popen[bytes]") -> None:
    try:
        helper.wait(_PATIENCE)
    except subprocess.TimeoutExpired:
        helper.kill()
        helper.wait()


if __name__ == "__main__":
    _compile([Call(*sys.argv[start : start + 3]) for start in range(1, len(sys.argv), 3)])
    os._exit(0)  # the cache is written, and Python's own clean-up would keep the first process waiting
