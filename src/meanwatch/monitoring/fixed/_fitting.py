"""Fitting baselines to complete windows, and noticing a step, a trend, or a season that was not named.

Each row of an array is one baseline. `gaps` are its values in deviations from its mean.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._errors import MeanwatchError
from meanwatch._words import figure
from meanwatch.detection import (
    FEWEST_VALUES,
    UNSQUARABLE,
    count_sizes,
    fit_rows,
    inflation,
    serial_correlation,
    too_short,
)
from meanwatch.forecasting import FEWEST_PERIODS, FixedSeason, periods_covered
from meanwatch.monitoring._settings import Settings
from meanwatch.monitoring.fixed._records import SIDE
from meanwatch.monitoring.state._records import Record, columns
from meanwatch.preparing import are_uneven, only_climbs, uneven_note
from meanwatch.series import DAY, NO_ROWS, YEAR, Clock, Duration, Stacked, in_words

TREND, STEP, WEEKLY, DAILY, YEARLY, WAVE = range(1, 7)
KINDS = (None, "trend", "step", *["season"] * 4)
CLIMBING = 0.8  # the correlation above which values may be running totals
CLIMBS = "The baseline only climbs. If these are running totals, pass --cumulative."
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


# A step or a trend goes from `start` to `end`, a step at `time`. A wave lasts `period` ticks, or `rows`.
FLAW = columns("kind time", "start end period rows")


def flaws_of(values: Floats, times: Ints, fit: Floats, clock: Clock, seasons: bool = True) -> Any:
    """A `FLAW` for each baseline, of kind 0 if it has none.

    `fit` has their means, variances and correlations. Wild `values` are capped already.
    """
    flaws, count, span = np.zeros(len(values), FLAW), values.shape[1], times[:, -1] - times[:, 0]
    (mean, variance, correlation), varied, kinds = fit, fit[1] > 0, flaws["kind"]

    def gaps(rows: Ints) -> Any:
        return (values[rows] - mean[rows, None]) / np.sqrt(variance[rows, None])

    # A step, a trend or a slow wave makes neighbouring values alike.
    if len(rows := np.flatnonzero(varied & (correlation > 0))):
        kinds[rows], shape, row = _steps_and_trends(gaps(rows))
        line = mean[rows] + np.sqrt(variance[rows]) * shape[:, [0, -1]].T
        levels = [
            values[rows].mean(axis=1, where=(shape == shape[:, :1]) ^ (later & (row > 0))[:, None])
            for later in (False, True)
        ]
        flaws["start"][rows], flaws["end"][rows] = np.where(row, levels, line)
        flaws["time"][rows] = times[rows, row]
    spacing = np.maximum(span / count, DAY * (clock.kind == "date"))
    for kind, (_, _, width, parts, periods) in _CYCLES.items() if seasons and clock.is_calendar else ():
        shows = varied & (spacing <= 2 * width) & (span >= periods * width * parts)
        if len(rows := np.flatnonzero(shows & (kinds == 0))):
            walls = clock.to_wall(times[rows].ravel()).reshape(-1, count)
            kinds[rows] = kind * _follow_calendar(gaps(rows), walls // width % parts, parts)
    if seasons and len(rows := np.flatnonzero(varied & (kinds == 0) & (correlation > 0))):
        flaws["rows"][rows] = lengths = _wave_lengths(gaps(rows))
        kinds[rows], flaws["period"][rows] = WAVE * (lengths > 0), lengths * span[rows] / (count - 1)
    return flaws


def flaw_note(flaw: Any, clock: Clock) -> str:
    """The remark on a `FLAW`, which says what was found and what to do."""
    kind, time, start, end, period, rows = flaw.item()
    change = f"from {figure(start, end)} to {figure(end, start)}"
    if kind in _CYCLES:
        name, flag = _CYCLES[kind][:2]
        found = f"has a strong {name} pattern. --auto would learn it, and --season {flag} would remove it."
    elif kind == WAVE:
        every = in_words(period) if clock.is_calendar else f"{rows:.0f} rows"
        found = f"has a strong pattern about every {every}. Name it with --season, with or without --auto."
    elif kind == TREND:
        found = f"holds a trend, {change}. --auto would follow it."
    else:
        when = f"{'row ' * (clock.kind == 'row')}{clock.label(time)}"
        found = f"holds a change near {when}, {change}. Use --auto, or choose a baseline without it."
    return f"No promise: the baseline {found}"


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
    inside = (margin <= last - first) & (last - first <= count - margin)
    if len(rest := np.flatnonzero((flaws == 0) & inside)):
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


@dataclass
class Fits:
    """The arrays follow the windows, and the maps go by place."""

    baselines: Record  # `SIDE` records
    flaws: Ints
    wild: dict[int, tuple[float, ...]] = field(default_factory=dict)
    seasons: dict[int, FixedSeason] = field(default_factory=dict)
    notes: dict[int, list[str]] = field(default_factory=dict)
    reasons: dict[int, str] = field(default_factory=dict)  # why there is no fit

    def note(self, place: Any, text: str) -> None:
        """Add a remark."""
        self.notes.setdefault(int(place), []).append(text)


def fit(held: Stacked, settings: Settings, clock: Clock) -> Fits:
    """Fit a baseline to each of these windows."""
    places, lengths = held.places, held.lengths
    fits, uneven = Fits(np.zeros(len(places), SIDE), np.zeros(len(places), np.int64)), list[int]()
    fits.baselines["low"], fits.baselines["high"] = settings.limits
    for index in np.flatnonzero(lengths < FEWEST_VALUES).tolist():
        fits.reasons[places.item(index)] = too_short(lengths.item(index))
    for indexes, rows in held.by_length(FEWEST_VALUES):
        divisors = None if held.divisors is None else held.divisors[rows]
        fits.baselines["count_size"][indexes] = count_sizes(held.values[rows], divisors)
        uneven += [] if divisors is None else indexes[are_uneven(divisors)].tolist()
    fitted = _less_seasons(held, settings.fixed_season, clock, fits) if settings.fixed_season else held
    for indexes, rows in fitted.by_length(FEWEST_VALUES):
        _fit_alike(places[indexes], indexes, fitted.times[rows], fitted.values[rows], settings, clock, fits)
    for index in uneven:
        fits.note(places[index], uneven_note(held.rows(index)[2]))
    return fits


def fit_season(
    times: Ints, values: Floats, period: Duration, clock: Clock
) -> tuple[FixedSeason, Ints, Floats]:
    """The pattern of a complete window, and the times and values that its baseline is fitted to."""
    if (covered := periods_covered(times, period)) < FEWEST_PERIODS:
        raise MeanwatchError(
            f"the baseline is too short for --season {period.text}: needs {FEWEST_PERIODS} periods, "
            f"has {math.floor(covered * 10) / 10:g}. Give it more rows."
        )
    return FixedSeason.fit(times, values, period, clock)


def _less_seasons(held: Stacked, period: Duration, clock: Clock, fits: Fits) -> Stacked:
    parts = dict.fromkeys(held.places.tolist(), NO_ROWS)
    for index, place in enumerate(parts):
        if place in fits.reasons:
            continue
        try:
            season, times, values = fit_season(*held.rows(index)[:2], period, clock)
        except MeanwatchError as error:
            fits.reasons[place] = str(error)
            continue
        if len(values) < FEWEST_VALUES:
            fits.reasons[place] = too_short(len(values))
        fits.seasons[place], parts[place], baseline = season, (times, values, None), fits.baselines[index]
        baseline["low"] = math.nextafter(baseline["low"] - np.nanmax(season.pattern), -math.inf)
        baseline["high"] = math.nextafter(baseline["high"] - np.nanmin(season.pattern), math.inf)
    return Stacked.of(parts)


def _fit_alike(
    places: Ints, indexes: Ints, times: Ints, values: Floats, settings: Settings, clock: Clock, fits: Fits
) -> None:
    """For windows of one length, each a row of `times` and `values`."""
    moments, capped = fit_rows(values, fits.baselines["count_size"][indexes])
    fits.baselines["count"][indexes] = values.shape[1]
    for name in ("mean", "variance", "correlation", "lowest", "highest"):
        fits.baselines[name][indexes] = getattr(moments, name)
    fits.reasons |= dict.fromkeys(places[~moments.usable].tolist(), UNSQUARABLE)
    for at in np.flatnonzero((capped != values).any(axis=1)).tolist():
        wild = np.flatnonzero(capped[at] != values[at])
        named = ", ".join(str(clock.label(time)) for time in times[at, wild[:5]].tolist())
        named += f" and {len(wild) - 5:,} more" * (len(wild) > 5)
        fits.wild[places.item(at)] = tuple(values[at, wild].tolist())
        fits.note(places[at], f"Wild values in the baseline, at {'row ' * (clock.kind == 'row')}{named}.")
    fitted = np.array([moments.mean, moments.variance * moments.usable, moments.correlation])
    flaws = flaws_of(capped, times, fitted, clock, seasons=not settings.fixed_season)
    fits.flaws[indexes] = flaws["kind"]
    for at in np.flatnonzero(flaws["kind"]).tolist():
        fits.note(places[at], flaw_note(flaws[at], clock))
    alike = np.flatnonzero((moments.correlation > CLIMBING) & (not settings.cumulative))
    for place in places[alike[only_climbs(capped[alike])]]:
        fits.note(place, CLIMBS)
