"""The messages that each target has yet to get, and the pages that each pager has open."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from meanwatch.watching._events import Record
from meanwatch.watching.notify._target import Target
from meanwatch.watching.state._store import Store

Queued = tuple[int, Record]


class Recipients(NamedTuple):
    """The targets of the latest run. While it is `replaying`, pagers wait."""

    pagers: list[str]
    others: list[str]
    replaying: bool


class Queue:
    """A target is known by its fingerprint."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def register(self, targets: Mapping[str, Target], named: Sequence[str], alerts: Sequence[str]) -> None:
        """This run's targets. A name keeps its messages and pages if its URL changes.

        Those that are not `named` get only the closings of the pages that they have.
        A pager that is new here may know the open `alerts` all the same, so it will get their closings.
        """
        rows = self._store.rows
        with self._store.transaction():
            for identity, one in targets.items():
                rows("INSERT OR IGNORE INTO targets (id, service) VALUES (?, ?)", identity, one.service)
                for (former,) in rows("SELECT id FROM targets WHERE name = ?", one.name):
                    if former not in targets:
                        for table in ("outbox", "pages"):
                            statement = f"UPDATE OR REPLACE {table} SET target = ? WHERE target = ?"
                            rows(statement, identity, former)
                        rows("DELETE FROM targets WHERE id = ?", former)
                if one.is_pager and identity in named and identity not in self.recipients().pagers:
                    for alert in alerts:
                        rows("INSERT OR IGNORE INTO pages VALUES (?, ?)", alert, identity)
                rows("UPDATE targets SET name = ?, pager = ? WHERE id = ?", one.name, one.is_pager, identity)
            self._store.put("targets", named)

    def recipients(self) -> Recipients:
        """Format 1 did not record the latest run's targets, so there it is all of them."""
        known: dict[str, int] = dict(self._store.rows("SELECT id, pager FROM targets"))
        given = self._store.get("targets", list(known))
        pagers = [one for one in given if known.get(one)]
        others = [one for one in given if one not in pagers]
        return Recipients(pagers, others, self._store.get("replay") is not None)

    def names_owed(self) -> set[str]:
        """The names of the targets that have messages waiting, or pages open."""
        statement = (
            "SELECT name FROM targets WHERE id IN (SELECT target FROM outbox UNION SELECT target FROM pages)"
        )
        return {name for (name,) in self._store.rows(statement) if name}

    def put(self, number: int, targets: Iterable[str]) -> None:
        """Queue an event, within a transaction."""
        for target in targets:
            self._store.rows("INSERT OR IGNORE INTO outbox (target, event) VALUES (?, ?)", target, number)

    def open_pages(self, alert: str, number: int, pagers: Sequence[str]) -> None:
        """Queue an opening event for pagers, within a transaction."""
        self.put(number, pagers)
        for pager in pagers:
            self._store.rows("INSERT OR IGNORE INTO pages VALUES (?, ?)", alert, pager)

    def close_pages(self, alert: str, number: int) -> None:
        """Queue a closing event for each pager that has its page, within a transaction."""
        pagers = self._store.rows("SELECT target FROM pages WHERE alert = ?", alert)
        self.put(number, [pager for (pager,) in pagers])
        self._store.rows("DELETE FROM pages WHERE alert = ?", alert)

    def pages(self, target: str) -> list[Record]:
        """The opening events of the pages that this target has open."""
        tables = "pages JOIN alerts ON alerts.id = alert JOIN events ON number = event"
        rows = self._store.rows(f"SELECT record FROM {tables} WHERE target = ? ORDER BY number", target)
        return [json.loads(line) for (line,) in rows]

    def labels(self, target: str) -> list[str | None] | None:
        """The monitor and the severity under which this target last got alerts."""
        rows = self._store.rows("SELECT labels FROM targets WHERE id = ? AND labels IS NOT NULL", target)
        return json.loads(rows[0][0]) if rows else None

    def set_labels(self, target: str, labels: Sequence[str | None]) -> None:
        """Record what `labels` gives."""
        self._store.rows("UPDATE targets SET labels = ? WHERE id = ?", json.dumps(labels), target)

    def waiting(self, target: str, limit: int) -> list[Queued]:
        """The oldest events that this target has not had."""
        statement = "SELECT number, record FROM outbox JOIN events ON number = event "
        statement += "WHERE target = ? AND rejected IS NULL ORDER BY event LIMIT ?"
        return [(number, json.loads(line)) for number, line in self._store.rows(statement, target, limit)]

    def delivered(self, target: str, numbers: Iterable[int]) -> None:
        """Take messages out."""
        with self._store.transaction():
            for number in numbers:
                self._store.rows("DELETE FROM outbox WHERE target = ? AND event = ?", target, number)
            self._store.rows("UPDATE targets SET failures = 0, reason = NULL WHERE id = ?", target)

    def failed(self, target: str, reason: str) -> None:
        """Count a failure."""
        statement = "UPDATE targets SET failures = failures + 1, reason = ? WHERE id = ?"
        self._store.rows(statement, reason, target)

    def set_aside(self, target: str, number: int, reason: str) -> None:
        """Keep a message that its target will never take, but let later ones pass it."""
        statement = "UPDATE outbox SET rejected = ? WHERE target = ? AND event = ?"
        self._store.rows(statement, reason, target, number)

    def undelivered(self) -> list[dict[str, Any]]:
        """Each target that has messages waiting or rejected, with their number and the oldest one's event."""
        new = "count(rejected), coalesce(reason, max(rejected)), name"
        rows = self._store.rows(
            "SELECT target, service, count(*), failures, "
            "(SELECT id FROM events WHERE number = "
            "(SELECT min(event) FROM outbox WHERE target = targets.id)), "
            f"{new if self._store.format > 1 else '0, NULL, NULL'} "
            "FROM outbox JOIN targets ON targets.id = target GROUP BY target ORDER BY service, target"
        )
        names = ("target", "service", "messages", "failures", "oldest", "rejected", "reason", "name")
        return [dict(zip(names, row, strict=True)) for row in rows]

    def empty(self) -> int:
        """Give up on every undelivered message. Gives their number."""
        with self._store.transaction():
            count = int(self._store.rows("SELECT count(*) FROM outbox")[0][0])
            self._store.rows("DELETE FROM outbox")
            self._store.rows("UPDATE targets SET failures = 0")
        return count
