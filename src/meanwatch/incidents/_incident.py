"""An incident: one change in one place, and the alarms that it explains."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from meanwatch._words import fraction_change
from meanwatch.relating import Where
from meanwatch.series import Clock
from meanwatch.stored import StoredAlarm, StoredIncident, built_from

AlarmName = tuple[int, str, int]  # its node, its direction, and when it was raised
_STATUSES = ("alarm", "shifted", "recovered")


@built_from(StoredAlarm)
@dataclass
class Alarm:
    """One that is on, of a series or a slice. It `holds` the incident with this id open.

    One that was put down to another cause, or to none, is `doubtful` until it has been looked at again.
    """

    node: int
    direction: str
    time: int
    onset: int
    mean: float
    expected: float
    recurring: bool
    holds: str | None = None
    doubtful: bool = False

    @property
    def name(self) -> AlarmName:
        """What its later events have in common with it."""
        return self.node, self.direction, self.time


@built_from(StoredIncident)
@dataclass
class Incident:
    """Times are ticks. `mean` and `expected` are those of its `main` alarm, which `stands` if it was accepted.

    Of the `members` of its place, `moved_count` showed the change when the place was named, and `moved` most.
    """

    id: str
    node: int
    where: Where
    direction: str
    time: int
    onset: int
    members: int
    moved_count: int
    moved: list[Where]
    main: AlarmName
    mean: float
    expected: float
    recurring: bool
    open_alarms: int = 1
    stands: bool = False
    accepted: int | None = None
    cleared: int | None = None

    @staticmethod
    def identify(where: Where, direction: str, time: int, generation: int) -> str:
        """The id of one that opens so. `generation` tells it from one before a reset or a rebuild."""
        parts = sorted(where.items()), direction, time, generation
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:20]

    @property
    def status(self) -> str:
        """As for a series: `alarm` while it is open, then `shifted` if it was accepted and has not cleared."""
        return _STATUSES[0 if self.open_alarms else 1 if self.cleared is None else 2]

    def data(self, clock: Clock) -> dict[str, Any]:
        """Under the keys of `scan --format json`."""
        times = {
            name: clock.or_none(getattr(self, name)) for name in ("time", "onset", "accepted", "cleared")
        }
        return {
            **{"id": self.id, "where": self.where, "status": self.status, "direction": self.direction},
            **times,
            "change": None if self.direction == "mixed" else fraction_change(self.mean, self.expected),
            **{name: getattr(self, name) for name in ("members", "moved_count", "moved", "recurring")},
        }


class Change(NamedTuple):
    """An incident opened, grew or closed at this time. `incident` is a copy of it as it then was."""

    kind: str  # "incident", "incident_grew" or "incident_closed"
    time: int
    incident: Incident


def by_urgency(incidents: Iterable[Incident]) -> list[Incident]:
    """By status; within each, those in which most series moved first, and then the newest."""
    return sorted(
        incidents, key=lambda one: (_STATUSES.index(one.status), -one.moved_count, -one.time, one.id)
    )
