"""A state's events, the incidents that they leave open, and the mutes that keep them from being sent."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from meanwatch.stored import StoredMute, load
from meanwatch.watching._events import OPENING, Record, incident_of, is_of_source
from meanwatch.watching._unix_time import unix_time
from meanwatch.watching.state._store import Store

# How an incident stands. Only a silence stays once it is accepted, so that it is not announced again.
TOLD, MUTED, ACCEPTED = "told", "muted", "accepted"


class Incident(NamedTuple):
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
        self._store = store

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

    def incidents(self) -> list[Incident]:
        """Those that are open, the oldest first."""
        statement = "SELECT number, record, standing FROM incidents JOIN events ON number = event ORDER BY 1"
        with self._store.decoding():
            return [Incident(at, json.loads(line), how) for at, line, how in self._store.rows(statement)]

    def mutes(self) -> list[StoredMute]:
        """The mutes, of which some may have just run out."""
        with self._store.decoding():
            mutes: list[StoredMute] = load(self._store.get("mutes", []), list[StoredMute])
        return mutes

    def add(self, records: Sequence[Record]) -> None:
        """Store the events that are not yet stored, and queue those that are not muted for each target.

        A closing event is sent if and only if its opening one was, so that no page is left open.
        """
        store = self._store
        mutes, targets = (self.mutes(), self._targets()) if records else ([], [])
        for record in records:
            if store.rows("SELECT 1 FROM events WHERE id = ?", record["id"]):
                continue
            incident, opens = incident_of(record), record["event"] in OPENING
            standing = None if opens else store.rows("SELECT standing FROM incidents WHERE id = ?", incident)
            muted = standing[0][0] == MUTED if standing else is_muted(mutes, record["key"])
            line = json.dumps(record | {"muted": True} if muted else record)
            number = self.count() + 1
            store.rows("INSERT INTO events VALUES (?, ?, ?)", number, record["id"], line)
            if opens:
                self._open(incident, number, MUTED if muted else TOLD)
            elif record["event"] == "accepted" and record["direction"] is None and not is_of_source(record):
                store.rows("UPDATE incidents SET standing = ? WHERE id = ?", ACCEPTED, incident)
            else:
                store.rows("DELETE FROM incidents WHERE id = ?", incident)
            self._queue(number, [] if muted else targets)

    def set_mutes(self, mutes: Sequence[StoredMute]) -> None:
        """Keep those that still run, and send what they no longer hold back and is still open."""
        self._store.put("mutes", [mute for mute in mutes if mute["until"] > unix_time()])
        targets = self._targets()
        for number, record, standing in self.incidents():
            if standing == MUTED and not is_muted(mutes, record["key"]):
                self._open(incident_of(record), number, TOLD)
                self._queue(number, targets)

    def upgrade(self, alarming: Iterable[tuple[Mapping[str, str], str]]) -> None:
        """Bring the file to the newest format, given the key and direction of each alarm that is on."""
        had_incidents = self._store.format > 1
        self._store.upgrade()
        if not had_incidents:
            on = {incident_of({"event": "alarm", "key": key, "direction": side}) for key, side in alarming}
            for number, line in self.lines(0):
                if (record := json.loads(line))["event"] == "alarm" and incident_of(record) in on:
                    self._open(incident_of(record), number, TOLD)

    def _open(self, incident: str, number: int, standing: str) -> None:
        self._store.rows("INSERT OR REPLACE INTO incidents VALUES (?, ?, ?)", incident, number, standing)

    def _targets(self) -> list[str]:
        """Those of the latest run, which format 1 did not record."""
        given: list[str] | None = self._store.get("targets")
        return [row[0] for row in self._store.rows("SELECT id FROM targets")] if given is None else given

    def _queue(self, number: int, targets: Iterable[str]) -> None:
        for target in targets:
            self._store.rows("INSERT OR IGNORE INTO outbox (target, event) VALUES (?, ?)", target, number)
