"""One SQLite file that holds a campaign, with one writer at a time.

Every change is committed, and synced to disk, before the call returns.
"""

import json
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

Point: TypeAlias = dict[str, float | int | str]
Outputs: TypeAlias = dict[str, float | list[float]]
VERSION = 2
_APPLICATION_ID = 0x534F424C  # "SOBL"
_SCHEMA = (
    "CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    """CREATE TABLE runs (
        id INTEGER PRIMARY KEY AUTOINCREMENT, origin TEXT NOT NULL, point TEXT NOT NULL, unit TEXT,
        status TEXT NOT NULL DEFAULT 'pending', attempts INTEGER NOT NULL DEFAULT 0,
        outputs TEXT NOT NULL DEFAULT '{}', reason TEXT NOT NULL DEFAULT '', finished INTEGER NOT NULL DEFAULT 0,
        seconds REAL NOT NULL DEFAULT 0, folder TEXT NOT NULL DEFAULT '')""",
    "CREATE TABLE superseded (id INTEGER NOT NULL, outputs TEXT NOT NULL)",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    "PRAGMA user_version = 1",
)
# A store is migrated only when it gets its first coarse run. Until then the first release can still read it, and
# from then on that release refuses it, where it would take coarse runs for fine ones.
_TO_VERSION_2 = ("ALTER TABLE runs ADD COLUMN level TEXT NOT NULL DEFAULT ''", "PRAGMA user_version = 2")


@dataclass(frozen=True)
class Outcome:
    """`reason` is empty on success. `finished` says that the code ended well, even if an output is unreadable."""

    outputs: Outputs = field(default_factory=dict)
    reason: str = ""
    finished: bool = False
    seconds: float = 0.0
    folder: str = ""

    @property
    def status(self) -> str:
        return "failed" if self.reason else "done"


class Run(NamedTuple):
    """`status` is pending, done or failed; `unit` is the point in the unit cube, for a run drawn from one."""

    id: int
    origin: str
    point: Point
    unit: list[float] | None
    status: str
    attempts: int
    outcome: Outcome


def measured_seconds(runs: Iterable[Run]) -> list[float]:
    """How long each successful run took. One that was imported had no attempt, and so no time."""
    return [run.outcome.seconds for run in runs if run.status == "done" and run.attempts]


class RunStore:
    """The runs and facts of one level: the fine model's, from `open_store`, or a coarse one's, from `at_level`.

    The rollback journal is kept, since a write-ahead log fails on network file systems.
    """

    def __init__(self, path: Path, connection: sqlite3.Connection, level: str = "") -> None:
        self.path = path
        self.level = level
        self._connection = connection
        self._prefix = f"{level}/" if level else ""

    def at_level(self, level: str) -> "RunStore":
        return RunStore(self.path, self._connection, level)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All that is done inside is stored, or none of it."""
        if self._connection.in_transaction:
            yield
            return
        self._connection.execute("BEGIN IMMEDIATE")
        with self._connection:
            yield

    def fact(self, name: str, default: Any = None) -> Any:
        row = self._connection.execute("SELECT value FROM facts WHERE name = ?", (self._prefix + name,)).fetchone()
        return default if row is None else json.loads(row[0])

    def set_fact(self, name: str, value: Any) -> None:
        self._connection.execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", (self._prefix + name, json.dumps(value)))

    def runs(self) -> list[Run]:
        rows = self._connection.execute("SELECT * FROM runs ORDER BY id").fetchall()
        return [_as_run(row) for row in rows if dict(row).get("level", "") == self.level]

    def add(self, origin: str, points: Iterable[Point], units: Sequence[list[float] | None] = ()) -> list[int]:
        """Plan runs, and return their ids. An id is never used twice, even on another level."""
        insert = "INSERT INTO runs (origin, point, unit) VALUES (?, ?, ?)"
        numbers = []
        with self.transaction():
            for point, unit in zip_longest(points, units):
                cursor = self._connection.execute(insert, (origin, json.dumps(point), unit and json.dumps(unit)))
                numbers.append(cursor.lastrowid or 0)
            if self.level and numbers:
                self._migrate()
                self._connection.execute("UPDATE runs SET level = ? WHERE id >= ?", (self.level, numbers[0]))
        return numbers

    def record(self, number: int, outcome: Outcome, attempts: int, status: str | None = None) -> None:
        values = vars(outcome) | {
            "id": number,
            "status": status or outcome.status,
            "attempts": attempts,
            "outputs": json.dumps(outcome.outputs),
            "reason": outcome.reason.encode(errors="replace").decode(),
        }
        self._connection.execute(
            "UPDATE runs SET status = :status, attempts = :attempts, outputs = :outputs, reason = :reason, "
            "finished = :finished, seconds = :seconds, folder = :folder WHERE id = :id",
            values,
        )

    def keep_superseded(self, run: Run) -> None:
        self._connection.execute("INSERT INTO superseded VALUES (?, ?)", (run.id, json.dumps(run.outcome.outputs)))

    def drop_pending(self) -> None:
        self._delete([run for run in self.runs() if run.status == "pending"])

    def clear(self) -> None:
        """Only for a level on which nothing has succeeded."""
        self._delete(self.runs())
        for (name,) in self._connection.execute("SELECT name FROM facts").fetchall():
            if name.rpartition("/")[0] == self.level:
                self._connection.execute("DELETE FROM facts WHERE name = ?", (name,))
        self._connection.execute("DELETE FROM sqlite_sequence WHERE NOT EXISTS (SELECT 1 FROM runs)")

    def _delete(self, runs: list[Run]) -> None:
        with self.transaction():
            self._connection.executemany("DELETE FROM runs WHERE id = ?", [(run.id,) for run in runs])

    def _pragma(self, name: str) -> int:
        return int(self._connection.execute(f"PRAGMA {name}").fetchone()[0])

    def _migrate(self) -> None:
        if self._pragma("user_version") == 1:
            for statement in _TO_VERSION_2:
                self._connection.execute(statement)

    def _check_format(self) -> None:
        if self._pragma("schema_version") == 0:
            with self.transaction():
                if self._pragma("schema_version") == 0:  # unless another command was quicker
                    for statement in _SCHEMA:
                        self._connection.execute(statement)
        if self._pragma("application_id") != _APPLICATION_ID:
            raise ValueError(f"{self.path} is a database of another program. Move it, or choose another name.")
        version = self._pragma("user_version")
        if version > VERSION:
            raise ValueError(
                f"{self.path} has format {version}, and this release reads up to {VERSION}. Upgrade sobolith."
            )


def _as_run(row: sqlite3.Row) -> Run:
    outcome = Outcome(json.loads(row["outputs"]), row["reason"], bool(row["finished"]), row["seconds"], row["folder"])
    unit = json.loads(row["unit"]) if row["unit"] else None
    return Run(row["id"], row["origin"], json.loads(row["point"]), unit, row["status"], row["attempts"], outcome)


@contextmanager
def open_store(path: Path | None) -> Iterator[RunStore]:
    """The store at `path`, made if it is missing; in memory for None."""
    connection = None
    try:
        connection = sqlite3.connect(path or ":memory:", timeout=120, isolation_level=None)
        connection.row_factory = sqlite3.Row
        connection.execute("PRAGMA synchronous = FULL")
        store = RunStore(path or Path("the store"), connection)
        store._check_format()
        yield store
    except sqlite3.OperationalError as error:
        raise OSError(
            f"The run store {path} cannot be used ({error}). No recorded run is lost: check the free space and "
            "the permissions, then repeat the command."
        ) from None
    except sqlite3.DatabaseError as error:
        raise ValueError(f"{path} is damaged or is no run store ({error}). Restore it, or move it away.") from None
    finally:
        if connection is not None:
            connection.close()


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
