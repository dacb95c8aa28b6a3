"""One writer at a time for a run store."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path


@contextmanager
def exclusive(store: Path, on_wait: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Wait for any other writer. The lock is SQLite's on an empty file, so the system frees it when we die."""
    with closing(_connect(store, timeout=0.5)) as connection:
        if not _acquire(connection, store):
            on_wait()
            while not _acquire(connection, store):
                pass
        yield


def is_locked(store: Path) -> bool:
    try:
        with closing(_connect(store, timeout=0.1)) as connection:
            return not _acquire(connection, store)
    except OSError:  # a read-only folder
        return False


def _connect(store: Path, timeout: float) -> sqlite3.Connection:
    try:
        return sqlite3.connect(f"{store.resolve()}-lock", timeout=timeout, isolation_level=None)
    except sqlite3.Error:
        raise OSError(f"Nothing can be written beside {store}. Check that its folder exists and is writable.") from None


def _acquire(connection: sqlite3.Connection, store: Path) -> bool:
    try:
        connection.execute("PRAGMA journal_mode = MEMORY")
        connection.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        if error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY:
            return False
        raise OSError(f"{store} cannot be locked ({error}). Keep it on a writable file system with locks.") from None
    return True
