"""What the state file holds, and the transactions that change it. See docs/reference/state.md."""

import json
import sqlite3
import threading
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self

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

    def has_series(self) -> bool:
        """Whether any series is stored."""
        return bool(self.rows("SELECT 1 FROM series LIMIT 1"))

    def upgrade(self) -> None:
        """Within a transaction, bring the tables to the newest format. `WatchState.upgrade` fills them."""
        for statement in upgrade_statements(self.format):
            self.rows(statement)

    @property
    def format(self) -> int:
        """The file's format."""
        return int(self.rows("PRAGMA user_version")[0][0])

    def each(self, statement: str, rows: Iterable[Any]) -> None:
        """Run one statement for each row of parameters, within a transaction."""
        self._database.executemany(statement, rows)
