"""The steps between a series' times."""

import math
from functools import cache
from typing import Any

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._words import counted
from meanwatch.series._clock import Clock
from meanwatch.series._stacked import Stacked

RECENT_TIMES = 64
SPACINGS_IN_A_GAP, SPACINGS_IN_A_LEAP = 1.5, 10


def median_steps(rows: Ints) -> tuple[Ints, Ints]:
    """The lower and the upper median of each row's steps between distinct times; 0 if there is none."""
    steps = np.sort(np.diff(rows, prepend=rows[:, :1]))
    each, count = np.arange(len(rows)), np.count_nonzero(steps > 0, axis=1)
    return steps[each, -1 - count // 2], steps[each, -1 - np.maximum(count - 1, 0) // 2]


def usual_spacing(times: Ints) -> int:
    """The lower of `median_steps`, for one series."""
    return int(median_steps(times[None])[0][0]) if len(times) else 0


def gap_notes(rows: Stacked, clock: Clock) -> dict[int, str]:
    """By place, a remark on the steps that are over one and a half times a series' usual one."""
    notes, label = {}, cache(clock.label)
    for indexes, at in rows.by_length(3):
        times = rows.times[at]
        steps = np.diff(times)
        uneven = np.flatnonzero(steps.max(axis=1) > SPACINGS_IN_A_GAP * steps.min(axis=1))
        times, steps, each = times[uneven], steps[uneven], np.arange(len(uneven))
        counts = np.count_nonzero(steps > SPACINGS_IN_A_GAP * median_steps(times)[0][:, None], axis=1)
        widest = steps.argmax(axis=1)
        facts = rows.places[indexes[uneven]], counts, times[each, widest], times[each, widest + 1]
        for place, count, start, end in np.column_stack(facts)[counts > 0].tolist():
            gaps = counted(count, "gap")
            notes[place] = f"The times have {gaps}; the longest is from {label(start)} to {label(end)}."
    return notes


def latest_times(rows: Stacked) -> Any:
    """A row of the latest times of each series. A short one repeats its first, and an empty one has any."""
    at = np.maximum(rows.starts[1:, None] + np.arange(-RECENT_TIMES, 0), rows.starts[:-1, None])
    return rows.times.take(at, mode="clip") if len(rows.times) else at


def longest_pauses(latest: Ints) -> Floats:
    """How long series with these `latest_times` may go without a value; infinite if they cannot tell."""
    median, longest = np.add(*median_steps(latest)) / 2, np.diff(latest).max(axis=1, initial=0)
    return np.where(median > 0, np.maximum(3 * median, 1.5 * longest), math.inf)


def longest_pause(times: Ints) -> float:
    """`longest_pauses` for one series."""
    return float(longest_pauses(times[None, -RECENT_TIMES:])[0]) if len(times) else math.inf


def reliable_times(latest: Ints) -> Any:
    """Of each row, the latest time that did not come after a leap, as one with a mistyped year would."""
    steps, median = np.diff(latest, prepend=latest[:, :1]), np.add(*median_steps(latest)) / 2
    usual = (steps > 0) & (steps <= SPACINGS_IN_A_LEAP * median[:, None])
    return latest[np.arange(len(latest)), (usual * np.arange(latest.shape[1])).max(axis=1)]
