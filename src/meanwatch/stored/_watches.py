"""Schemas of the `meta` table of a state file: the settings, and the place in the source."""

from typing import Any, NotRequired, TypedDict

from meanwatch.stored._records import Record

FILE_FORMAT = 5


class StoredSettings(TypedDict):
    """`scan` holds those that differ from `STORED_DEFAULTS`, and `source` the flags for Prometheus."""

    scan: dict[str, Any]
    source: dict[str, str]


class StoredClock(Record):
    kind: str
    offsets: tuple[tuple[int, int], ...]
    zone: str | None


class StoredTextPosition(Record):
    encoding: str | None
    consumed: int
    lines: int
    after_return: bool
    skipping: bool


class StoredTables(Record):
    needed: list[str]
    mark: str
    current: list[str]
    fields: int
    probe: int
    announced: list[str]
    announced_line: int
    announced_after_gap: bool
    after_gap: bool


class StoredDelimited(Record):
    delimiter: str
    names: list[str]
    fields: int
    body_line: int
    subheadings: list[tuple[int, str]]
    tables: StoredTables | None = None


class StoredJsonLines(Record):
    paths: list[list[str]]


class StoredRoles(Record):
    time: list[str]
    values: list[str]
    keys: list[str] | None


class StoredTimeStyle(Record):
    kind: str | None
    numbers: str | None
    recent: bool
    order: str | None
    period: str | None
    weeks: str | None
    grain: str | None
    offsets: list[list[int]]
    reached: int | None = None


class StoredNumberStyle(Record):
    decimal: str | None
    unit: str | None


class StoredChoices(Record):
    roles: StoredRoles | None
    time: StoredTimeStyle
    numbers: dict[str, StoredNumberStyle]
    spellings: dict[str, list[str]]
    itemised: list[str]
    plain_keys: bool = False


class StoredFeed(Record):
    position: StoredTextPosition
    layout: dict[str, Any] | None  # a StoredJsonLines if it has "paths", else a StoredDelimited
    choices: StoredChoices
    former_names: list[str]


class StoredPosition(TypedDict, total=False):
    """A text has the keys from `overlaps` to `provisional`, another file `sha256`, Prometheus the rest."""

    reading: int
    reread: bool
    overlaps: bool | None
    feed: dict[str, Any]  # a StoredFeed
    inode: int | None
    checksum: int
    open_ended: bool
    head: list[int]
    last_line: list[int]
    provisional: int
    sha256: str
    next: int
    tested_from: int


class StoredProgress(Record):
    position: StoredPosition
    clock: StoredClock | None
    value_name: str
    key_columns: list[str]
    replay: int | None
    first: int | None
    latest: int | None
    reached: int | None
    spacing: int
    checked: float | None
    turned_away: int
    most_series: int


class StoredRun(TypedDict):
    """How the latest run was set up, as far as `status` and `accept` need to know. The time is in ticks."""

    name: str | None
    silent_after: int | None
    config: NotRequired[str | None]  # the config that it belongs to, relative to the state's folder
    severity: NotRequired[str | None]
    source: NotRequired[str]  # a hash of its file's path or its query


class StoredReplay(Record):
    """Old rows that are still being read. Times are labels, and the lists and the map hold events."""

    rebuilds: bool
    until: Any
    accepted: list[dict[str, Any]]
    on: dict[str, list[dict[str, Any]]]
    later: list[dict[str, Any]]


class StoredTurnedAway(TypedDict):
    """How many series the latest batch that had too many turned away, and its latest time in ticks."""

    series: int
    latest: int


class StoredMute(TypedDict):
    """The conditions that a series' key must meet, and a Unix time."""

    key: list[str]
    until: float


class StoredRequest(TypedDict):
    """An `accept` or a `mute` for a running watch to carry out. `until` is for a mute."""

    action: str
    key: list[str]
    until: float
    expires: float  # a Unix time, after which nobody waits for it


class StoredUndo(TypedDict):
    """What a last line without a newline changed: the series' rows before it, and the keys that it added."""

    progress: dict[str, Any]  # a StoredProgress
    series: list[tuple[str, int, float, str]]
    added: list[str]
    events: list[dict[str, Any]]
