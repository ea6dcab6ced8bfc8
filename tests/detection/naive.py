"""The slow, obvious twin of every fast path."""

import math


def naive_run(values, step, threshold, after_alarm="hold"):
    """The statistic after each value, and the alarms as (index, onset, cleared)."""
    total, shown, onset, on, statistic, alarms = 0.0, 0.0, None, False, [], []
    for index, x in enumerate(values):
        if not math.isnan(x):
            if total == 0:
                onset = index
            total = max(0.0, total + step(x))
            if total >= threshold and not on:
                alarms.append([index, onset, None])
                on = True
            if after_alarm == "hold":
                total = min(total, threshold)
            shown = total
            if on and after_alarm == "restart":
                total = 0.0
            if on and total == 0:
                alarms[-1][2], on = index, False
        statistic.append(shown)
    return statistic, [tuple(alarm) for alarm in alarms]


def mean_change_step(design):
    """The step of the Mean-Change Test, from a design's public fields."""
    cap, reference = design.cap, design.reference
    if design.direction == "up":
        return lambda x: (x if cap is None else min(x, cap)) - reference
    return lambda x: reference - (x if cap is None else max(x, cap))


def triples(run):
    return [(alarm.index, alarm.onset, alarm.cleared) for alarm in run.alarms]
