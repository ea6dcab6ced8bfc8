"""Which rows each series takes now (none seen before, doubtful or provisional), and how far it has come."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from meanwatch._arrays import Ints
from meanwatch._words import counted
from meanwatch.monitoring import NEVER
from meanwatch.series import RECENT_TIMES, Clock, Rows, Stacked, part
from meanwatch.watching._progress import Reading
from meanwatch.watching.live._details import Numbering, Waiting
from meanwatch.watching.live._remembering import Seen, remember
from meanwatch.watching.live._states import LiveStates, Update
from meanwatch.watching.live._wrong_times import (
    LEAP,
    PROOF,
    is_now,
    present,
    refutes,
    skipped_span,
    trusted_rows,
)


def follow_on(states: LiveStates, rows: Stacked) -> Any:
    """Whether each series' rows all come after its latest time with no leap, and it holds none back."""
    found, filled = np.zeros(len(rows.places), bool), np.flatnonzero(rows.lengths)
    if not len(filled):
        return found
    places, firsts = rows.places[filled], rows.starts[filled]
    known, is_new = states.latest_times(places), states.live["memory"]["times"][places] == 0
    steps, earlier, none = np.diff(rows.times, prepend=0), np.diff(known), np.iinfo(np.int64).max
    steps[firsts] = np.where(is_new, 0, rows.times[firsts] - known[:, -1])
    shortest = np.minimum.reduceat(np.where(steps > 0, steps, none), firsts)
    shortest = np.minimum(shortest, earlier.min(axis=1, where=earlier > 0, initial=none))
    shortest = np.maximum(shortest, states.period)
    found[filled] = (is_new | (steps[firsts] > 0)) & (np.maximum.reduceat(steps, firsts) / LEAP <= shortest)
    if states.waiting or states.doubtful:
        found &= ~np.isin(rows.places, [*states.waiting, *states.doubtful])
    return found


class RowFilter(NamedTuple):
    """For one batch. What it holds back stays in the states. `latest` is the source's latest time."""

    states: LiveStates
    clock: Clock
    reading: Reading
    latest: int | None
    update: Update

    def new_rows(self, rows: Stacked) -> Stacked:
        """Those to test now. Only a series whose rows do not plainly follow on is looked at by itself."""
        states, timed, lags = self.states, self.clock.kind != "row", self.states.settings.duration("lag")
        if timed:
            rows = _each(rows, ~follow_on(states, rows), self._trusted)
        if lags or states.waiting:
            remember(states, rows, waiting=True)
            rows = _each(rows, np.isin(rows.places, [*states.waiting]) | bool(lags), self._settled)
        filled = rows.lengths > 0
        firsts = np.append(rows.times, 0)[rows.starts[:-1]]
        again = filled & ((firsts <= states.last_times(rows.places)) | (not timed))
        new = _each(rows, again, self._unseen)
        states.live["reading"][rows.places[filled]] = self.reading.number + 1
        return new

    def _unless_refuted(self, place: int, rows: Rows) -> Rows:
        """The rows; and those before them too, if together they show the series' own times to be wrong."""
        states, clock, recent = self.states, self.clock, self.states.recent(place)
        if not (len(rows[0]) and recent) or rows[0].item(0) >= recent[-1]:
            return rows
        if (span := skipped_span(recent, clock)) is None:
            return rows
        start, stop = rows[0].searchsorted(span[0], "right"), rows[0].searchsorted(span[1])
        if start == stop:
            return rows
        doubtful = self._with(place, states.doubtful.get(place), part(rows, slice(start, stop)))
        if not refutes(doubtful.times[doubtful.times < span[1]], span[1], states.period):
            states.doubtful[place] = doubtful.part(slice(RECENT_TIMES))
            return rows
        rows = self._with(place, doubtful, part(rows, slice(stop, None))).rows
        states.forget_rows(place)
        self.update.restart(states, place, f"its rows show that {clock.label(span[1])} was a wrong time")
        return rows

    def _trusted(self, place: int, rows: Rows) -> Rows:
        """The rows, new or held, but for those after a leap that nothing confirms yet."""
        rows = self._unless_refuted(place, rows)
        states, clock, recent, given = self.states, self.clock, self.states.recent(place), rows[0]
        last, doubtful = recent[-1] if recent else -math.inf, states.doubtful.get(place)
        held = doubtful if doubtful and doubtful.times[0] > last else None
        rows = self._with(place, held, rows).rows if held else rows
        if not len(rows[0]) or rows[0].item(-1) <= last:
            return rows
        states.doubtful.pop(place, None)
        if (cut := trusted_rows(recent, rows[0], states.period, clock, self.latest)) == len(rows[0]):
            return rows
        ahead, moment = part(rows, slice(cut, None)), rows[0].item(cut)
        where = "in the future" if moment > present(clock) else "ahead of the series' other times"
        note, label = partial(self.update.note, place), clock.label(moment)
        if held and cut and rows[0][cut - 1] > last:  # the series goes on without them
            ahead = part(ahead, np.flatnonzero(np.isin(ahead[0], given)))
            if dropped := len(rows[0]) - cut - len(ahead[0]):
                states.live["memory"]["late"][place] += dropped
                note(f"{counted(dropped, 'row')} left out: {label} was wrong.")
        if len(ahead[0]):
            states.doubtful[place] = Waiting.of(ahead, self.reading.number)
        if len(ahead[0]) and not held:
            note(f"{label} is far {where}, and waits for rows that confirm it.")
        return part(rows, slice(cut))

    def _with(self, place: int, held: Waiting | None, rows: Rows) -> Waiting:
        new = Waiting.of(rows, self.reading.number)
        ties = self.states.live["repeats"].item(place)
        return held.revised_by(new, ties, self.reading.overlaps) if held else new

    def _settled(self, place: int, given: Rows) -> Rows:
        """The rows, new or waiting, that are old enough to test. The others wait."""
        states = self.states
        rows = self._with(place, states.waiting.pop(place, None), given)
        until = states.settings.settled_until(given[0].item(-1) if len(given[0]) else None, self.latest)
        # Rows that were tested before the lag was raised are replays, and need not wait.
        cut = int(np.count_nonzero(rows.times <= max(until, int(states.last_times(place)))))
        if cut < len(rows.times):
            states.waiting[place] = rows.part(slice(cut, None))
        return part(rows.rows, slice(cut))

    def _unseen(self, place: int, rows: Rows) -> Rows:
        """The rows that the series has not had. Those without times are numbered first."""
        states, overlaps, last = self.states, self.reading.overlaps, int(self.states.last_times(place))
        begins = states.live["reading"].item(place) != self.reading.number + 1
        if self.clock.kind == "row":
            numbering = states.numberings.setdefault(place, Numbering())
            if begins:
                numbering.begin(rows[1], max(last, 0), overlaps)
            rows = numbering.number(rows[1]), rows[1], rows[2]
        if rows[0].item(0) > last:
            return rows
        return part(rows, Seen(states, place).new_rows(rows[0], rows[1], begins, overlaps))


def _each(rows: Stacked, which: Any, change: Callable[[int, Rows], Rows]) -> Stacked:
    """With the rows of the series that are marked changed, one series at a time."""
    indexes = np.flatnonzero(which).tolist()
    return rows.replacing({at: change(rows.places.item(at), rows.rows(at)) for at in indexes})


def note_reach(states: LiveStates, rows: Stacked, clock: Clock) -> None:
    """Set each series' latest time once it has taken these rows. A young or future one is unreliable."""
    places, live, parts = rows.places, states.live, {}
    doubtful = ~follow_on(states, rows) & (rows.lengths > 0)
    for index in np.flatnonzero(doubtful).tolist():
        place, times = places.item(index), rows.rows(index)[0]
        if (doubtful := states.doubtful.get(place)) and doubtful.times[-1] < times[0]:
            times = np.concatenate((doubtful.times, times))
        recent = states.recent(place)
        times = times[: trusted_rows(recent, times, states.period, clock, None)]
        times = times[~np.isin(times, recent)] if len(recent) <= PROOF else times[-1:]
        parts[index] = times, np.zeros(len(times)), None
    rows = rows._replace(divisors=None).replacing(parts)
    latest, known = states.last_times(places), live["memory"]["times"][places]
    for index, place in enumerate(places.tolist()) if states.waiting else ():
        if place in states.waiting:
            latest[index], known[index] = (recent := states.recent(place))[-1], len(recent)
    filled, distinct = rows.lengths > 0, np.diff(rows.times, prepend=0) != 0
    distinct[rows.starts[:-1][filled]] = True
    latest[filled] = np.maximum(latest[filled], rows.times[rows.starts[1:][filled] - 1])
    live["reach"][places] = latest
    live["reliable"][places] = (known + rows.counts(distinct) > PROOF) & (latest <= present(clock))


def source_reach(states: LiveStates, places: Ints, step: int, clock: Clock) -> int | None:
    """The latest time of these series. One whose clock may be wrong counts if near the others, or now."""
    times, reliable = states.live["reach"][places], states.live["reliable"][places] > 0
    others = np.unique(times[~reliable & (times != NEVER)])
    counted = times[reliable] if reliable.any() else others[others <= present(clock)]
    if not len(counted):
        return others.item(-1) if len(others) else None
    latest = int(counted.max())
    for moment in others[others > latest].tolist():
        if moment - latest <= LEAP * step or is_now(moment, step, clock):
            latest = moment
    return latest
