"""Many series under `auto`, through the same kernel as one. Those that start alike are set up together."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._errors import MeanwatchError
from meanwatch.forecasting import Season, candidates, usual_spacings
from meanwatch.monitoring._auto_tests import (
    LARGEST_GAP,
    NO_HOLIDAYS_FROM,
    STARTING_VALUES,
    auto_options,
    starting_spacings,
)
from meanwatch.monitoring._settings import Settings
from meanwatch.monitoring.auto._loop import tracking
from meanwatch.monitoring.auto._records import EVENT, JOB, MOST_EVENTS_A_ROW
from meanwatch.monitoring.auto._tracker import start_trackers, starting_rows
from meanwatch.monitoring.bulk._columns import (
    Results,
    Stacked,
    frame_of,
    in_parts,
    series_frame,
    series_table,
)
from meanwatch.monitoring.bulk._survey import baselines
from meanwatch.monitoring.bulk._tracked import Tracked, results_of, sum_up
from meanwatch.series import Clock

_NONE = np.empty(0)


def run_auto(rows: Stacked, settings: Settings, clock: Clock) -> Results | None:
    """None if every series is declined. `clock` is that of the prepared rows."""
    table = series_table(rows)
    walls = np.ascontiguousarray(clock.to_wall(rows.times))
    season = settings.duration("season")
    holidays = settings.calendar.covers(walls) if settings.calendar else np.zeros(len(walls), bool)
    seasons = cache(lambda first, spacing: tuple(candidates(first, spacing, clock.is_calendar, season)))

    def groups(starting: Ints) -> Iterator[tuple[float, list[Season], Any, Ints]]:
        """The series that start alike: their spacing and seasons, their places, and their first rows."""
        times, alike = rows.times[starting], dict[tuple[float, Any, int], list[int]]()
        spacings = starting_spacings(times)
        used = starting_rows(
            np.ones(times.shape, bool), holidays[starting] & (spacings[:, None] < NO_HOLIDAYS_FROM)
        )
        firsts = walls[starting[np.arange(len(times)), used.argmax(axis=1)]]
        facts = (one.tolist() for one in (spacings, firsts, usual_spacings(times), used.sum(axis=1)))
        for place, (spacing, first, median, count) in enumerate(zip(*facts, strict=True)):
            alike.setdefault((spacing, seasons(first, median), count), []).append(place)
        for (spacing, chosen, count), places in alike.items():
            if spacing:
                yield spacing, list(chosen), places, starting[places][used[places]].reshape(-1, count)

    exposures = _NONE if rows.divisors is None else rows.divisors

    def track(places: Ints, learnt: Ints, used: Ints, spacing: float, chosen: list[Season]) -> Tracked:
        """Run these series, each of which learns from a row of `learnt` first."""
        options, own, starting = auto_options(settings, spacing, clock), table[places], rows.values[used]
        given = exposures[used] if len(exposures) else None
        trackers, tables = start_trackers(options, chosen, rows.times[used], starting, given, clock)
        jobs, events, found = np.empty(len(places), JOB), np.empty(MOST_EVENTS_A_ROW + 4096, EVENT), []
        jobs["row"], jobs["stop"], jobs["tested"] = learnt[:, 0], own["stop"], own["tested"]
        arrays = (
            rows.times,
            walls,
            rows.values,
            exposures,
            holidays if spacing < NO_HOLIDAYS_FROM else holidays[:0],
        )
        while (jobs["row"] < jobs["stop"]).any():
            found.append(events[: tracking(jobs, trackers, tables, *arrays, _NONE, events)].copy())
        own["spacing"], (own["mean"], own["variance"]) = spacing, _moments(rows.values[learnt])
        events = np.concatenate(found)
        told = frame_of(events, series=places[own["stop"].searchsorted(events["row"], "right")])
        return sum_up(series_frame(own, places), trackers, tables, told, options)

    def work(part: slice) -> list[Tracked]:
        found = []
        for places, learnt in baselines(table[part], rows, settings, clock):
            for spacing, chosen, own, used in groups(learnt[:, :STARTING_VALUES]):
                with suppress(MeanwatchError):  # the rate of false alarms does not suit the spacing
                    found.append(track(part.start + places[own], learnt[own], used, spacing, chosen))
        return found

    parts = [one for part in in_parts(rows.starts, work) for one in part]
    return results_of(parts) if parts else None


def _moments(values: Floats) -> tuple[Floats, Floats]:
    """Each row's mean and variance, summed as `Moments` sums them."""
    count, starting = values.shape[1], values[:, :STARTING_VALUES]
    centre = np.sort(starting)[:, starting.shape[1] // 2]
    gaps = np.clip(values - centre[:, None], -LARGEST_GAP, LARGEST_GAP)
    total, squares = gaps.cumsum(axis=1)[:, -1], (gaps * gaps).cumsum(axis=1)[:, -1]
    return centre + total / count, np.maximum(squares - total * total / count, 0.0) / (count - 1)
