"""The series of one state, in memory, and committing what is done to them."""

import json
import logging
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from meanwatch.monitoring import Settings
from meanwatch.stored import FILE_FORMAT, StoredProgress, StoredReplay, StoredUndo, dump
from meanwatch.watching._events import Record, closing, is_of_source
from meanwatch.watching._progress import Progress
from meanwatch.watching._unix_time import unix_time
from meanwatch.watching.live._series import LiveSeries
from meanwatch.watching.state._binding import stored_settings
from meanwatch.watching.state._history import History
from meanwatch.watching.state._journal import Journal
from meanwatch.watching.state._replay import Replay
from meanwatch.watching.state._store import Store
from meanwatch.watching.state._watched import Identity, Watched, identity_of, stored_series

_log = logging.getLogger("meanwatch")


class Roster:
    """After an error it is ahead of the store, and must be dropped. `name` is the monitor's."""

    def __init__(self, store: Store, settings: Settings, name: str | None, afresh: bool = False) -> None:
        """If `afresh`, the stored series are left out, and the first commit deletes them."""
        self.store, self.journal, self.settings, self.name = store, Journal(store), settings, name
        self.afresh = afresh
        self.series = {} if afresh else {identity_of(one.key): one for one in stored_series(store, settings)}
        self.progress = store.progress() if self.series else Progress()
        self.undo: dict[str, Any] | None = store.entry("undo", StoredUndo) if self.series else None
        self.replay: Replay | None = store.entry("replay", StoredReplay)
        self.generation: int = store.get("generation", 0)
        self._expiries, self._expiries_to = dict[Identity, Record](), 0
        self.history: History | None = None
        self.unsaved: dict[str, Any] = {}  # entries of `meta` for the next commit

    def upgrade(self) -> None:
        """Bring the file to the newest format. Nothing else may write to it before."""
        if self.store.format == FILE_FORMAT:
            return
        stored = (
            stored_series(self.store, stored_settings(self.store)[0]) if self.afresh else self.series.values()
        )
        tested = ((one.key, one.live.monitor.tests) for one in stored)
        with self.store.transaction():
            self.journal.upgrade(
                (key, on.direction) for key, tests in tested if tests for on in tests.standing
            )

    def commit(
        self, changed: Collection[Watched] = (), records: Sequence[Record] = (), dropped: Collection[str] = ()
    ) -> None:
        """Write series, events and the progress together. `dropped` holds keys as JSON."""
        with self.store.transaction():
            if self.afresh:
                self.store.drop_all_series()
            self.store.drop_series(dropped)
            for one in changed:
                one.save(self.store)
            if self.replay:
                records = self.replay.hold_back(records)
                self.store.put("replay", dump(self.replay, StoredReplay))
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
            _log.warning(
                "There are now more series than the %s planned for, so the budget is overspent.",
                f"{planned:,}",
            )
        self.series[identity_of(key)] = one = Watched(
            key, self.generation, unix_time(), LiveSeries(self.settings)
        )
        return one

    def remove(self, chosen: Collection[Watched]) -> list[str]:
        """Take series out. Gives what `commit` is to drop."""
        self.keep_from_undo(chosen)
        for one in chosen:
            del self.series[identity_of(one.key)]
            if self.history:
                self.history.forget(one.stored_key)
        return [one.stored_key for one in chosen]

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
        incidents = self.journal.incidents() if chosen else []
        return [
            (by_key[identity], record, standing)
            for _, record, standing in incidents
            if (identity := identity_of(record["key"])) in by_key and not is_of_source(record)
        ]

    def alarm_closing(self, one: Watched, alarm: Record, kind: str, cause: str, note: str) -> Record:
        """The event that closes a series' alarm now, though its data have not come back."""
        clock, tests, more = self.progress.clock, one.live.monitor.tests, dict[str, Any]()
        assert clock is not None
        labels = self.settings.preparation.clock(clock)
        if one.live.heard is not None:
            more["time"] = labels.label(
                self.settings.preparation.labels(np.array([one.live.heard]), clock).item()
            )
        for on in tests.standing if tests else ():
            if (on.direction, labels.or_none(on.raised)) == (alarm["direction"], alarm.get("raised")):
                more |= {"mean": on.mean, "baseline_mean": on.expected}
                more |= {"expected": on.expected} if "expected" in alarm else {}
        return closing(alarm, kind, cause, note, self.name, **more)

    def alarm_closings(self, chosen: Collection[Watched], cause: str, note: str) -> list[Record]:
        """A `cleared` event for each of these series' alarms."""
        return [
            self.alarm_closing(one, record, "cleared", cause, f"{note} It was not seen to come back.")
            for one, record, _ in self.open_events(chosen)
            if record["event"] == "alarm"
        ]
