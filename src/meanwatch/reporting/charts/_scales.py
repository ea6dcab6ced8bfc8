"""A chart's scales: where each number falls, and the ticks that say so."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

# A statistic past this many thresholds is squeezed, so that the crossing can still be seen.
_FAR_PAST = 4
_SHARE_BELOW_THRESHOLD = 0.4
_LARGEST = 1e307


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
