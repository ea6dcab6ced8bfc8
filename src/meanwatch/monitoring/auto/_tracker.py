"""One series under `auto`: its forecast, its evidence and its alarms."""

from functools import lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from meanwatch import forecasting
from meanwatch._arrays import Floats, Ints
from meanwatch.detection import cap
from meanwatch.forecasting import Record, Season
from meanwatch.monitoring._event import AutoDesign, Event, Standing
from meanwatch.monitoring.auto._alarms import accept_all
from meanwatch.monitoring.auto._confirming import rows_to_confirm
from meanwatch.monitoring.auto._loop import tracking
from meanwatch.monitoring.auto._options import DIRECTIONS, AutoOptions, rules, smallest_rungs
from meanwatch.monitoring.auto._records import EVENT, JOB, MOST_EVENTS_A_ROW, TRACKER
from meanwatch.monitoring.auto._results import KINDS, Drift, Model, Trace
from meanwatch.monitoring.auto._stored import pack, unpack
from meanwatch.series import DAY, Clock

Mask = NDArray[np.bool_]
_NO_EXPOSURES, _NO_HOLIDAYS = np.empty(0), np.empty(0, np.bool_)


@lru_cache(maxsize=64)
def _offset_all_day(clock: Clock, day: int) -> int | None:
    ends = np.array([day * DAY, (day + 1) * DAY - 1])
    first, last = (clock.to_wall(ends) - ends).tolist()
    return first if first == last else None


def _walls(times: Ints, clock: Clock) -> Ints:
    """`clock.to_wall`, which for a named zone costs far more than the rest of the work on one row."""
    offset = _offset_all_day(clock, times.item() // DAY) if clock.zone and len(times) == 1 else None
    return np.ascontiguousarray(clock.to_wall(times) if offset is None else times + offset)


def starting_rows(present: Mask, holidays: Mask) -> Any:
    """Which of each series' first rows to start from: no holidays, unless there is nothing else."""
    return np.where((present & ~holidays).any(axis=-1, keepdims=True), present & ~holidays, present)


def start_trackers(
    options: AutoOptions,
    seasons: list[Season],
    times: Ints,
    values: Floats,
    exposures: Floats | None,
    clock: Clock,
) -> tuple[Record, Record]:
    """A `TRACKER` and an empty table for each row of starting values."""
    trackers = np.zeros(len(values), TRACKER)
    tables = forecasting.start(trackers["panel"], times, values, exposures, seasons * options.seasons)
    trackers["smallest_rung"], trackers["calendar"] = smallest_rungs(options, values), clock.is_calendar
    trackers["sides"]["variance"] = trackers["local_variance"] = 1.0
    trackers["sides"]["cap"] = cap(options.alpha, options.confirm)
    rungs, which = np.unique(trackers["smallest_rung"], return_inverse=True)
    found, counts = zip(*(rules(options, rung) for rung in rungs.tolist()), strict=True)
    trackers["rules"], trackers["rung_count"] = np.array(found)[which], np.array(counts)[which]
    return trackers, tables


def early_note(tracker: Record, season: int) -> str | None:
    """For an alarm that this season, if it is not 0, might explain."""
    name = season and forecasting.season_name(tracker["panel"], season, tracker["calendar"])
    return (
        f"Raised before two cycles of a {name} season had been seen, so it may be part of one."
        if name
        else None
    )


class Tracker:
    """Forecasts a series row by row, and bets against the forecast. Make one with `start` or `from_state`.

    Results depend only on the rows so far, and not on how they were batched.
    """

    def __init__(self, options: AutoOptions, memory: Record, table: Record) -> None:
        self.options, self._memory, self._table = options, memory, table
        self._core: Record = np.frombuffer(memory, TRACKER)
        tracker = self._core[0]
        tracker["rules"], tracker["rung_count"] = rules(options, float(tracker["smallest_rung"]))

    @classmethod
    def start(
        cls,
        options: AutoOptions,
        times: Ints,
        values: Floats,
        exposures: Floats | None,
        clock: Clock,
        holidays: Mask | None = None,
    ) -> Self:
        """Settle the spacing, seasons, scales and starting values from the first 10 to 50 values.

        They are not learnt: pass them to `feed` next, untested.
        """
        present = ~np.isnan(values) if exposures is None else ~np.isnan(values) & (exposures > 0)
        if not present.any():
            raise ValueError("auto needs at least one value to start from")
        spacing = forecasting.usual_spacings(times[None, present]).item()
        used = None, present if holidays is None else starting_rows(present, holidays)
        seasons = forecasting.candidates(
            _walls(times[used][0, :1], clock).item(), spacing, clock.is_calendar, options.season
        )
        exposures = None if exposures is None else exposures[used]
        trackers, tables = start_trackers(
            options, seasons, times[used], values[used].astype(float), exposures, clock
        )
        return cls(options, trackers.view(np.uint8), tables[0])

    def feed(
        self,
        times: Ints,
        values: Floats,
        exposures: Floats | None,
        clock: Clock,
        holidays: Mask | None,
        untested: int,
    ) -> Trace:
        """Take the next rows, of which the first `untested` are only learnt from.

        A row is missing if its value is NaN or its exposure is not above 0. While an alarm is open, the
        statistic of its direction stays at the threshold.
        """
        times, count = np.ascontiguousarray(times, np.int64), len(values)
        if any(other is not None and len(other) != count for other in (times, exposures, holidays)):
            raise ValueError("times, values, exposures and holidays must be equally long")
        rows = (
            times,
            _walls(times, clock) if len(self._table) else times,
            np.ascontiguousarray(values, float),
            _NO_EXPOSURES if exposures is None else np.ascontiguousarray(exposures, float),
            _NO_HOLIDAYS if holidays is None else np.ascontiguousarray(holidays, bool),
        )
        trace, events = np.empty((count, 4)), np.empty(MOST_EVENTS_A_ROW + count // 64, EVENT)
        job, told = np.array([(0, count, untested)], JOB), list[Event]()
        while job.item()[0] < count:
            if found := tracking(job, self._core, self._table, *rows, trace, events):
                told += map(self._event, events[:found].tolist())
        return Trace(trace[:, 0], trace[:, 1], trace[:, 2], trace[:, 3], told)

    def _event(self, event: Record) -> Event:
        kind, _, time, side, raised, onset, value, statistic, mean, expected, unlearnt = event
        design = AutoDesign(DIRECTIONS[side], self.options.alpha, self.threshold)
        note = early_note(self._core[0], unlearnt)
        return Event(KINDS[kind], time, onset, mean, value, statistic, design, expected, raised, note)

    @property
    def threshold(self) -> float:
        """The statistic at which an alarm is raised."""
        return 1 / self.options.alpha

    @property
    def statistics(self) -> dict[str, float]:
        """The latest statistic of each direction watched; 0 before any row is tested."""
        shown = self._core[0]["sides"]["shown"].tolist()
        return {direction: shown[DIRECTIONS.index(direction)] for direction in self.options.directions}

    @property
    def open_alarms(self) -> list[Standing]:
        """The alarms that are neither cleared nor accepted, the oldest first. All go the same way."""
        tracker = self._core[0]
        return [
            Standing(DIRECTIONS[side], onset, seen / rows, expected / rows, time)
            for time, onset, _, rows, seen, expected, *_, side in tracker["open"][
                : tracker["open_count"]
            ].tolist()
            if DIRECTIONS[side] in self.options.directions
        ]

    def model(self) -> Model:
        """What the forecast now rests on."""
        tracker = self._core[0]
        expected, spread = float(tracker["expected"]), float(tracker["spread"])
        trend, correlation = forecasting.trends_and_correlations(self._core["panel"], self._core["expected"])
        caps = dict(zip(DIRECTIONS, tracker["sides"]["cap"].tolist(), strict=True))
        return Model(
            forecasting.seasons_in_use(tracker["panel"], tracker["calendar"]),
            trend.item(),
            correlation.item(),
            expected,
            spread,
            {one: rows_to_confirm(self.threshold, caps[one]) for one in self.options.directions},
        )

    def accept(self) -> list[Event]:
        """Accept every open alarm now. This is rare, so it runs uncompiled."""
        tracker, events = self._core.view(np.recarray)[0], np.zeros(MOST_EVENTS_A_ROW, EVENT)
        tracker.event_count = 0
        with np.errstate(all="ignore"):
            accept_all(tracker, events.view(np.recarray))
        tracker.sides["shown"] = tracker.sides["statistic"]
        return list(map(self._event, events[: tracker.event_count].tolist()))

    def drift(self) -> Drift:
        """How far the forecast has followed the series with no alarm."""
        panels = self._core["panel"]
        start, amount, spreads = (one.item() for one in forecasting.drifts(panels, self._table[None]))
        return Drift(amount, spreads, start, panels["drift_since"].item())

    @property
    def packed(self) -> tuple[bytes, bytes]:
        """The core, and the season tables, of which a row changes at most one slot for each season."""
        return pack(self._memory, self._table)

    @classmethod
    def from_state(cls, options: AutoOptions, core: bytes, tables: bytes) -> Self:
        """The tracker that `packed` describes. Raises ValueError if the bytes are damaged."""
        return cls(options, *unpack(core, tables))

    def __reduce__(self) -> tuple[object, tuple[AutoOptions, bytes, bytes]]:
        return self.from_state, (self.options, *self.packed)
