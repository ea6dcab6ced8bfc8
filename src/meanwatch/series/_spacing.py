"""The steps between a series' times."""

import math
from typing import Any

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._words import counted
from meanwatch.series._clock import Clock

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


def gap_notes(times: Ints, clock: Clock) -> list[str]:
    """A remark on the steps that are over one and a half times the usual one."""
    gaps = times[1:] - times[:-1]
    if not len(gaps) or not np.count_nonzero(gaps != gaps[0]):
        return []
    count = int(np.count_nonzero(gaps > SPACINGS_IN_A_GAP * usual_spacing(times)))
    if not count:
        return []
    widest = int(gaps.argmax())
    start, end = (clock.label(int(time)) for time in times[widest : widest + 2])
    return [f"The times have {counted(count, 'gap')}; the longest is from {start} to {end}."]


def latest_times(times: Ints, starts: Ints, stops: Ints) -> Any:
    """A row for each of these runs of `times`. A short one repeats its first time."""
    return times[np.maximum(stops[:, None] + np.arange(-RECENT_TIMES, 0), starts[:, None])]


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
