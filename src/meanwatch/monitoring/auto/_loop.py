"""The compiled loop: for each row, forecast it, bet on the error, clear, accept or raise, and learn."""

import math

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._jitable import jitable
from meanwatch._native import Kernel
from meanwatch.forecasting import (
    LARGEST,
    SLOT,
    Record,
    clip,
    error_spread,
    freeze,
    in_units,
    is_weekly,
    jacobian,
    learn,
    learn_resolution,
    move_level,
    next_level,
    observe,
    predict,
    steady_level,
)
from meanwatch.monitoring.auto._alarms import raise_alarm, review_accepted, review_open
from meanwatch.monitoring.auto._confirming import review_caps
from meanwatch.monitoring.auto._errors import volatility
from meanwatch.monitoring.auto._evidence import is_calm, suspects_further, weigh
from meanwatch.monitoring.auto._records import DOWN, EVENT, JOB, MOST_COUNTED, MOST_EVENTS_A_ROW, TRACKER, UP

_LONGEST_IDLE_JUMP = 8  # rows


@jitable
def _forecast_and_bet(
    tracker: Record, table: Record, time: int, wall: int, exposure: float, holiday: bool, tested: bool
) -> tuple[float, float, bool]:
    """Give what was expected of `tracker.value`, its spread, and whether the row is taken or left out."""
    panel = tracker.panel
    leader = panel.leader
    predict(panel, table, time, wall, exposure, holiday)
    if holiday and not is_weekly(panel, panel.leader):
        panel.leader = leader
        return math.nan, math.nan, False
    accepted = tracker.open[0].before if tracker.open_count else 0.0  # while a further step is still open
    level, usual = next_level(panel), error_spread(panel)
    expected = in_units(panel, level + accepted)
    spread = min(usual * volatility(tracker) * jacobian(panel, panel.leader % 2, expected), LARGEST)
    if math.isnan(tracker.value) or exposure <= 0:
        panel.leader = leader
        return expected, spread, False

    tracker.value, tracker.expected, tracker.spread = clip(tracker.value, LARGEST), expected, spread
    tracker.count += 1
    if learn_resolution(panel, tracker.value, tracker.jump_rows != 0):
        level, usual = next_level(panel), error_spread(panel)
    observe(panel, time, tracker.value, expected)
    steady = steady_level(panel.views[panel.leader])
    steady = expected if steady == level else in_units(panel, steady + accepted)
    weigh(tracker, panel.views[panel.leader].value - level, usual, steady, tested)
    return expected, spread, True


@jitable
def _is_due(tracker: Record, side: int, returning: int) -> bool:
    """Whether a side is to raise an alarm now. Also sets the statistic that it shows."""
    ladder, threshold = tracker.sides[side], tracker.rules.threshold
    # An alarm the other way waits until those that are open have cleared, which one value cannot do.
    free = tracker.open_count == 0 or tracker.open[0].side == side
    due = ladder.statistic >= threshold and free and not returning & (1 << side)
    ladder.shown = threshold if tracker.open_count and free and not due else ladder.statistic
    return bool(due)


@jitable
def _end_idle_jump(tracker: Record) -> None:
    """Move to a jump that lasts and will raise no alarm, being untested or too small to matter."""
    ladder, rows = tracker.sides[UP if tracker.jump_rows > 0 else DOWN], abs(tracker.jump_rows)
    if rows > _LONGEST_IDLE_JUMP and (ladder.cusums[0] == 0 or rows >= MOST_COUNTED):
        tracker.jump_rows = 0
        freeze(tracker.panel, 0)
        if not tracker.open_count:
            move_level(tracker.panel)


def track(
    jobs: Record,
    trackers: Record,
    tables: Record,
    times: Ints,
    walls: Ints,
    values: Floats,
    exposures: Floats,
    holidays: Record,
    trace: Floats,
    events: Record,
) -> int:
    """Take each tracker through the rows of its job, and give the number of events.

    It stops early if `events` could overflow, and may then be called again. `trace` gets four numbers a
    row. It, `exposures` and `holidays` may be empty.
    """
    found, slots = 0, len(tables) // len(jobs)
    for index in range(len(jobs)):
        job, tracker, table = jobs[index], trackers[index], tables[index * slots : (index + 1) * slots]
        tracker.event_count = found
        for row in range(job.row, job.stop):
            if tracker.event_count + MOST_EVENTS_A_ROW > len(events):
                return int(tracker.event_count)
            job.row, tracker.row, tracker.value = row + 1, row, values[row]
            exposure = min(exposures[row], LARGEST) if len(exposures) else math.nan
            holiday, tested = len(holidays) > 0 and holidays[row], row >= job.tested
            expected, spread, taken = _forecast_and_bet(
                tracker, table, times[row], walls[row], exposure, holiday, tested
            )
            if len(trace):
                trace[4 * row], trace[4 * row + 1] = expected, spread
                trace[4 * row + 2] = trace[4 * row + 3] = math.nan
            if not taken:
                continue
            if tested:
                returning = review_accepted(tracker, events)
                if tracker.open_count:
                    review_open(tracker, events)
                for side in range(2):
                    if _is_due(tracker, side, returning):
                        raise_alarm(tracker, events, side)
                    if len(trace) and tracker.rules.watched[side]:
                        trace[4 * row + 2 + side] = tracker.sides[side].shown
            _end_idle_jump(tracker)
            calm = is_calm(tracker)
            review_caps(tracker, calm)
            jump_rows, suspect = abs(tracker.jump_rows), suspects_further(tracker)
            learn(tracker.panel, table, exposure, holiday, calm, jump_rows, suspect)
        found = tracker.event_count
    return found


tracking = Kernel(track, JOB, TRACKER, SLOT, np.int64, np.int64, float, float, np.bool_, float, EVENT)
