"""A chart's scales: where each number or time falls, and the ticks that say so, on the data's own clock."""

import math
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

import numpy as np

from meanwatch.series import DAY, SECOND, Clock

MOST_TICKS = 8
# A statistic past this many thresholds is squeezed, so that the crossing can still be seen.
_FAR_PAST = 4
_SHARE_BELOW_THRESHOLD = 0.4
_LARGEST = 1e307

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_STEPS = (
    *(digit * 10**power for power in range(6) for digit in (1, 2, 5)),
    *(count * unit * SECOND for unit in (1, 60) for count in (1, 2, 5, 10, 15, 30)),
    *(hours * 3600 * SECOND for hours in (1, 2, 3, 6, 12)),
    *(days * DAY for days in (1, 2, 7, 14)),
)
_MONTH_STEPS = (1, 2, 3, 6, *(12 * digit * 10**power for power in range(6) for digit in (1, 2, 5)))
_A_MONDAY = 4 * DAY


@dataclass(frozen=True)
class Scale:
    """Straight between the `stops`, which lie at these `shares` of its length. A label is a list of lines."""

    stops: list[float]
    ticks: list[float]
    labels: list[list[str]]
    shares: tuple[float, ...] = (0.0, 1.0)


def round_numbers(low: float, high: float, most: int, least_step: float = 0.0) -> list[float]:
    """Up to `most` evenly spaced round numbers from `low` to `high`."""
    rough = max((high - low) / most, least_step, 1e-300)
    power = math.floor(math.log10(rough))
    digit = next(digit for digit in (1, 2, 5, 10) if digit * 10.0**power >= rough * (1 - 1e-9))
    step = digit * 10.0**power
    multiples = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [float(f"{multiple * digit}e{power}") for multiple in multiples]


@lru_cache(maxsize=1024)
def number_labels(*ticks: float) -> list[list[str]]:
    """Each in full, unless all are so large or so small that a power of ten is easier to read."""
    plain = [
        f"{tick:,.15g}" if abs(tick) >= 1e-4 else np.format_float_positional(tick, trim="-") for tick in ticks
    ]
    powers = [
        np.format_float_scientific(tick, trim="-", exp_digits=1).replace("+", "") if tick else "0"
        for tick in ticks
    ]
    longest, longest_power = (max(map(len, texts), default=0) for texts in (plain, powers))
    chosen = powers if longest > 9 and longest_power + 3 < longest else plain
    return [[text.replace("-", "−")] for text in chosen]


def _widened(low: float, high: float) -> tuple[float, float]:
    """A range that floats can divide."""
    low, high = (min(max(end, -_LARGEST), _LARGEST) for end in (low, high))
    size = max(abs(low), abs(high))
    room = (size / 10 or 1.0) if low == high else size * 1e-14 if high - low < size * 1e-14 else 0.0
    return low - room, high + room


def position_scale(first: float, last: float, most: int, whole: bool) -> Scale:
    """Positions or plain-number times. Those that could be years get no thousands separator."""
    low, high = _widened(first, last)
    ticks = round_numbers(low, high, most if max(-low, high) < 1e5 else most // 2 + 1, float(whole))
    labels = [[f"{tick:.10g}"] for tick in ticks] if 1000 <= high < 10_000 else number_labels(*ticks)
    return Scale([low, high], ticks, labels)


def value_scale(lowest: float, highest: float) -> Scale:
    """The data's own range, from 0 if that is near."""
    low, high = _widened(0.0 if 0 <= lowest < highest / 4 else lowest, highest)
    room = (high - low) * 0.04
    ticks = round_numbers(low - room, high + room, 7)
    return Scale([low - room, high + room], ticks, number_labels(*ticks))


@lru_cache(maxsize=64)
def statistic_scale(threshold: float, highest: float, mirrored: bool) -> Scale:
    """From 0 up, and as far down if `mirrored`. It turns logarithmic at a threshold that is far outrun."""
    highest = min(max(highest, threshold), _LARGEST)
    if highest <= _FAR_PAST * threshold:
        stops, shares = [0.0, highest * 1.12], [0.0, 1.0]
        ticks = round_numbers(0, stops[1], 3 if mirrored else 4)
    else:
        stops = [0.0, *np.geomspace(threshold, highest * 1.3, 25).tolist()]
        shares = [0.0, *np.linspace(_SHARE_BELOW_THRESHOLD, 1, 25).tolist()]
        powers = range(math.ceil(math.log10(threshold * 1.5)), math.floor(math.log10(stops[-1])) + 1)
        stride = math.ceil(len(powers) / (2 if mirrored else 4)) or 1
        above = [float(f"1e{power}") for power in powers[::-stride]][::-1]
        ticks = [0.0, threshold, *(above or round_numbers(0, stops[-1], 3)[-1:])]
    if mirrored:
        stops, ticks, shares = ([-one for one in half[:0:-1]] + half for half in (stops, ticks, shares))
        shares = [0.5 + share / 2 for share in shares]
    labels = number_labels(*(float(f"{abs(tick):.2g}") for tick in ticks))
    return Scale(stops, ticks, labels, tuple(shares))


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
