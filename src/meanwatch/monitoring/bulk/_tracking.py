"""Many series under `auto`, through the same kernel as one. Those that start alike are set up together."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from meanwatch._arrays import Ints
from meanwatch._errors import MeanwatchError
from meanwatch.forecasting import candidates, set_levels
from meanwatch.monitoring._auto_tests import LARGEST_GAP, STARTING_VALUES, AutoTests
from meanwatch.monitoring._settings import Settings
from meanwatch.monitoring._window import Window
from meanwatch.monitoring.auto._loop import tracking
from meanwatch.monitoring.auto._records import EVENT, JOB, MOST_EVENTS_A_ROW
from meanwatch.monitoring.bulk._columns import Results, Stacked, frame_of, in_parts, series_table
from meanwatch.monitoring.bulk._records import Record
from meanwatch.monitoring.bulk._survey import baselines
from meanwatch.monitoring.bulk._tracked import Tracked, results_of, sum_up
from meanwatch.series import Clock

_NONE = np.empty(0)


def run_auto(rows: Stacked, settings: Settings, clock: Clock) -> Results | None:
    """None if every series is declined. `clock` is that of the prepared rows."""
    table, walls = series_table(rows), np.ascontiguousarray(clock.to_wall(rows.times))

    def work(part: slice) -> list[Tracked]:
        return [
            _track(table, part.start + places[alike], learnt[alike], tests, rows, walls)
            for places, learnt in baselines(table[part], rows, settings, clock)
            for alike, tests in _setups(learnt[:, :STARTING_VALUES], rows, settings, clock)
        ]

    parts = [one for part in in_parts(rows.starts, work) for one in part]
    return results_of(parts) if parts else None


def _setups(
    starting: Ints, rows: Stacked, settings: Settings, clock: Clock
) -> Iterator[tuple[Any, AutoTests]]:
    """Which series have the same spacing and seasons, given their first rows, and the tests of one."""
    times, extra = rows.times[starting], settings.duration("season")
    steps = np.sort(np.diff(times))
    # The figures from which `AutoTests.start` and `Tracker.start` take the spacing.
    keys = np.c_[
        times[:, -1] - times[:, 0], steps[:, (steps.shape[1] - 1) // 2], steps[:, steps.shape[1] // 2]
    ]
    groups: dict[object, list[int]] = {}
    seasons: dict[tuple[int, int], object] = {}
    walls, usable = clock.to_wall(times[:, 0]).tolist(), (steps[:, 0] > 0).tolist()
    for at, (span, usual, pace) in enumerate(keys.tolist()):
        if usable[at]:
            if (walls[at], pace) not in seasons:
                seasons[walls[at], pace] = repr(candidates(walls[at], pace, clock.is_calendar, extra))
            spacing = min(span / steps.shape[1], usual)
            groups.setdefault((spacing, pace, seasons[walls[at], pace]), []).append(at)
    for alike in groups.values():
        window = Window("values", 1, 0, 0, times[alike[0]], rows.values[starting[alike[0]]])
        try:
            tests = AutoTests.start(window, settings, clock)
        except MeanwatchError:
            continue
        yield np.array(alike), tests


def _track(
    table: Record, places: Ints, learnt: Ints, tests: AutoTests, rows: Stacked, walls: Ints
) -> Tracked:
    """Run these series, each of which learns from a row of `learnt` first."""
    values, (trackers, tables) = rows.values[learnt], tests.tracker.copies(len(places))
    starting = values[:, :STARTING_VALUES]
    set_levels(trackers["panel"], rows.times[learnt[:, 0]], starting)
    jobs, own = np.empty(len(places), JOB), table[places]
    jobs["row"], jobs["stop"], jobs["tested"] = learnt[:, 0], own["stop"], learnt[:, -1] + 1
    events, found = np.empty(MOST_EVENTS_A_ROW + 4096, EVENT), []
    arrays = trackers, tables, rows.times, walls, rows.values, _NONE, _NONE.astype(bool), _NONE, events
    while (jobs["row"] < jobs["stop"]).any():
        found.append(events[: tracking(jobs, *arrays)].copy())

    centre, count = np.sort(starting)[:, starting.shape[1] // 2], learnt.shape[1]
    gaps = np.clip(values - centre[:, None], -LARGEST_GAP, LARGEST_GAP)
    total, squares = gaps.cumsum(axis=1)[:, -1], (gaps * gaps).cumsum(axis=1)[:, -1]
    series = frame_of(
        own[["observations", "last", "due", "reach", "whole_seconds", "remarks"]],
        series=places,
        missing=own["stop"] - own["start"] - own["observations"],
        spacing=np.full(len(places), tests.spacing, float),
        baseline_from=rows.times[learnt[:, 0]],
        baseline_to=rows.times[learnt[:, -1]],
        baseline_count=np.full(len(places), count),
        baseline_mean=centre + total / count,
        baseline_variance=np.maximum(squares - total * total / count, 0.0) / (count - 1),
    )
    happened = np.concatenate(found)
    return sum_up(
        series, trackers, tables, happened, places[own["stop"].searchsorted(happened["row"], "right")], tests
    )
