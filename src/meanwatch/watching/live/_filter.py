"""Which rows each series takes now (none seen before, doubtful or provisional), and how far it has come.

A row with a wrong time far ahead would make every true row late, so it waits for proof. The rules are in
docs/reference/sources.md. `recent` is always a series' latest distinct times, and `period` the length
of `--every` in ticks, or 0.
"""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from meanwatch._arrays import Ints
from meanwatch._words import counted
from meanwatch.monitoring import NEVER
from meanwatch.preparing import MOST_PERIODS
from meanwatch.series import DAY, RECENT_TIMES, SECOND, YEAR, Clock, Rows, Stacked, part, usual_spacing
from meanwatch.watching._progress import Reading
from meanwatch.watching._real_time import unix_time
from meanwatch.watching.live._details import Numbering, Waiting
from meanwatch.watching.live._remembering import Seen, remember
from meanwatch.watching.live._states import LiveStates, Update

LEAP = 10  # usual steps
PROOF = 3  # distinct times
_PROOF_OF_FUTURE = 64
_KNOWN_PACE = 8  # times; before that a leap must be ten times as long
_LONG_BREAK, _ENDLESS_BREAK = 1000, 1_000_000  # periods


def present(clock: Clock) -> float:
    """The latest time that is not in the future, allowing for a zone that is not known."""
    if not clock.is_calendar:
        return math.inf
    return unix_time() * SECOND + (600 * SECOND if clock.kind == "instant" else DAY)


def is_now(moment: int, step: int, clock: Clock) -> bool:
    """Whether the real clock confirms this time."""
    shifts = (0,) if clock.kind == "instant" else (0, time.localtime().tm_gmtoff)
    ages = ((unix_time() + shift) * SECOND - moment for shift in shifts)
    return clock.is_calendar and any(-step <= age <= LEAP * step for age in ages)


def distinct(times: Ints) -> Ints:
    """Of times that are in order."""
    return times[np.concatenate(([True], times[1:] != times[:-1]))] if len(times) else times


def trusted_rows(recent: list[int], times: Ints, period: int, clock: Clock, source: int | None) -> int:
    """How many of these rows come before a leap that nothing confirms. `source` is its latest time."""
    last = recent[-1] if recent else -math.inf
    if len(recent) > 2 and times.item(-1) - last <= 2 * min(recent[-1] - recent[-2], recent[-2] - recent[-3]):
        return len(times)  # the pace that it has just taken up needs no proof
    known = np.concatenate((np.array(recent, np.int64), distinct(times[times > last])))[-256:]
    if len(known) <= PROOF:
        return len(times)
    gaps, step, end, now = np.diff(known), max(usual_spacing(known), period), len(known), present(clock)
    for at in (np.flatnonzero(gaps > LEAP * step)[::-1] + 1).tolist():
        moment = known.item(at)
        needed = _PROOF_OF_FUTURE if moment > now >= known[at - 1] else PROOF
        confirmed = moment <= max(last, -math.inf if source is None else source + step)
        confirmed |= at < _KNOWN_PACE and moment <= now and gaps[at - 1] <= LEAP * LEAP * step
        if confirmed or end - at >= needed or is_now(moment, step, clock):
            break
        end = at
    while end < len(known) and gaps[end - 1] <= max(LEAP * step, 1.5 * gaps[: end - 1].max(initial=0)):
        end += 1  # as long as a pause that the series has made before, such as a night
    return len(times) if end == len(known) else int(times.searchsorted(known[end]))


def skipped_span(recent: list[int], clock: Clock) -> tuple[float, int] | None:
    """The times that a series has passed over, if its own latest times may be what is wrong."""
    now = present(clock)
    if recent and recent[-1] > now:
        past = [moment for moment in recent if moment <= now]
        floor = past[-1] if past else now - 2 * DAY if len(recent) > PROOF else -math.inf
        return floor, recent[len(past)]
    if 0 < len(recent) <= PROOF:
        return recent[-2] if len(recent) > 1 else -math.inf, recent[-1]
    return None


def refutes(times: Ints, later: int, period: int) -> bool:
    """Whether these times show that a series is nowhere near the `later` one."""
    times = distinct(times)
    return len(times) >= PROOF and later - times.item(-1) > LEAP * max(usual_spacing(times), period)


def _long_break(period: int, clock: Clock) -> int:
    return max(_LONG_BREAK * period, YEAR * clock.is_calendar)


def breaks(last: int | None, known: int, times: Ints, period: int, clock: Clock) -> list[int]:
    """The rows that follow a gap too long to fill with periods, such as that after a row of 1970.

    The series had so many `known` times before them, and that `last` one.
    """
    endless = min(max(_ENDLESS_BREAK * period, YEAR * clock.is_calendar), MOST_PERIODS * period)
    shortest = min(_long_break(period, clock), endless)
    if not (period and len(times)) or times.item(-1) - (times.item(0) if last is None else last) <= shortest:
        return []
    gaps = np.diff(times, prepend=times[0] if last is None else last)
    young = np.cumsum(gaps > 0) + max(known, 1) <= PROOF + 1
    return [int(row) for row in np.flatnonzero(gaps > np.where(young, shortest, endless))]


def true_start(times: Ints, period: int, clock: Clock) -> int:
    """The first of a source's times, leaving aside a minority that lie ages before the others."""
    times = np.unique(times)
    after = np.flatnonzero(np.diff(times[: len(times) // 2 + 2]) > _long_break(period, clock)) + 1
    return times.item(after[-1] if len(after) else 0)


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
