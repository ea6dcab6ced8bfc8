"""What a state file says of its watch, as the data of `status --format json`."""

import json
from pathlib import Path
from typing import Any

from meanwatch.scanning import model_data, tests_data
from meanwatch.watching._events import utc_label
from meanwatch.watching._progress import Progress
from meanwatch.watching._unix_time import unix_time
from meanwatch.watching.live._silence import is_silent
from meanwatch.watching.state._binding import stored_run, stored_settings
from meanwatch.watching.state._database import explained, has_writer
from meanwatch.watching.state._journal import Journal, is_muted
from meanwatch.watching.state._queue import Queue
from meanwatch.watching.state._store import Store
from meanwatch.watching.state._watched import Watched

URGENCY = ("alarm", "silent", "shifted", "skipped", "learning", "quiet")


def read_status(path: Path, most_events: int, silent_after: int | None) -> dict[str, Any]:
    """The status, with the latest events. `silent_after` is in ticks."""
    with Store.open(path, write=False) as store:
        with store.transaction(write=False):
            (settings, source), run, journal = stored_settings(store), stored_run(store), Journal(store)
            tables, rows = store.all_tables(), store.series()
            progress, total, mutes = store.progress(), journal.count(), journal.mutes()
            events, undelivered = journal.lines(total - min(most_events, total)), Queue(store).undelivered()
            down = journal.opening("source_down")
        with explained(path):
            running = has_writer(path)
        with store.decoding():  # not within the transaction, which holds up a running watch
            series = [Watched.from_row(row, settings, tables.get(row.key)) for row in rows]
            records = [json.loads(line) for _, line in events]
    now = unix_time() if running or silent_after else progress.checked or 0
    silent_after = silent_after or run["silent_after"]
    clock, latest = progress.clock, max((one.live.seen.last or 0 for one in series), default=None)
    return {
        "format": 1,
        "monitor": run["name"],
        "running": running,
        "source_down": down and down["note"],
        "checked": progress.checked and utc_label(progress.checked),
        "settings": source | settings.flags(),
        "value": progress.value_name,
        "latest": clock.label(latest) if clock and latest is not None else None,
        "turned_away": progress.turned_away,
        "series": [
            series_data(one, progress, is_silent(one, progress, now, silent_after), is_muted(mutes, one.key))
            for one in series
        ],
        "event_count": total,
        "events": records,
        "undelivered": undelivered,
        "mutes": [
            mute | {"until": utc_label(mute["until"])} for mute in mutes if mute["until"] > unix_time()
        ],
    }


def series_data(one: Watched, progress: Progress, silent: bool, muted: bool) -> dict[str, Any]:
    """One series of the status."""
    live, monitor, clock = one.live, one.live.monitor, progress.clock
    assert clock is not None
    tests, labels = monitor.tests, monitor.settings.preparation.clock(clock)
    alarms = [
        {"direction": alarm.direction, "onset": labels.label(alarm.onset), "mean": alarm.mean}
        | {
            "expected": alarm.expected,
            "time": labels.or_none(alarm.raised),
            "accepted": labels.or_none(alarm.accepted),
        }
        for alarm in (tests.standing if tests else ())
    ]
    return {
        "key": one.key,
        "status": monitor.status,
        "reason": monitor.reason,
        "silent": silent,
        "muted": muted,
        "last": None if live.heard is None else clock.label(live.heard),
        "updated": utc_label(one.updated),
        "observations": monitor.observations,
        "missing": monitor.missing,
        "waiting": live.held,
        "doubt": monitor.doubt,
        "late": live.late,
        "revised": live.seen.revised,
        **tests_data(tests, labels),
        "model": model_data(tests),
        "alarms": alarms,
        "notes": [*monitor.notes(clock), *(tests.remarks(labels) if tests else ())],
    }
