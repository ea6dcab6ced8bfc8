"""The steps between a series' times."""

import math
from typing import Any

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._words import counted
from meanwatch.series._clock import Clock

RECENT_TIMES = 64
SPACINGS_IN_A_GAP, SPACINGS_IN_A_LEAP = 1.5, 10


def usual_spacing(times: Ints) -> int:
    """The median step between distinct times; 0 if there is none."""
    gaps = times[1:] - times[:-1]
    gaps = np.sort(gaps[gaps > 0])
    return int(gaps[(len(gaps) - 1) // 2]) if len(gaps) else 0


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


def _steps(latest: Ints) -> tuple[Ints, Floats]:
    """The step to each time of these rows, and each row's median step between distinct times, or 0."""
    steps, last = np.zeros_like(latest), latest.shape[1] - 1
    steps[:, 1:] = latest[:, 1:] - latest[:, :-1]
    ordered, count, rows = np.sort(steps), (steps > 0).sum(axis=1), np.arange(len(latest))
    return steps, (ordered[rows, last - count // 2] + ordered[rows, last - np.maximum(count - 1, 0) // 2]) / 2


def longest_pauses(latest: Ints) -> Floats:
    """How long series with these `latest_times` may go without a value; infinite if they cannot tell."""
    steps, median = _steps(latest)
    return np.where(median > 0, np.maximum(3 * median, 1.5 * steps.max(axis=1)), math.inf)


def longest_pause(times: Ints) -> float:
    """`longest_pauses` for one series."""
    return float(longest_pauses(times[None, -RECENT_TIMES:])[0]) if len(times) else math.inf


def reliable_times(latest: Ints) -> Any:
    """Of each row, the latest time that did not come after a leap, as one with a mistyped year would."""
    steps, median = _steps(latest)
    usual = (steps > 0) & (steps <= SPACINGS_IN_A_LEAP * median[:, None])
    return latest[np.arange(len(latest)), (usual * np.arange(latest.shape[1])).max(axis=1)]
