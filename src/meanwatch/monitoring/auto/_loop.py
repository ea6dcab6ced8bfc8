"""The compiled loop: for each row, forecast it, bet on the error, clear, accept or raise, and learn."""

import math

import numpy as np

from meanwatch import forecasting
from meanwatch._arrays import Floats, Ints
from meanwatch._native import Kernel
from meanwatch.forecasting import FEWEST, LARGEST, SLOT, WIDER, Record, clip
from meanwatch.monitoring.auto import _evidence as evidence, _peers as peers, _records as records
from meanwatch.monitoring.auto._alarms import raise_alarm, review_accepted, review_open
from meanwatch.monitoring.auto._evidence import best_rung, in_data, in_own, restart, volatility, weigh
from meanwatch.monitoring.auto._records import TRACKER
from meanwatch.monitoring.state import _records as state
from meanwatch.monitoring.state._records import EVENTS, MOST_EVENTS_A_ROW, UNFINISHED
from meanwatch.monitoring.state._states import begin

_LARGEST_GAP = 1e140  # its square can be summed


def _forecast_and_bet(tracker: Record, table: Record, row: Record, tested: bool) -> bool:
    """Note in the `row` what was expected of `tracker.given`, and say whether it is taken or left out."""
    panel = tracker.panel
    leader = panel.leader
    forecasting.predict(panel, table, row.time, row.wall, row.exposure, row.holiday)
    if row.holiday and not forecasting.is_weekly(panel, panel.leader):
        panel.leader, row.expected, row.spread = leader, math.nan, math.nan
        return False
    accepted = tracker.open[0].before if tracker.open_count else 0.0  # while a further step is still open
    level, usual = forecasting.next_level(panel), forecasting.error_spread(panel)
    expected = forecasting.in_units(panel, level + accepted)
    units = forecasting.jacobian(panel, panel.leader % 2, expected)
    row.expected = in_data(tracker, expected)
    row.spread = min(usual * volatility(tracker) * units * tracker.factor, LARGEST)
    if math.isnan(tracker.given) or row.exposure <= 0:
        panel.leader = leader
        return False

    tracker.given, tracker.expected = clip(tracker.given, LARGEST), expected
    tracker.value = in_own(tracker, tracker.given)
    tracker.count += 1
    # Peers' moves are finer than a count, so a tracker that has peers is told the resolution.
    if not row.related and forecasting.learn_resolution(panel, tracker.value, tracker.jump_rows != 0):
        level, usual = forecasting.next_level(panel), forecasting.error_spread(panel)
    forecasting.observe(panel, row.time, tracker.value, expected)
    steady = forecasting.steady_level(panel.views[panel.leader])
    steady = expected if steady == level else forecasting.in_units(panel, steady + accepted)
    weigh(tracker, panel.views[panel.leader].value - level, usual, steady, tested)
    tracker.expected, tracker.spread = row.expected, row.spread
    return True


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


def _learn(tracker: Record, table: Record, marks: Record, first_slot: int, row: Record, tested: bool) -> None:
    """Learn from a row that was taken, and mark the piece of `table` that it may change."""
    _end_idle_jump(tracker, tested)
    panel, calm = tracker.panel, evidence.is_calm(tracker)
    evidence.review_caps(tracker, calm)
    for number in range(1, panel.season_count):  # a row changes only the slot that it leaves
        season = panel.seasons[number]
        if season.filling >= 0 and season.filling != season.slot:
            marks[(first_slot + season.start + season.filling) // records.PIECE] = records.UNSAVED
    before, jump_rows = forecasting.own_spread(panel), abs(tracker.jump_rows)
    suspect = evidence.suspects_step(tracker)
    forecasting.learn(panel, table, row.exposure, row.holiday, calm, jump_rows, suspect)
    growth = tracker.growth * forecasting.own_spread(panel) / before
    tracker.growth = clip(max(1.0, growth), 1e9) * tested
    tracker.grown_since = row.time if tracker.growth < WIDER else tracker.grown_since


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
    rivals: Record,
    choices: Record,
    tables: Record,
    marks: Record,
    times: Ints,
    walls: Ints,
    values: Floats,
    exposures: Floats,
    holidays: Record,
    factors: Floats,
    shifts: Floats,
    trace: Floats,
    errors: Record,
    kept: Ints,
    events: Record,
    tally: Ints,
    spare: Record,
    rows: Record,
) -> int:
    """Take each series through its job, until `events` could overflow.

    The arrays are as `States` and a `Batch` have them. `exposures` and `holidays` may be empty, and so are
    those from `rivals` to `errors` that only `together` needs. The last two are one record each, to work in.
    """
    slots, together, row = len(tables) // len(trackers), len(factors) > 0, rows[0]
    for index in range(len(jobs)):
        job = jobs[index]
        place = job.place
        series, leader = all_series[place], trackers[place]
        begin(job, series, times, values, kept, tally)
        has_holidays = len(holidays) > 0 and series.baseline.spacing < records.NO_HOLIDAYS_FROM
        if job.row < job.until:
            leader.event_count = tally[EVENTS]
        for at in range(job.row, job.until):
            if leader.event_count + MOST_EVENTS_A_ROW > len(events):
                tally[UNFINISHED] = True
                return 0
            job.row, row.time, row.wall = at + 1, times[at], walls[at]
            row.exposure = min(exposures[at], LARGEST) if len(exposures) else math.nan
            row.holiday, due, taken = has_holidays and holidays[at], times[at] >= job.tested_from, 0
            if not (due or math.isnan(values[at])):
                _add_to_baseline(series, times[at], values[at])
            has_peers = together and not math.isnan(factors[at])
            if together and not math.isnan(values[at]):
                peers.choose(choices[place], trackers, rivals, spare, place, has_peers)
            if has_peers:
                choices[place].factor, choices[place].shift = factors[at], shifts[at]

            for related in range(1 + together):
                leads = not together or related == choices[place].related
                tracker, first_slot = leader if leads else rivals[place], place * slots
                tracker.row, tracker.given, row.related = at, values[at], related
                tracker.factor, tracker.shift = 1.0, 0.0
                if related:
                    alone = rivals[place] if leads else leader
                    first_slot += peers.join(tracker, alone, choices[place], has_peers or leads)
                table, tested = tables[first_slot : (place + 1) * slots], due and leads
                is_taken = _forecast_and_bet(tracker, table, row, tested)
                if leads and len(trace):
                    trace[4 * at], trace[4 * at + 1] = row.expected, row.spread
                if not is_taken:
                    continue
                if together:
                    peers.note_errors(tracker, errors[at], leads, related)
                if tested:
                    _review(tracker, events)
                    for side in range(2):
                        if len(trace) and tracker.rules.watched[side]:
                            trace[4 * at + 2 + side] = tracker.sides[side].shown
                    tally[EVENTS] = tracker.event_count
                _learn(tracker, table, marks, first_slot, row, tested)
                taken += 1
            if taken == 2:
                peers.score(choices[place], leader, rivals[place])
        if series.testing:
            show(leader, tests[2 * place : 2 * place + 2])
        tally[UNFINISHED] |= job.row < job.stop
    return 0


tracking = Kernel(
    track,
    *(state.JOB, state.SERIES, state.TEST, TRACKER, TRACKER, records.CHOICE, SLOT, np.uint8, np.bool_),
    *(records.ERRORS, state.EVENT, TRACKER, records.ROW),
)
