"""Beginning a replay, also in place of a damaged state, and settling the alerts when it ends."""

import json
import mmap
import re
import sqlite3
from collections import Counter
from collections.abc import Sequence
from contextlib import closing, suppress
from itertools import count
from pathlib import Path
from typing import Any

from msgspec import DecodeError

from meanwatch._errors import MeanwatchError
from meanwatch._words import identify
from meanwatch.stored import StoredMute, StoredProgress, StoredReplay, dump, load
from meanwatch.watching import _events
from meanwatch.watching._events import OPENING, Record, alert_of, is_of_incident, only_restarts, without_marks
from meanwatch.watching._watch_state import WatchState
from meanwatch.watching.state import _database as database
from meanwatch.watching.state._journal import ACCEPTED, HELD, Journal, Replay, is_after, tick_of
from meanwatch.watching.state._series import Identity, identity_of
from meanwatch.watching.state._store import Store, stored_settings
from meanwatch.watching.upkeep._by_hand import accept_series

Side = tuple[Identity, str]
_EVENT = re.compile(rb'(?=(\{"id": "[0-9a-f]{20}", "event": "[ -~]+))')
_SALT = re.compile(rb'salt"([0-9a-f]{32})"')
_KEYS = {"key", "direction", "time", "onset", "mean", "baseline_mean"}


def _side(record: Record) -> Side:
    return identity_of(record["key"]), record["direction"]


def latest_acceptances(accepted: Sequence[Record], still_open: Sequence[Record]) -> list[Record]:
    """Of each series and direction that has no alert open."""
    open_sides = set(map(_side, still_open))
    latest = {_side(record): record for record in accepted}
    return [record for side, record in latest.items() if side not in open_sides]


def acceptances(store: Store) -> list[Record]:
    """Those that still count in a state."""
    journal, replay = Journal(store), store.entry("replay", StoredReplay) or Replay()
    still_open = [one.record for one in journal.alerts() if one.standing != ACCEPTED]
    places = [record for record in journal.of_kind("incident_closed") if record["accepted"]]
    still_open += store.get("removed") or []
    return latest_acceptances(replay.accepted + journal.of_kind("accepted") + places, still_open)


def begin_replay(watch: WatchState, inherited: Sequence[Record]) -> None:
    """For a watch without series, which is about to read its source from the start."""
    store, earlier = watch.store, watch.replay or Replay(accepted=list(inherited))
    watch.replay = Replay(earlier.rebuilds, earlier.until, earlier.accepted)
    if watch.afresh and not earlier.rebuilds:
        progress = store.progress()
        until = progress.clock and progress.clock.or_none(progress.latest)
        watch.replay = Replay(True, until, acceptances(store))
    if watch.replay.rebuilds:
        watch.next_generation()
        onsets = [tick_of(one.record["onset"]) for one in watch.journal.alerts()]
        times = [time for time in (*onsets, tick_of(watch.replay.until)) if time is not None]
        watch.progress.position = {"covers": min(times)} if times else {}
    if watch.states.table:
        watch.states.table.generation = watch.generation


def reopen(watch: WatchState) -> None:
    """Open again what was closed when the monitor was removed. Pagers hear of it if it still goes on."""
    if (removed := watch.store.get("removed")) is None:
        return
    watch.unsaved["removed"] = None
    if not watch.afresh:  # a rebuild raises what it finds
        watch.replay = watch.replay or Replay()
        alarms = (one for one in removed if one["direction"] and _goes_on(watch, one))
        watch.commit((), [without_marks(one) | {"id": identify(one["id"], "again")} for one in alarms])


def end_replay(watch: WatchState, is_whole: bool) -> None:
    """`is_whole` says that a series which the source did not show is no longer in it."""
    replay, watch.replay = watch.replay, None
    assert replay is not None
    accepted = {_side(record): record["time"] for record in replay.accepted}

    def was_accepted(alarm: Record) -> bool:
        return _side(alarm) in accepted and not is_after(alarm["onset"], accepted[_side(alarm)])

    with watch.store.transaction():
        watch.commit((), _accepted_silences(watch, replay))
        if replay.rebuilds:
            watch.store.put("replay", None)
            _carry_over(watch, replay, is_whole)
            known, new = list[Record](), list[Record]()
            for events in replay.on.values():
                (known if was_accepted(events[0]) else new).extend(events)
            over = {(alert_of(record), record["onset"]) for record in known}
            new += [one for one in replay.later if (alert_of(one), one.get("onset")) not in over]
            watch.commit((), new)
            known = [alarm for alarm in known if _goes_on(watch, alarm)]
        else:
            alerts = watch.journal.alerts()
            known = [one.record for one in alerts if one.standing == HELD and was_accepted(one.record)]
        others = [one.record for one in watch.journal.alerts() if one.record["direction"]]
        others = [record for record in others if replay.rebuilds or not was_accepted(record)]
        chosen = {_side(alarm)[0] for alarm in known} - {_side(alarm)[0] for alarm in others}
        series = [watch.series[identity] for identity in chosen & watch.series.keys()]
        accept_series(watch, series, lambda where: identity_of(where) in chosen)
        watch.journal.end_replay()


def _accepted_silences(watch: WatchState, replay: Replay) -> list[Record]:
    """Each that was accepted and still lasts, with its acceptance, unless the state knows of it."""
    known = {alert_of(one.record) for one in watch.journal.alerts()}
    clock = watch.progress.clock
    records = list[Record]()
    for record in replay.accepted:
        one = watch.series.get(identity_of(record["key"]))
        if record["direction"] or alert_of(record) in known or not (one and clock):
            continue
        if clock.or_none(watch.states.value_time(one.place)) == record["onset"]:
            silence = _events.notice("silent", one.key, watch.name, record["onset"], "It was silent before.")
            records += silence, _events.closing(silence, "accepted", "hand", record["note"], watch.name)
    return records


def _goes_on(watch: WatchState, alarm: Record) -> bool:
    if is_of_incident(alarm):
        incident = watch.states.table and watch.states.table.grouping.incidents.get(alarm["incident"])
        return bool(incident and incident.open_alarms)
    one = watch.series.get(identity_of(alarm["key"]))
    return one is not None and alarm["direction"] in watch.states.away(one.place)


def _carry_over(watch: WatchState, replay: Replay, is_whole: bool) -> None:
    """Join each open alert to the alarm that continues it, which leaves `replay.on`; or close it."""
    ending, successors = set(map(alert_of, replay.later)), dict[Side, list[list[Record]]]()
    for alert, events in replay.on.items():
        if alert in ending or _goes_on(watch, events[0]):
            successors.setdefault(_side(events[0]), []).append(events)
    records = list[Record]()
    for _, opening, _ in watch.journal.alerts():
        one = watch.series.get(identity_of(opening["key"]))
        if _events.is_of_source(opening):
            continue
        if found := successors.get(_side(opening)):
            same = [events for events in found if alert_of(events[0]) == alert_of(opening)]
            found.remove(events := (same or found)[0])
            watch.journal.carry_on(opening, events[0])
        elif one is None and not (is_whole or is_of_incident(opening)):
            watch.add(opening["key"])
        elif one is None or (opening["direction"] and watch.states.series["testing"][one.place]):
            note = "The monitor was rebuilt, and no longer finds it."
            records.append(_events.forced_closing(opening, "rebuilt", note, watch.name))
    replay.on = {alert_of(events[0]): events for found in successors.values() for events in found}
    watch.commit((), records)


def recover_state(path: Path) -> tuple[Path, int, bool]:
    """Gives where the damaged file is kept, how many alerts were open, and if their pages are known."""
    _refuse_unless_damaged(path)
    path = path.resolve()
    kept = next(one for number in count(1) if not (one := Path(f"{path}.damaged-{number}")).exists())
    with database.explained(path), closing(database.lock_for_writing(path)):
        events, salt = _salvage(path)
        (new := Path(f"{path}.new")).unlink(missing_ok=True)
        with Store.open(new, write=True, create=True) as store, store.transaction():
            alerts = _fill(store, path, events, salt)
        database.lock_path(new).unlink()
        for ending in ("-journal", ""):  # a journal that is left would be rolled back into the new file
            with suppress(FileNotFoundError):
                Path(f"{path}{ending}").rename(f"{kept}{ending}")
        new.rename(path)
    return kept, alerts, salt is not None


def _refuse_unless_damaged(path: Path) -> None:
    try:
        with Store.open(path, write=True) as store:
            WatchState(store, stored_settings(store)[0], None).journal.alerts()
    except database.Damaged:
        return
    except database.NotAState:
        if (
            path.is_file() and database.lock_path(path).exists()
        ):  # it was one, before its first bytes were lost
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
    with suppress(sqlite3.Error, UnicodeError), closing(database.connect_unchanged(path)) as connection:
        for (value,) in connection.execute(statement):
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
    accepted = [one for one in events if one["event"] == "accepted" or one.get("accepted")]
    replay = Replay(True, until, latest_acceptances(accepted, [*openings.values()]))
    store.put("replay", dump(replay, StoredReplay))
    store.put("mutes", _entry(path, "mutes", list[StoredMute]) or [])
    store.put("salt", salt)
    journal.add([*openings.values()])
    store.put("printed", journal.count())
    return len(openings)
