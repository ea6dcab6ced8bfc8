"""Running each series' tests: the twin of `Side` and `Guard`."""

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._jitable import jitable
from meanwatch._native import Kernel
from meanwatch.detection import next_sum
from meanwatch.monitoring._designs import sign_of_level
from meanwatch.monitoring.bulk._designing import design_side, flat_step
from meanwatch.monitoring.bulk._records import ALARM, NEVER, RULES, SERIES, SIDE, SIDE_SHIFT, Record
from meanwatch.monitoring.fixed._guards import FOR_GOOD, limits


@jitable
def _run(series: Record, side: Record, times: Ints, values: Floats, rules: Record, alarms: Record) -> int:
    """Fill the first of `alarms`, and give how many."""
    step = 0.0 if series.variance else flat_step(series)
    floor, flat, lifted = limits(
        side.sign, side.mean, side.variance, rules.cumulative, series.variance > 0, series.mean, step
    )
    offset, cap, threshold = side.sign * side.reference, side.sign * side.cap, side.threshold
    total, since, rows, onset, found, lows, highs, alarming = 0.0, 0.0, 0, 0, 0, 0, 0, False
    for row in range(series.tested, series.stop):
        faced = side.sign * values[row]
        if faced != faced:
            continue
        lows, highs = lows + 1 if faced < floor else 0, highs + 1 if faced > flat else 0
        faced = max(faced, lifted) if highs >= FOR_GOOD * rules.smooth else faced
        onset, since, rows = (row, 0.0, 0) if total == 0.0 else (onset, since, rows)
        since, rows, after = since + values[row], rows + 1, next_sum(total, faced, 1.0, offset, cap)
        if not (alarming and after == 0.0 and 0 < lows <= rules.smooth):
            total = min(after, threshold) if rules.holds else after
        if alarming and total == 0.0:
            alarms[found - 1].cleared, alarms[found - 1].mean, alarming = times[row], since / rows, False
        elif not alarming and total >= threshold:
            alarm, found, alarming = alarms[found], found + 1, True
            alarm.time, alarm.onset, alarm.cleared = times[row], times[onset], NEVER
    if alarming:
        alarms[found - 1].mean = since / rows
    side.statistic = total
    return found


def test_all(
    table: Record,
    sides: Record,
    times: Ints,
    values: Floats,
    rules: Record,
    near: Floats,
    far: Floats,
    alarms: Record,
) -> int:
    """Design and run each series' tests. `sides` has two for each. Gives how many `alarms` were filled."""
    rule, found, count = rules[0], 0, 2 if rules[0].sign == 2 else 1
    for index in range(len(table)):
        series = table[index]
        for place in range(0 if series.declined else count):
            side = sides[2 * index + place]
            side.sign = 1 - 2 * place if rule.sign == 2 else rule.sign
            if not side.sign:
                side.sign = sign_of_level(series.mean, rule.level, rule.factor, rule.sigmas)
            remarks = design_side(series, side, rule, near, far)
            series.declined |= remarks < 0
            series.remarks |= remarks << (SIDE_SHIFT * place)
        for place in range(0 if series.declined else count):
            raised = _run(series, sides[2 * index + place], times, values, rule, alarms[found:])
            for at in range(found, found + raised):
                alarms[at].series, alarms[at].side = index, place
            found += raised
    return found


testing = Kernel(test_all, SERIES, SIDE, np.int64, float, RULES, float, float, ALARM)
