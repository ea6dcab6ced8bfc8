"""An event as the JSON record that is printed, stored and sent, and its key as text or labels. No I/O."""

import math
import re
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from meanwatch._words import identify as identify
from meanwatch.incidents import Change
from meanwatch.monitoring import Event
from meanwatch.series import Clock
from meanwatch.watching._real_time import unix_time

Record = dict[str, Any]

# Each of these opens an alert, and has the kind that closes it when no data do.
OPENING = {
    "alarm": "cleared",
    "incident": "incident_closed",
    "silent": "expired",
    "source_down": "source_up",
    "turned_away": "admitted",
}
RETURNED = "returned"  # never stored: it ends an alarm that was cleared only to restart its test
_OF_SOURCE = {"source_down": "source", "source_up": "source", "turned_away": "slots", "admitted": "slots"}
_NUMBERS = ("value", "mean", "baseline_mean", "level", "statistic", "threshold", "alpha")
_OURS = frozenset({"alertname", "monitor", "direction", "raised"})


def event_record(
    event: Event,
    key: Mapping[str, str],
    clock: Clock,
    number: int,
    generation: int = 0,
    monitor: str | None = None,
) -> Record:
    """The record of a series' event with this `number`. `clock` is that of the prepared series.

    The same data and settings give the same `id`. `generation` tells a series from one of the same key
    that was forgotten, and the level and the `monitor` tell apart watches whose series have the same key.
    """
    design = event.design
    numbers = event.value, event.mean, event.expected, design.level, event.statistic, design.threshold
    parts = sorted(key.items()), generation, number, event.kind, event.time, design.level
    record = {
        "id": identify(*parts, monitor) if monitor else identify(*parts),
        "event": event.kind,
        "key": dict(key),
        "direction": design.direction,
        "time": clock.label(event.time),
        "onset": clock.label(event.onset),
        **dict(zip(_NUMBERS, map(_finite, (*numbers, design.alpha)), strict=True)),
        "promise": design.promise,
        **_named(monitor),
    }
    if event.raised is not None:
        more = {"raised": clock.label(event.raised), "note": event.note, "recurring": event.recurring}
        return record | {"expected": record["baseline_mean"], **more}
    return record | {"note": event.note, "cause": "restart"} if event.note else record


def incident_record(change: Change, clock: Clock | None, monitor: str | None = None) -> Record:
    """The record of an incident's event. Its `key` is the place, and an opening's `id` the incident's own."""
    kind, data = change.kind, change.incident.data(clock)
    growth = (data["where"], change.time) if kind == "incident_grew" else ()
    identity = data["id"] if kind == "incident" else identify(data["id"], kind, *growth)
    own, time = {"id": identity, "event": kind}, clock.label(change.time) if clock else change.time
    facts = {"key": data["where"], "time": time, "raised": data["time"], "incident": data["id"]}
    return own | data | own | facts | dict.fromkeys((*_NUMBERS, "promise", "note")) | _named(monitor)


def is_of_incident(record: Record) -> bool:
    """Whether it is about a place, not a series."""
    return bool(record["event"].startswith("incident"))


def is_unsent(record: Record) -> bool:
    """Whether it is only printed: under `--together`, an incident's opening and closing tell of the rest."""
    return "incident" in record and record["event"] not in ("incident", "incident_closed")


def _named(monitor: str | None) -> Record:
    return {"monitor": monitor} if monitor else {}


def _finite(number: float | None) -> float | None:
    return number if number is not None and math.isfinite(number) else None


def notice(kind: str, key: Mapping[str, str], monitor: str | None, onset: object, note: str) -> Record:
    """An event that no test raised. It has the same keys, and its time is the real clock's."""
    return {
        "id": identify(sorted(key.items()), kind, monitor, time.time_ns()),
        "event": kind,
        "key": dict(key),
        "direction": None,
        "time": utc_label(unix_time()),
        "onset": onset,
        **dict.fromkeys((*_NUMBERS, "promise")),
        **_named(monitor),
        "note": note,
    }


def without_marks(record: Record) -> Record:
    """Without the keys that hold only for this one telling of it."""
    return {name: value for name, value in record.items() if name not in ("corrects", "muted")}


def closing(opening: Record, kind: str, cause: str, note: str, monitor: str | None, **more: Any) -> Record:
    """An event that closes this one for a `cause` other than the data."""
    kept, identity = without_marks(opening), identify(opening["id"], cause)
    return kept | {"id": identity, "event": kind, "note": note, "cause": cause, **_named(monitor), **more}


def forced_closing(opening: Record, cause: str, note: str, monitor: str | None) -> Record:
    """The closing of an alert of any kind that is no longer watched."""
    time = {} if opening["direction"] else {"time": utc_label(unix_time())}
    return closing(opening, OPENING[opening["event"]], cause, note, monitor, **time)


def only_restarts(record: Record) -> bool:
    """Whether it clears an alarm at once, so that the test can start again. The alert goes on."""
    return record["event"] == "cleared" and record.get("cause") == "restart"


def correction(record: Record) -> Record:
    """The opposite event, which takes back one that rested on a half-written line."""
    kind = "cleared" if record["event"] == "alarm" else "alarm"
    return {**record, "id": identify(record["id"]), "event": kind, "corrects": record["id"]}


def is_of_source(record: Record) -> bool:
    """Whether it is about the whole source, not a series."""
    return record["event"] in _OF_SOURCE


def alert_of(record: Record) -> str:
    """What an opening event and the one that closes it have in common."""
    if is_of_source(record):
        return _OF_SOURCE[record["event"]]
    if is_of_incident(record):
        return str(record["incident"])
    return identify(sorted(record["key"].items()), record["direction"], record.get("raised"))


def series_name(key: Mapping[str, str]) -> str:
    """'site=north, line=2'; empty for the only series of a source."""
    return ", ".join(f"{column}={text}" for column, text in key.items())


def utc_label(seconds: float) -> str:
    """A Unix time in ISO 8601, to the second."""
    return datetime.fromtimestamp(int(seconds), UTC).isoformat()


def key_labels(key: Mapping[str, str]) -> dict[str, str]:
    """A column keeps its name if it can: `__name__` becomes `metric`, and one of our own gains `key_`."""
    labels: dict[str, str] = {}
    for column in sorted(key, key=lambda column: (not _is_plain(column), column)):
        name = "metric" if column == "__name__" else re.sub(r"\W", "_", column, flags=re.ASCII)
        while not _is_plain(name) or name in labels:
            name = f"key_{name}"
        labels[name] = key[column].encode(errors="backslashreplace").decode()
    return labels


def _is_plain(name: str) -> bool:
    return name.isascii() and name.isidentifier() and not name.startswith("__") and name not in _OURS
