"""Rows with a wrong time. One that is far ahead would make every true row late, so it waits for proof.

The rules are in docs/reference/sources.md.
`recent` is always a series' latest distinct times, and `period` the length
of `--every` in ticks, or 0.
"""

import math
import time

import numpy as np

from meanwatch._arrays import Ints
from meanwatch.preparing import MOST_PERIODS
from meanwatch.series import DAY, SECOND, YEAR, Clock, usual_spacing
from meanwatch.watching._real_time import unix_time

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
