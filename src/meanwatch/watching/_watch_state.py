"""The series of one state, in memory, and committing what is done to them."""

import json
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from meanwatch import monitoring
from meanwatch._arrays import Ints
from meanwatch.monitoring import Settings
from meanwatch.stored import FILE_FORMAT, StoredProgress, StoredReplay, StoredUndo, dump
from meanwatch.watching._events import Record, closing, incident_record, is_of_incident, is_of_source
from meanwatch.watching._progress import Progress
from meanwatch.watching._real_time import unix_time
from meanwatch.watching._remarks import log
from meanwatch.watching.live._states import LiveStates, are_silent
from meanwatch.watching.state import _series as series
from meanwatch.watching.state._history import History
from meanwatch.watching.state._journal import Journal, Replay
from meanwatch.watching.state._series import Identity, Watched, identity_of
from meanwatch.watching.state._store import Store, compact, stored_settings


class WatchState:
    """After an error it is ahead of the store, and must be dropped. `name` is the monitor's."""

    def __init__(self, store: Store, settings: Settings, name: str | None, afresh: bool = False) -> None:
        """If `afresh`, the stored series are left out, and the first commit deletes them."""
        self.store, self.journal, self.settings, self.name = store, Journal(store), settings, name
        self.afresh = afresh
        with store.decoding():
            found = None if afresh else series.decode(series.read_contents(store), settings)
            self.states, stored = found or (LiveStates(settings), [])
        self.series = {identity_of(one.key): one for one in stored}
        self.at = {one.place: one for one in stored}
        self._places: Ints | None = None
        self._keys_changed = False
        self._free = sorted(set(range(self.states.count)) - self.at.keys(), reverse=True)
        self._moved: set[int] = set()  # the places that have gained or lost a series since the last commit
        self.progress = store.progress() if self.series else Progress()
        self.undo: dict[str, Any] | None = store.entry("undo", StoredUndo) if self.series else None
        self.replay: Replay | None = store.entry("replay", StoredReplay)
        self.generation: int = store.get("generation", 0)
        self._expiries, self._expiries_to = dict[Identity, Record](), 0
        self.history: History | None = None
        self.unsaved: dict[str, Any] = {}  # entries of `meta` for the next commit

    @property
    def places(self) -> Ints:
        """Those of `series`, in its order."""
        self._places = series.places_of(self.series.values()) if self._places is None else self._places
        return self._places

    def know_keys(self) -> None:
        """Tell any table of the series that have been added or removed."""
        if self.states.table and self._keys_changed and self.series:
            self.states.table.know({place: one.key for place, one in self.at.items()})
        self._keys_changed = False

    def incident_records(self, cause: str | None = None, note: str | None = None) -> list[Record]:
        """The events of the incidents that have changed. A `cause` is given where the data did not do it."""
        if not (self.states.table and self.progress.clock):
            return []
        labels, why = self.settings.preparation.clock(self.progress.clock), {"cause": cause, "note": note}
        records = [incident_record(one, labels, self.name) for one in self.states.table.take_changes()]
        return [record | why for record in records] if cause else records

    @property
    def is_rebuilding(self) -> bool:
        """Whether its source is being read again under new settings."""
        return self.afresh or (self.replay is not None and self.replay.rebuilds)

    def silent(self, allowed: int | None) -> Any:
        """Whether each of `series` is silent now. `allowed` is in ticks, or None for its usual pause."""
        return are_silent(self.states, self.places, self.progress, unix_time(), allowed)

    @staticmethod
    def upgrade_file(store: Store) -> None:
        """`upgrade`, under the settings that the file was made with."""
        if store.format < FILE_FORMAT:
            WatchState(store, stored_settings(store)[0], None).upgrade()

    def upgrade(self) -> None:
        """Bring the file to the newest format. Nothing else may write to it before."""
        if self.store.format == FILE_FORMAT:
            return
        if self.afresh:
            self.upgrade_file(self.store)
            return
        alarms = ((one.key, monitoring.standing(self.states, one.place)) for one in self.series.values())
        with self.store.transaction():
            self.journal.upgrade((key, alarm.direction) for key, standing in alarms for alarm in standing)
            self._moved = set(self.at)
            self._save([])

    def _save(self, changed: Any) -> None:
        moved, self._moved = sorted(self._moved), set()
        self.store.each("DELETE FROM series WHERE place = ?", ([place] for place in moved))
        rows = ((place, self.at[place].stored_key) for place in moved if place in self.at)
        self.store.each("INSERT INTO series VALUES (?, ?)", rows)
        series.save_series(self.store, self.states, np.concatenate((changed, moved)))

    def commit(self, changed: Any = (), records: Sequence[Record] = ()) -> None:
        """Write events and the progress together with the series at these places, added or removed."""
        self.know_keys()
        records = [*records, *self.incident_records("expired", "Its place no longer has series enough.")]
        with self.store.transaction():
            for table in ("series", "blocks", "seasons", "history") if self.afresh else ():
                self.store.rows(f"DELETE FROM {table}")
            self._save(changed)
            if self.replay:
                records = self.replay.hold_back(records)
                self.store.put("replay", dump(self.replay, StoredReplay))
            if "settings" in self.unsaved:  # the journal goes by them
                self.store.put("settings", self.unsaved["settings"])
            self.journal.add(records)
            if self.history:
                self.history.save()
            entries = {"progress": dump(self.progress, StoredProgress), "undo": self.undo}
            for name, value in (self.unsaved | entries).items():
                self.store.put(name, value)
        self.unsaved, self.afresh = {}, False

    def expiries(self) -> dict[Identity, Record]:
        """The latest expiry of each series that has had one, without its numbers."""
        for record in self.journal.of_kind("expired", self._expiries_to) if self.generation else ():
            if "cause" not in record:
                kept = {name: record.get(name) for name in ("onset", "replaced_by")}
                self._expiries[identity_of(record["key"])] = kept
        self._expiries_to = self.journal.count()
        return self._expiries

    def next_generation(self) -> int:
        """A number that gives new ids to the events of series that start afresh."""
        self.generation = self.unsaved["generation"] = self.generation + 1
        return self.generation

    def add(self, key: dict[str, str]) -> Watched:
        """Take in a new series."""
        if len(self.series) == (planned := self.settings.planned_series):
            log.warning(
                "There are now more series than the %s planned for, so the budget is overspent.",
                f"{planned:,}",
            )
        one = Watched(key, compact(key), self._free.pop() if self._free else self.states.count)
        self.states.start(one.place, self.generation, unix_time())
        self.series[identity_of(key)] = self.at[one.place] = one
        self._moved.add(one.place)
        self._places, self._keys_changed = None, True
        return one

    def remove(self, chosen: Collection[Watched]) -> None:
        """Take series out."""
        self.keep_from_undo(chosen)
        for one in chosen:
            del self.series[identity_of(one.key)], self.at[one.place]
            self.states.clear(one.place)
            self._free.append(one.place)
            self._moved.add(one.place)
            if self.history:
                self.history.forget(one.stored_key)
        self._places, self._keys_changed = None, True

    def keep_from_undo(self, chosen: Collection[Watched]) -> None:
        """Taking back a half-written line must not take back what has since been done to these series."""
        if undo := self.undo:
            kept = {identity_of(one.key) for one in chosen}
            undo["series"] = [row for row in undo["series"] if identity_of(json.loads(row[0])) not in kept]
            undo["added"] = [key for key in undo["added"] if identity_of(json.loads(key)) not in kept]
            undo["events"] = [event for event in undo["events"] if identity_of(event["key"]) not in kept]

    def open_events(self, chosen: Collection[Watched]) -> list[tuple[Watched, Record, str]]:
        """Each of these series' opening events that nothing has closed, and how it stands."""
        by_key: dict[Identity, Watched] = {identity_of(one.key): one for one in chosen}
        alerts = self.journal.alerts() if chosen else []
        return [
            (by_key[identity], record, standing)
            for _, record, standing in alerts
            if (identity := identity_of(record["key"])) in by_key
            and not (is_of_source(record) or is_of_incident(record))
        ]

    def alarm_closing(self, one: Watched, alarm: Record, kind: str, cause: str, note: str) -> Record:
        """The event that closes a series' alarm now, though its data have not come back."""
        clock, latest_value, more = self.progress.clock, self.states.value_time(one.place), dict[str, Any]()
        assert clock is not None
        labels = self.settings.preparation.clock(clock)
        if latest_value is not None:
            period = self.settings.preparation.labels(np.array([latest_value]), clock).item()
            more["time"] = labels.label(period)
        for on in monitoring.standing(self.states, one.place):
            if (on.direction, labels.or_none(on.raised)) == (alarm["direction"], alarm.get("raised")):
                more |= {"mean": on.mean, "baseline_mean": on.expected}
                more |= {"expected": on.expected} if "expected" in alarm else {}
        return closing(alarm, kind, cause, note, self.name, **more)

    def forget_incidents(self, chosen: Collection[Watched], cause: str, note: str) -> list[Record]:
        """The closings of those that rest on these series, which are about to be reset or removed."""
        if self.states.table:
            self.states.table.forget([2 * one.place for one in chosen])
        return self.incident_records(cause, note)

    def alarm_closings(self, chosen: Collection[Watched], cause: str, note: str) -> list[Record]:
        """A `cleared` event for each of these series' alarms."""
        note = f"{note} It was not seen to come back."
        alarms = [(one, record) for one, record, _ in self.open_events(chosen) if record["event"] == "alarm"]
        return [self.alarm_closing(one, record, "cleared", cause, note) for one, record in alarms]
