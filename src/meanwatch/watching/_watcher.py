"""Every series of a source: a batch goes in, and its series, progress and events are committed together."""

import json
import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from meanwatch._arrays import Ints
from meanwatch._errors import MeanwatchError
from meanwatch.preparing import Periods
from meanwatch.reading import Feed, ReadOptions
from meanwatch.scanning import in_zone, table_notes
from meanwatch.series import Clock, Tidy, usual_spacing
from meanwatch.stored import StoredProgress, dump, load
from meanwatch.watching._events import RETURNED, Record, correction, event_record, return_record
from meanwatch.watching._plan import Plan
from meanwatch.watching._progress import Batch
from meanwatch.watching._remarks import Remarks
from meanwatch.watching._roster import Roster
from meanwatch.watching._unix_time import unix_time
from meanwatch.watching.care._absences import expire, expiry
from meanwatch.watching.care._intake import Share, take_in
from meanwatch.watching.care._replaying import begin_replay
from meanwatch.watching.care._slots import Slots
from meanwatch.watching.live._reach import Reach
from meanwatch.watching.live._strays import PROOF, true_start
from meanwatch.watching.live._update import Update
from meanwatch.watching.state._binding import differences, settings_entry
from meanwatch.watching.state._history import point_of, points_of
from meanwatch.watching.state._replay import Replay
from meanwatch.watching.state._store import SeriesRow, Store
from meanwatch.watching.state._watched import Identity, Watched, identity_of

_MAKES_WAY = "It has stopped, and makes way for a new series."
_MANY = 20  # series; saving more takes longer than a commit of its own
_NO_ROWS = (np.empty(0, dtype=np.int64), np.empty(0), None)


class Watcher(Roster):
    """Tests new rows, and commits the state and the events."""

    def __init__(self, store: Store, plan: Plan, source: dict[str, str]) -> None:
        """Nothing is written yet. `source` holds the flags of the source that a later run must repeat."""
        settings, most_series = plan.tested, plan.max_series
        self.changes = differences(store, settings, source)
        if (afresh := bool(self.changes and store.has_series())) and plan.new_settings != "rebuild":
            raise MeanwatchError(
                f"{store.path} was made with other settings: {self.changes}. "
                "Use the same ones, or add --new-settings rebuild, which keeps its open incidents."
            )
        super().__init__(store, settings, plan.name, afresh)
        self.slots = Slots(most_series, plan.silence, plan.expiry == math.inf)
        self.remarks, self.new_rows = Remarks(), 0
        self._settled: float | None = None
        self._reach = Reach()
        if not self.series:  # until then nothing binds, so a first run with a mistaken flag can be put right
            self.unsaved["settings"] = settings_entry(settings, source)
            if self.changes or self.generation or self.replay or not store.get("settings"):
                begin_replay(self, plan.accepted)
        progress = self.progress
        with store.decoding():
            if settled := progress.position.get("feed"):
                Feed(ReadOptions(), "", settled)  # damage shows now, before anything is written
        if progress.turned_away and most_series > progress.most_series:
            progress.position, progress.turned_away = progress.position | {"reread": True}, 0
            self.replay = self.replay or Replay()
        if most_series > progress.most_series:
            self.unsaved["turned_away"] = None
        progress.most_series = most_series
        for identity, one in self.series.items():
            self._note_reach(identity, one, _NO_ROWS[0])

    def take(
        self, batch: Batch, news: Sequence[Record] = (), announce: Callable[[], None] = lambda: None
    ) -> None:
        """Test a batch, and commit what came of it after any `news`.

        `announce` is called if the events are committed before the series that have none.
        """
        retracted, self.undo = self.undo if batch.retracts else None, None
        touched, dropped = self._restore(retracted) if retracted else ({}, [])
        progress = self.progress
        undo = (
            {"progress": dump(progress, StoredProgress), "series": [], "added": []}
            if batch.provisional
            else None
        )
        if batch.tidy is not None:
            batch = replace(batch, tidy=(tidy := in_zone(batch.tidy, self.settings)))
            self.remarks.on_table(table_notes(tidy, self.settings))
            if len(tidy.times):
                self._admit(batch, tidy)
        intake = take_in(self, batch, self.slots, self.remarks)
        records = self._test(batch, intake.shares, touched, undo)
        if undo:
            self.undo = undo | {
                "events": [
                    record
                    for record in records
                    if record.get("cause") != "times" and record["event"] != RETURNED
                ]
            }
        if retracted:
            again = {record["id"] for record in records}
            records = [
                correction(one) for one in retracted["events"][::-1] if one["id"] not in again
            ] + records
        progress.position, progress.checked = batch.position, unix_time()
        urgent, records = {identity_of(record["key"]) for record in records}, [*news, *intake.news, *records]
        if batch.divisible and urgent and len(touched) > _MANY:
            self.commit([touched.pop(identity) for identity in urgent], records, dropped)
            announce()
            records, dropped = [], []
        self.commit(touched.values(), records, dropped)
        expire(self, [expiry(self, identity, _MAKES_WAY) for identity in intake.leaving])
        self.remarks.flush()

    def mark_checked(self) -> None:
        """Record that the source was looked at just now."""
        self.progress.checked = unix_time()
        if not self.afresh:
            self.store.put("progress", dump(self.progress, StoredProgress))

    def remove(self, chosen: Collection[Watched]) -> list[str]:
        for one in chosen:
            self._reach.forget(identity_of(one.key))
        return super().remove(chosen)

    def _restore(self, undo: dict[str, Any]) -> tuple[dict[Any, Watched], list[str]]:
        """Undo the provisional line. Gives the series put back, and the keys of those that it made."""
        with self.store.decoding():
            earlier = [Watched.from_row(SeriesRow(*row), self.settings) for row in undo["series"]]
        restored = {identity_of(one.key): one for one in earlier}
        for identity, one in restored.items():
            one.pieces = self.series[identity].pieces
            self._note_reach(identity, one, _NO_ROWS[0])
        self.series |= restored
        self._settled = None
        added = (self.series.get(identity_of(json.loads(key))) for key in undo["added"])
        self.progress = load(undo["progress"] | {"most_series": self.slots.most}, StoredProgress)
        return restored, self.remove([one for one in added if one])

    def _admit(self, batch: Batch, tidy: Tidy) -> None:
        """Check rows against the settings and the earlier rows, and find where the source starts."""
        progress, every = self.progress, self.settings.preparation.every
        progress.check_columns(tidy)
        self.settings.check_clock(clock := progress.merge_clock(tidy))
        first, latest = progress.first, progress.latest
        if first is None:
            times = tidy.times if batch.earliest is None else np.append(tidy.times, batch.earliest)
            progress.first = true_start(times, every.ticks, clock) if every else int(times.min())
        elif every and latest is not None and latest - first < every.ticks:
            progress.first = max(first, true_start(np.append(tidy.times, first), every.ticks, clock))
        new = tidy.times if latest is None else np.append(tidy.times[tidy.times > latest], latest)
        if len(new := np.unique(new)) > PROOF or not progress.spacing:  # a wrong time is no step
            progress.spacing = usual_spacing(new) if len(new) > 2 else 0

    def _note_reach(self, identity: Identity, one: Watched, times: Ints) -> None:
        if self.progress.clock and (reach := one.live.reach(times, self.progress.clock)):
            self._reach.note(identity, *reach)

    def _advance(self, shares: list[Share], tidy: Tidy, clock: Clock) -> None:
        """Move the source's latest time on, before the rows are tested."""
        progress, preparation = self.progress, self.settings.preparation
        for share in shares:
            self._note_reach(share.identity, share.one, share.rows[0])
        step = max(progress.spacing, preparation.every.ticks if preparation.every else 0)
        latest = int(tidy.times.max()) if clock.kind == "row" else self._reach.latest(step, clock)
        if progress.latest is None and latest is not None:
            preparation.check(replace(tidy, times=np.clip(tidy.times, progress.first, latest)))
        if clock.kind == "row" and latest is not None:
            latest = max(latest, progress.latest or 0)
        progress.latest = next(time for time in (latest, progress.latest, progress.first) if time is not None)

    def _test(
        self, batch: Batch, shares: list[Share], touched: dict[Any, Watched], undo: dict[str, Any] | None
    ) -> list[Record]:
        settings, progress, clock, tidy = self.settings, self.progress, self.progress.clock, batch.tidy
        if clock is None:
            return []
        before = progress.latest
        if tidy and len(tidy.times):
            self._advance(shares, tidy, clock)
        extent, moved = self._counting_span(batch)
        latest, reading = progress.latest if batch.earliest is None else None, batch.reading
        if clock.kind != "row" and any(
            one.live.goes_back(rows[0].item(0), reading) for _, one, rows, _ in shares
        ):
            progress.replay = reading.number
        if progress.replay == reading.number:
            reading = reading._replace(overlaps=True)
        if others := self.series if moved else self._due(settings.settled_until(None, latest)):
            fed = {share.identity for share in shares}
            shares += [Share(key, one, _NO_ROWS, False) for key, one in others.items() if key not in fed]
        labels = settings.preparation.clock(clock)
        now = unix_time()
        untested = batch.position.get("tested_from")
        timed: list[tuple[int, Record]] = []
        closings, returns = list[Record](), list[Record]()
        for identity, one, rows, is_new in shares:
            if undo is not None:
                undo["added" if is_new else "series"].append(one.stored_key if is_new else one.row())
            live, heard, touched[identity] = one.live, one.live.heard, one
            plain = len(rows[0]) == 1 and untested is None
            events = live.take_plainly(rows[0].item(), rows[1].item(), clock, reading) if plain else None
            if events is None:
                update = live.feed(
                    *rows, clock, extent=extent, reading=reading, tested_from=untested, latest=latest
                )
                events, closings = update.events, closings + self._follow_up(identity, one, update)
                returns += [return_record(one.key, way, clock.or_none(live.heard)) for way in update.returned]
            else:
                self.new_rows += 1
                if self.history:
                    self.history.add(one.stored_key, point_of(rows[0].item(), rows[1].item(), live.monitor))
            if live.heard != heard or is_new:
                one.updated, live.abreast = now, before
            for number, event in enumerate(events, live.events - len(events)):
                timed.append(
                    (event.time, event_record(event, one.key, labels, number, one.generation, self.name))
                )
        timed.sort(key=lambda pair: pair[0])
        return closings + [record for _, record in timed] + returns

    def _follow_up(self, identity: Identity, one: Watched, update: Update) -> list[Record]:
        """Count, remark on and remember a series' rows. Gives the closings of any alarms that it has lost."""
        self.new_rows += update.new
        self.remarks.on_series(one.key, update)
        if self.history:
            for outcome in update.outcomes:
                self.history.add(one.stored_key, points_of(outcome, one.live.monitor.alarms_on))
        if update.restarted:
            self._note_reach(identity, one, _NO_ROWS[0])
        lost = update.restarted and self.settings.auto
        return self.alarm_closings([one], "times", "The series starts again.") if lost else []

    def _counting_span(self, batch: Batch) -> tuple[tuple[int, int] | None, bool]:
        """The span over which counts get their zeros, and whether it has entered a new period."""
        progress, every = self.progress, self.settings.duration("every")
        first, latest, clock = progress.first, progress.latest, progress.clock
        if self.settings.aggregate != "count" or not (every and clock) or first is None or latest is None:
            return None, False
        before = first if progress.reached is None else progress.reached
        # A backlog may be sorted by series, so a series is not silent until all of it is read.
        settled = int(min(latest, self.settings.settled_until(None, latest)))
        progress.reached = max(settled, min(before, latest)) if batch.earliest is None else before
        period = Periods(every, clock).number
        return (first, progress.reached), period(before) != period(progress.reached)

    def _due(self, settled: float) -> dict[Any, Watched]:
        """The series with waiting rows that have settled."""
        if settled == self._settled:
            return {}
        self._settled = settled
        everyone = self.series.items()
        return {
            key: one for key, one in everyone if one.live.waiting and one.live.waiting.times[0] <= settled
        }
