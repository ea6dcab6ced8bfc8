"""Fitting baselines to complete windows, and noticing what is wrong with them."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._errors import MeanwatchError
from meanwatch.detection import FEWEST_VALUES, UNSQUARABLE, count_sizes, fit_rows, too_short
from meanwatch.forecasting import FEWEST_PERIODS, FixedSeason, periods_covered
from meanwatch.monitoring._settings import Settings
from meanwatch.monitoring.fixed._flaws import CLIMBING, CLIMBS, flaw_note, flaws_of
from meanwatch.monitoring.fixed._records import SIDE
from meanwatch.monitoring.state._records import Record
from meanwatch.preparing import are_uneven, only_climbs, uneven_note
from meanwatch.series import NO_ROWS, Clock, Duration, Stacked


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
