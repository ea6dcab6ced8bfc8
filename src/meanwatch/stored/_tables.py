"""Schemas of what `--together` remembers of a table, beside the states of its series and slices."""

from meanwatch.stored._records import Record


class StoredAlarm(Record):
    node: int
    direction: str
    time: int
    onset: int
    change: float | None
    recurring: bool
    fresh_after: int
    incident: str | None
    holds: bool
    doubtful: int | None


class StoredIncident(Record):
    id: str
    time: int
    onset: int
    main: tuple[int, str, int]
    recurring: bool
    node: int
    where: dict[str, str]
    direction: str
    change: float | None
    members: int
    moved_count: int
    moved: list[dict[str, str]]
    open_alarms: int
    stands: bool
    accepted: int | None
    cleared: int | None


class StoredTogether(Record):
    generation: int
    related_until: int
    columns: list[str]
    wheres: list[tuple[int, dict[str, str]]]
    incidents: list[StoredIncident]
    alarms: list[StoredAlarm]
    errors: bytes
