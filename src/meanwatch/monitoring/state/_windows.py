"""A series' window: which of its rows its baseline is learnt from."""

from typing import Any

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch.forecasting import FEWEST_PERIODS
from meanwatch.monitoring.state._records import KEPT, ROWS, TIMES, UNFINISHED, VALUES, Record
from meanwatch.monitoring.state._states import States
from meanwatch.series import Clock, Stacked, parse_stretch

_SPACING_COUNT = 11  # a stated baseline needs values only to find their spacing


def open_first(states: States, rows: Stacked, clock: Clock, whole: bool) -> None:
    """The first window of each of these series. If they are `whole`, the default is a share of their rows."""
    settings, places, windows = states.settings, rows.places, states.series["window"]
    before = windows["rows"][places]
    states.open_windows(places, settings.default_rows)
    windows["rows"][places] = before
    if settings.stated:
        windows["last"][places] = _SPACING_COUNT if settings.false_alarm_every else 0
    elif settings.baseline:
        ends = parse_stretch("--baseline", settings.baseline, clock)
        windows["counts"][places], (windows["first"][places], windows["last"][places]) = TIMES, ends
    elif settings.baseline_rows or (whole and not settings.auto):
        numbers = settings.baseline_rows or (1, _default_lengths(states, rows))
        windows["counts"][places], (windows["first"][places], windows["last"][places]) = ROWS, numbers


def _default_lengths(states: States, rows: Stacked) -> Any:
    """A quarter of the rows, or 50, or what a season needs; but no more than half."""
    present = np.append(np.flatnonzero(rows.values == rows.values), len(rows.values))
    ones = firsts = np.minimum(present[present.searchsorted(rows.starts[:-1])], rows.starts[1:])
    if states.preparers:  # preparing may use up the first few values
        ones = rows.starts[:-1] - states.series["window"]["rows"][rows.places]
    counts = rows.starts[1:] - ones
    wanted = np.maximum(counts // 4, 50)
    if season := states.settings.fixed_season:
        for index in np.flatnonzero(firsts < rows.starts[1:]).tolist():
            end = rows.times.item(firsts[index]) + FEWEST_PERIODS * season.ticks
            times = rows.times[ones[index] : rows.starts[index + 1]]
            wanted[index] = max(wanted[index], times.searchsorted(end))
    return np.minimum(wanted, counts // 2)


def _gather(job: Record, window: Record, times: Ints, values: Floats, kept: Ints, tally: Ints) -> None:
    """Add the rows whose values fall in the window to `kept`, and stop the job where the window ends."""
    row = job.row
    while True:
        if window.counts == VALUES:  # it ends before the first row that is far enough from its first value
            spanned = window.held == 0 or times[min(row, job.limit - 1)] - window.began >= window.span
            job.complete = window.held >= window.last and spanned
        elif window.counts == ROWS:
            job.complete = window.rows >= window.last
        else:
            job.complete = row < job.limit and times[row] > window.last
        if job.complete or row == job.limit:
            job.until = row
            return
        present = values[row] == values[row]
        window.rows += job.numbered or window.rows > 0 or present  # row 1 is the first with a value
        if present and (times[row] if window.counts == TIMES else window.rows) >= window.first:
            window.began = window.began if window.held else times[row]
            window.held += 1
            job.kept += 1
            kept[tally[KEPT]] = row
            tally[KEPT] += 1
        row += 1


def begin(job: Record, series: Record, times: Ints, values: Floats, kept: Ints, tally: Ints) -> None:
    """Count a job's rows and fill its window. That leaves the rows from `row` to `until` for its tests."""
    if not job.counted:
        present = 0
        for row in range(job.row, job.stop):
            present += values[row] == values[row]
        series.observations += present
        series.blank += job.stop - job.row - present
        job.counted = True
    if job.row < job.until or job.row == job.stop:
        return
    job.until = job.limit if series.opened else job.row
    if series.window.counts:
        _gather(job, series.window, times, values, kept, tally)
        tally[UNFINISHED] = True
    if not series.testing:
        job.row = job.until
