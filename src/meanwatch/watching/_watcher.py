"""Every series of a source: a batch goes in, and its series, progress and events are committed together."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from meanwatch._arrays import Ints
from meanwatch._errors import MeanwatchError
from meanwatch.monitoring import NEVER
from meanwatch.preparing import Periods
from meanwatch.reading import Feed, ReadOptions
from meanwatch.scanning import in_zone, no_shared_times, table_notes
from meanwatch.series import Clock, Stacked, Tidy, usual_spacing
from meanwatch.stored import StoredProgress, dump, load
from meanwatch.watching._events import RETURNED, Record, correction, event_record, incident_record
from meanwatch.watching._plan import Plan
from meanwatch.watching._progress import Batch
from meanwatch.watching._real_time import unix_time
from meanwatch.watching._remarks import Remarks
from meanwatch.watching._watch_state import WatchState
from meanwatch.watching.live._feeding import feed
from meanwatch.watching.live._filter import PROOF, note_reach, source_reach, true_start
from meanwatch.watching.live._states import Update
from meanwatch.watching.state._history import points_of
from meanwatch.watching.state._journal import Replay
from meanwatch.watching.state._series import BLOCK, identity_of, put_row, row_of
from meanwatch.watching.state._store import Store, differences, settings_entry
from meanwatch.watching.upkeep._absences import expire, expiry
from meanwatch.watching.upkeep._admission import SeriesLimit, admit
from meanwatch.watching.upkeep._replaying import begin_replay

_RETURN: Record = {"id": RETURNED, "event": RETURNED}
_MAKES_WAY = "It has stopped, and makes way for a new series."


class Watcher(WatchState):
    """Tests new rows, and commits the state and the events."""

    def __init__(self, store: Store, plan: Plan, source: dict[str, str]) -> None:
        """Nothing is written yet. `source` holds the flags of the source that a later run must repeat."""
        settings, most_series = plan.tested, plan.max_series
        self.changes = differences(store, settings, source)
        afresh = bool(self.changes and store.rows("SELECT 1 FROM series LIMIT 1"))
        if afresh and plan.new_settings != "rebuild":
            raise MeanwatchError(
                f"{store.path} was made with other settings: {self.changes}. "
                "Use the same ones, or add --new-settings rebuild, which keeps its open alerts."
            )
        super().__init__(store, settings, plan.name, afresh)
        self.limit = SeriesLimit(most_series, plan.silence, plan.expiry == math.inf)
        self.remarks, self.new_rows = Remarks(), 0
        self._settled: float | None = None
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
        self._note_reach(self.places)

    def take(
        self, batch: Batch, news: Sequence[Record] = (), announce: Callable[[], None] = lambda: None
    ) -> None:
        """Test a batch, and commit what came of it after any `news`.

        `announce` is called if the events are committed before the series that have none.
        """
        retracted, self.undo = self.undo if batch.retracts else None, None
        restored = self._restore(retracted) if retracted else []
        progress = self.progress
        undo = {"progress": dump(progress, StoredProgress)} if batch.provisional else None
        if batch.tidy is not None:
            batch = replace(batch, tidy=(tidy := in_zone(batch.tidy, self.settings)))
            self.remarks.on_table(table_notes(tidy, self.settings))
            if len(tidy.times):
                self._check(batch, tidy)
        admission = admit(self, batch, self.limit, self.remarks)
        records, tested = self._test(batch, admission.rows, admission.new, undo)
        if undo:
            events = [one for one in records if one.get("cause") != "times" and one["event"] != RETURNED]
            self.undo = {"series": [], "added": [], "events": events} | undo
        if retracted:
            again = {record["id"] for record in records}
            taken_back = (one for one in retracted["events"][::-1] if one["id"] not in again)
            records = [*map(correction, taken_back), *records]
        progress.position, progress.checked = batch.position, unix_time()
        changed, urgent = np.append(tested, restored), {identity_of(record["key"]) for record in records}
        records = [*news, *admission.news, *records]
        if batch.divisible and urgent and len(changed) > BLOCK and not self.settings.together:
            self.commit([self.series[key].place for key in urgent if key in self.series], records)
            announce()
            records = []
        self.commit(changed, records)
        expire(self, [expiry(self, identity, _MAKES_WAY) for identity in admission.leaving])
        self.remarks.flush()

    def mark_checked(self) -> None:
        """Record that the source was looked at just now."""
        self.progress.checked = unix_time()
        if not self.afresh:
            self.store.put("progress", dump(self.progress, StoredProgress))

    def _restore(self, undo: dict[str, Any]) -> list[int]:
        """Undo the provisional line. Gives the places of the series that were put back."""
        places = [self.series[identity_of(json.loads(row[0]))].place for row in undo["series"]]
        for place, row in zip(places, undo["series"], strict=True):
            self.states.clear(place)
            with self.store.decoding():
                put_row(self.states, place, row)
        self._note_reach(places)
        self._settled = None
        added = (self.series.get(identity_of(json.loads(key))) for key in undo["added"])
        self.progress = load(undo["progress"] | {"most_series": self.limit.most}, StoredProgress)
        self.remove([one for one in added if one])
        return places

    def _check(self, batch: Batch, tidy: Tidy) -> None:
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

    def _note_reach(self, places: Any) -> None:
        if self.progress.clock and len(places):
            note_reach(self.states, Stacked.of({}).including(places), self.progress.clock)

    def _advance(self, rows: Stacked, tidy: Tidy, clock: Clock) -> None:
        """Move the source's latest time on, before the rows are tested."""
        progress, preparation = self.progress, self.settings.preparation
        note_reach(self.states, rows, clock)
        step = max(progress.spacing, preparation.every.ticks if preparation.every else 0)
        latest = source_reach(self.states, self.places, step, clock)
        if clock.kind == "row":
            latest = max(int(tidy.times.max()), progress.latest or 0)
        if progress.latest is None and latest is not None:
            preparation.check(replace(tidy, times=np.clip(tidy.times, progress.first, latest)))
        progress.latest = next(time for time in (latest, progress.latest, progress.first) if time is not None)

    def _test(
        self, batch: Batch, rows: Stacked, new: set[int], undo: dict[str, Any] | None
    ) -> tuple[list[Record], Ints]:
        """The events, and the places of the series that were given rows or had some due. Some are `new`."""
        settings, progress, states, clock = self.settings, self.progress, self.states, self.progress.clock
        if clock is None or not self.series:
            return [], rows.places
        before = progress.latest
        if batch.tidy and len(batch.tidy.times):
            self._advance(rows, batch.tidy, clock)
        extent, moved = self._counting_span(batch)
        latest, reading = progress.latest if batch.earliest is None else None, batch.reading
        opens = states.live["reading"][rows.places] != reading.number + 1
        goes_back = rows.times[rows.starts[:-1]] < states.last_times(rows.places)
        if clock.kind != "row" and (opens & goes_back).any():
            progress.replay = reading.number
        if progress.replay == reading.number:
            reading = reading._replace(overlaps=True)
        settled = settings.settled_until(None, latest)
        everyone = moved or (settings.together and not undo)
        rows = rows.including(self.places if everyone else self._due(settled))
        if undo is not None:
            undo["added"] = [self.at[place].stored_key for place in sorted(new)]
            known = (place for place in rows.places.tolist() if place not in new)
            undo["series"] = [row_of(states, place, self.at[place].stored_key) for place in known]
        latest_value, traced = states.last_value_times(rows.places), bool(self.history)
        untested = batch.position.get("tested_from", NEVER)
        self.know_keys()
        until = None if undo or latest is None else int(min(settled, latest - (not batch.complete)))
        update = feed(states, rows, clock, extent, reading, untested, latest, traced, until)
        updated = [*new, *rows.places[states.last_value_times(rows.places) != latest_value].tolist()]
        states.live["updated"][updated] = unix_time()
        states.live["source_time"][updated] = NEVER if before is None else before
        self._follow_up(update)
        return self._records(update, rows.places, clock), rows.places

    def _follow_up(self, update: Update) -> None:
        """Count, remark on and remember a batch's rows."""
        self.new_rows += update.new
        self.remarks.on_series(update, lambda place: self.at[place].key)
        self._note_reach(list(update.restarted))
        for tested, _ in update.outcomes if self.settings.together else ():
            if why := no_shared_times(tested.rows):
                self.remarks.on_table([why])
        if self.history:
            for outcome in update.outcomes:
                self.history.add({self.at[place].stored_key: points for place, points in points_of(*outcome)})

    def _records(self, update: Update, places: Ints, clock: Clock) -> list[Record]:
        """The closings of alarms that series have lost, then the events in time order, then the returns."""
        states, labels, timed = self.states, self.settings.preparation.clock(clock), []
        for place in filter(update.events.__contains__, places.tolist()):
            events, key = update.events[place], self.at[place].key
            total, generation = states.live[["events", "generation"]].item(place)
            for number, event in enumerate(events, total - len(events)):
                record = event_record(event, key, labels, number, generation, self.name)
                timed.append((event.time, record | (states.table.mark(place, event) if states.table else {})))
        changes = states.table.take_changes() if states.table else []
        timed += [(change.time, incident_record(change, labels, self.name)) for change in changes]
        lost = [self.at[place] for place in update.restarted if self.settings.auto]
        records = self.alarm_closings(lost, "times", "The series starts again.")
        records += [record for _, record in sorted(timed, key=lambda pair: pair[0])]
        for place, direction in update.returned:
            key, time = dict(self.at[place].key), clock.or_none(states.value_time(place))
            records.append(_RETURN | {"key": key, "direction": direction, "time": time})
        return records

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

    def _due(self, settled: float) -> list[int]:
        """The places of the series with waiting rows that have settled."""
        if settled == self._settled:
            return []
        self._settled = settled
        return [place for place, rows in self.states.waiting.items() if rows.times[0] <= settled]
