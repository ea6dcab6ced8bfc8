"""Schemas of series' states, as a watch, a Spark checkpoint, `Monitor` and the river adapter store them."""

from typing import Any

from msgspec import UNSET, UnsetType, field

from meanwatch._arrays import Floats, Ints
from meanwatch.stored._records import Maybe, Record
from meanwatch.stored._watches import StoredClock

TABLE_FORMAT = 2  # format 1 had nothing of `together`
# The earlier formats of these three hold `_old_series.py`'s records in place of a table.
CHECKPOINT_FORMAT = 5
MONITOR_FORMAT = 2
RIVER_FORMAT = 3  # format 1 was the adapter's own attributes


class StoredCombiner(Record):
    next: int | None
    _held: list[float] | None


class StoredResampler(Record):
    _first: int | None
    _last: int
    _distinct: int
    _lattice: int
    _repeats: bool
    _divisor: float | None
    late: int
    _by_time: StoredCombiner | None
    _by_period: StoredCombiner | None


class StoredRestarts(Record):
    _latest: Floats
    _was_restart: bool
    count: int
    first: int | None


class StoredPreparer(Record):
    rows: int
    _total: Maybe
    _tail: Floats
    _falls: int
    _first_fall: int | None
    _undivided: int
    _resampler: StoredResampler | None
    restarts: StoredRestarts | UnsetType | None = UNSET
    _broken: list[int] = field(default_factory=list)


class StoredSeason(Record):
    origin: int
    pattern: Floats


class StoredDeparture(Record):
    time: int
    before: float
    near: float
    recent: Floats


class StoredStanding(Record):
    direction: str
    onset: int
    mean: float
    expected: float
    raised: int | None
    accepted: int | None


class StoredOpening(Record, array_like=True):
    shift: int
    changes: list[tuple[int, float]]


class StoredNumbering(Record):
    openings: list[StoredOpening]
    current: int
    rows: int


class StoredWaiting(Record):
    times: Ints
    values: Floats
    divisors: Floats | None
    readings: Ints


class StoredReturn(Record):
    before: float
    margin: float
    threshold: float
    statistic: float


class StoredTable(Record, omit_defaults=True):
    """The states of `count` series, which are known by their indexes. docs/reference/state.md has more."""

    format: int
    count: int
    arrays: dict[str, bytes]
    trackers: list[tuple[list[int], bytes]]
    pieces: list[int]
    slots: list[bytes]
    preparers: dict[int, StoredPreparer] = field(default_factory=dict)
    held: dict[int, tuple[Ints, Floats, Floats | None]] = field(default_factory=dict)
    rivals: list[tuple[list[int], bytes]] = field(default_factory=list)
    held_peers: dict[int, tuple[Ints, Floats, Floats | None]] = field(default_factory=dict)
    unrelated: dict[int, tuple[Ints, Floats, Floats | None]] = field(default_factory=dict)
    reasons: dict[int, str] = field(default_factory=dict)
    departures: dict[int, StoredDeparture] = field(default_factory=dict)
    shifts: dict[int, list[StoredStanding]] = field(default_factory=dict)
    notes: dict[int, list[str]] = field(default_factory=dict)
    seasons: dict[int, StoredSeason] = field(default_factory=dict)
    waiting: dict[int, StoredWaiting] = field(default_factory=dict)
    doubtful: dict[int, StoredWaiting] = field(default_factory=dict)
    numberings: dict[int, StoredNumbering] = field(default_factory=dict)
    present: dict[int, list[float]] = field(default_factory=dict)
    returns: dict[int, dict[str, StoredReturn]] = field(default_factory=dict)


class StoredCheckpoint(Record, kw_only=True):
    """The one field of a Spark stream's state: its flags as typed, and the series of one group."""

    format: int = CHECKPOINT_FORMAT
    settings: dict[str, str]
    keys: list[list[str]] | UnsetType = UNSET  # each has a series for each value column
    series: str | list[dict[str, Any]]
    slices: str | UnsetType = UNSET  # under `together`, with the next
    table: dict[str, Any] | UnsetType = UNSET  # a StoredTogether


class StoredAdapter(Record, kw_only=True):
    """A pickle of `meanwatch.river.MeanChange`."""

    format: int = RIVER_FORMAT
    parameters: dict[str, Any]
    drift: bool
    warning: bool
    monitor: str | dict[str, Any]


class StoredLiveMonitor(Record, kw_only=True):
    """The state and the pickle of `meanwatch.Monitor`."""

    format: int = MONITOR_FORMAT
    settings: dict[str, Any]
    clock: StoredClock | None
    latest: int | None
    divided: bool
    monitor: str | dict[str, Any]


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
    """What `--together` remembers of a table, beside the states of its series and slices."""

    generation: int
    related_until: int
    columns: list[str]
    wheres: list[tuple[int, dict[str, str]]]
    incidents: list[StoredIncident]
    alarms: list[StoredAlarm]
    errors: bytes
