"""Schemas of what `--together` remembers of a table, beside the states of its series and slices."""

from meanwatch.stored._records import Record

TOGETHER_FORMAT = 1


class StoredAlarm(Record):
    node: int
    direction: str
    time: int
    onset: int
    mean: float
    expected: float
    recurring: bool
    holds: str | None
    doubtful: bool


class StoredIncident(Record):
    id: str
    node: int
    where: dict[str, str]
    direction: str
    time: int
    onset: int
    members: int
    moved_count: int
    moved: list[dict[str, str]]
    main: tuple[int, str, int]
    mean: float
    expected: float
    recurring: bool
    open_alarms: int
    stands: bool
    accepted: int | None
    cleared: int | None
