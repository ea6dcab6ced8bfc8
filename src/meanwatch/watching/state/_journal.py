"""A state's events, the alerts that they leave open, and the mutes and replays that hold them back."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from meanwatch._errors import MeanwatchError
from meanwatch.series import as_tick
from meanwatch.stored import StoredMute, StoredReplay, built_from
from meanwatch.watching import _events
from meanwatch.watching._events import OPENING, RETURNED, Record, alert_of, is_unsent, only_restarts
from meanwatch.watching._real_time import unix_time
from meanwatch.watching.state._database import upgrade_statements
from meanwatch.watching.state._queue import Queue, Recipients
from meanwatch.watching.state._store import Store, stored_settings

# How an alert stands. One that is held is kept from pagers until a replay ends.
# Only a silence stays once it is accepted, so that it is not announced again.
TOLD, HELD, MUTED, ACCEPTED = "told", "held", "muted", "accepted"


class Alert(NamedTuple):
    """An opening event that nothing has closed."""

    number: int
    record: Record
    standing: str


def meets(key: Mapping[str, str], conditions: Sequence[str]) -> bool:
    """Whether a key meets every `COLUMN=VALUE`, or bare value."""
    return all(any(one in (f"{name}={text}", text) for name, text in key.items()) for one in conditions)


def is_muted(mutes: Iterable[StoredMute], key: Mapping[str, str]) -> bool:
    """Whether one of these mutes holds for this series now."""
    return any(mute["until"] > unix_time() and meets(key, mute["key"]) for mute in mutes)


class Journal:
    """Methods that write need a transaction."""

    def __init__(self, store: Store) -> None:
        self._store, self._queue = store, Queue(store)

    def count(self) -> int:
        """How many events there are, which is also the number of the latest."""
        return int(self._store.rows("SELECT coalesce(max(number), 0) FROM events")[0][0])

    def lines(self, after: int, limit: int = -1) -> list[tuple[int, str]]:
        """The number and JSON line of the events that follow number `after`."""
        statement = "SELECT number, record FROM events WHERE number > ? ORDER BY number LIMIT ?"
        return self._store.rows(statement, after, limit)

    def latest(self, limit: int, key: Mapping[str, str] | None = None) -> list[Record]:
        """The latest events, of one series or of all, the newest first."""
        statement = "SELECT record FROM events WHERE instr(record, ?) ORDER BY number DESC LIMIT ?"
        rows = self._store.rows(statement, '"key": ' + ("" if key is None else json.dumps(key)), limit)
        return [json.loads(line) for (line,) in rows]

    def of_kind(self, kind: str, after: int = 0) -> list[Record]:
        """The events of one kind that follow number `after`."""
        statement = "SELECT record FROM events WHERE number > ? AND instr(record, ?) ORDER BY number"
        records = (json.loads(line) for (line,) in self._store.rows(statement, after, f'"event": "{kind}"'))
        return [record for record in records if record["event"] == kind]

    def alerts(self, only: str | None = None) -> list[Alert]:
        """Those that are open, the oldest first; or `only` the one with this id."""
        table = "alerts" if (version := self._store.format) > 4 else "incidents"
        statement = f"SELECT number, record, standing FROM {table} AS alerts JOIN events ON number = event"
        chosen = ("WHERE alerts.id = ?", only) if only else ("ORDER BY 1",)
        rows = self._store.rows(f"{statement} {chosen[0]}", *chosen[1:]) if version > 1 else []
        with self._store.decoding():
            return [Alert(number, json.loads(line), standing) for number, line, standing in rows]

    def opening(self, kind: str) -> Record | None:
        """The event of this kind about the whole source, if it is open."""
        return next((one.record for one in self.alerts(alert_of({"event": kind}))), None)

    def announced(self) -> list[str]:
        """The ids of the open alerts that are neither muted nor accepted."""
        rows = self._store.rows("SELECT id FROM alerts WHERE standing IN (?, ?)", TOLD, HELD)
        return [row[0] for row in rows]

    def mutes(self) -> list[StoredMute]:
        """The mutes, of which some may have just run out."""
        return self._store.entry("mutes", list[StoredMute]) or []

    def add(self, records: Sequence[Record]) -> None:
        """Store the events that are not yet stored, and queue them.

        A closing event is sent if and only if its opening one was, so that no page is left open.
        """
        if not records:
            return
        store, mutes, recipients = self._store, self.mutes(), self._queue.recipients()
        for given in records:
            if store.rows("SELECT 1 FROM events WHERE id = ?", given["id"]):
                continue
            record, standing, cleared = self._with_alert(given)
            alert = alert_of(record)
            grew_muted = record["event"] == "incident_grew" and standing == MUTED
            if grew_muted and not self._holds_back(mutes, given):
                record = record | {"event": "incident", "key": given["key"]}  # it has outgrown its mute
            if record["event"] == "incident_grew":
                self._insert(record, False)
            elif record["event"] in OPENING:
                number = self._insert(record, muted := self._holds_back(mutes, record))
                self._open(alert, number, MUTED)
                if not muted:
                    self._announce(record, number, recipients)
            elif cleared and not only_restarts(record):  # all but the pagers have had its closing event
                self._close(alert, cleared)
            elif record["event"] != RETURNED:  # if it still is, no alert is open
                muted = standing == MUTED if standing else is_unsent(record) or is_muted(mutes, record["key"])
                number = self._insert(record, muted)
                self._queue.put(number, [] if muted else recipients.others)
                self._end(record, number)

    def _holds_back(self, mutes: Sequence[StoredMute], record: Record) -> bool:
        skipped = record.get("recurring") and stored_settings(self._store)[0].recurring == "skip"
        return skipped or (record["event"] == "alarm" and is_unsent(record)) or is_muted(mutes, record["key"])

    def _with_alert(self, record: Record) -> tuple[Record, str | None, int | None]:
        """The event as one of the alert that it belongs to, with that one's `standing` and `cleared`."""
        rows = self._store.rows(
            "SELECT standing, cleared, alerts.id, record FROM alerts JOIN events ON number = event "
            "WHERE alerts.id = ?1 OR alias = ?1",
            alert := alert_of(record),
        )
        if not rows:
            return record, None, None
        standing, cleared, identity, opening = rows[0]
        if record["event"] == RETURNED and not cleared:  # as after a rebuild under `restart`
            closed = {"id": _events.identify(opening, RETURNED), "event": "cleared", "time": record["time"]}
            record = _events.without_marks(json.loads(opening)) | closed
        elif _events.is_of_incident(record):  # its labels stay those of its page, though it may have grown
            page = json.loads(opening)
            record = record | {name: page[name] for name in ("key", "direction", "raised", "incident")}
        elif identity != alert:
            record = record | {"raised": json.loads(opening).get("raised")}
        return record, standing, cleared

    def _insert(self, record: Record, muted: bool) -> int:
        marked = record | {"muted": True} if muted and not is_unsent(record) else record
        number, line = self.count() + 1, json.dumps(marked)
        self._store.rows("INSERT INTO events VALUES (?, ?, ?)", number, record["id"], line)
        return number

    def _announce(self, record: Record, number: int, recipients: Recipients) -> None:
        alert, held = alert_of(record), recipients.replaying and not _events.is_of_source(record)
        self._set(alert, "standing", HELD if held else TOLD)
        self._queue.put(number, recipients.others)
        self._queue.open_pages(alert, number, [] if held else recipients.pagers)

    def _end(self, record: Record, number: int) -> None:
        alert = alert_of(record)
        if only_restarts(record):
            self._set(alert, "cleared", number)
        elif (
            record["event"] == "accepted" and record["direction"] is None and not _events.is_of_source(record)
        ):
            self._set(alert, "standing", ACCEPTED)
            self._queue.close_pages(alert, number)
        else:
            self._close(alert, number)

    def set_mutes(self, mutes: Sequence[StoredMute]) -> None:
        """Keep those that still run, and send what they no longer hold back and is still open."""
        self._store.put("mutes", [mute for mute in mutes if mute["until"] > unix_time()])
        recipients = self._queue.recipients()
        for number, record, standing in self.alerts():
            if standing == MUTED and not self._holds_back(mutes, record):
                self._announce(record, number, recipients)

    def end_replay(self) -> None:
        """Page for what was held and is still open."""
        self._store.put("replay", None)
        recipients = self._queue.recipients()._replace(others=[])
        for number, record, standing in self.alerts():
            if standing == HELD:
                self._announce(record, number, recipients)

    def carry_on(self, opening: Record, successor: Record) -> None:
        """Let the events of the `successor`'s alert count for that of the `opening`."""
        self._set(alert_of(opening), "alias", alert_of(successor))

    def upgrade(self, alarming: Iterable[tuple[Mapping[str, str], str]]) -> None:
        """Bring the file to the newest format, given the key and direction of each alarm that is on."""
        for statement in upgrade_statements(version := self._store.format):
            self._store.rows(statement)
        if version <= 1:  # it had no table of alerts
            on = {alert_of({"event": "alarm", "key": key, "direction": side}) for key, side in alarming}
            for number, line in self.lines(0):
                if (record := json.loads(line))["event"] == "alarm" and alert_of(record) in on:
                    self._open(alert_of(record), number, TOLD)

    def _open(self, alert: str, number: int, standing: str) -> None:
        again = "ON CONFLICT (id) DO UPDATE SET event = ?2, standing = ?3, cleared = NULL"
        statement = f"INSERT INTO alerts (id, event, standing) VALUES (?1, ?2, ?3) {again}"
        self._store.rows(statement, alert, number, standing)

    def _set(self, alert: str, column: str, value: object) -> None:
        self._store.rows(f"UPDATE alerts SET {column} = ? WHERE id = ?", value, alert)

    def _close(self, alert: str, number: int) -> None:
        self._store.rows("DELETE FROM alerts WHERE id = ?", alert)
        self._queue.close_pages(alert, number)


def tick_of(label: Any) -> int | None:
    """The time that an event's label stands for."""
    try:
        return as_tick(label)[0]
    except MeanwatchError:
        return None


def is_after(label: Any, other: Any) -> bool:
    """False too if one is a date and the other a number."""
    ticks = tick_of(label), tick_of(other)
    same_kind = isinstance(label, str) == isinstance(other, str)
    return same_kind and ticks[0] is not None and ticks[1] is not None and ticks[0] > ticks[1]


@built_from(StoredReplay)
@dataclass
class Replay:
    """Reading old rows, whose alarms may be over or known already. docs/how-to/run.md has the rules.

    In any replay pagers wait for its end. In a rebuild every event of a test waits, as those up to the time
    `until` were told under the earlier settings. `accepted` holds earlier acceptances, `on` the events of
    alarms on at `until`, and `later` the rest.
    """

    rebuilds: bool = False
    until: Any = None
    accepted: list[Record] = field(default_factory=list)
    on: dict[str, list[Record]] = field(default_factory=dict)
    later: list[Record] = field(default_factory=list)

    def hold_back(self, records: Sequence[Record]) -> list[Record]:
        """Keep the events that wait for the end of the replay, and give the others."""
        others = []
        for record in records:
            if not (self.rebuilds and record["direction"] and record.get("cause") in (None, "restart")):
                others.append(record)
            elif is_after(record["time"], self.until):
                self.later.append(record)
            elif record["event"] in OPENING:
                self.on[alert_of(record)] = [record]
            elif only_restarts(record) or record["event"] == "incident_grew":
                self.on.get(alert_of(record), []).append(record)
            else:
                self.on.pop(alert_of(record), None)
        return others
