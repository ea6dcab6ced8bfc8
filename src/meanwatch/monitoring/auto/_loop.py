"""The compiled loop: for each row, forecast it, bet on the error, clear, accept or raise, and learn."""

import math

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._native import Kernel
from meanwatch.forecasting import LARGEST, SLOT, Record, learn
from meanwatch.monitoring.auto._alarms import raise_alarm, review_accepted, review_open
from meanwatch.monitoring.auto._confirming import review_caps
from meanwatch.monitoring.auto._evidence import is_calm, suspects_further
from meanwatch.monitoring.auto._records import EVENT, JOB, MOST_EVENTS_A_ROW, TRACKER
from meanwatch.monitoring.auto._row import end_idle_jump, forecast_and_bet, is_due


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
            expected, spread, taken = forecast_and_bet(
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
                    if is_due(tracker, side, returning):
                        raise_alarm(tracker, events, side)
                    if len(trace) and tracker.rules.watched[side]:
                        trace[4 * row + 2 + side] = tracker.sides[side].shown
            end_idle_jump(tracker)
            calm = is_calm(tracker)
            review_caps(tracker, calm)
            learn(tracker.panel, table, exposure, holiday, calm, abs(tracker.held), suspects_further(tracker))
        found = tracker.event_count
    return found


tracking = Kernel(track, JOB, TRACKER, SLOT, np.int64, np.int64, float, float, np.bool_, float, EVENT)
