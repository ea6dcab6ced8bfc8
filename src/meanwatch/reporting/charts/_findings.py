"""A scan's findings as pictures, and the most urgent of them as one chart."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from meanwatch._words import counted, percent_change
from meanwatch.monitoring import NOT_BACK
from meanwatch.reporting._summary import most_urgent, promise_in_words, tally
from meanwatch.reporting.charts._plot import Mark, Picture, chart
from meanwatch.reporting.charts._scales import time_scale
from meanwatch.scanning import Finding, Findings
from meanwatch.series import SECOND

if TYPE_CHECKING:
    from altair import VConcatChart

MOST_SERIES = 6
CHANGES = {"up": "rise", "down": "fall"}


def picture_of(findings: Findings, finding: Finding) -> Picture:
    """One series with every baseline that it had. Positions are its times, in seconds or plain units."""
    x = finding.times / SECOND
    starts = {id(part.tests): float(x[part.start]) for part in reversed(finding.tested)}
    ends = {id(part.tests): float(x[part.start + len(part.statistics[0]) - 1]) for part in finding.tested}
    marks = []
    for tests in finding.baselines:
        start, end = starts[id(tests)], ends[id(tests)]
        first = start if tests.first is None else tests.first / SECOND
        if tests.first is not None and tests.last is not None:
            marks.append(Mark("window", first, tests.last / SECOND))
        if tests.model is None:
            marks.append(Mark("mean", first, end, tests.mean))
        for design in tests.designs:
            if design.level is not None:
                marks.append(Mark("level", start, end, design.level, design.direction))
            marks.append(Mark("threshold", start, end, design.threshold, design.direction))
    for alarm in finding.alarms:
        onset, design = alarm.onset / SECOND, alarm.design
        end = float(x[-1]) if alarm.ended is None else alarm.ended / SECOND
        marks.append(Mark("alarm", alarm.time / SECOND, end, design.threshold, design.direction, onset))
        if alarm.accepted is not None:
            marks.append(Mark("accepted", onset, alarm.accepted / SECOND, alarm.mean))
    watched = {mark.direction for mark in marks if mark.kind == "threshold"}
    statistics = {direction: finding.trace(direction)[0] for direction in CHANGES if direction in watched}
    forecast = {}
    if any(part.forecast for part in finding.tested):
        expected, spread = finding.forecast()
        low = np.maximum(expected - 2 * spread, -np.inf if (finding.values < 0).any() else 0.0)
        forecast = {"expected": expected, "low": low, "high": expected + 2 * spread}
    clock, span = findings.clock, (int(finding.times[0]), int(finding.times[-1]))
    if clock.kind == "instant":
        offsets = dict.fromkeys(str(clock.label(tick))[-6:] for tick in span)
        x_title = clock.zone or " to ".join(f"UTC{offset}".removesuffix("+00:00") for offset in offsets)
    else:
        x_title = {"row": "row", "number": ", ".join(findings.settings.time) or "time"}.get(clock.kind, "")
    words = x_title, value_in_words(findings), findings.name(finding), state_in_words(findings, finding)
    return Picture(x, finding.values, statistics, marks, forecast, time_scale(*span, clock), *words)


def value_in_words(findings: Findings) -> str:
    """What the values are once prepared: 'new cases per population, mean of the last 3'."""
    settings, name = findings.settings, findings.value_name
    steps = [
        ("new " if settings.cumulative else "") + name + (f" per {settings.per}" if settings.per else ""),
        settings.aggregate and f"{settings.aggregate} for each {settings.every or 'time'}",
        settings.every and not settings.aggregate and f"every {settings.every}",
        settings.smooth > 1 and f"mean of the last {settings.smooth}",
        settings.fixed_season and f"less its {settings.season} pattern",
    ]
    return ", ".join(step for step in steps if step)


def time_in_words(findings: Findings, tick: int) -> str:
    """One time, for a person."""
    return str(findings.clock.label(tick)).replace("T", " ")


def row_or_time(findings: Findings, tick: int) -> str:
    """One time within a sentence, where a row's number needs its noun."""
    return ("row " if findings.clock.kind == "row" else "") + time_in_words(findings, tick)


def state_in_words(findings: Findings, finding: Finding) -> str:
    """Where a series stands, in one line."""
    words = _alarm_in_words(findings, finding)
    if finding.doubt == NOT_BACK:
        words += " But it has not come back."
    elif finding.doubt:
        words += f" In doubt: a {finding.doubt}."
    if not finding.silent or finding.last is None:
        return words
    silence = f"Silent: no value since {time_in_words(findings, finding.last)}."
    return silence if finding.status == "quiet" else f"{silence} {words}"


def _alarm_in_words(findings: Findings, finding: Finding) -> str:
    alarm = finding.latest_alarm
    if alarm is None:
        return f"Skipped: {finding.reason}" if finding.reason else "Quiet: no alarm."
    raised, onset, cleared, accepted = (
        row_or_time(findings, tick or 0) for tick in (alarm.time, alarm.onset, alarm.cleared, alarm.accepted)
    )
    change, at = CHANGES[alarm.design.direction], "on" if findings.clock.kind == "date" else "at"
    if findings.settings.auto and (share := percent_change(alarm.mean, alarm.expected)):
        change += f" of {share[1:]}"
    if alarm.cleared is None and alarm.accepted is not None:
        return f"Shifted: a {change}, with onset {at} {onset}, was accepted as the norm {at} {accepted}."
    if alarm.cleared is None:
        on = [one.time for one in finding.alarms if one.ended is None]
        if min(on) < alarm.time:
            since = row_or_time(findings, min(on))
            return f"In alarm since {since}. Raised again {at} {raised}: a {change}, with onset {at} {onset}."
        return f"In alarm since {raised}: a {change}, with onset {at} {onset}."
    if alarm.cleared == alarm.time:
        return f"Last alarm {at} {raised}: a {change}, with onset {at} {onset}."
    return f"Recovered {at} {cleared} from a {change}, with alarm {at} {raised}."


def left_out(findings: Findings) -> str | None:
    """What to say if the chart cannot show every series."""
    shown = min(sum(len(group.series) for group in findings.alike if group.first.reason is None), MOST_SERIES)
    if shown == len(findings.series):
        return None
    return f"the {f'{shown} ' if shown > 1 else ''}most urgent of {len(findings.series):,} series"


def findings_chart(findings: Findings) -> VConcatChart:
    """The most urgent series that were tested."""
    shown = most_urgent(findings, MOST_SERIES, lambda finding: finding.reason is None)
    pictures = [picture_of(findings, finding) for finding in shown]
    if len(findings.series) == 1:
        return chart(pictures).properties(padding=16)
    title = f"{counted(len(findings.series), 'series')}: {tally(findings)}"
    selection = f"This shows {part}. " if (part := left_out(findings)) else ""
    return chart(pictures, title, selection + promise_in_words(findings)).properties(padding=16)
