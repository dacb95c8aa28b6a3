"""Spread work over the cores, with results that do not depend on how many there are."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from types import SimpleNamespace
from typing import Any, TypeVar

from surrogates.compute.progress import report_progress

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_worker = threading.local()


def thread_count() -> int:
    """The cores that we may use. Dask, joblib and batch queues limit their workers through OMP_NUM_THREADS."""
    if getattr(_worker, "busy", False):
        return 1
    for name in ("SOBOLITH_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        setting = os.environ.get(name, "")
        if setting.isdecimal() and int(setting) > 0:
            return int(setting)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _enlist() -> None:
    _worker.busy = True


def map_threads(
    work: Callable[[Item], Answer], items: Sequence[Item], *, label: str = "", parallel: bool = True
) -> Iterator[Answer]:
    """Yield `work(item)` in order, holding only a few answers at a time. Nested calls run serially.

    The pool lives for one call, so a fork never inherits it. Pass `parallel=False` for users' functions, which need
    not be thread-safe.
    """
    threads = min(thread_count(), len(items)) if parallel else 1
    answers = map(work, items) if threads <= 1 else _pooled(work, items, threads)
    for done, answer in enumerate(answers, start=1):
        if label:
            report_progress(label, done, len(items))
        yield answer


def map_nested(work: Callable[[Item], Answer], items: Sequence[Item], *, label: str = "") -> Iterator[Answer]:
    """`map_threads` for long work that uses threads itself. Items too few to fill the cores go one at a time."""
    threads = thread_count()
    together = len(items) - len(items) % threads if threads > 1 else 0
    yield from map_threads(work, items[:together], label=label)
    yield from map(work, items[together:])


def _pooled(work: Callable[[Item], Answer], items: Sequence[Item], threads: int) -> Iterator[Answer]:
    pool = ThreadPoolExecutor(threads, initializer=_enlist)
    pending: deque[Future[Answer]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > 4 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def blocks(n: int, size: int) -> list[slice]:
    """Cut `range(n)` into slices. Their size must not depend on the thread count, or sums would."""
    return [slice(start, min(start + size, n)) for start in range(0, n, size)]


@cache
def _blas_controller() -> Any:
    import scipy.linalg  # noqa: F401  (SciPy has a BLAS of its own, which must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


# The limit is process-wide, so the first thread in sets it and the last one out lifts it.
_blas = SimpleNamespace(lock=threading.Lock(), users=0, limiter=None)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: setattr(_blas, "lock", threading.Lock()))


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS on one thread: its rounding depends on the count, and our matrices are too small to gain."""
    with _blas.lock:
        if _blas.users == 0:
            _blas.limiter = _blas_controller().limit(limits=1, user_api="blas")
        _blas.users += 1
    try:
        yield
    finally:
        with _blas.lock:
            _blas.users -= 1
            if _blas.users == 0:
                _blas.limiter.restore_original_limits()
