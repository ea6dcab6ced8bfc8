"""A table in the terminal, for someone with thousands of series: a scan's findings, or how it was read."""

from collections.abc import Collection
from typing import Any

import numpy as np
import polars as pl

from meanwatch._words import counted, figure, percent_change
from meanwatch.reporting import _summary as summary
from meanwatch.reporting.terminal._incidents import print_incidents
from meanwatch.reporting.terminal._printing import note, print_table, say
from meanwatch.scanning import Finding, Findings, with_keys
from meanwatch.series import KINDS_IN_WORDS, Tidy, in_words, usual_spacing

_MOST_ROWS = 20
_MOST_KINDS = 6
_NUMBERS = ("baseline mean", "level", "mean since", "expected", "seen", "change", "missing")


def print_notes(findings: Findings) -> None:
    """The remarks on the table, and on its series by kind."""
    named = [(findings.name(group.first), group) for group in findings.alike]
    remarks = [(name, text) for name, group in named for text in group.first.notes]
    sizes = {name: len(group.series) for name, group in named}
    for line in (*findings.notes, *summary.grouped(remarks, _MOST_KINDS, len(findings.series), sizes)):
        note(f"note: {line}")


def print_findings(findings: Findings) -> None:
    """The most urgent series or incidents, a count of the rest, why any were skipped, and the promise."""
    if findings.settings.together:
        print_incidents([one.data(findings.clock) for one in findings.series.incidents])
        _print_series(findings, ("silent",))  # which no incident tells of
    else:
        _print_series(findings, summary.STATUS_WORDS.keys() - {"skipped"})
    skipped = [(findings.name(one.first), one.first.reason) for one in findings.alike if one.first.reason]
    for line in summary.grouped(skipped, _MOST_KINDS, len(findings.series)):
        say(f"Skipped {line}")
    say(f"{counted(len(findings.series), 'series')}: {summary.tally(findings)}.")
    say(summary.promise_in_words(findings))


def _print_series(findings: Findings, statuses: Collection[str]) -> None:
    shown = summary.most_urgent(findings, _MOST_ROWS, lambda one: summary.shown_status(one) in statuses)
    if findings.settings.together and not shown:
        return
    times = ("in alarm since", "alarm", "onset", "accepted", "cleared")
    names = ("status", "direction", *times, *_NUMBERS, "last value", "doubt")
    rows = [_row(findings, finding) for finding in shown]
    used = [name for name in names if any(row.get(name) for row in rows)]
    keys = (finding.key or [findings.value_name] for finding in shown)
    cells = [[*key, *(row.get(name, "") for name in used)] for key, row in zip(keys, rows, strict=True)]
    print_table([*(findings.key_columns or ["series"]), *used], cells, _NUMBERS)
    listable = sum(len(one.series) for one in findings.alike if summary.shown_status(one.first) in statuses)
    if more := listable - len(shown):
        rest = summary.tally(findings, shown, skipped=False)
        say(f"... and {more:,} more ({rest}). --format csv or --report lists them all.")
    say()


def _row(findings: Findings, finding: Finding) -> dict[str, str]:
    alarm, auto = finding.latest_alarm, findings.settings.auto
    usual, seen = ("expected", "seen") if auto else ("baseline mean", "mean since")
    times = {"last value": finding.last if finding.silent else None}
    row = {"status": summary.shown_status(finding), "doubt": finding.doubt or ""}
    row["missing"] = f"{finding.missing:,}" if finding.missing else ""
    if alarm is None and finding.baselines:
        designs, mean = finding.baselines[0].designs, summary.usual_level(finding)
        row |= {usual: figure(mean), "direction": "both" if len(designs) > 1 else designs[0].direction}
        row["level"] = " / ".join(filter(None, (figure(design.level, mean) for design in designs[::-1])))
    elif alarm:
        row["level"] = figure(alarm.design.level, alarm.expected)
        times |= {"alarm": alarm.time, "onset": alarm.onset}
        times |= {"accepted": alarm.accepted, "cleared": alarm.cleared}
        first = next(one for one in finding.alarms if one.ended is None or one is alarm)
        times["in alarm since"] = None if first is alarm else first.time  # the alarm shown is a further step
        row |= {usual: figure(alarm.expected, alarm.mean), seen: figure(alarm.mean, alarm.expected)}
        row["direction"] = alarm.design.direction
        row["change"] = percent_change(alarm.mean, alarm.expected) * auto
    return row | {name: str(findings.clock.label(tick)) for name, tick in times.items() if tick is not None}


def tidy_rows(tidy: Tidy) -> pl.DataFrame:
    """The key columns, then `time` and `value`."""
    table = pl.DataFrame({"time": tidy.clock.labels(tidy.times), "value": tidy.values}, nan_to_null=True)
    owners = np.repeat(np.arange(len(tidy.keys)), np.diff(tidy.starts))
    return with_keys(table, tidy.key_columns, tidy.keys, owners)


def _series_data(tidy: Tidy, index: int) -> dict[str, Any]:
    times, values, _ = tidy.rows(index)
    present = values[~np.isnan(values)]
    first, last = (tidy.clock.label(int(time)) for time in times[[0, -1]]) if len(times) else (None, None)
    with np.errstate(all="ignore"):
        spread = [float(measure(present)) if len(present) else None for measure in (np.min, np.mean, np.max)]
    return {
        "key": tidy.key(index),
        "observations": len(present),
        "missing": len(values) - len(present),
        "from": first,
        "to": last,
        **dict(zip(("lowest", "mean", "highest"), spread, strict=True)),
        "reason": tidy.skipped.get(index),
        "notes": tidy.series_notes.get(index, []),
    }


def inspection_data(tidy: Tidy) -> dict[str, Any]:
    """The data of `inspect --format json`."""
    return {"series": [_series_data(tidy, index) for index in range(len(tidy.keys))], "notes": tidy.notes}


def inspection_notes(tidy: Tidy) -> list[str]:
    """The remarks on the table, and on its series by kind."""
    names = [", ".join(key) or "(empty)" for key in tidy.keys]
    remarks = [(names[index], f"scan would skip it: {reason}") for index, reason in tidy.skipped.items()]
    remarks += [(names[index], text) for index, notes in tidy.series_notes.items() for text in notes]
    return [*tidy.notes, *summary.grouped(remarks, 10, len(names))]


def print_inspection(tidy: Tidy) -> None:
    """What was read, and the first few series."""
    spacing = usual_spacing(tidy.rows(0)[0]) if tidy.keys and tidy.clock.is_calendar else 0
    keys = f" by {', '.join(tidy.key_columns)}" if tidy.key_columns else ""
    apart = f", usually {in_words(spacing)} apart" if spacing else ""
    series, size = counted(len(tidy.keys), "series"), counted(len(tidy.times), "row")
    say(f"{series} of {tidy.value_name}{keys}, in {size}.")
    say(f"The times are {KINDS_IN_WORDS[tidy.clock.kind]}{apart}.")
    say()
    counts, times, spread = ("observations", "missing"), ("from", "to"), ("lowest", "mean", "highest")
    rows = []
    for index, key in enumerate(tidy.keys[:_MOST_ROWS]):
        data = _series_data(tidy, index)
        cells = [f"{data[name]:,}" for name in counts] + [str(data[name]) for name in times]
        rows.append([*key, *cells, *(figure(data[name]) for name in spread)])
    print_table([*tidy.key_columns, *counts, *times, *spread], rows, counts + spread)
    if len(tidy.keys) > _MOST_ROWS:
        say(f"... and {len(tidy.keys) - _MOST_ROWS:,} more. --format json lists them all.")
