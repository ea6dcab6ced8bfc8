"""An incident, which is one change in one place; and an alarm, as grouping knows it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from meanwatch._words import identify
from meanwatch.relating import Where
from meanwatch.series import Clock
from meanwatch.stored import StoredAlarm, StoredIncident, built_from

AlarmName = tuple[int, str, int]  # its node, its direction, and when it was raised
_STATUSES = ("alarm", "shifted", "recovered")


@built_from(StoredAlarm)
@dataclass
class Alarm:
    """One of a series or a slice, which may be one that `holds` its `incident` open.

    `doubtful` is when it was last put down to a wider change, or to none. It is then looked at again later,
    with the errors after the time `fresh_after`.
    """

    node: int
    direction: str
    time: int
    onset: int
    change: float | None
    recurring: bool
    fresh_after: int
    incident: str | None = None
    holds: bool = False
    doubtful: int | None = None

    @property
    def name(self) -> AlarmName:
        """What its later events have in common with it."""
        return self.node, self.direction, self.time


@built_from(StoredIncident)
@dataclass
class Incident:
    """Times are ticks. Its `main` alarm `stands` if it was accepted.

    Of the `members` of its place, `moved_count` showed the change when the place was named, and `moved` most.
    """

    id: str
    time: int
    onset: int
    main: AlarmName
    recurring: bool
    node: int
    where: Where
    direction: str
    change: float | None
    members: int
    moved_count: int
    moved: list[Where]
    open_alarms: int = 0
    stands: bool = False
    accepted: int | None = None
    cleared: int | None = None

    @staticmethod
    def identify(where: Where, alarm: Alarm, time: int, generation: int) -> str:
        """The id of one that opens so. `generation` tells it from the same one before a rebuild."""
        return identify(sorted(where.items()), alarm.direction, alarm.onset, time, generation)

    @property
    def status(self) -> str:
        """As for a series: `alarm` while it is open, and `shifted` while it is accepted and not cleared."""
        return _STATUSES[0 if self.open_alarms else 1 if self.cleared is None else 2]

    def holds(self, key: Where) -> bool:
        """Whether the series with this key is in its place."""
        return all(key.get(column, "") == text for column, text in self.where.items())

    def data(self, clock: Clock | None) -> dict[str, Any]:
        """Under the keys of `scan --format json`. Without a clock, its times stay ticks."""
        names = (
            "id where status direction time onset accepted cleared change members moved_count moved recurring"
        )
        data = {name: getattr(self, name) for name in names.split()}
        for name in ("time", "onset", "accepted", "cleared") if clock else ():
            data[name] = clock and clock.or_none(data[name])
        return data


class Change(NamedTuple):
    """An incident opened, grew or closed at this time. `incident` is a copy of it as it then was."""

    kind: str  # "incident", "incident_grew" or "incident_closed"
    time: int
    incident: Incident


def by_urgency(incidents: Iterable[Incident]) -> list[Incident]:
    """By status; within each, those in which most series moved first, and then the largest."""
    return sorted(
        incidents,
        key=lambda one: (
            _STATUSES.index(one.status),
            -one.moved_count,
            -abs(one.change or 0),
            -one.time,
            one.id,
        ),
    )
