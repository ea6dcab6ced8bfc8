"""Each series' rows: which make its baseline, and what their times show."""

from collections.abc import Iterator

import numpy as np

from meanwatch._arrays import Ints
from meanwatch.detection import FEWEST_VALUES, accepted_range
from meanwatch.monitoring._settings import Settings
from meanwatch.monitoring._window import default_length
from meanwatch.monitoring.bulk._columns import Stacked
from meanwatch.monitoring.bulk._records import GAPS, Record
from meanwatch.series import (
    SECOND,
    SPACINGS_IN_A_GAP,
    Clock,
    latest_times,
    longest_pauses,
    parse_stretch,
    reliable_times,
)

_LARGEST = 1e290  # a series of such values can still be summed


def baselines(table: Record, rows: Stacked, settings: Settings, clock: Clock) -> Iterator[tuple[Ints, Ints]]:
    """Groups of series whose baselines are equally long: their places in `table`, and the rows of each.

    It fills in what the rows show, and declines a series with a bad value, or too few.
    """
    start, (low, high) = table["start"][0], np.clip(accepted_range(settings.limits), -_LARGEST, _LARGEST)
    values = rows.values[start : table["stop"][-1]]
    present = start + np.flatnonzero(values == values)
    first, end = present.searchsorted(table["start"]), present.searchsorted(table["stop"])
    table["observations"], table["declined"] = end - first, True
    if not len(present):
        return
    begin, stop = _windows(table, rows, present, settings, clock)
    table["count"], table["declined"] = stop - begin, (stop >= end) | (stop - begin < FEWEST_VALUES)
    table["declined"][
        table["stop"].searchsorted(start + np.flatnonzero((values < low) | (values > high)), "right")
    ] = True
    kept = np.flatnonzero(table["declined"] == 0)
    heard = latest_times(rows.times[present], first[kept], end[kept])
    table["last"][kept], table["due"][kept] = heard[:, -1], heard[:, -1] + longest_pauses(heard)
    table["reach"][kept] = reliable_times(latest_times(rows.times, table["start"][kept], table["stop"][kept]))
    _note_steps(table, rows.times[start : table["stop"][-1]], clock)
    for count in np.unique(table["count"][kept]).tolist():
        places = kept[table["count"][kept] == count]
        baseline = present[begin[places, None] + np.arange(count)]
        table["first_time"][places], table["last_time"][places] = rows.times[baseline[:, [0, -1]].T]
        table["tested"][places] = baseline[:, -1] + 1
        yield places, baseline


def _windows(table: Record, rows: Stacked, present: Ints, settings: Settings, clock: Clock) -> Ints:
    """Where each baseline starts and stops among the `present` rows, as `Window.opening` has it."""
    first, end = present.searchsorted(table["start"]), present.searchsorted(table["stop"])
    if settings.baseline:
        since, until = parse_stretch("--baseline", settings.baseline, clock)
        before = np.cumsum([np.r_[False, rows.times[present] < edge] for edge in (since, until + 1)], axis=1)
        return np.asarray(first + before[:, end] - before[:, first])
    if settings.auto and not settings.baseline_rows:
        return np.array([first, first + settings.default_rows])
    one = np.where(table["row_one"] < 0, present.take(first, mode="clip"), table["start"] + table["row_one"])
    begin, last = settings.baseline_rows or (1, default_length(table["stop"] - one))
    return present.searchsorted((one + begin - 1, one + last))


def _note_steps(table: Record, times: Ints, clock: Clock) -> None:
    """Whether a series has gaps: over half of its steps are so much shorter than its longest."""
    filled = np.flatnonzero(table["stop"] > table["start"])
    starts, steps = table["start"][filled] - table["start"][0], np.diff(times, prepend=0)
    steps[starts] = 0
    longest = np.maximum.reduceat(steps, starts).repeat(np.diff(starts, append=len(times)))
    short = np.add.reduceat((steps > 0) & (longest > SPACINGS_IN_A_GAP * steps), starts)
    table["remarks"][filled] |= GAPS * (short > np.maximum(np.add.reduceat(steps > 0, starts) - 1, 0) // 2)
    table["whole_seconds"][filled] = clock.is_calendar or ~np.logical_or.reduceat(times % SECOND, starts)
