"""Many series under `auto`, through the same kernel as one. Those that start alike are set up together."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
import polars as pl

from meanwatch._arrays import Ints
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
from meanwatch.monitoring.bulk._columns import Results, Stacked, frame_of, in_parts, series_table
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

    def work(part: slice) -> Iterator[Tracked]:
        for places, learnt in baselines(table[part], rows, settings, clock):
            for spacing, chosen, own, used in groups(learnt[:, :STARTING_VALUES]):
                with suppress(MeanwatchError):  # the rate of false alarms does not suit the spacing
                    options = auto_options(settings, spacing, clock)
                    exposures = None if rows.divisors is None else rows.divisors[used]
                    started = start_trackers(
                        options, chosen, rows.times[used], rows.values[used], exposures, clock
                    )
                    given = holidays if spacing < NO_HOLIDAYS_FROM else holidays[:0]
                    series, events = _track(
                        table, part.start + places[own], learnt[own], *started, rows, walls, given
                    )
                    yield sum_up(series.with_columns(spacing=float(spacing)), *started, events, options)

    parts = [one for part in in_parts(rows.starts, lambda part: list(work(part))) for one in part]
    return results_of(parts) if parts else None


def _track(
    table: Any,
    places: Ints,
    learnt: Ints,
    trackers: Any,
    tables: Any,
    rows: Stacked,
    walls: Ints,
    holidays: Any,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Run these series, each of which learns from a row of `learnt` first. Gives them and their events."""
    values, exposures = rows.values[learnt], _NONE if rows.divisors is None else rows.divisors
    starting = values[:, :STARTING_VALUES]
    jobs, own = np.empty(len(places), JOB), table[places]
    jobs["row"], jobs["stop"], jobs["tested"] = learnt[:, 0], own["stop"], learnt[:, -1] + 1
    events, found = np.empty(MOST_EVENTS_A_ROW + 4096, EVENT), []
    arrays = trackers, tables, rows.times, walls, rows.values, exposures, holidays, _NONE, events
    while (jobs["row"] < jobs["stop"]).any():
        found.append(events[: tracking(jobs, *arrays)].copy())

    centre, count = np.sort(starting)[:, starting.shape[1] // 2], learnt.shape[1]
    gaps = np.clip(values - centre[:, None], -LARGEST_GAP, LARGEST_GAP)
    total, squares = gaps.cumsum(axis=1)[:, -1], (gaps * gaps).cumsum(axis=1)[:, -1]
    series = frame_of(
        own[["observations", "last", "due", "reach", "whole_seconds", "remarks"]],
        series=places,
        missing=own["stop"] - own["start"] - own["observations"],
        baseline_from=rows.times[learnt[:, 0]],
        baseline_to=rows.times[learnt[:, -1]],
        baseline_count=np.full(len(places), count),
        baseline_mean=centre + total / count,
        baseline_variance=np.maximum(squares - total * total / count, 0.0) / (count - 1),
    )
    happened = np.concatenate(found)
    return series, frame_of(happened, series=places[own["stop"].searchsorted(happened["row"], "right")])
