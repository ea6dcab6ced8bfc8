"""Scanning every series of a table, each seen whole; or only preparing them, for `inspect`."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise

import numpy as np
import polars as pl

from meanwatch._errors import MeanwatchError
from meanwatch._words import counted
from meanwatch.monitoring import (
    NEVER,
    Extent,
    Settings,
    States,
    check_stated,
    first_windows,
    fit_season,
    prepare,
)
from meanwatch.scanning._findings import Findings
from meanwatch.scanning._part import scan_part
from meanwatch.scanning._series import SeriesFindings, nothing_found
from meanwatch.scanning._together import Together, suggestion
from meanwatch.series import Tidy, gap_notes

_ROWS_AT_ONCE, _SERIES_AT_ONCE = 200_000, 2000
scan_series = scan_part  # old pickles name it

Track = Callable[[range], Iterable[int]]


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
        note = "Each period takes the mean of its rows. Pass --aggregate sum or count for another."
        return [*tidy.notes, note]
    return list(tidy.notes)


def scan_table(tidy: Tidy, settings: Settings, track: Track = iter, traced: bool = True) -> Findings:
    """Scan every series, and raise if none can be tested. `track` may show progress.

    Only if it is `traced` are the rows kept, with their forecasts and statistics.
    """
    tidy = in_zone(tidy, settings)
    extent = table_extent(tidy, settings)
    series = with_silence(scan_each(tidy, settings, extent, track, traced))
    notes = table_notes(tidy, settings) + ([] if settings.together else suggestion(series))
    if (settings.planned_series or math.inf) < (count := len(series) + series.slice_count):
        slices = " with the slices" * bool(series.slice_count)
        notes.append(
            f"The budget was planned for {settings.planned_series:,} series, but there are {count:,}{slices}."
        )
    clock = settings.preparation.clock(tidy.clock)
    findings = Findings(tidy.key_columns, tidy.value_name, clock, settings, series, notes)
    if len(series.reasons) == len(series):
        raise MeanwatchError(_why_none(findings))
    return findings


def scan_each(
    tidy: Tidy, settings: Settings, extent: Extent, track: Track = iter, traced: bool = True
) -> SeriesFindings:
    """In parts that bound the memory, on as many threads as polars uses."""
    if settings.duration("lag") and len(tidy.times):
        tidy = _settled(tidy, settings, extent and extent[1])
        extent = extent and (extent[0], int(settings.settled_until(None, extent[1])))
    together = Together(tidy, settings, extent) if settings.together and len(tidy.times) else None
    settings = together.settings if together else settings
    if settings.shared_budget and settings.planned_series is None:
        settings = settings.changed(planned_series=max(len(tidy.keys), 1))
    check_stated(settings)
    sizes = np.maximum(np.diff(tidy.starts), _ROWS_AT_ONCE // _SERIES_AT_ONCE)
    work = np.append(0, sizes.cumsum()) // _ROWS_AT_ONCE
    cuts = np.union1d(np.flatnonzero(np.diff(work, prepend=-1)), len(tidy.keys)).tolist()
    spans = [range(*ends) for ends in pairwise(cuts)]
    found = SeriesFindings(tidy.keys, settings, nothing_found(len(tidy.keys)))
    with ThreadPoolExecutor(pl.thread_pool_size()) as pool:
        parts = pool.map(lambda span: scan_part(tidy, span, settings, extent, traced, together), spans)
        for number, part in zip(track(range(len(spans))), parts, strict=True):
            span, part.table["part"] = spans[number], number
            found.table[span.start : span.stop] = part.table
            found.whole_seconds &= part.whole_seconds
            found.traces += part.traces
            for name in ("reasons", "notes", "alarms", "stretches"):
                getattr(found, name).update({span[at]: one for at, one in getattr(part, name).items()})
    if together:
        together.add_incidents(found)
    return found


def with_silence(series: SeriesFindings) -> SeriesFindings:
    """Mark those that the table has gone on without."""
    series.table["silent"] |= series.table["due"] < series.table["reach"].max(initial=NEVER)
    return series


def _settled(tidy: Tidy, settings: Settings, latest: int | None) -> Tidy:
    """Without the rows that `--lag` holds back, given the table's latest time."""
    lengths, notes = np.diff(tidy.starts), dict(tidy.series_notes)
    limits = [settings.settled_until(last, latest) for last in tidy.times[tidy.starts[1:] - 1].tolist()]
    _, starts, times, values, divisors = tidy.stacked().where(tidy.times <= np.repeat(limits, lengths))
    for index, count in enumerate((lengths - np.diff(starts)).tolist()):
        if count:
            note = f"--lag leaves {counted(count, 'row')} untested, as provisional."
            notes[index] = [*notes.get(index, ()), note]
    return replace(tidy, starts=starts, times=times, values=values, divisors=divisors, series_notes=notes)


def _why_none(findings: Findings) -> str:
    reasons = dict(sorted(findings.series.reasons.items()))
    if not reasons:
        return "there are no rows to scan. Check the file and any --where."
    reason = Counter(reasons.values()).most_common(1)[0][0]
    if len(reasons) == 1:
        return reason
    example = findings.series[next(place for place, own in reasons.items() if own == reason)]
    return f"none of the {len(reasons):,} series can be tested. For {findings.name(example)}: {reason}"


def prepare_table(tidy: Tidy, settings: Settings) -> Tidy:
    """Every series prepared, with the remarks that preparing makes."""
    tidy = in_zone(tidy, settings)
    extent, clock = table_extent(tidy, settings), settings.preparation.clock(tidy.clock)
    states = States(settings, len(tidy.keys))
    with np.errstate(invalid="ignore"):
        rows, failures = prepare(states, tidy.stacked(), tidy.clock, True, extent)
    if failures:
        raise MeanwatchError(next(iter(failures.values())))
    gaps, notes, skipped = gap_notes(rows, clock), {}, dict(tidy.skipped)
    for place, preparer in states.preparers.items():
        notes[place] = tidy.series_notes.get(place, []) + preparer.notes(tidy.clock, True, extent)
        notes[place] += [gaps[place]] if place in gaps else []
    if period := settings.fixed_season:
        windows = first_windows(states, rows, clock)
        for place in states.preparers:
            times, values, _ = rows.rows(place)
            try:
                season = fit_season(*windows.rows(place)[:2], period, clock)[0]
                values[:] = season.remove(times, values, period, clock)
            except MeanwatchError as error:
                skipped.setdefault(place, str(error))
    tidy = replace(tidy, starts=rows.starts, times=rows.times, values=rows.values, divisors=None, clock=clock)
    return replace(tidy, skipped=skipped, series_notes=notes, notes=table_notes(tidy, settings))
