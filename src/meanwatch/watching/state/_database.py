"""The state file as a file: knowing it for ours, its one writer, and SQLite's errors in plain words."""

import os
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from meanwatch._errors import MeanwatchError, ServiceError
from meanwatch.stored import FILE_FORMAT

_APPLICATION_ID = int.from_bytes(b"MnWt")
_FORMAT_2 = [
    "CREATE TABLE seasons (key TEXT NOT NULL, piece INTEGER NOT NULL, content BLOB NOT NULL, "
    "PRIMARY KEY (key, piece))",
    "CREATE TABLE incidents (id TEXT PRIMARY KEY, event INTEGER NOT NULL, standing TEXT NOT NULL)",
    "CREATE TABLE requests (number INTEGER PRIMARY KEY AUTOINCREMENT, request TEXT NOT NULL, answer TEXT)",
    "CREATE TABLE history (number INTEGER PRIMARY KEY, points BLOB NOT NULL)",
    "ALTER TABLE targets ADD name TEXT",
    "ALTER TABLE targets ADD reason TEXT",
    "ALTER TABLE outbox ADD rejected TEXT",
]
_FORMAT_3 = [
    "CREATE TABLE pages (incident TEXT NOT NULL, target TEXT NOT NULL, PRIMARY KEY (incident, target)) "
    "WITHOUT ROWID",
    "ALTER TABLE incidents ADD cleared INTEGER",
    "ALTER TABLE incidents ADD alias TEXT",
    "CREATE INDEX aliases ON incidents (alias)",
    "ALTER TABLE targets ADD pager INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE targets ADD labels TEXT",
    "UPDATE targets SET labels = "
    "json_array((SELECT json_extract(value, '$.name') FROM meta WHERE name = 'run'), NULL)",
]
_FORMAT_4 = [
    "DROP TABLE series",
    "DROP TABLE seasons",
    "CREATE TABLE series (place INTEGER PRIMARY KEY, key TEXT NOT NULL UNIQUE)",
    "CREATE TABLE blocks (number INTEGER PRIMARY KEY, content BLOB NOT NULL)",
    "CREATE TABLE seasons (block INTEGER NOT NULL, piece INTEGER NOT NULL, content BLOB NOT NULL, "
    "PRIMARY KEY (block, piece))",
]
_FORMAT_5 = ["ALTER TABLE incidents RENAME TO alerts", "ALTER TABLE pages RENAME incident TO alert"]
_UPGRADES = {1: _FORMAT_2, 2: _FORMAT_3, 3: _FORMAT_4, 4: _FORMAT_5}  # from each format to the next
_SCHEMA = f"""
PRAGMA page_size = 4096;
BEGIN;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FILE_FORMAT};
CREATE TABLE meta (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE series (key TEXT);
CREATE TABLE events (number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, record TEXT NOT NULL);
CREATE TABLE targets (id TEXT PRIMARY KEY, service TEXT NOT NULL, failures INTEGER NOT NULL DEFAULT 0);
CREATE TABLE outbox (target TEXT NOT NULL, event INTEGER NOT NULL, PRIMARY KEY (target, event)) WITHOUT ROWID;
{"; ".join(_FORMAT_2 + _FORMAT_3 + _FORMAT_4 + _FORMAT_5)};
COMMIT;
"""
_guarded: list[tuple[int, int]] = []  # device and inode, once for each time that a file is open


def upgrade_statements(version: int) -> list[str]:
    """What brings a file of this format to the newest."""
    steps = [statement for old in range(version, FILE_FORMAT) for statement in _UPGRADES.get(old, ())]
    return steps and [*steps, f"PRAGMA user_version = {FILE_FORMAT}"]


class Damaged(MeanwatchError):
    """A state file cannot be trusted."""

    def __init__(self, path: Path, cause: object) -> None:
        super().__init__(
            f"{path} is damaged ({cause}), and was left as it is. "
            "`meanwatch recover` sets it aside, and starts a state that keeps its open alerts."
        )


class NotAState(MeanwatchError):
    """A file does not begin as a state does."""


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn SQLite's errors into one line."""
    try:
        yield
    except sqlite3.Error as error:
        name = getattr(error, "sqlite_errorname", "")
        if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            raise ServiceError(f"{path} is held by another program. Close it, and run again.") from error
        if name.startswith(("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_READONLY", "SQLITE_CANTOPEN")):
            raise ServiceError(
                f"{path}: {error}. What was committed is safe. "
                "Check the free space and the permissions of the file and its folder, and run again."
            ) from error
        raise Damaged(path, str(error)[:80]) from error


def connect_unchanged(path: Path) -> sqlite3.Connection:
    """A connection that takes no lock, rolls nothing back, and reads what it can of a damaged file."""
    database = sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro&immutable=1", uri=True)
    database.execute("PRAGMA writable_schema = ON")  # or a file that is cut short, or is growing, is refused
    return database


def _header(path: Path) -> tuple[int, int]:
    """The application's id and the format. Only SQLite may open the file: see `guarded`."""
    with explained(path), closing(connect_unchanged(path)) as database:
        try:
            application = database.execute("PRAGMA application_id").fetchone()[0]
            return application, database.execute("PRAGMA user_version").fetchone()[0]
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorname != "SQLITE_NOTADB":
                raise
            return 0, 0


def check_header(path: Path, create: bool) -> None:
    """Refuse a file that is not ours, or is too new, before SQLite has a chance to change it."""
    if not path.exists() and create:
        if not path.parent.is_dir():
            raise MeanwatchError(f"--state {path}: there is no folder {path.parent}. Create it first.")
        return
    if not path.exists():
        raise MeanwatchError(f"there is no state at {path}. Check the name, or run `meanwatch watch` first.")
    if path.is_file() and not path.stat().st_size:
        return
    application, version = _header(path) if path.is_file() else (0, 0)
    if application != _APPLICATION_ID:
        raise NotAState(f"{path} is not a meanwatch state, and was left as it is. Name another --state.")
    if version > FILE_FORMAT:
        raise MeanwatchError(
            f"{path} has format {version}, and this release reads up to {FILE_FORMAT}. Upgrade meanwatch."
        )


def connect(path: Path, write: bool) -> sqlite3.Connection:
    """Open a checked file, and lay out its tables if it is new."""
    # A rollback journal, not WAL: what is committed is then all in the one file, for copying.
    # A reader too may have to roll back what a killed writer left, so it does not open read-only.
    database = sqlite3.connect(path, timeout=60, isolation_level=None, check_same_thread=False)
    try:
        database.execute("PRAGMA synchronous = FULL")
        if not database.execute("PRAGMA page_count").fetchone()[0]:
            if not write:
                raise MeanwatchError(f"{path} is empty. Run `meanwatch watch` first.")
            database.executescript(_SCHEMA)
    except BaseException:
        database.close()
        raise
    return database


def lock_path(path: Path) -> Path:
    """The empty file that the writer of this state holds a lock on."""
    return Path(f"{path.resolve()}.lock")


def _try_lock(path: Path, statement: str, patience: float) -> sqlite3.Connection | None:
    # SQLite's lock on an empty file works on every system, and ends with its process however that ends.
    lock = sqlite3.connect(lock_path(path), timeout=patience, isolation_level=None)
    try:
        lock.executescript(statement)
    except sqlite3.OperationalError as error:
        lock.close()
        if error.sqlite_errorname != "SQLITE_BUSY":
            raise
        return None
    return lock


class InUse(MeanwatchError):
    """Another process is the state's writer."""


def lock_for_writing(path: Path) -> sqlite3.Connection:
    """Become the one writer, until what this gives is closed."""
    lock = _try_lock(path, "PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE", 0.5)
    if lock is None:
        raise InUse(f"{path} is in use by a running watch. Stop that first, or name another --state.")
    return lock


def has_writer(path: Path) -> bool:
    """Whether a watch is running on this state."""
    if not lock_path(path).exists():
        return False
    probe = _try_lock(path, "SELECT count(*) FROM sqlite_master", 0)
    if probe:
        probe.close()
    return probe is None


def _identity(path: Any) -> tuple[int, int] | None:
    with suppress(OSError, ValueError):
        status = Path(os.fsdecode(path)).stat()
        return status.st_dev, status.st_ino
    return None


def _refuse_open(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and _guarded and not isinstance(arguments[0], int):  # noqa: SIM102
        if _identity(arguments[0]) in _guarded:
            raise MeanwatchError(f"{os.fsdecode(arguments[0])} is the state of a watch. Name another file.")


@cache
def _install() -> None:
    sys.addaudithook(_refuse_open)


@contextmanager
def guarded(*paths: Path) -> Iterator[None]:
    """Context manager within which Python refuses to open these files, under any name.

    Closing any handle on a file drops all of a process's locks on it, and another may then corrupt it.
    """
    _install()
    files = list(filter(None, map(_identity, paths)))
    _guarded.extend(files)
    try:
        yield
    finally:
        for file in files:
            _guarded.remove(file)
