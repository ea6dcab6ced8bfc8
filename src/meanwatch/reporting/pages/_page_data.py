"""What the HTML page knows of each series: a row of its table, and its details, packed until it is picked."""

import base64
import math
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np

from meanwatch._words import figure, percent_change, printable
from meanwatch.monitoring import Tests
from meanwatch.reporting._summary import shown_status, usual_level
from meanwatch.reporting.charts._findings import CHANGES, picture_of, state_in_words, time_in_words
from meanwatch.reporting.charts._plot import Picture, marks_shown, parts_of
from meanwatch.scanning import Episode, Finding, Findings
from meanwatch.series import SECOND

MOST_LISTED = 200  # alarms or baselines of one series
_ROWS_IN_PAGE, _FEWEST_ROWS, _MOST_ROWS = 1_500_000, 500, 10_000
_ROWS_IN_PACK, _SERIES_IN_PACK = 20_000, 200
_TREND_POINTS, _TREND_STEPS = 40, 25


def pack(data: Any) -> str:
    """JSON, deflated, in base64: every float survives, and no text can be taken for markup."""
    text = msgspec.json.encode(data, enc_hook=lambda array: array.tolist())  # NaN and infinity become null
    return base64.b64encode(zlib.compress(text, 4)).decode()


def _trend(finding: Finding) -> str:
    """A sparkline: the means of equal parts as letters from a to z, and a space where there is none."""
    (present,) = np.isfinite(finding.values).nonzero()
    if len(present) < 2:
        return ""
    parts = present * min(_TREND_POINTS, len(finding.values)) // len(finding.values)
    values, counts = finding.values[present], np.bincount(parts)
    values /= np.abs(values).max() or 1
    filled = counts > 0
    means = np.bincount(parts, values)[filled] / counts[filled]
    # Leaving room for the values' own scatter keeps a steady series looking steady.
    scatter = np.abs(values[1:] - values[:-1]).sum() / (len(values) - 1)
    low, high = means.min() - scatter, means.max() + scatter
    letters = np.full(len(counts), ord(" "), dtype=np.uint8)
    letters[filled] = ord("a") + np.rint((means - low) / (high - low or 1) * _TREND_STEPS)
    return letters.tobytes().decode()


def table_row(findings: Findings, finding: Finding) -> dict[str, Any]:
    """A series in the table. A cell that sorts by a number is a pair: its text and that number."""
    row: dict[str, Any] = {
        "name": printable(findings.name(finding)),
        "key": [printable(part) for part in finding.key],
        "status": shown_status(finding),
        "trend": _trend(finding),
        **({"doubt": finding.doubt} if finding.doubt else {}),
    }
    if finding.reason is not None:
        return row | {"reason": printable(finding.reason)}
    alarm = finding.latest_alarm
    if alarm is None:
        return row | {"baseline": [figure(usual := usual_level(finding)), usual]}
    return row | {
        "direction": alarm.design.direction,
        "alarm": [time_in_words(findings, alarm.time), alarm.time],
        "baseline": [figure(alarm.expected, alarm.mean), alarm.expected],
        "since": [figure(alarm.mean, alarm.expected), alarm.mean],
    }


def _alarm_row(findings: Findings, alarm: Episode) -> list[str]:
    onset, raised, accepted, cleared = (
        "" if tick is None else time_in_words(findings, tick)
        for tick in (alarm.onset, alarm.time, alarm.accepted, alarm.cleared)
    )
    change, seen = CHANGES[alarm.design.direction], figure(alarm.mean, alarm.expected)
    cleared = "still on" if alarm.ended is None else cleared
    if not findings.settings.auto:
        return [change, onset, raised, cleared, seen]
    change = f"{change} {percent_change(alarm.mean, alarm.expected)}".strip()
    return [change, onset, raised, accepted, cleared, figure(alarm.expected, alarm.mean), seen]


def _model_row(tests: Tests) -> list[str]:
    model = tests.model
    assert model is not None
    trend = f"{model.trend:+.2g}" if model.trend else "none"
    expected = figure(model.expected, model.expected + model.spread)
    seasons = ", ".join(model.seasons) or "none"
    return [seasons, trend, f"{model.correlation:.2f}", expected, figure(model.spread)]


def _baseline_row(findings: Findings, tests: Tests) -> list[str]:
    deviation = math.sqrt(tests.variance)
    numbers = [figure(tests.mean, tests.mean + deviation), figure(deviation)]
    if tests.first is None or tests.last is None:
        return ["stated", "", *numbers]
    window = " to ".join(time_in_words(findings, tick) for tick in (tests.first, tests.last))
    return [window, f"{tests.count:,}", *numbers]


def _test_rows(findings: Findings, tests: Tests) -> list[list[str]]:
    relearnt = findings.settings.after_alarm == "relearn"
    after = f", after {time_in_words(findings, tests.last or 0)}" if relearnt else ""
    return [
        [
            CHANGES[design.direction] + after,
            figure(design.level, tests.mean),
            figure(design.threshold),
            figure(design.cap, tests.mean) or "none",
            figure(design.alpha),
            design.promise or "none",
        ]
        for design in tests.designs
    ]


def _words(findings: Findings, finding: Finding) -> dict[str, Any]:
    notes = [*finding.notes, *[f"Missing values: {finding.missing:,}."] * bool(finding.missing)]
    for name, count in (("alarms", len(finding.alarms)), ("baselines", len(finding.baselines))):
        if count > MOST_LISTED:
            notes.append(
                f"The newest {MOST_LISTED} of {count:,} {name} are listed. --format json has them all."
            )
    baselines = finding.baselines[: -MOST_LISTED - 1 : -1]
    return {
        "state": printable(state_in_words(findings, finding)),
        "alarms": [_alarm_row(findings, alarm) for alarm in finding.alarms[: -MOST_LISTED - 1 : -1]],
        "model": [_model_row(tests) for tests in baselines if findings.settings.auto],
        "baselines": [_baseline_row(findings, tests) for tests in baselines],
        "tests": [row for tests in baselines for row in _test_rows(findings, tests)],
        "notes": [printable(note) for note in notes],
    }


def _shortened(picture: Picture) -> Picture:
    """A forecast and its statistics without the digits that no chart can show, to keep the file small."""
    if not picture.forecast:
        return picture
    widths = picture.forecast["high"] - picture.forecast["low"]
    narrowest = widths[widths > 0].min(initial=np.inf)
    if not 1e-100 < narrowest < 1e100:
        return picture
    decimals = 2 - math.floor(math.log10(narrowest))
    forecast = {name: column.round(decimals) for name, column in picture.forecast.items()}
    statistics = {name: column.round(1) for name, column in picture.statistics.items()}
    return replace(picture, forecast=forecast, statistics=statistics)


def _details(findings: Findings, finding: Finding, most_rows: int) -> dict[str, Any]:
    details = _words(findings, finding)
    if np.isnan(finding.values).all():
        return details | {"times": finding.times[:0]}
    drawn = picture_of(findings, finding)
    rows = drawn.rows_to_draw(most_rows)
    if len(rows) < len(finding.times):
        details["notes"].append(
            f"The chart is thinned to {len(rows):,} of {len(finding.times):,} points, keeping the highs and "
            "lows. --trace has them all."
        )
    return details | {
        "times": finding.times[rows],
        "columns": _shortened(drawn).columns(rows),
        "parts": parts_of(drawn),
        "marks": marks_shown(drawn),
    }


def _packed(findings: Findings, batch: list[dict[str, Any]]) -> str:
    """Series mostly share their times, so each holds only its steps through one list of them."""
    times = np.unique(np.concatenate([details["times"] for details in batch]))
    for details in batch:
        places = times.searchsorted(details.pop("times"))
        details["steps"] = np.ediff1d(places, to_begin=places[:1])
    labels = findings.clock.labels(times).str.replace("T", " ").to_list() if len(times) else []
    return pack({"x": times / SECOND, "labels": labels, "series": batch})


def detail_packs(findings: Findings, ordered: list[Finding]) -> Iterator[tuple[int, str]]:
    """The details of these series, a few to a pack, each pack with the position of its first series."""
    most_rows = min(max(_ROWS_IN_PAGE // len(ordered), _FEWEST_ROWS), _MOST_ROWS)
    batch: list[dict[str, Any]] = []
    rows = 0
    for done, finding in enumerate(ordered, 1):
        batch.append(_details(findings, finding, most_rows))
        rows += len(batch[-1]["times"])
        if rows >= _ROWS_IN_PACK or len(batch) == _SERIES_IN_PACK or done == len(ordered):
            yield done - len(batch), _packed(findings, batch)
            batch, rows = [], 0
