"""The ladder over one series, and over many in step. The second runs the first on each column.

A series' `memory` is five runs of one number for each rung: depths, weights, sums, CUSUMs and onsets.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba import types

from meanwatch._arrays import Floats, Ints
from meanwatch._compile import compiled
from meanwatch.detection.methods._bets import advance, leading_rung, review

LOW, HIGH, CENTRE, SCALE, OFFSET, CEILING, LARGEST_BET, THRESHOLD, RUNGS = range(9)  # places among the terms
_REAL, _WHOLE, _FLAG = types.float64, types.int64, types.boolean


def _advance_series(
    values: Floats,
    statistic: Floats,
    events: Ints,
    first: int,
    terms: Floats,
    memory: Floats,
    hold: bool,
    restart: bool,
    shown: float,
    alarming: bool,
    onset: int,
) -> tuple[int, int, float, bool, int]:
    """As the CUSUM's kernel: fill `statistic` until the values end, one is refused, or `events` is full."""
    rungs, threshold, found = len(memory) // 5, terms[THRESHOLD], 0
    depths, weights = memory[:rungs], memory[rungs : 2 * rungs]
    sums, cusums, onsets = memory[2 * rungs : 3 * rungs], memory[3 * rungs : 4 * rungs], memory[4 * rungs :]
    for i in range(len(values)):
        x = values[i]
        if not (x >= terms[LOW] and x <= terms[HIGH]):
            if x == x:
                return i, found, shown, alarming, onset
            statistic[i] = shown
            continue
        z = min((x - terms[CENTRE]) * terms[SCALE], terms[CEILING]) - terms[OFFSET]
        shown = advance(z, first + i, terms[LARGEST_BET], depths, weights, sums, cusums, onsets)  # type: ignore[arg-type]
        onset = onset if alarming else int(onsets[leading_rung(weights, sums)])
        shown, event = review(shown, threshold, alarming, hold, weights, sums, cusums)
        statistic[i] = shown
        if event:
            alarming = event > 0 and not restart
            if not alarming:
                sums[:], cusums[:] = 0.0, 0.0
            events[found, 0], events[found, 1] = first + i, onset if event > 0 else -1
            found += 1
            if found == len(events):
                return i + 1, found, shown, alarming, onset
    return len(values), found, shown, alarming, onset


def _advance_fleet(
    block: Floats,
    terms: Floats,
    statistics: Floats,
    onsets: Ints,
    memory: Floats,
    start: int,
    stop: int,
    first: int,
    hold: bool,
    restart: bool,
) -> tuple[bool, Ints]:
    """Advance series `start` to `stop` of a `Bank`. Gives whether all was acceptable, and the alarms."""
    rows, found, place = len(block), 0, 5 * int(terms[RUNGS, :start].sum())
    alarms, events = np.empty((rows + 1, 3), np.int64), np.empty((rows + 1, 2), np.int64)
    column, statistic, own = np.empty(rows), np.empty(rows), np.empty(len(terms))
    for series in range(start, stop):
        for row in range(rows):
            column[row] = block[row, series]
        for term in range(len(own)):
            own[term] = terms[term, series]
        size, alarming = 5 * int(own[RUNGS]), onsets[series] < 0
        onset = ~onsets[series] if alarming else onsets[series]
        kept, shown = memory[place : place + size], statistics[series]
        taken, count, statistics[series], alarming, onset = _advance_series(
            column, statistic, events, first, own, kept, hold, restart, shown, alarming, onset
        )
        if taken < rows:
            return False, alarms[:0]
        place, onsets[series] = place + size, ~onset if alarming else onset
        if found + count > len(alarms):
            alarms = np.concatenate((alarms, alarms))
        for event in range(count):
            alarms[found, 0], alarms[found, 1], alarms[found, 2] = series, events[event, 0], events[event, 1]
            found += events[event, 1] >= 0
    return True, alarms[:found]


@cache
def series_kernel() -> Callable[..., Any]:
    """`_advance_series` as machine code."""
    arrays = types.Array(_REAL, 1, "C", readonly=True), _REAL[::1], _WHOLE[:, ::1]
    return compiled(
        _advance_series, (*arrays, _WHOLE, _REAL[::1], _REAL[::1], _FLAG, _FLAG, _REAL, _FLAG, _WHOLE)
    )


@cache
def fleet_kernel() -> Callable[..., Any]:
    """`_advance_fleet` as machine code."""
    arrays = types.Array(_REAL, 2, "C", readonly=True), _REAL[:, ::1], _REAL[::1], _WHOLE[::1], _REAL[::1]
    return compiled(_advance_fleet, (*arrays, _WHOLE, _WHOLE, _WHOLE, _FLAG, _FLAG), _advance_series)
