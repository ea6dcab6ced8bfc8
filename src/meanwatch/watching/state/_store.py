"""What the state file holds, with the settings that every run must repeat. See docs/reference/state.md."""

import json
import sqlite3
import threading
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self

from msgspec import DecodeError

from meanwatch.monitoring import Settings
from meanwatch.stored import StoredProgress, StoredRun, StoredSettings, as_text, load
from meanwatch.watching._progress import Progress
from meanwatch.watching.state import _database as database


def compact(data: Any) -> str:
    """JSON as it is stored."""
    return json.dumps(data, separators=(",", ":"), default=as_text)


class Store:
    """An open state file, which threads may share."""

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self.path, self._connection = path, connection
        self._turn = threading.RLock()

    @classmethod
    @contextmanager
    def open(cls, path: Path, *, write: bool, create: bool = False) -> Iterator[Self]:
        """The store, with the writer's lock if `write`."""
        database.check_header(path, create)
        with ExitStack() as stack:
            with database.explained(path):
                if write:
                    stack.callback(database.lock_for_writing(path).close)
                store = cls(path, database.connect(path, write))
            stack.callback(store._close)
            stack.enter_context(database.guarded(path, database.lock_path(path)))
            if write:
                store.check()
            yield store

    def check(self) -> None:
        """Refuse a file in which SQLite finds damage, or an event cannot be read."""
        if (verdict := self.rows("PRAGMA quick_check(1)")[0][0]) != "ok":
            raise database.Damaged(self.path, verdict.splitlines()[-1])
        if self.rows("SELECT 1 FROM events WHERE NOT json_valid(record) LIMIT 1"):
            raise database.Damaged(self.path, "an event cannot be read")

    def _close(self) -> None:
        with self._turn:
            self._connection.close()

    @contextmanager
    def transaction(self, write: bool = True) -> Iterator[None]:
        """All that is written within it is kept, or none; all that is read is of one moment."""
        with self._turn, database.explained(self.path):
            if self._connection.in_transaction:  # one within another is part of it
                yield
                return
            with self._connection:
                self._connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                yield

    @contextmanager
    def decoding(self) -> Iterator[None]:
        """Report stored data of the wrong shape as damage."""
        try:
            yield
        except (DecodeError, zlib.error, LookupError, TypeError, ValueError, AttributeError) as error:
            if str(error).startswith(str(self.path)) or "Upgrade meanwatch" in str(error):
                raise
            raise database.Damaged(self.path, "a record in it cannot be read") from error

    def rows(self, statement: str, *parameters: Any) -> list[Any]:
        """Run one statement."""
        with self._turn, database.explained(self.path):
            return self._connection.execute(statement, parameters).fetchall()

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

    @property
    def format(self) -> int:
        """The file's format."""
        return int(self.rows("PRAGMA user_version")[0][0])

    def each(self, statement: str, rows: Iterable[Any]) -> None:
        """Run one statement for each row of parameters, within a transaction."""
        self._connection.executemany(statement, rows)


def _normal(settings: Settings) -> Settings:
    """With one spelling for what can be written in two ways."""
    return settings.changed(
        join=settings.join and str(Path(settings.join).resolve()),
        alpha=None if settings.alpha == settings.implied_alpha and not settings.auto else settings.alpha,
        method=None if settings.method == "mct" or settings.auto else settings.method,
        confirm=None if settings.confirm == settings.implied_confirm else settings.confirm,
        direction=None if settings.auto and settings.direction == "both" else settings.direction,
        lag=None,  # these two may change from run to run
        ignore=(),
        where=tuple(sorted(settings.where)),
    )


def stored_settings(store: Store) -> tuple[Settings, dict[str, str]]:
    """The settings, and the flags that say what is asked of Prometheus."""
    with store.decoding():
        stored = load(store.get("settings", {"scan": {}, "source": {}}), StoredSettings)
        return Settings.of(**stored["scan"]).pinned(), stored["source"]


def stored_run(store: Store) -> StoredRun:
    """How the latest run was set up."""
    return store.entry("run", StoredRun) or StoredRun(name=None, silent_after=None)


def settings_entry(settings: Settings, source: dict[str, str]) -> dict[str, Any]:
    """What `stored_settings` reads."""
    return {"scan": _normal(settings).as_data(), "source": source}


def differences(store: Store, settings: Settings, source: dict[str, str]) -> str:
    """How these settings differ from the stored ones; empty if they do not."""
    stored, stored_source = stored_settings(store)
    then, now = stored_source | stored.flags(), source | _normal(settings).flags()
    return "; ".join(
        f"{_shown(flag, then)} then, {_shown(flag, now)} now"
        for flag in then | now
        if then.get(flag) != now.get(flag)
    )


def _shown(flag: str, flags: dict[str, str]) -> str:
    return f"{flag} {flags[flag]}".strip() if flag in flags else f"no {flag}"
