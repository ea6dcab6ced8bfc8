"""A copy of what the live page shows of one monitor, taken between its batches."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from meanwatch import monitoring
from meanwatch.incidents import by_urgency, place_and_rest
from meanwatch.series import Clock
from meanwatch.watching._events import Record, series_name
from meanwatch.watching._run import Watch
from meanwatch.watching._watcher import Watcher
from meanwatch.watching.notify._message import series_id
from meanwatch.watching.state._history import Points
from meanwatch.watching.state._queue import Queue
from meanwatch.watching.state._series import Watched
from meanwatch.watching.state._status import URGENCY, series_data, shown_statuses

_EVENTS = 20


class SeriesView(NamedTuple):
    """`data` is as in the JSON of `status`, and `status` is one of `URGENCY`."""

    id: str
    name: str
    status: str
    data: dict[str, Any]
    points: Points


@dataclass
class MonitorView:
    """`series` are those asked for, by urgency, out of `matching`."""

    name: str
    running: bool
    problem: str | None
    checked: float | None
    subject: str = ""
    clock: Clock | None = None  # of the points
    latest: int | None = None
    statuses: Counter[str] = field(default_factory=Counter)
    matching: int = 0
    series: list[SeriesView] = field(default_factory=list)
    events: list[Record] = field(default_factory=list)
    undelivered: list[dict[str, Any]] = field(default_factory=list)
    turned_away: int = 0
    incidents: list[tuple[dict[str, Any], Any]] = field(default_factory=list)  # each with `place_and_rest`


def view_of(
    watch: Watch, places: slice, search: str = "", only: str | None = None, inside: str | None = None
) -> MonitorView:
    """The series at these `places` among those whose names hold `search`; or `only` the one with this id.

    `inside` is the id of an incident, whose place they must be in.
    """
    with watch.lock:
        watcher = watch.watcher
        view = MonitorView(watch.plan.name or "", watcher is not None, watch.problem, watch.checked)
        if watcher is None:
            return view
        progress, mutes = watcher.progress, watcher.journal.mutes()
        ranked = _ranked(watcher, watch.plan.silence or None)
        view.statuses.update(status for status, _, _ in ranked)
        table, history = watcher.states.table, watcher.history
        assert history is not None
        incidents = by_urgency(table.grouping.lasting()) if table and only is None else []
        if chosen := [one for one in incidents if one.id == inside]:
            incidents, ranked = chosen, [entry for entry in ranked if chosen[0].holds(entry[2].key)]
        if only is not None:
            ranked = [entry for entry in ranked if series_id(entry[2].key) == only]
        elif search:
            ranked = [entry for entry in ranked if search.lower() in series_name(entry[2].key).lower()]
        shown = ranked[places]
        series, silent = [one for _, _, one in shown], np.array([stopped for _, stopped, _ in shown], bool)
        details = series_data(watcher.states, series, progress, silent, mutes)
        for (status, _, one), data in zip(shown, details, strict=False):
            name, points = series_name(one.key) or progress.value_name, history.points(one.key)
            view.series.append(SeriesView(series_id(one.key), name, status, data, points))
        view.subject, view.matching, view.turned_away = progress.value_name, len(ranked), progress.turned_away
        view.latest = progress.latest
        view.clock = progress.clock and watcher.settings.preparation.clock(progress.clock)
        keys = [one.key for one in watcher.series.values()]

        def rows_of(index: int) -> tuple[Any, Any]:
            points = history.points(keys[index])
            return points["time"], points["value"]

        for incident in incidents[: places.stop - (places.start or 0)]:
            compared = place_and_rest(incident, keys, rows_of, watcher.settings.within)
            view.incidents.append((incident.data(view.clock), compared))
        view.events = watcher.journal.latest(_EVENTS, ranked[0][2].key if only and ranked else None)
        view.undelivered = Queue(watcher.store).undelivered()
    return view


def _ranked(watcher: Watcher, silence: int | None) -> list[tuple[str, bool, Watched]]:
    """Each series with its status and whether it is silent, the most urgent first."""
    states, places, series = watcher.states, watcher.places, list(watcher.series.values())
    statuses, silent, sides = monitoring.statuses(states, places), watcher.silent(silence), states.sides
    shares = sides["statistic"][places] / np.where(sides["sign"][places], sides["threshold"][places], np.inf)
    sizes = np.where(states.series["testing"][places], shares.max(axis=1), 0.0)
    shown = shown_statuses(statuses, silent)
    for index in np.flatnonzero(statuses >= monitoring.SHIFTED).tolist():
        standing = monitoring.standing(states, places.item(index))
        sizes[index] = max(abs(on.mean - on.expected) / (abs(on.expected) or 1e-150) for on in standing)
    ranks, sure = list(map(URGENCY.index, shown)), monitoring.doubts(states, places) == 0
    keys: Any = [one.stored_key for one in series], -sizes, sure, ranks
    return [(shown[index], silent.item(index), series[index]) for index in np.lexsort(keys).tolist()]
