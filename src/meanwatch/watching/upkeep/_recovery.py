"""Replacing a damaged state with one that knows which alerts were open."""

import json
import mmap
import re
import sqlite3
from collections import Counter
from contextlib import closing, suppress
from itertools import count
from pathlib import Path
from typing import Any

from msgspec import DecodeError

from meanwatch._errors import MeanwatchError
from meanwatch.stored import StoredMute, StoredProgress, StoredReplay, dump, load
from meanwatch.watching._events import OPENING, Record, alert_of, only_restarts, without_marks
from meanwatch.watching._watch_state import WatchState
from meanwatch.watching.state._binding import stored_settings
from meanwatch.watching.state._database import (
    Damaged,
    NotAState,
    connect_unchanged,
    explained,
    lock_for_writing,
    lock_path,
)
from meanwatch.watching.state._journal import Journal
from meanwatch.watching.state._replay import Replay
from meanwatch.watching.state._store import Store
from meanwatch.watching.upkeep._replaying import latest_acceptances

_EVENT = re.compile(rb'(?=(\{"id": "[0-9a-f]{20}", "event": "[ -~]+))')
_SALT = re.compile(rb'salt"([0-9a-f]{32})"')
_KEYS = {"key", "direction", "time", "onset", "mean", "baseline_mean"}


def recover_state(path: Path) -> tuple[Path, int, bool]:
    """Gives where the damaged file is kept, how many alerts were open, and if their pages are known."""
    _refuse_unless_damaged(path)
    path = path.resolve()
    kept = next(one for number in count(1) if not (one := Path(f"{path}.damaged-{number}")).exists())
    with explained(path), closing(lock_for_writing(path)):
        events, salt = _salvage(path)
        (new := Path(f"{path}.new")).unlink(missing_ok=True)
        with Store.open(new, write=True, create=True) as store, store.transaction():
            alerts = _fill(store, path, events, salt)
        lock_path(new).unlink()
        for ending in ("-journal", ""):  # a journal that is left would be rolled back into the new file
            with suppress(FileNotFoundError):
                Path(f"{path}{ending}").rename(f"{kept}{ending}")
        new.rename(path)
    return kept, alerts, salt is not None


def _refuse_unless_damaged(path: Path) -> None:
    try:
        with Store.open(path, write=True) as store:
            WatchState(store, stored_settings(store)[0], None).journal.alerts()
    except Damaged:
        return
    except NotAState:
        if path.is_file() and lock_path(path).exists():  # it was one, before its first bytes were lost
            return
        raise
    raise MeanwatchError(f"{path} is not damaged, and was left as it is.")


def _salvage(path: Path) -> tuple[list[Record], str | None]:
    """The events and the salt, from the bytes, since the damage may be in the way to them."""
    events, decoder = {}, json.JSONDecoder()
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        salts = _SALT.findall(content)
        for text in _EVENT.findall(content):
            with suppress(ValueError, RecursionError):
                if (record := decoder.raw_decode(text.decode())[0]).keys() >= _KEYS:
                    events[record["id"]] = record
    salt = salts[0].decode() if salts else None
    return sorted(events.values(), key=lambda record: str(record["time"])), salt


def _column(path: Path, statement: str) -> list[Any]:
    """As much of a query's answer as can be read."""
    values = []
    with suppress(sqlite3.Error, UnicodeError), closing(connect_unchanged(path)) as database:
        for (value,) in database.execute(statement):
            values.append(value)
    return values


def _entry(path: Path, name: str, schema: Any) -> Any:
    with suppress(ValueError, TypeError, IndexError, DecodeError):
        return load(json.loads(_column(path, f"SELECT value FROM meta WHERE name = '{name}'")[0]), schema)
    return None


def _fill(store: Store, path: Path, events: list[Record], salt: str | None) -> int:
    """Make a new state ready for a rebuild. Gives the number of open alerts."""
    unsent = set(_column(path, "SELECT id FROM outbox JOIN events ON number = event WHERE rejected IS NULL"))
    balance = Counter[tuple[str, Any]]()  # an opening and its closing have the same onset
    for record in events:
        closes = not (record["id"] in unsent or only_restarts(record) or record["event"] == "incident_grew")
        balance[alert_of(record), record["onset"]] += 1 if record["event"] in OPENING else -closes
    openings = {
        alert_of(record): without_marks(record)
        for record in events
        if record["event"] in OPENING and balance[alert_of(record), record["onset"]] > 0
    }
    progress, journal = _entry(path, "progress", StoredProgress), Journal(store)
    until = progress and progress.clock and progress.clock.or_none(progress.latest)
    accepted = latest_acceptances(
        [one for one in events if one["event"] == "accepted" or one.get("accepted")], [*openings.values()]
    )
    store.put("replay", dump(Replay(True, until, accepted), StoredReplay))
    store.put("mutes", _entry(path, "mutes", list[StoredMute]) or [])
    store.put("salt", salt)
    journal.add([*openings.values()])
    store.put("printed", journal.count())
    return len(openings)
