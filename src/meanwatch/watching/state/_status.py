"""What a state file says of its watch, as the data of `status --format json`."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from meanwatch import monitoring
from meanwatch.incidents import by_urgency
from meanwatch.monitoring import ALARM, DOUBTS, IN_INCIDENT, NEVER, STATUSES, Standing, shown_status
from meanwatch.scanning import model_data, tests_data
from meanwatch.series import Clock
from meanwatch.stored import StoredMute
from meanwatch.watching._events import utc_label
from meanwatch.watching._progress import Progress
from meanwatch.watching._real_time import unix_time
from meanwatch.watching.live._states import LiveStates, are_silent
from meanwatch.watching.state._database import explained, has_writer
from meanwatch.watching.state._journal import Journal, is_muted
from meanwatch.watching.state._queue import Queue
from meanwatch.watching.state._series import Watched, decode, places_of, read_contents
from meanwatch.watching.state._store import Store, stored_run, stored_settings

URGENCY = ("alarm", "silent", "shifted", "skipped", "learning", "quiet")


def shown_statuses(statuses: Any, silent: Any) -> list[str]:
    """Each series' status for a person, as one of `URGENCY`."""
    return list(map(shown_status, map(STATUSES.__getitem__, statuses.tolist()), silent.tolist()))


def read_status(path: Path, most_events: int, silent_after: int | None) -> dict[str, Any]:
    """The status, with the latest events. `silent_after` is in ticks."""
    with Store.open(path, write=False) as store:
        with store.transaction(write=False):
            (settings, source), run, journal = stored_settings(store), stored_run(store), Journal(store)
            contents = read_contents(store)
            contents = contents._replace(blocks=list(contents.blocks))
            progress, total, mutes = store.progress(), journal.count(), journal.mutes()
            events, undelivered = journal.lines(total - min(most_events, total)), Queue(store).undelivered()
            down = journal.opening("source_down")
        with explained(path):
            running = has_writer(path)
        with store.decoding():  # not within the transaction, which holds up a running watch
            states, series = decode(contents, settings)
            records = [json.loads(line) for _, line in events]
    now = unix_time() if running or silent_after else progress.checked or 0
    clock, places = progress.clock, places_of(series)
    silent = are_silent(states, places, progress, now, silent_after or run["silent_after"])
    latest = int(states.last_times(places).max(initial=NEVER))
    return {
        "format": 1,
        "monitor": run["name"],
        "running": running,
        "source_down": down and down["note"],
        "checked": progress.checked and utc_label(progress.checked),
        "settings": source | settings.flags(),
        "value": progress.value_name,
        "latest": clock.label(latest) if clock and latest != NEVER else None,
        "turned_away": progress.turned_away,
        **({"incidents": incidents_data(states, progress)} if states.table else {}),
        "series": series_data(states, series, progress, silent, mutes),
        "event_count": total,
        "events": records,
        "undelivered": undelivered,
        "mutes": [one | {"until": utc_label(one["until"])} for one in mutes if one["until"] > unix_time()],
    }


def incidents_data(states: LiveStates, progress: Progress) -> list[dict[str, Any]]:
    """The incidents that are open, or were accepted and still stand, the most urgent first."""
    if not (states.table and progress.clock):
        return []
    labels = states.settings.preparation.clock(progress.clock)
    return [one.data(labels) for one in by_urgency(states.table.grouping.lasting())]


def series_data(
    states: LiveStates, series: list[Watched], progress: Progress, silent: Any, mutes: list[StoredMute]
) -> list[dict[str, Any]]:
    """These series of the status, given whether each is silent."""
    if (clock := progress.clock) is None:
        return []
    places, labels, found = places_of(series), states.settings.preparation.clock(clock), []
    tests, remarks = monitoring.running_tests(states, places), monitoring.test_remarks(states, places, labels)
    statuses, doubts = monitoring.statuses(states, places), monitoring.doubts(states, places)
    missing, late = monitoring.missing(states, places), states.late(places)
    if states.table and series:
        doubts[np.isin(places, states.table.in_incidents()) & (statuses != ALARM)] = DOUBTS.index(IN_INCIDENT)
    for index, (key, _, place) in enumerate(series):
        alarms = [_alarm_data(alarm, labels) for alarm in monitoring.standing(states, place)]
        found.append(
            {
                "key": key,
                "status": STATUSES[statuses[index]],
                "reason": states.reasons.get(place),
                "silent": silent.item(index),
                "muted": is_muted(mutes, key),
                "last": clock.or_none(states.value_time(place)),
                "updated": utc_label(states.live["updated"].item(place)),
                "observations": states.series["observations"].item(place),
                "missing": missing.item(index),
                "waiting": states.untested(place),
                "doubt": DOUBTS[doubts[index]],
                "late": late.item(index),
                "revised": states.live["memory"]["revised"].item(place),
                **tests_data(tests.get(place), labels),
                "model": model_data(tests.get(place)),
                "alarms": alarms,
                "notes": monitoring.row_remarks(states, place, clock) + remarks.get(place, []),
            }
        )
    return found


def _alarm_data(alarm: Standing, clock: Clock) -> dict[str, Any]:
    data = {"direction": alarm.direction, "onset": clock.label(alarm.onset), "mean": alarm.mean}
    times = {"time": clock.or_none(alarm.raised), "accepted": clock.or_none(alarm.accepted)}
    return data | {"expected": alarm.expected} | times
