"""What the state file holds, and the transactions that change it. See docs/reference/state.md."""

import json
import sqlite3
import threading
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple, Self

from msgspec import DecodeError

from meanwatch.stored import StoredProgress, as_text, load
from meanwatch.watching._progress import Progress
from meanwatch.watching.state._database import (
    check_header,
    connect,
    damaged,
    explained,
    lock_for_writing,
    lock_path,
    upgrade_statements,
)
from meanwatch.watching.state._guard import guarded


class SeriesRow(NamedTuple):
    """A series' key as JSON, the Unix time of its last value, and its state as JSON or MessagePack."""

    key: str
    generation: int
    updated: float
    state: str | bytes


def compact(data: Any) -> str:
    """JSON as it is stored."""
    return json.dumps(data, separators=(",", ":"), default=as_text)


class Store:
    """An open state file, which threads may share."""

    def __init__(self, path: Path, database: sqlite3.Connection) -> None:
        self.path, self._database = path, database
        self._turn = threading.RLock()

    @classmethod
    @contextmanager
    def open(cls, path: Path, *, write: bool, create: bool = False) -> Iterator[Self]:
        """The store, with the writer's lock if `write`."""
        check_header(path, create)
        with ExitStack() as stack:
            with explained(path):
                if write:
                    stack.callback(lock_for_writing(path).close)
                store = cls(path, connect(path, write))
            stack.callback(store._close)
            stack.enter_context(guarded(path, lock_path(path)))
            if write:
                store.check()
            yield store

    def check(self) -> None:
        """Refuse a file in which SQLite finds damage, or an event cannot be read."""
        if (verdict := self.rows("PRAGMA quick_check(1)")[0][0]) != "ok":
            raise damaged(self.path, verdict.splitlines()[-1])
        if self.rows("SELECT 1 FROM events WHERE NOT json_valid(record) LIMIT 1"):
            raise damaged(self.path, "an event cannot be read")

    def _close(self) -> None:
        with self._turn:
            self._database.close()

    @contextmanager
    def transaction(self, write: bool = True) -> Iterator[None]:
        """All that is written within it is kept, or none; all that is read is of one moment."""
        with self._turn, explained(self.path):
            if self._database.in_transaction:  # one within another is part of it
                yield
                return
            with self._database:
                self._database.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                yield

    @contextmanager
    def decoding(self) -> Iterator[None]:
        """Report stored data of the wrong shape as damage."""
        try:
            yield
        except (DecodeError, zlib.error, LookupError, TypeError, ValueError, AttributeError) as error:
            if str(error).startswith(str(self.path)) or "Upgrade meanwatch" in str(error):
                raise
            raise damaged(self.path, "a record in it cannot be read") from error

    def rows(self, statement: str, *parameters: Any) -> list[Any]:
        """Run one statement."""
        with self._turn, explained(self.path):
            return self._database.execute(statement, parameters).fetchall()

    def get(self, name: str, default: Any = None) -> Any:
        """One entry of `meta`."""
        rows = self.rows("SELECT value FROM meta WHERE name = ?", name)
        with self.decoding():
            return json.loads(rows[0][0]) if rows else default

    def progress(self) -> Progress:
        """How far the source has been read."""
        progress: Progress | None = self.entry("progress", StoredProgress)
        return progress or Progress()

    def entry(self, name: str, schema: Any) -> Any:
        """One entry of `meta`, checked against its schema; None if there is none."""
        with self.decoding():
            return load(self.get(name), schema | None)

    def put(self, name: str, value: Any) -> None:
        """Set one entry of `meta`."""
        self.rows("INSERT OR REPLACE INTO meta VALUES (?, ?)", name, compact(value))

    def series(self) -> list[SeriesRow]:
        """Every series, in the order of their keys."""
        return [SeriesRow(*row) for row in self.rows("SELECT * FROM series ORDER BY key")]

    def has_series(self) -> bool:
        """Whether any series is stored."""
        return bool(self.rows("SELECT 1 FROM series LIMIT 1"))

    def upgrade(self) -> None:
        """Within a transaction, bring the tables to the newest format. `Journal.upgrade` fills them."""
        for statement in upgrade_statements(self.format):
            self.rows(statement)

    @property
    def format(self) -> int:
        """The file's format."""
        return int(self.rows("PRAGMA user_version")[0][0])

    def put_series(self, *row: object) -> None:
        """Add or replace a series, given as the fields of a `SeriesRow`, within a transaction."""
        self._database.execute(
            "INSERT INTO series VALUES (?1, ?2, ?3, ?4) "
            "ON CONFLICT (key) DO UPDATE SET generation = ?2, updated = ?3, state = ?4",
            row,
        )

    def drop_series(self, keys: Iterable[str]) -> None:
        """Remove series, within a transaction."""
        for key in keys:
            self._database.execute("DELETE FROM series WHERE key = ?", (key,))
            self.drop_tables(key)

    def drop_all_series(self) -> None:
        """Remove every series, within a transaction."""
        for table in ("series", "seasons", "history"):
            self._database.execute(f"DELETE FROM {table}")

    def all_tables(self) -> dict[str, dict[int, bytes]]:
        """The stored pieces of the season tables, by series and number."""
        tables = defaultdict[str, dict[int, bytes]](dict)
        for key, piece, content in self.rows("SELECT * FROM seasons") if self.format > 1 else ():
            tables[key][piece] = content
        return tables

    def put_tables(self, pieces: Iterable[tuple[str, int, bytes]]) -> None:
        """Add or replace pieces of season tables, each with its key and number, within a transaction."""
        # A poll changes the same piece of every series. These row ids put those pieces on the same pages.
        self._database.executemany(
            "INSERT INTO seasons (rowid, key, piece, content) VALUES (1 + coalesce("
            "(SELECT max(rowid) FROM seasons WHERE rowid BETWEEN ?2 << 32 AND (?2 + 1 << 32) - 1), ?2 << 32"
            "), ?1, ?2, ?3) ON CONFLICT (key, piece) DO UPDATE SET content = ?3",
            pieces,
        )

    def drop_tables(self, key: str) -> None:
        """Remove a series' season tables, within a transaction."""
        self._database.execute("DELETE FROM seasons WHERE key = ?", (key,))
