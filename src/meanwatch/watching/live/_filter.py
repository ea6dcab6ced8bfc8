"""Which of a batch's rows each series takes now: not those seen before, doubtful or provisional."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from meanwatch._words import counted
from meanwatch.series import RECENT_TIMES, Clock, Rows, Stacked, part
from meanwatch.watching.live._numbering import Numbering
from meanwatch.watching.live._remembering import Seen, remember
from meanwatch.watching.live._states import LiveStates
from meanwatch.watching.live._update import Reading, Update
from meanwatch.watching.live._waiting import Waiting
from meanwatch.watching.live._wrong_times import LEAP, present, refutes, skipped_span, trusted_rows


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
