"""The one routine for a series, behind `scan`, `watch`, Spark and river: prepare, fit, design, run.

It takes rows in any batches and gives the same events, to the last bit.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._errors import MeanwatchError
from meanwatch._words import counted
from meanwatch.detection import FEWEST_VALUES, UNBOUNDED
from meanwatch.monitoring._auto_tests import STARTING_VALUES, AutoTests
from meanwatch.monitoring._event import Event
from meanwatch.monitoring._outcome import Outcome, TestedRows, Tests, within_bounds
from meanwatch.monitoring._settings import Settings
from meanwatch.monitoring._window import Window
from meanwatch.monitoring.fixed._accepting import moved_settings, present_moments
from meanwatch.monitoring.fixed._baseline_tests import BaselineTests
from meanwatch.monitoring.fixed._departure import Departure
from meanwatch.preparing import Prepared, Preparer
from meanwatch.series import Clock

# Under `relearn` one side may run on past the other's alarm; this bounds the work that is thrown away.
_RELEARN_ROWS = 8192

NOT_BACK = "not back"


class SeriesMonitor:
    """One series' progress: learning a baseline, testing against it, or skipped for a `reason`."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.preparer = Preparer(settings.preparation)
        self.window: Window | None = None
        self.fixed: BaselineTests | None = None
        self.auto: AutoTests | None = None  # it starts while the window is still open
        self.reason: str | None = None
        self.observations = 0
        self.unplaced = 0  # values at a point of the season that the baseline never saw
        self._blank = 0  # prepared rows without a value
        self.departure: Departure | None = None  # the first alarm that cleared at once, and may still stand
        self.moved: float | None = None  # by all the levels that were accepted by hand
        self.successor: Window | None = None  # the baseline to come, gathered while `fixed` goes on testing

    @property
    def tests(self) -> Tests | None:
        """The tests that are running."""
        return self.fixed or (None if self.window else self.auto)

    def feed(
        self,
        times: Ints,
        values: Floats,
        divisors: Floats | None,
        clock: Clock,
        *,
        whole: bool = False,
        extent: tuple[int, int] | None = None,
        tested_from: int | None = None,
    ) -> Outcome:
        """Take the next rows, in time order and none seen before.

        `whole` says that they are all of the series: the default baseline is then a share of them, an
        unfinished period counts, and a value out of bounds raises where it would otherwise be left out.
        `extent` is the first and last time of the whole source so far, over which counts get their zeros.
        Under `auto`, rows before the time `tested_from` are only learnt from.
        """
        refused: list[str] = []
        values = within_bounds(times, values, UNBOUNDED, clock, refused)
        batch = self.preparer.feed(
            times, values, divisors, clock, whole and not self.settings.duration("lag"), extent
        )
        clock = self.settings.preparation.clock(clock)
        values = within_bounds(
            batch.times, batch.values, self.settings.limits, clock, None if whole else refused
        )
        batch = Prepared(batch.times, values, batch.divisors, batch.first)
        present = int(np.count_nonzero(values == values))
        self.observations, self._blank = self.observations + present, self._blank + len(values) - present
        outcome = Outcome(
            batch.times, values.copy() if self.settings.fixed_season else values, refused=refused
        )
        if self.window is None and self.tests is None and self.reason is None:
            self.window = Window.opening(self.settings, clock, batch if whole else None)
        done, size = 0, len(values)
        while done < size and (self.window or self.tests):
            if self.window and self.settings.auto:
                done = self._learn_auto(self.window, batch, done, clock)
            elif self.window:
                start, done = done, self._learn(self.window, batch, done, clock, whole, outcome)
                if self.departure and not self.settings.fixed_season:
                    self.departure.extend(values[start:done])
            elif self.fixed and self.successor:
                done = self._test_and_learn(self.fixed, self.successor, batch, done, clock, outcome)
            elif self.fixed:
                done = self._test(self.fixed, done, size, clock, outcome)
            elif self.auto:
                done = self._test_auto(self.auto, batch.part(done), done, clock, tested_from, outcome)
        return outcome

    def _learn_auto(self, window: Window, batch: Prepared, start: int, clock: Clock) -> int:
        """As `_learn`, but once the tracker has started it takes the rows as they come."""
        end = window.take(batch.part(start))
        if self.auto is None and end is not None and len(window.values) < FEWEST_VALUES:
            # A series that begins after the baseline that was named learns from its own first values.
            window.counts, window.first, window.last = "values", 1, self.settings.default_rows
            return start + end
        if self.auto is None and (end is not None or len(window.values) >= STARTING_VALUES):
            try:
                self.auto = AutoTests.start(window, self.settings, clock)
            except MeanwatchError as error:
                self.window, self.reason = None, str(error)
        if self.auto:
            times, values, divisors = window.drain()
            self.auto.feed(times, values, divisors, self.settings, clock, len(times))
        if end is None:
            return len(batch.times)
        self.window = None
        return start + end

    def _test_auto(
        self,
        tests: AutoTests,
        rows: Prepared,
        start: int,
        clock: Clock,
        tested_from: int | None,
        outcome: Outcome,
    ) -> int:
        untested = 0 if tested_from is None else int(rows.times.searchsorted(tested_from))
        trace = tests.feed(rows.times, rows.values, rows.divisors, self.settings, clock, untested)
        statistics = [getattr(trace, direction) for direction in tests.tracker.options.directions]
        outcome.tested.append(TestedRows(tests, start, statistics, (trace.expected, trace.spread)))
        outcome.events += trace.events
        return start + len(rows.times)

    def _learn(
        self, window: Window, batch: Prepared, start: int, clock: Clock, whole: bool, outcome: Outcome
    ) -> int:
        """Gather the baseline from row `start` on, and give the first row that is left to deal with."""
        # A window of values has no fixed end, so it is shown no more rows than it is likely to need.
        stop = start + max(_RELEARN_ROWS, 2 * window.last) if window.counts == "values" else len(batch.times)
        held, end = len(window.values), window.take(batch.part(start, stop))
        stated = self._own_settings.stated is not None
        if end is None and not (stated and whole and stop >= len(batch.times)):
            return stop
        self.window = None
        try:
            self.fixed, self.reason = BaselineTests.fit(window, self._own_settings, clock), None
        except MeanwatchError as error:
            self.reason = str(error)
            if window.counts == "values" and not stated:  # the user named no window, so the next may do
                self.window = Window.of_values(window.last, self.settings)
        if self.fixed and stated:
            # These values were held back only for their spacing, and are tested like the rest.
            outcome.events += self.fixed.feed(window.times[:held], window.values[:held], self.settings)[1]
            return start
        return stop if end is None else start + end

    def _test_and_learn(
        self,
        tests: BaselineTests,
        window: Window,
        batch: Prepared,
        start: int,
        clock: Clock,
        outcome: Outcome,
    ) -> int:
        """As `_test`. Once the window is complete its baseline takes over, unless an alarm is on."""
        end = window.take(batch.part(start, start + _RELEARN_ROWS))
        done = self._test(tests, start, start + (_RELEARN_ROWS if end is None else end), clock, outcome)
        if end is not None and self.successor:
            self.successor = Window.of_values(window.last, self.settings)
            if not tests.standing:
                with suppress(MeanwatchError):
                    self.fixed, self.successor = BaselineTests.fit(window, self._own_settings, clock), None
        return done

    def _test(self, tests: BaselineTests, start: int, stop: int, clock: Clock, outcome: Outcome) -> int:
        """Test from row `start` on, and give the first row that is left to deal with."""
        relearn = self.settings.after_alarm == "relearn"
        stop = min(stop, start + _RELEARN_ROWS) if relearn else stop
        times, given = outcome.times[start:stop], outcome.values[start:stop]
        values = given
        if tests.season and (period := self.settings.fixed_season):
            values = np.clip(tests.season.remove(times, given, period, clock), *tests.bounds)
        statistics, events = tests.feed(times, values, self.settings)
        taken = len(statistics[0])
        if values is not given:
            self.unplaced += int(np.count_nonzero(np.isnan(values[:taken]) & ~np.isnan(given[:taken])))
            given[:taken] = values[:taken]
        outcome.tested.append(TestedRows(tests, start, statistics))
        outcome.events += events
        if self.settings.after_alarm in ("restart", "relearn"):
            self._follow_departure(times[:taken], values[:taken], events)
        if relearn and events:
            self.relearn()
        return start + taken

    def _follow_departure(self, times: Ints, values: Floats, events: list[Event]) -> None:
        done = 0
        for alarm in (event for event in events if event.kind == "alarm"):
            stop = max(done, int(times.searchsorted(alarm.time + 1)))
            earlier = self.departure
            # An alarm against a baseline that was itself away leaves the first departure standing.
            if earlier and abs(alarm.expected - earlier.before) > earlier.near:
                earlier.recent = np.array([alarm.mean])
            else:
                self.departure = Departure.of(alarm)
            done = stop
        if self.departure:
            self.departure.extend(values[done:])

    def takes_plainly(self, value: float) -> bool:
        """Whether `update` would do for this row just what `feed` does."""
        tests, settings = self.fixed, self.settings
        if tests is None or self.successor or not settings.is_plain:
            return False
        low, high = tests.plain_range(settings)
        return low <= value <= high and not (tests.sides[0].run or tests.sides[-1].run)

    def update(self, time: int, value: float, clock: Clock) -> list[Event]:
        """`feed` for one value that is not missing, is within the bounds and needs no preparing."""
        tests = self.fixed
        if tests is None or tests.season or tests.is_flat:
            return self.feed(np.array([time]), np.array([value]), None, clock).events
        self.observations += 1
        self.preparer.rows += 1
        events = [event for side in tests.sides for event in side.update(time, value, tests.mean)]
        if events and self.settings.after_alarm == "relearn":
            self.relearn()
        return events

    def relearn(self) -> None:
        """Drop the baseline and any alarm. A fitted baseline is learnt again from the rows that come next."""
        settings, count = self._own_settings, self.fixed.count if self.fixed else None
        if count is None and settings.baseline_rows:
            count = settings.baseline_rows[1] - settings.baseline_rows[0] + 1
        self.fixed = self.auto = self.reason = self.successor = None
        self.window = None if settings.stated else Window.of_values(count or settings.default_rows, settings)

    def accept(self, present: Floats) -> None:
        """Take the level of an alarm as normal, and test on from it. `present` are its latest values."""
        departure, tests = self.departure, self.fixed
        if self.auto:
            self.auto.accept()
        elif tests and (tests.standing or (departure and self.settings.after_alarm == "restart")):
            mean = departure.now if departure else tests.standing[0].mean
            mean, variance = present_moments(departure.recent if departure else present, mean, tests.variance)
            moved = (self.moved or 0.0) + mean - tests.mean
            self.fixed = tests.moved_to(mean, variance, moved_settings(self.settings, moved))
            self.moved = moved
            self.successor = Window.of_values(tests.count or self.settings.default_rows, self.settings)
        self.departure = None

    def without_times(self) -> SeriesMonitor:
        """A monitor for rows on another clock: a fresh one, but for any tests against a baseline."""
        other = SeriesMonitor(self.settings)
        if self.fixed:
            other.fixed, other.moved, other.observations = self.fixed, self.moved, self.observations
            other.successor = self.successor and Window.of_values(self.successor.last, self.settings)
        return other

    @property
    def _own_settings(self) -> Settings:
        return self.settings if self.moved is None else moved_settings(self.settings, self.moved)

    @property
    def missing(self) -> int:
        """How many prepared rows have no value, but for the first few that preparing uses up."""
        return max(self._blank - self.settings.cumulative - (self.settings.smooth - 1), 0)

    @property
    def is_away(self) -> bool:
        """Whether it has not come back from an alarm that cleared at once."""
        return self.departure is not None and self.departure.lasts

    @property
    def doubt(self) -> str | None:
        """In a few words, why its status may look better than it is."""
        flaw = self.fixed and self.fixed.flaw
        return NOT_BACK if self.is_away else f"{flaw} in baseline" if flaw else None

    @property
    def alarms_on(self) -> int:
        """How many alarms are neither cleared nor accepted."""
        return sum(alarm.accepted is None for alarm in self.tests.standing) if self.tests else 0

    @property
    def status(self) -> str:
        """`learning`, `skipped`, `alarm` (on now), `shifted` (accepted, and not gone back) or `quiet`."""
        if self.tests is None:
            return "skipped" if self.window is None and self.reason else "learning"
        standing = self.tests.standing
        return "quiet" if not standing else "alarm" if standing[0].accepted is None else "shifted"

    def notes(self, clock: Clock, whole: bool = False, extent: tuple[int, int] | None = None) -> list[str]:
        """Remarks on the rows so far. The tests have their own."""
        notes = self.preparer.notes(clock, whole and not self.settings.duration("lag"), extent)
        if self.unplaced:
            notes.append(
                f"{counted(self.unplaced, 'value')} fell where the baseline shows nothing of the season, "
                "and count as missing."
            )
        if self.departure and self.is_away:
            notes.append(self.departure.note(self.settings.preparation.clock(clock)))
        return notes
