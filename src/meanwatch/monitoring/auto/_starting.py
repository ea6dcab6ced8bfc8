"""Setting up trackers from their series' first values, and from the settings."""

import math
from functools import cache
from typing import Any

import numpy as np

from meanwatch import forecasting
from meanwatch._arrays import Floats, Ints
from meanwatch.detection import PROMISES, cap, rungs
from meanwatch.forecasting import HORIZON, LARGEST, Season, candidates, centre_and_spread, usual_spacings
from meanwatch.monitoring._event import series_alphas
from meanwatch.monitoring._settings import Settings
from meanwatch.monitoring.auto._records import DIRECTIONS, NO_HOLIDAYS_FROM, PIECE, SMALLEST_RUNG, TRACKER
from meanwatch.monitoring.state._records import Record
from meanwatch.monitoring.state._states import States, as_bytes
from meanwatch.series import Clock, Stacked, median_steps, parse_duration

STARTING_VALUES = 50  # the most from which the spacing and the scales are settled
_FOREVER = 2**62


def start_trackers(states: States, held: Stacked, clock: Clock, peers: Stacked | None = None) -> Ints:
    """Settle each one's spacing, seasons, scales and starting values. They are not yet learnt from.

    Gives the places of those whose spacing does not suit the false-alarm rate.
    """
    settings, refused, series = states.settings, [held.places[:0]], states.series
    walls, named = clock.to_wall(held.times), settings.duration("season")
    holidays = settings.calendar.covers(walls) if settings.calendar else np.zeros(len(walls), bool)
    seasons = cache(lambda first, step: tuple(candidates(first, step, clock.is_calendar, named)))
    given = {"trackers": held.values}
    if peers and peers.divisors is not None:
        with np.errstate(over="ignore"):
            factors, shifts = np.nan_to_num(peers.values, nan=1), peers.divisors
            given["rivals"] = (held.values + shifts) / factors - shifts
    for indexes, rows in held.by_length(first=STARTING_VALUES):
        times, count = held.times[rows], rows.shape[1]
        # A long gap would stretch the mean step, and the median would miss ties.
        spacings = np.minimum((times[:, -1] - times[:, 0]) / (count - 1), median_steps(times)[0])
        alphas, places = _alphas(settings, spacings, clock), held.places[indexes]
        refused.append(places[np.isnan(alphas)])
        series["baseline"]["spacing"][places], series["baseline"]["first"][places] = spacings, times[:, 0]
        series["baseline"]["count"][places] = series["total"][places] = series["squares"][places] = 0
        series["centre"][places] = np.sort(held.values[rows])[:, count // 2]
        used = ~(holidays[rows] & (spacings[:, None] < NO_HOLIDAYS_FROM))
        used |= ~used.any(axis=1, keepdims=True)  # holidays are left out, unless there is nothing else
        firsts = walls[rows[np.arange(len(rows)), used.argmax(axis=1)]]
        facts = (one.tolist() for one in (alphas, firsts, usual_spacings(times), used.sum(axis=1)))
        alike: dict[tuple[tuple[Season, ...], int], list[int]] = {}
        for at, (alpha, first, step, kept) in enumerate(zip(*facts, strict=True)):
            if alpha == alpha:
                alike.setdefault((seasons(first, step) * (settings.season != "none"), kept), []).append(at)
        for (chosen, kept), own in alike.items():
            starting = rows[own][used[own]].reshape(-1, kept)
            set_tests(states, places[own], alphas[own])
            caps = [[cap(alpha, settings.ladder_confirm or 1)] for alpha in alphas[own].tolist()]
            for name, values in given.items():
                trackers = _new_trackers(settings, held, values, starting, chosen)
                trackers["calendar"], trackers["sides"]["cap"] = clock.is_calendar, caps
                put_trackers(states, name, places[own], trackers)
            series["tracked"][places[own]] = True
    return np.concatenate(refused)


def _watched(settings: Settings) -> list[bool]:
    return [settings.direction in (None, "both", direction) for direction in DIRECTIONS]


def _alphas(settings: Settings, spacings: Floats, clock: Clock) -> Any:
    """The false-alarm rate of each direction. By default it is lower for frequent rows."""
    default: Any = settings.implied_alpha
    if clock.is_calendar:
        every = parse_duration("--false-alarm-every", settings.implied_auto_every)
        by_time = np.clip(spacings / every.ticks, settings.implied_least_alpha, default)
        default = np.where(spacings > 0, by_time, default)
    return series_alphas(settings, spacings, default) / sum(_watched(settings))


def _new_trackers(settings: Settings, held: Stacked, given: Floats, rows: Ints, seasons: Any) -> Record:
    """For series that have the same seasons, from a row each of `rows`, with the values `given`."""
    trackers, values = np.zeros(len(rows), TRACKER), given[rows]
    exposures = None if held.divisors is None else held.divisors[rows]
    forecasting.start(trackers["panel"], held.times[rows], values, exposures, seasons)
    trackers["smallest_rung"] = _smallest_rungs(settings, values)
    trackers["sides"]["variance"] = trackers["local_variance"] = 1.0
    return trackers


def _ratio(settings: Settings) -> float:
    """The factor, turned so that it is above 1; 0 if there is none."""
    return max(settings.factor, 1 / settings.factor) if settings.factor else 0.0


@np.errstate(all="ignore")
def _smallest_rungs(settings: Settings, values: Floats) -> Any:
    """The size of the ladder's first rung in spreads, for series that start with these rows of values."""
    change = np.full((len(values), 1), abs(settings.sigmas or 1.0))
    if settings.factor:
        centre, spread = centre_and_spread(np.clip(values, -LARGEST, LARGEST))
        known = (centre != 0) & (spread != 0)
        change = np.where(known, abs(centre) * (1 - 1 / _ratio(settings)) / spread, 1.0)
    return np.clip(change[:, 0], SMALLEST_RUNG, 1.0)


def set_tests(states: States, places: Ints, alphas: Floats) -> None:
    """Fill in these series' `sides`, given each direction's false-alarm rate."""
    sides = np.zeros((len(places), 2), states.sides.dtype)
    sides["sign"] = np.multiply((1, -1), _watched(states.settings))
    sides["promise"] = PROMISES.index("estimated")
    sides["alpha"], sides["threshold"] = alphas[:, None], 1 / alphas[:, None]
    sides["level"] = sides["reference"] = sides["cap"] = math.nan
    states.sides[places] = sides


def put_trackers(states: States, name: str, places: Ints, given: Record) -> None:
    """Into the array of this name, for series whose `sides` are in place. Their rules are not stored."""
    settings, trackers, watched = states.settings, getattr(states, name), _watched(states.settings)
    states.widen("marks", -(-forecasting.slots_needed(given["panel"]) * len(states.tracked) // PIECE))
    as_bytes(trackers)[places] = as_bytes(given)
    rules: Record = np.zeros(len(places), trackers.dtype["rules"])
    rules["threshold"], rules["confirm"] = states.sides["threshold"][places, 0], settings.ladder_confirm
    # Gaussian noise goes this far out much less often than α.
    rules["jump"] = [math.sqrt(2 * math.log(max(one, 1000))) for one in rules["threshold"].tolist()]
    rules["sigmas"] = abs(settings.sigmas or 1.0)
    rules["factor"] = _ratio(settings)
    least = settings.min_change or "0"
    rules["least_percent" if least.endswith("%") else "least_change"] = float(least.removesuffix("%"))
    rules["watched"] = watched
    rows, ticks = _wait(settings)
    # A change that nobody is told of must not keep the forecast frozen for long.
    rules["accept_rows"] = np.where(watched, rows, min(rows, HORIZON))
    timed = trackers["calendar"][places, None] | (settings.accept_after is not None)
    rules["accept_ticks"] = np.multiply(watched, ticks) * timed
    smallest = trackers["smallest_rung"][places]
    sizes, which = np.unique(smallest, return_inverse=True)
    ladders = np.zeros((len(sizes), 2, rules["depths"].shape[1]))
    for ladder, runs in zip(ladders, map(rungs, sizes.tolist()), strict=True):
        ladder[:, : len(runs[0])] = runs
    rules["depths"], rules["weights"] = ladders[which, 0], ladders[which, 1]
    trackers["rules"][places] = rules
    trackers["rung_count"][places] = np.count_nonzero(rules["depths"], axis=1)


def _wait(settings: Settings) -> tuple[int, int]:
    """The rows and the ticks that must both pass before a change is accepted."""
    if settings.accept_after is None:
        time = parse_duration("--accept-after", settings.implied_accept_time)
        return settings.implied_accept_rows, time.ticks
    if span := settings.duration("accept_after"):
        return 1, min(span.ticks, _FOREVER)
    return _FOREVER if settings.accept_after == "never" else int(settings.accept_after), 0
