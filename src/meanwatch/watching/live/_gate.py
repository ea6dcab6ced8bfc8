"""Which of a batch's rows a series takes now: not those with doubtful times, nor those still provisional."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from meanwatch._words import counted
from meanwatch.series import Clock
from meanwatch.watching.live._seen import REMEMBERED_TIMES
from meanwatch.watching.live._strays import present, refutes, skipped_span, trusted_rows
from meanwatch.watching.live._update import Reading, Update
from meanwatch.watching.live._waiting import Rows, Waiting, part

if TYPE_CHECKING:
    from meanwatch.watching.live._series import LiveSeries


class Gate(NamedTuple):
    """For one batch. What it holds back stays in the series. `latest` is the source's latest time."""

    series: LiveSeries
    clock: Clock
    reading: Reading
    latest: int | None
    update: Update

    def unless_refuted(self, rows: Rows) -> Rows:
        """The rows; and those before them too, if together they show the series' own times to be wrong."""
        series, clock = self.series, self.clock
        last = series.waiting.times.item(-1) if series.waiting else series.seen.last
        if not len(rows[0]) or last is None or rows[0].item(0) >= last:
            return rows
        if (span := skipped_span(series.recent, clock)) is None:
            return rows
        start, stop = rows[0].searchsorted(span[0], "right"), rows[0].searchsorted(span[1])
        if start == stop:
            return rows
        series.strays = self._with(series.strays, part(rows, slice(start, stop)))
        if not refutes(series.strays.times[series.strays.times < span[1]], span[1], series.period):
            series.strays = series.strays.part(slice(REMEMBERED_TIMES))
            return rows
        rows = self._with(series.strays, part(rows, slice(stop, None))).rows
        series.forget_times()
        series.restart(f"its rows show that {clock.label(span[1])} was a wrong time", self.update)
        return rows

    def trusted(self, rows: Rows) -> Rows:
        """The rows, new or held, but for those after a leap that nothing confirms yet."""
        series, clock = self.series, self.clock
        recent, given = series.recent, rows[0]
        last = recent[-1] if recent else -math.inf
        held = series.strays if series.strays and series.strays.times[0] > last else None
        rows = self._with(held, rows).rows if held else rows
        if not len(rows[0]) or rows[0].item(-1) <= last:
            return rows
        cut, series.strays = trusted_rows(recent, rows[0], series.period, clock, self.latest), None
        if cut == len(rows[0]):
            return rows
        ahead, moment = part(rows, slice(cut, None)), rows[0].item(cut)
        where = "in the future" if moment > present(clock) else "ahead of the series' other times"
        if held and cut and rows[0][cut - 1] > last:  # the series goes on without them
            ahead = part(ahead, np.flatnonzero(np.isin(ahead[0], given)))
            if dropped := len(rows[0]) - cut - len(ahead[0]):
                series.seen.late += dropped
                self.update.refused.append(
                    f"{counted(dropped, 'row')} left out: {clock.label(moment)} was wrong."
                )
        if len(ahead[0]):
            series.strays = Waiting.of(ahead, self.reading.number)
        if len(ahead[0]) and not held:
            self.update.notes.append(
                f"{clock.label(moment)} is far {where}, and waits for rows that confirm it."
            )
        return part(rows, slice(cut))

    def _with(self, held: Waiting | None, rows: Rows) -> Waiting:
        series = self.series
        new = Waiting.of(rows, self.reading.number)
        return held.revised_by(new, series.seen.repeats, self.reading.overlaps) if held else new

    def settled(self, given: Rows) -> Rows:
        """The rows, new or waiting, that are old enough to test. The others wait."""
        series = self.series
        rows = self._with(series.waiting, given)
        until = series.monitor.settings.settled_until(
            given[0].item(-1) if len(given[0]) else None, self.latest
        )
        # Rows that were tested before the lag was raised are replays, and need not wait.
        until = until if series.seen.last is None else max(until, series.seen.last)
        cut = int(np.count_nonzero(rows.times <= until))
        series.waiting = rows.part(slice(cut, None)) if cut < len(rows.times) else None
        return rows.part(slice(cut)).rows
