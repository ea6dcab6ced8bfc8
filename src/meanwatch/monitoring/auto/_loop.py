"""The compiled loop: for each row, forecast it, bet on the error, clear, accept or raise, and learn."""

import math

import numpy as np

from meanwatch import forecasting
from meanwatch._arrays import Floats, Ints
from meanwatch._native import Kernel
from meanwatch.forecasting import FEWEST, LARGEST, SLOT, WIDER, Record, clip
from meanwatch.monitoring.auto import _records as records
from meanwatch.monitoring.auto._alarms import raise_alarm, review_accepted, review_open
from meanwatch.monitoring.auto._confirming import review_caps
from meanwatch.monitoring.auto._errors import volatility
from meanwatch.monitoring.auto._evidence import best_rung, is_calm, restart, suspects_step, weigh
from meanwatch.monitoring.state._records import (
    EVENT,
    EVENTS,
    JOB,
    MOST_EVENTS_A_ROW,
    SERIES,
    TEST,
    UNFINISHED,
)
from meanwatch.monitoring.state._windows import begin

_LARGEST_GAP = 1e140  # its square can be summed


def _forecast_and_bet(
    tracker: Record, table: Record, time: int, wall: int, exposure: float, holiday: bool, tested: bool
) -> tuple[float, float, bool]:
    """Give what was expected of `tracker.value`, its spread, and whether the row is taken or left out."""
    panel = tracker.panel
    leader = panel.leader
    forecasting.predict(panel, table, time, wall, exposure, holiday)
    if holiday and not forecasting.is_weekly(panel, panel.leader):
        panel.leader = leader
        return math.nan, math.nan, False
    accepted = tracker.open[0].before if tracker.open_count else 0.0  # while a further step is still open
    level, usual = forecasting.next_level(panel), forecasting.error_spread(panel)
    expected = forecasting.in_units(panel, level + accepted)
    units = forecasting.jacobian(panel, panel.leader % 2, expected)
    spread = min(usual * volatility(tracker) * units, LARGEST)
    if math.isnan(tracker.value) or exposure <= 0:
        panel.leader = leader
        return expected, spread, False

    tracker.value, tracker.expected, tracker.spread = clip(tracker.value, LARGEST), expected, spread
    tracker.count += 1
    if forecasting.learn_resolution(panel, tracker.value, tracker.jump_rows != 0):
        level, usual = forecasting.next_level(panel), forecasting.error_spread(panel)
    forecasting.observe(panel, time, tracker.value, expected)
    steady = forecasting.steady_level(panel.views[panel.leader])
    steady = expected if steady == level else forecasting.in_units(panel, steady + accepted)
    weigh(tracker, panel.views[panel.leader].value - level, usual, steady, tested)
    return expected, spread, True


def _is_large_enough(tracker: Record, ladder: Record) -> bool:
    """Whether a side's change reaches `--min-change`."""
    rules, rung = tracker.rules, best_rung(tracker, ladder)
    least = rules.least_change * ladder.rows[rung] + rules.least_percent / 100 * abs(ladder.expected[rung])
    return bool(abs(ladder.seen[rung] - ladder.expected[rung]) >= least)


def _review(tracker: Record, events: Record) -> None:
    """Clear, accept and raise. A side waits while its evidence may be of an accepted alarm's return."""
    returning, threshold = review_accepted(tracker, events), tracker.rules.threshold
    if tracker.open_count:
        review_open(tracker, events)
    for side in range(2):
        ladder = tracker.sides[side]
        due = ladder.statistic >= threshold and not returning & (1 << side)
        if due and not _is_large_enough(tracker, ladder):
            restart(ladder)
            due = False
        ladder.shown = threshold if not due and _open_on(tracker, side) > 0 else ladder.statistic
        if due:
            raise_alarm(tracker, events, side)


def _open_on(tracker: Record, side: int) -> int:
    count = 0
    for index in range(tracker.open_count):
        count += tracker.open[index].side == side
    return count


def _end_idle_jump(tracker: Record, tested: bool) -> None:
    """Move to a jump that lasts and will raise no alarm, being untested or too small to matter."""
    ladder = tracker.sides[records.UP if tracker.jump_rows > 0 else records.DOWN]
    rows = abs(tracker.jump_rows)
    if rows > FEWEST and (not tested or ladder.fits[0] == 0 or rows >= records.MOST_COUNTED):
        tracker.early_step = tracker.early_step if tested else ladder.onsets[best_rung(tracker, ladder)]
        tracker.jump_rows = 0
        restart(ladder)
        forecasting.freeze(tracker.panel, 0)
        if not tracker.open_count:
            forecasting.move_level(tracker.panel)


def _add_to_baseline(series: Record, time: int, value: float) -> None:
    """What is reported as the baseline is the values that were only learnt from."""
    baseline, gap = series.baseline, clip(value - series.centre, _LARGEST_GAP)
    series.total += gap
    series.squares += gap * gap
    baseline.last, baseline.count = time, baseline.count + 1
    set_moments(series)


def set_moments(series: Record) -> None:
    """The baseline's mean and variance, from its sums."""
    baseline, total, count = series.baseline, series.total, max(series.baseline.count, 1)
    baseline.mean = series.centre + total / count
    baseline.variance = max(series.squares - total * total / count, 0.0) / max(count - 1, 1)


def show(tracker: Record, tests: Record) -> None:
    """Copy each side's statistic and its count of open alarms to its `TEST`."""
    for side in range(2):
        tests[side].statistic = tracker.sides[side].shown
        tests[side].alarms = _open_on(tracker, side) if tests[side].sign else 0


def track(
    jobs: Record,
    all_series: Record,
    tests: Record,
    trackers: Record,
    tables: Record,
    marks: Record,
    times: Ints,
    walls: Ints,
    values: Floats,
    exposures: Floats,
    holidays: Record,
    trace: Floats,
    kept: Ints,
    events: Record,
    tally: Ints,
) -> int:
    """Take each series through its job, until `events` could overflow.

    The arrays are as `States` and a `Batch` have them. `exposures` and `holidays` may be empty.
    """
    slots = len(tables) // len(trackers)
    for index in range(len(jobs)):
        job = jobs[index]
        series, tracker = all_series[job.place], trackers[job.place]
        begin(job, series, times, values, kept, tally)
        table = tables[job.place * slots : (job.place + 1) * slots]
        has_holidays = len(holidays) > 0 and series.baseline.spacing < records.NO_HOLIDAYS_FROM
        if job.row < job.until:
            tracker.event_count = tally[EVENTS]
        for row in range(job.row, job.until):
            if tracker.event_count + MOST_EVENTS_A_ROW > len(events):
                tally[UNFINISHED] = True
                return 0
            job.row, tracker.row, tracker.value = row + 1, row, values[row]
            exposure = min(exposures[row], LARGEST) if len(exposures) else math.nan
            holiday, tested = has_holidays and holidays[row], times[row] >= job.tested_from
            if not (tested or math.isnan(tracker.value)):
                _add_to_baseline(series, times[row], tracker.value)
            expected, spread, taken = _forecast_and_bet(
                tracker, table, times[row], walls[row], exposure, holiday, tested
            )
            if len(trace):
                trace[4 * row], trace[4 * row + 1] = expected, spread
            if not taken:
                continue
            if tested:
                _review(tracker, events)
                for side in range(2):
                    if len(trace) and tracker.rules.watched[side]:
                        trace[4 * row + 2 + side] = tracker.sides[side].shown
                tally[EVENTS] = tracker.event_count
            _end_idle_jump(tracker, tested)
            calm = is_calm(tracker)
            review_caps(tracker, calm)
            for number in range(1, tracker.panel.season_count):  # a row changes only the slot that it leaves
                season = tracker.panel.seasons[number]
                if season.filling >= 0 and season.filling != season.slot:
                    slot = job.place * slots + season.start + season.filling
                    marks[slot // records.PIECE] = records.UNSAVED
            jump_rows, suspect = abs(tracker.jump_rows), suspects_step(tracker)
            before = forecasting.own_spread(tracker.panel)
            forecasting.learn(tracker.panel, table, exposure, holiday, calm, jump_rows, suspect)
            growth = tracker.growth * forecasting.own_spread(tracker.panel) / before
            tracker.growth = clip(max(1.0, growth), 1e9) * tested
            tracker.grown_since = times[row] if tracker.growth < WIDER else tracker.grown_since
        if series.testing:
            show(tracker, tests[2 * job.place : 2 * job.place + 2])
        tally[UNFINISHED] |= job.row < job.stop
    return 0


tracking = Kernel(track, JOB, SERIES, TEST, records.TRACKER, SLOT, np.uint8, np.bool_, EVENT)
