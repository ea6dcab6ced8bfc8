"""One series of a live source: its monitor, and the memory of what it has seen. No I/O is done here."""

import math
from typing import Any, Self

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._errors import MeanwatchError
from meanwatch._words import counted
from meanwatch.monitoring import Event, Outcome, SeriesMonitor, Settings, Standing
from meanwatch.preparing import MOST_PERIODS
from meanwatch.series import RECENT_TIMES, Clock
from meanwatch.stored import SERIES_FORMAT, StoredSeries, dump, load, reading_state
from meanwatch.watching.live._gate import Gate
from meanwatch.watching.live._numbering import Numbering
from meanwatch.watching.live._return import Return, follow_returns
from meanwatch.watching.live._seen import Seen
from meanwatch.watching.live._strays import PROOF, breaks, distinct, keeps_pace, present, trusted_rows
from meanwatch.watching.live._update import Reading, Update
from meanwatch.watching.live._waiting import Rows, Waiting, part

_ONLY_READING = Reading()
_REMARK_EVERY = 1024  # observations, between reminders that a series has drifted
_PRESENT_VALUES = 30


class LiveSeries:
    """A `SeriesMonitor` that may be shown rows again, or too late, and tests only those that are new."""

    def __init__(self, settings: Settings) -> None:
        self.monitor = SeriesMonitor(settings)
        self.seen = Seen(repeats=settings.aggregate is not None)
        self.heard: int | None = None  # the latest time that had a value
        self.abreast: int | None = None  # the source's latest time just before that value came
        self.events = 0
        self.waiting: Waiting | None = None  # under `--lag`
        self.strays: Waiting | None = None  # rows whose times, or the series' own, are in doubt
        self.present: list[float] | None = None  # the latest values since an alarm was raised, for `accept`
        self.returns: dict[str, Return] | None = None  # by direction, after alarms that cleared at once
        self._value_times: list[int] | None = None  # kept apart from `seen` once a row has lacked a value
        self._reading: int | None = None
        self._numbering = Numbering()

    @property
    def late(self) -> int:
        """How many rows came after a later one, or after their period was complete."""
        return self.seen.late + self.monitor.preparer.late

    @property
    def held(self) -> int:
        """How many rows wait to be tested."""
        ahead = self.strays and self.strays.times[-1] > (self.seen.last or 0)
        return sum(len(rows.times) for rows in (self.waiting, self.strays if ahead else None) if rows)

    @property
    def recent(self) -> list[int]:
        """Its latest distinct times, but for any in doubt."""
        times = [group[0] for group in self.seen.recent]
        return times + distinct(self.waiting.times).tolist() if self.waiting else times

    @property
    def value_times(self) -> list[int]:
        """Its latest distinct times that had a value."""
        return sorted(set(self.recent)) if self._value_times is None else self._value_times

    @property
    def away(self) -> set[str]:
        """The directions in which an incident goes on."""
        standing = self.monitor.tests.standing if self.monitor.tests else ()
        return {alarm.direction for alarm in standing if alarm.accepted is None} | set(self.returns or ())

    @property
    def period(self) -> int:
        """The length of `--every` in ticks, or 0."""
        every = self.monitor.settings.preparation.every
        return every.ticks if every else 0

    def reach(self, times: Ints, clock: Clock) -> tuple[int, bool] | None:
        """Its latest time once it has taken rows at these times, and whether that can be relied on."""
        if len(times) == 1 and self._is_next(time := times.item()):
            return time, time <= present(clock)
        recent = self.recent
        if self.strays and len(times) and self.strays.times[-1] < times[0]:
            times = np.concatenate((self.strays.times, times))
        times = times[: trusted_rows(recent, times, self.period, clock, None)] if len(times) else times
        known = recent if len(recent) > PROOF else {*recent, *distinct(times)[-2 * PROOF :].tolist()}
        latest = max(recent[-1:] + times[-1:].tolist(), default=None)
        return None if latest is None else (latest, len(known) > PROOF and latest <= present(clock))

    def _is_next(self, time: int) -> bool:
        """Whether a row at this time follows on at the series' pace, with nothing held back."""
        recent = self.seen.recent
        if len(recent) <= PROOF or self.strays or self.waiting:
            return False
        return recent[-1][0] < time and keeps_pace(recent[-3][0], recent[-2][0], recent[-1][0], time)

    def take_plainly(self, time: int, value: float, clock: Clock, reading: Reading) -> list[Event] | None:
        """`feed` for the usual live row, at a tenth of the cost. None, and nothing is done, for any other."""
        usual = reading.number == self._reading and clock.kind != "row" and self._is_next(time)
        if not (usual and self.monitor.takes_plainly(value)):
            return None
        self.seen.take_next(time, value)
        events, self.heard = self.monitor.update(time, value, clock), time
        if self._value_times is not None:
            self._value_times = [*self._value_times, time][-RECENT_TIMES:]
        self.events += len(events)
        if events or self.present is not None:
            earlier = [] if any(event.kind == "alarm" for event in events) else self.present or []
            self.present = [*earlier, value][-_PRESENT_VALUES:] if self.monitor.alarms_on else None
        return events

    def feed(
        self,
        times: Ints,
        values: Floats,
        divisors: Floats | None,
        clock: Clock,
        *,
        extent: tuple[int, int] | None = None,
        reading: Reading = _ONLY_READING,
        tested_from: int | None = None,
        latest: int | None = None,
    ) -> Update:
        """Take rows in time order, ties in the source's order. Other keywords are `SeriesMonitor.feed`'s.

        Within one reading, a further row at the latest time is a new one, unless it comes with a replay.
        Under a clock of row numbers, the rows are numbered here and `times` is not used.
        `latest` is the latest time in the whole source, if no rows from before it are still to be read.
        """
        update, late, revised, rows = Update(), self.late, self.seen.revised, (times, values, divisors)
        gate = Gate(self, clock, reading, latest, update)
        if clock.kind != "row":
            rows = gate.trusted(gate.unless_refuted(rows))
        if self._value_times is None and not np.isfinite(rows[1]).all():
            self._value_times = self.value_times
        recent = self.recent if self.period else []
        if self.waiting or self.monitor.settings.duration("lag"):
            recent = recent[: len(self.seen.recent)]
            self._hear(*rows[:2])
            rows = gate.settled(rows)
        if len(rows[0]):
            rows = self._placed(*rows[:2], clock, reading), rows[1], rows[2]
            rows = part(rows, self.seen.take(*rows[:2], reading.overlaps))
            self._hear(*rows[:2])
        update.new, done = len(rows[0]), 0
        for row in breaks(recent, rows[0], self.period, clock):
            self._test(part(rows, slice(done, row)), clock, None, tested_from, update)
            before = clock.label(rows[0].item(row - 1) if row else recent[-1])
            self.restart(f"its times leap from {before} to {clock.label(rows[0].item(row))}", update)
            done = row
        self._test(part(rows, slice(done, None)) if done else rows, clock, extent, tested_from, update)
        update.late, update.revised = max(self.late - late, 0), max(self.seen.revised - revised, 0)
        return update

    def _test(
        self, rows: Rows, clock: Clock, extent: tuple[int, int] | None, untested: int | None, update: Update
    ) -> None:
        monitor, last = self.monitor, self.seen.last
        if extent and (last is None or abs(extent[1] - last) > MOST_PERIODS * self.period):
            extent = None
        elif extent and update.restarted and monitor.tests and len(rows[0]):
            extent = rows[0].item(0), extent[1]  # the periods before were tested already
        if not (len(rows[0]) or extent):
            return
        tests, reason, round_ = monitor.tests, monitor.reason, monitor.observations // _REMARK_EVERY
        try:
            outcome = monitor.feed(*rows, clock, extent=extent, tested_from=untested)
        except MeanwatchError as error:
            self.restart(f"{counted(len(rows[0]), 'row')} left out: {str(error).rstrip('.')}", update)
            return
        due = monitor.auto and monitor.observations // _REMARK_EVERY > round_
        if monitor.tests and (due or monitor.tests is not tests):
            labels = monitor.settings.preparation.clock(clock)
            away = [monitor.departure.note(labels)] if monitor.departure and monitor.is_away else []
            update.notes += monitor.tests.remarks(labels) + away
        update.reason = None if monitor.reason == reason else monitor.reason
        update.events += outcome.events
        update.refused += outcome.refused
        update.outcomes.append(outcome)
        self.events += len(outcome.events)
        if monitor.settings.after_alarm in ("restart", "relearn") and (outcome.events or self.returns):
            self.returns = self.returns or {}
            baseline = monitor.fixed.mean if monitor.fixed else None
            update.returned += follow_returns(self.returns, outcome, baseline)
        if monitor.fixed and (outcome.events or self.present is not None):
            self._keep_present(outcome, monitor.fixed.standing)

    def _keep_present(self, outcome: Outcome, standing: list[Standing]) -> None:
        raised = [event.time for event in outcome.events if event.kind == "alarm"]
        earlier, self.present = [] if raised else self.present or [], None
        if standing:
            values = outcome.values[outcome.times.searchsorted(raised[-1]) if raised else 0 :]
            values = values[~np.isnan(values)]
            self.present = (earlier + values[-_PRESENT_VALUES:].tolist())[-_PRESENT_VALUES:]

    def accept(self) -> None:
        """Take the present level as normal."""
        self.monitor.accept(np.array(self.present or ()))
        self.present = self.returns = None

    def restart(self, why: str, update: Update) -> None:
        """Forget what rests on the series' times. A test against a baseline does not, and goes on."""
        self.monitor, update.restarted = self.monitor.without_times(), True
        update.notes.append(f"It starts again: {why}.")

    def forget_times(self) -> None:
        """Drop what it remembers of its rows."""
        self.seen = Seen(repeats=self.seen.repeats)
        self.heard = self.waiting = self.strays = self._value_times = None

    def _hear(self, times: Ints, values: Floats) -> None:
        if self._value_times is not None:
            latest = distinct(times[np.isfinite(values)])[-RECENT_TIMES:].tolist()
            self._value_times = sorted({*self._value_times, *latest})[-RECENT_TIMES:]
        if len(values) and math.isfinite(values.item(-1)):
            time = times.item(-1)
        elif len(found := np.flatnonzero(np.isfinite(values))):
            time = times.item(found[-1])
        else:
            return
        self.heard = time if self.heard is None else max(time, self.heard)

    def goes_back(self, time: int, reading: Reading) -> bool:
        """Whether a reading that opens for this series at `time` shows earlier rows again."""
        return reading.number != self._reading and self.seen.last is not None and time < self.seen.last

    def _placed(self, times: Ints, values: Floats, clock: Clock, reading: Reading) -> Ints:
        if reading.number != self._reading:
            self._reading = reading.number
            self.seen.rewind()
            if clock.kind == "row":
                self._numbering.begin(values, self.seen.last, reading.overlaps)
        return self._numbering.number(values) if clock.kind == "row" else times

    def state(self) -> dict[str, Any]:
        """Everything needed to carry on under the same settings, as strict JSON data."""
        return dump(self, StoredSeries)

    @classmethod
    def from_state(cls, settings: Settings, state: dict[str, Any]) -> Self:
        """The series that gave this `state()`."""
        series = cls(settings)
        with reading_state("series", state, SERIES_FORMAT):
            load(state, StoredSeries, series)
        if state["format"] < 3 and len(times := series.seen.value_times) < len(series.seen.recent):
            series._value_times = times
        return series
