"""Whether the predictor being evaluated should spend time to keep its round-off small."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_PRECISE = ContextVar("precise", default=False)


def is_precise() -> bool:
    return _PRECISE.get()


@contextmanager
def precisely() -> Iterator[None]:
    """It holds in this thread only."""
    token = _PRECISE.set(True)
    try:
        yield
    finally:
        _PRECISE.reset(token)
