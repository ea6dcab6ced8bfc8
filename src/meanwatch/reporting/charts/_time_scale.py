"""A chart's scale of time, with ticks at round times on the data's own wall clock."""

from datetime import datetime
from functools import lru_cache

import numpy as np

from meanwatch.reporting.charts._plot import MOST_TICKS
from meanwatch.reporting.charts._scales import Scale, position_scale
from meanwatch.series import DAY, SECOND, Clock

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_STEPS = (
    *(digit * 10**power for power in range(6) for digit in (1, 2, 5)),
    *(count * unit * SECOND for unit in (1, 60) for count in (1, 2, 5, 10, 15, 30)),
    *(hours * 3600 * SECOND for hours in (1, 2, 3, 6, 12)),
    *(days * DAY for days in (1, 2, 7, 14)),
)
_MONTH_STEPS = (1, 2, 3, 6, *(12 * digit * 10**power for power in range(6) for digit in (1, 2, 5)))
_A_MONDAY = 4 * DAY


@lru_cache(maxsize=512)
def time_scale(first: int, last: int, clock: Clock) -> Scale:
    """Positions are true times, in seconds, so a line runs straight on where the clocks change."""
    if not clock.is_calendar:
        whole = first % SECOND == 0 and last % SECOND == 0 and last - first >= 3 * SECOND
        return position_scale(first / SECOND, last / SECOND, MOST_TICKS, whole)
    least = DAY if clock.kind == "date" else 1
    if first == last:
        first, last = first - max(least, SECOND), last + max(least, SECOND)
    start, end = sorted(clock.to_wall(np.array([first, last])).tolist())
    rough = max((last - first) / MOST_TICKS, least)
    step = next((step for step in _STEPS if step >= rough), None)
    if step is None:
        wall, step = _month_starts(start, end)
    else:
        wall = list(range(start + (_A_MONDAY - start) % step, end + 1, step))
    ticks, labels, said = [], [], ""
    times = clock.from_wall(np.array(wall, dtype=np.int64))
    for tick, meant, shown in zip(times.tolist(), wall, clock.to_wall(times).tolist(), strict=True):
        if first <= tick <= last and meant == shown:  # the clocks may have jumped over it
            text, context = _words(np.datetime64(shown, "us").item(), step)
            ticks.append(tick / SECOND)
            labels.append([text] if context == said else [text, context])
            said = context
    return Scale([first / SECOND, last / SECOND], ticks, labels)


def _month_starts(start: int, end: int) -> tuple[list[int], int]:
    """The starts of evenly spaced months or years, and about how far apart they are."""
    first, last = np.array([start, end], "datetime64[us]").astype("datetime64[M]").astype(np.int64).tolist()
    stride = next(count for count in _MONTH_STEPS if count * MOST_TICKS >= last - first)
    months = range(first + -(1970 * 12 + first) % stride, last + 1, stride)
    wall = np.array(months, "datetime64[M]").astype("datetime64[us]").astype(np.int64)
    return wall.tolist(), stride * 31 * DAY


def _words(moment: datetime, step: int) -> tuple[str, str]:
    """A tick's label, and the wider time that is put under it whenever that changes."""
    month = _MONTHS[moment.month - 1]
    if step > 365 * DAY:
        return str(moment.year), ""
    if step >= DAY:
        return month if step > 28 * DAY else f"{moment.day} {month}", str(moment.year)
    date = f"{moment.day} {month} {moment.year}"
    if step >= SECOND:
        return f"{moment:%H:%M}" if step >= 60 * SECOND else f"{moment:%H:%M:%S}", date
    return f"{moment:%S.%f}".rstrip("0").rstrip(".") + " s", f"{date} {moment:%H:%M}"
