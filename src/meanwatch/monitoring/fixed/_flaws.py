"""Noticing that baselines were not steady: they hold a step, a trend, or a season that was not named.

Each row of an array is one baseline. `gaps` are its values in deviations from its mean.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._words import figure
from meanwatch.detection import Baseline, inflation, serial_correlation
from meanwatch.series import DAY, YEAR, Clock, in_words

TREND, STEP, WEEKLY, DAILY, YEARLY, WAVE = range(1, 7)
KINDS = (None, "trend", "step", *["season"] * 4)
CLIMBING = 0.8  # the correlation above which values may be running totals
# Patterns to look for: name, flag, the length and number of its parts, and the periods needed to see it.
_CYCLES = {
    WEEKLY: ("weekly", "1w", DAY, 7, 2),
    DAILY: ("daily", "1d", DAY // 24, 24, 2),
    YEARLY: ("yearly", "1y", YEAR // 12, 12, 2.9),
}
_SURE = 5.5  # standard errors; the best of many splits of correlated noise seldom gives as many
_TWO_STEPS = 2.0  # how much more a shape with two free times must explain
_STRONG = 0.3  # of the variance, for a season
_SHORTEST_WAVE = 10  # rows; a quicker one only adds to the variance
_WAVE_CAUTION = 3.5  # smoothed noise has several times the power that its lag-1 correlation implies
_CHANCE = 1e-3  # of finding a season in noise


class Flaw(NamedTuple):
    """Its `kind`, "step", "trend" or "season", and a remark that says what was found and what to do."""

    kind: str
    note: str


def flaw_of(times: Ints, values: Floats, baseline: Baseline, clock: Clock, seasons: bool) -> Flaw | None:
    """The flaw of one fitted baseline, if it has one. Wild `values` are capped already."""
    if not baseline.variance:
        return None
    gaps = (values[None] - baseline.mean) / math.sqrt(baseline.variance)
    flaws, shapes, rows = (
        _steps_and_trends(gaps) if baseline.correlation else (np.zeros(1, np.int64), gaps, [0])
    )
    if seasons and not flaws[0]:
        _add_seasons(flaws, gaps, np.array([baseline.correlation]), times[None], clock)
    if not (flaw := flaws.item()):
        return None
    if flaw in _CYCLES:
        name, flag = _CYCLES[flaw][:2]
        found = f"has a strong {name} pattern. --auto would learn it, and --season {flag} would remove it."
    elif flaw == WAVE:
        length = _wave_lengths(gaps).item()
        ticks = length * (times.item(-1) - times.item(0)) / (len(times) - 1)
        period = in_words(ticks) if clock.is_calendar else f"{length:.0f} rows"
        found = f"has a strong pattern about every {period}. Name it with --season, with or without --auto."
    else:
        shape, row = shapes[0], rows[0]
        line = values.mean() + values.std(ddof=1) * shape
        start, end = (values[shape == shape[at]].mean() for at in (0, row)) if row else line[[0, -1]]
        change = f"from {figure(start, end)} to {figure(end, start)}"
        when = f"{'row ' * (clock.kind == 'row')}{clock.label(times.item(row))}"
        found = f"holds a change near {when}, {change}. Use --auto, or choose a baseline without it."
        found = f"holds a trend, {change}. --auto would follow it." if flaw == TREND else found
    return Flaw(str(KINDS[flaw]), f"No promise: the baseline {found}")


def flaws_of(gaps: Floats, correlations: Floats, times: Ints, clock: Clock) -> Ints:
    """Each one's flaw, or 0."""
    flaws = np.zeros(len(gaps), np.int64)
    # A step, a trend or a slow wave makes neighbouring values alike.
    if len(rows := np.flatnonzero(correlations)):
        flaws[rows] = _steps_and_trends(gaps[rows])[0]
    _add_seasons(flaws, gaps, correlations, times, clock)
    return flaws


def _add_seasons(flaws: Ints, gaps: Floats, correlations: Floats, times: Ints, clock: Clock) -> None:
    span = times[:, -1] - times[:, 0]
    spacing = np.maximum(span / gaps.shape[1], DAY * (clock.kind == "date"))
    for flaw, (_, _, width, parts, periods) in _CYCLES.items() if clock.is_calendar else ():
        if len(
            rows := np.flatnonzero((flaws == 0) & (spacing <= 2 * width) & (span >= periods * width * parts))
        ):
            flaws[rows] = flaw * _follow_calendar(
                gaps[rows], clock.to_wall(times[rows].ravel()).reshape(len(rows), -1) // width % parts, parts
            )
    if len(rows := np.flatnonzero((flaws == 0) & (correlations > 0))):
        flaws[rows] = WAVE * (_wave_lengths(gaps[rows]) > 0)


def _squares(rows: Floats) -> Any:
    return (rows * rows).sum(axis=1)


def _correlations(gaps: Floats) -> Any:
    return (gaps[:, 1:] * gaps[:, :-1]).sum(axis=1) / np.maximum(_squares(gaps), 1e-300)


def _steps_and_trends(gaps: Floats) -> tuple[Ints, Floats, Ints]:
    """The best line, step, or step that came back: its flaw if it is no chance, its shape, and its row."""
    count, sums = gaps.shape[1], gaps.cumsum(axis=1)
    rows, margin = np.arange(count), max(5, count // 50)
    sizes, centred = rows[margin : count - margin + 1], rows - (count - 1) / 2
    split = sizes[(sums[:, sizes - 1] ** 2 / (sizes * (count - sizes))).argmax(axis=1)]
    line = centred * (centred * gaps).sum(axis=1, keepdims=True) / (centred * centred).sum()
    step = _two_levels(gaps, rows >= split[:, None])
    is_line = _squares(line) >= _squares(step)
    shape, row = np.where(is_line[:, None], line, step), np.where(is_line, 0, split)
    flaws = np.where(is_line, TREND, STEP) * _stand_out(gaps, shape, 1.0)
    first, last = np.sort([sums.argmin(axis=1) + 1, sums.argmax(axis=1) + 1], axis=0)
    if len(
        rest := np.flatnonzero((flaws == 0) & (margin <= last - first) & (last - first <= count - margin))
    ):
        shape[rest] = _two_levels(gaps[rest], (rows >= first[rest, None]) & (rows < last[rest, None]))
        flaws[rest], row[rest] = STEP * _stand_out(gaps[rest], shape[rest], _TWO_STEPS), first[rest]
    return flaws, shape, row


def _two_levels(gaps: Floats, inside: Any) -> Any:
    means = ((gaps * part).sum(axis=1) / part.sum(axis=1) for part in (inside, ~inside))
    return np.where(inside, next(means)[:, None], next(means)[:, None])


def _stand_out(gaps: Floats, shape: Floats, caution: float) -> Any:
    """Whether each shape is over 1σ high, and is no chance."""
    count, rest = gaps.shape[1], gaps - shape
    noise, measured = _squares(rest) / (count - 2), _correlations(rest)
    # The shape took up some of a strong correlation, so this allows for more than was left.
    left = serial_correlation(measured + (measured > 0.3) / math.sqrt(count), count)
    sure = _squares(shape) >= caution * _SURE**2 * noise * inflation(left)
    return sure & (np.ptp(shape, axis=1) ** 2 >= caution * noise)


def _follow_calendar(gaps: Floats, parts: Ints, most: int) -> Any:
    """Whether the weekday, the hour or the month of each value explains much of the variance."""
    count, cells = gaps.shape[1], (parts + most * np.arange(len(gaps))[:, None]).ravel()
    totals, sizes = (
        np.bincount(cells, part, most * len(gaps)).reshape(-1, most) for part in (gaps.ravel(), None)
    )
    share, used = (totals * totals / np.maximum(sizes, 1)).sum(axis=1) / (count - 1), (sizes > 0).sum(axis=1)
    # The last condition is an F ratio above 5, which chance rarely gives.
    return (used > 1) & (share > _STRONG) & (share * (count - used) > 5 * (1 - share) * (used - 1))


def _wave_lengths(gaps: Floats) -> Any:
    """In rows, if one wave, seen three times or more, explains much and is no mere correlation; else 0."""
    count, fineness = gaps.shape[1], 4
    powers = np.abs(np.fft.rfft(gaps, fineness * count)[:, 3 * fineness :]) ** 2 / count
    rows, power = fineness * count / (3 * fineness + powers.argmax(axis=1)), powers.max(axis=1)
    share, turn = np.minimum(2 * power / count, 0.99), np.cos(2 * math.pi / rows)
    # The power that correlated noise like the rest of the values has at this wave.
    rest = np.clip((_correlations(gaps) - share * turn) / (1 - share), 0.0, 0.97)
    by_chance = (1 - share) * (1 - rest**2) / (1 + rest**2 - 2 * rest * turn)
    sure = power >= _WAVE_CAUTION * by_chance * math.log(count / _CHANCE)
    return rows * (sure & (share >= _STRONG) & (rows >= _SHORTEST_WAVE))
