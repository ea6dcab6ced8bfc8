"""Scanning every series of a table, each seen whole."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._errors import MeanwatchError
from meanwatch._words import counted
from meanwatch.detection import check_length
from meanwatch.monitoring import BaselineTests, Outcome, SeriesMonitor, Settings, check_stated
from meanwatch.scanning._finding import Episode, Finding
from meanwatch.scanning._findings import Findings
from meanwatch.scanning._many import scan_together
from meanwatch.scanning._series import SeriesFindings
from meanwatch.series import (
    RECENT_TIMES,
    Clock,
    Tidy,
    gap_notes,
    longest_pause,
    reliable_times,
    usual_spacing,
)

Extent = tuple[int, int] | None


def in_zone(tidy: Tidy, settings: Settings) -> Tidy:
    """The table on the clock of `--timezone`."""
    clock = settings.zoned(tidy.clock)
    if clock is tidy.clock:
        return tidy
    note = (
        f"The times have no offset, so they are taken as UTC and shown in {clock.zone}. "
        "If they are local times already, leave out --timezone."
    )
    return replace(tidy, clock=clock, notes=tidy.notes + [note] * (tidy.clock.kind == "local"))


def table_extent(tidy: Tidy, settings: Settings) -> Extent:
    """Check the settings against the table; give its first and last time if counts or `--lag` need them."""
    settings.check_clock(tidy.clock)
    settings.preparation.check(tidy)
    needed = (settings.aggregate == "count" or settings.lag) and len(tidy.times)
    return (int(tidy.times.min()), int(tidy.times.max())) if needed else None


def table_notes(tidy: Tidy, settings: Settings) -> list[str]:
    """The reader's remarks, and what was assumed in preparing."""
    if settings.every and not settings.aggregate and not settings.cumulative:
        return [
            *tidy.notes,
            "Each period takes the mean of its rows. Pass --aggregate sum or count for another.",
        ]
    return list(tidy.notes)


def scan_table(tidy: Tidy, settings: Settings, track: Callable[[range], Iterable[int]] = iter) -> Findings:
    """Scan every series, and raise if none can be tested. `track` may show progress."""
    tidy = in_zone(tidy, settings)
    extent = table_extent(tidy, settings)
    planned = settings
    if settings.shared_budget and settings.planned_series is None:
        planned = settings.changed(planned_series=max(len(tidy.keys), 1))
    check_stated(planned)
    series = scan_each(tidy, planned, extent, track)
    series.judge_silence()
    notes = table_notes(tidy, settings)
    if (planned.planned_series or len(series)) < len(series):
        notes.append(
            f"The budget was planned for {planned.planned_series:,} series, but there are {len(series):,}."
        )
    findings = Findings(
        tidy.key_columns, tidy.value_name, settings.preparation.clock(tidy.clock), settings, series, notes
    )
    if all(finding.reason is not None for finding in series):
        raise MeanwatchError(_why_none(findings))
    return findings


def scan_each(
    tidy: Tidy, settings: Settings, extent: Extent, track: Callable[[range], Iterable[int]] = iter
) -> SeriesFindings:
    """The usual series together, and the others one by one."""
    if settings.duration("lag") and len(tidy.times):
        tidy = _settled(tidy, settings, extent and extent[1])
        extent = extent and (extent[0], int(settings.settled_until(None, extent[1])))
    columns, alone = scan_together(tidy, settings, extent), np.ones(len(tidy.keys), bool)
    if columns:
        alone[columns.series["series"].to_numpy()] = False
    places = np.flatnonzero(alone).tolist()
    scan_one = partial(scan_series, tidy, settings=settings, extent=extent)
    made = {places[at]: scan_one(places[at]) for at in track(range(len(places)))}
    return SeriesFindings(tidy.keys, made, columns, scan_one)


def _settled(tidy: Tidy, settings: Settings, latest: int | None) -> Tidy:
    """Without the rows that `--lag` holds back, given the table's latest time."""
    lengths, notes = np.diff(tidy.starts), dict(tidy.series_notes)
    limits = [settings.settled_until(last, latest) for last in tidy.times[tidy.starts[1:] - 1].tolist()]
    kept = np.flatnonzero(tidy.times <= np.repeat(limits, lengths))
    starts = kept.searchsorted(tidy.starts)
    for index, count in enumerate((lengths - np.diff(starts)).tolist()):
        if count:
            notes[index] = [
                *notes.get(index, ()),
                f"--lag leaves {counted(count, 'row')} untested, as provisional.",
            ]
    divisors = None if tidy.divisors is None else tidy.divisors[kept]
    return replace(
        tidy,
        starts=starts,
        times=tidy.times[kept],
        values=tidy.values[kept],
        divisors=divisors,
        series_notes=notes,
    )


def _why_none(findings: Findings) -> str:
    if not findings.series:
        return "there are no rows to scan. Check the file and any --where."
    reason = Counter(finding.reason for finding in findings.series).most_common(1)[0][0]
    if len(findings.series) == 1:
        return str(reason)
    example = next(finding for finding in findings.series if finding.reason == reason)
    return (
        f"none of the {len(findings.series):,} series can be tested. For {findings.name(example)}: {reason}"
    )


def scan_series(tidy: Tidy, index: int, settings: Settings, extent: Extent) -> Finding:
    """Scan one series. One that cannot be tested is skipped, with its reason."""
    times, values, divisors = tidy.rows(index)
    finding = Finding(tidy.keys[index], tidy.skipped.get(index), notes=list(tidy.series_notes.get(index, ())))
    monitor = SeriesMonitor(settings)
    try:
        if finding.reason is not None:
            raise MeanwatchError(finding.reason)
        outcome = monitor.feed(times, values, divisors, tidy.clock, whole=True, extent=extent)
    except MeanwatchError as error:
        finding.reason, finding.observations = str(error), int(np.count_nonzero(np.isfinite(values)))
        finding.missing = len(values) - finding.observations
        _note_latest(finding, settings.preparation.labels(times, tidy.clock), values, tidy.clock)
        return finding
    clock = settings.preparation.clock(tidy.clock)
    finding.times, finding.values, finding.observations = outcome.times, outcome.values, monitor.observations
    finding.missing, finding.doubt = monitor.missing, monitor.doubt
    finding.notes += (
        outcome.refused + monitor.notes(tidy.clock, True, extent) + gap_notes(outcome.times, clock)
    )
    _note_latest(finding, outcome.times, outcome.values, clock)
    start = outcome.tested[0].start if outcome.tested else len(outcome.values)
    tested = outcome.values[start:]
    if not np.count_nonzero(tested == tested):
        finding.reason = _why_untested(monitor, outcome, clock)
        return finding
    finding.tested, finding.alarms = outcome.tested, _episodes(outcome)
    finding.baselines = list({id(part.tests): part.tests for part in outcome.tested}.values())
    for tests in finding.baselines:
        finding.notes += [note for note in tests.remarks(clock) if note not in finding.notes]
        if tests.spacing is None:
            tests.spacing = usual_spacing(outcome.times) or None
    if early := [alarm for alarm in finding.alarms if alarm.note]:
        others = f" (and {len(early) - 1:,} before it)" if len(early) > 1 else ""
        finding.notes.append(f"The alarm of {clock.label(early[-1].time)}{others}: {early[-1].note}")
    if monitor.reason:
        finding.notes.append(f"No new baseline could be learnt after the last alarm: {monitor.reason}")
    if settings.fixed_season:
        _remove_season_from_baselines(finding, settings, clock)
    return finding


def _note_latest(finding: Finding, times: Ints, values: Floats, clock: Clock) -> None:
    """Set when the series last had a value, and whether its own rows go on too long without one."""
    if not len(times):
        return
    heard, reached = times[np.isfinite(values)], reliable_times(times[None, -RECENT_TIMES:]).item()
    finding.last = heard.item(-1) if len(heard) else None
    due = -math.inf if finding.last is None else finding.last + longest_pause(heard)
    finding.silent = reached > due
    if clock.kind != "row":  # row numbers say nothing of other series
        finding.due, finding.reach = due, reached


def _why_untested(monitor: SeriesMonitor, outcome: Outcome, clock: Clock) -> str:
    if not monitor.observations:
        return "it has no values once prepared. Check the value column, and the preparing flags."
    if monitor.reason:
        return monitor.reason
    window = monitor.window
    if window and monitor.settings.auto and window.counts == "values":
        return (
            f"it has {counted(monitor.observations, 'value')}, and --auto learns from "
            f"{monitor.settings.default_rows} before it tests. Give it more, or lower --baseline-rows."
        )
    if window and not monitor.auto:
        try:
            check_length(len(window.values))
        except MeanwatchError as error:
            return str(error)
    return (
        "there is nothing after the baseline to test: "
        f"the data end at {clock.label(int(outcome.times[-1]))}. "
        "End the baseline earlier."
    )


def _episodes(outcome: Outcome) -> list[Episode]:
    """Join each alarm to its acceptance and its clearing."""
    episodes: list[Episode] = []
    known: dict[tuple[str, int | None], Episode] = {}
    for event in outcome.events:
        name = event.design.direction, event.raised
        if event.kind == "alarm":
            known[name] = Episode(
                event.design, event.time, event.onset, event.mean, event.expected, event.note
            )
            episodes.append(known[name])
            continue
        episode = known[name]
        if episode.accepted is None:
            episode.mean, episode.expected = event.mean, event.expected
        setattr(episode, event.kind, event.time)
    for standing in outcome.tested[-1].tests.standing:
        episode = known[standing.direction, standing.raised]
        episode.mean, episode.expected = standing.mean, standing.expected
    return episodes


def _remove_season_from_baselines(finding: Finding, settings: Settings, clock: Clock) -> None:
    """Show the untested rows without the pattern too, each by that of the baseline after it."""
    period, done = settings.fixed_season, 0
    ends = [(part.tests, part.start, len(part.statistics[0])) for part in finding.tested]
    for tests, start, length in [*ends, (finding.baselines[-1], len(finding.times), 0)]:
        if isinstance(tests, BaselineTests) and tests.season and period:
            rows = slice(done, start)
            finding.values[rows] = tests.season.remove(
                finding.times[rows], finding.values[rows], period, clock
            )
        done = start + length
