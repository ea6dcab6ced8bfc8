"""The compiled loop: each row goes through a guard to each direction's CUSUM or ladder."""

import math
import sys

from meanwatch._arrays import Floats, Ints
from meanwatch._native import Kernel
from meanwatch.detection import advance, after_alarm, leading_rung, next_sum, offset, review
from meanwatch.monitoring.fixed import _records as fixed
from meanwatch.monitoring.state import _records as records
from meanwatch.monitoring.state._records import Record
from meanwatch.monitoring.state._states import begin

_OUTLIER, _CORRECTION = 10, 4  # deviations; running totals are often corrected, so less is enough there
_LASTING = 3  # consecutive values
_ROUNDING = 1e-9
_LARGEST = sys.float_info.max  # a sum must not overflow, since a state holds only finite numbers


def _set_guard(side: Record, baseline: Record, rules: Record) -> None:
    """A lone value under `floor` does not clear an alarm.

    Once the values keep above a `flat` baseline, each counts as at least `lifted`, however little it differs.
    """
    mean, deviation, is_flat = side.sign * side.mean, math.sqrt(side.variance), baseline.variance == 0
    side.floor, side.flat = -math.inf, math.inf
    if rules.cumulative:
        side.floor = max(mean - _CORRECTION * deviation, 0.0 if side.sign > 0 and mean >= 0 else -math.inf)
    elif side.count and deviation > 0 and not is_flat:
        side.floor = mean - _OUTLIER * deviation
    if is_flat and side.count_size > 0 and not (rules.placed or (rules.scaled and baseline.mean != 0)):
        side.flat = side.sign * baseline.mean + _ROUNDING * abs(baseline.mean)
        side.lifted = side.sign * baseline.mean + side.count_size


def _added(total: float, value: float) -> float:
    return max(-_LARGEST, min(_LARGEST, total + value))


def _step_cusum(side: Record, rules: Record, time: int, value: float, signed: float, spared: bool) -> int:
    total = 0.0 if rules.restarts and side.statistic >= side.threshold else side.statistic
    if total == 0.0:
        side.onset, side.total, side.rows = time, 0.0, 0
    side.total, side.rows = _added(side.total, value), side.rows + 1
    cap = math.inf if math.isnan(side.cap) else side.sign * side.cap
    total = next_sum(total, signed, 1.0, side.sign * side.reference, cap)
    if spared and total == 0.0:
        return 0
    side.statistic, event = after_alarm(total, side.threshold, side.alarms > 0, rules.holds > 0)
    return event


def _step_ladder(
    side: Record,
    rules: Record,
    time: int,
    value: float,
    signed: float,
    spared: bool,
    runs: Floats,
    onsets: Ints,
) -> int:
    count, width = side.rung_count, len(onsets)
    depths, weights = runs[fixed.DEPTHS * width :][:count], runs[fixed.WEIGHTS * width :][:count]
    sums, cusums = runs[fixed.SUMS * width :][:count], runs[fixed.CUSUMS * width :][:count]
    totals, counts = runs[fixed.TOTALS * width :], runs[fixed.COUNTS * width :]
    for rung in range(count):
        if side.alarms:  # no rung's own sums are needed, so their room keeps what a spared value restores
            totals[rung], counts[rung] = sums[rung], cusums[rung]
        elif cusums[rung] == 0:
            totals[rung], counts[rung] = 0.0 + value, 1.0
        else:
            totals[rung], counts[rung] = _added(totals[rung], value), counts[rung] + 1
    z = min((side.sign * signed - side.centre) * side.scale, side.ceiling) - offset(side.change)
    statistic = advance(z, time, side.largest_bet, depths, weights, sums, cusums, onsets)
    if side.alarms:
        side.total, side.rows = _added(side.total, value), side.rows + 1
    else:
        leader = leading_rung(weights, sums)
        side.onset, side.total, side.rows = onsets[leader], totals[leader], int(counts[leader])
    alarming, hold = side.alarms > 0, rules.holds > 0
    statistic, event = review(statistic, side.threshold, alarming, hold, weights, sums, cusums)
    if event < 0 or (event and rules.restarts):
        for rung in range(count):
            sums[rung], cusums[rung] = (totals[rung], counts[rung]) if spared else (0.0, 0.0)
        if spared:
            return 0
    side.statistic = statistic
    return event


def _step(side: Record, rules: Record, time: int, value: float, runs: Floats, onsets: Ints) -> int:
    """Test one value. Gives 1 if it raises an alarm, -1 if it clears one, or else 0."""
    signed = side.sign * value
    if signed < side.floor:
        side.run = min(side.run, 0) - 1
    else:
        side.run = max(side.run, 0) + 1 if signed > side.flat else 0
    # One row affects as many values as are smoothed.
    signed = max(signed, side.lifted) if side.run >= _LASTING * rules.smooth else signed
    spared = side.alarms > 0 and -rules.smooth <= side.run < 0
    if side.rung_count:
        return _step_ladder(side, rules, time, value, signed, spared, runs, onsets)
    return _step_cusum(side, rules, time, value, signed, spared)


def test_rows(
    jobs: Record,
    all_series: Record,
    sides: Record,
    rungs: Floats,
    onsets: Ints,
    all_rules: Record,
    times: Ints,
    values: Floats,
    tested: Floats,
    trace: Floats,
    kept: Ints,
    events: Record,
    tally: Ints,
) -> int:
    """Take each series through its job, until `events` could overflow. The arrays are as in a `Batch`."""
    rules, width = all_rules[0], len(onsets) // len(sides)
    for index in range(len(jobs)):
        job = jobs[index]
        series, first = all_series[job.place], 2 * job.place
        begin(job, series, times, values, kept, tally)
        baseline = series.baseline
        for at in range(first, first + 2):
            _set_guard(sides[at], baseline, rules)
        while job.row < job.until:
            if tally[records.EVENTS] + records.MOST_EVENTS_A_ROW > len(events):
                tally[records.UNFINISHED] = True
                return 0
            row, value, before = job.row, tested[job.row], tally[records.EVENTS]
            job.row += 1
            for at in range(first, first + 2):
                side, found = sides[at], 0
                if side.sign and value == value:
                    runs = rungs[at * fixed.RUNG_RUNS * width : (at + 1) * fixed.RUNG_RUNS * width]
                    found = _step(side, rules, times[row], value, runs, onsets[at * width : (at + 1) * width])
                if len(trace) and side.sign:
                    trace[4 * row], trace[4 * row + 1] = baseline.mean, math.sqrt(baseline.variance)
                    trace[4 * row + 2 + at - first] = side.statistic
                for number in range(abs(found) + (found > 0 and rules.restarts > 0)):
                    event, side.alarms = events[tally[records.EVENTS]], found > 0 and number == 0
                    event.kind = records.RAISED if side.alarms else records.CLEARED
                    event.side = at - first
                    event.raised = records.NEVER
                    event.row, event.time, event.onset, event.value = row, times[row], side.onset, value
                    event.statistic, event.mean = side.statistic, side.total / side.rows
                    event.expected = baseline.mean
                    tally[records.EVENTS] += 1
            if rules.relearns and tally[records.EVENTS] > before:  # any window is dropped with the baseline
                tally[records.KEPT] -= job.kept
                job.until, job.kept, job.complete = job.row, 0, False
        tally[records.UNFINISHED] |= job.row < job.stop
    return 0


testing = Kernel(test_rows, records.JOB, records.SERIES, fixed.SIDE, fixed.RULES, records.EVENT)
