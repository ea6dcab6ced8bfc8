"""Schemas of one series' state, as a watch, a Spark checkpoint and the river adapter store it."""

from typing import Any, Literal

from msgspec import UNSET, UnsetType, field

from meanwatch._arrays import Floats, Ints
from meanwatch.stored._detectors import StoredDetector
from meanwatch.stored._records import Maybe, Record
from meanwatch.stored._watches import StoredClock

SERIES_FORMAT = 3  # earlier formats lack some of the fields that have a default
SERIES_MONITOR_FORMAT = 2  # the part of a series that `Monitor` and the river adapter store too
CHECKPOINT_FORMAT = 3  # its series have format 3
MONITOR_FORMAT = 1
RIVER_FORMAT = 2  # format 1 was the adapter's own attributes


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


class StoredWindow(Record):
    counts: str
    first: int
    last: int
    span: int
    times: Ints
    values: Floats
    divisors: Floats | None


class StoredSeason(Record):
    origin: int
    pattern: Floats


class StoredSide(Record):
    method: StoredDetector = field(name="detector")
    onset: int | None
    total: float
    count: int
    others: list[tuple[int, float, int]] = field(default_factory=list)
    run: int = 0


class StoredTests(Record):
    first: int | None
    last: int | None
    count: int | None
    mean: float
    variance: float
    spacing: float | None
    sides: list[StoredSide]
    season: StoredSeason | None
    notes: list[str]
    flaw: str | None = None


class StoredDeparture(Record):
    time: int
    before: float
    near: float
    recent: Floats


class StoredAutoOptions(Record):
    alpha: float
    directions: tuple[Literal["up", "down"], ...]
    sigmas: float | None
    factor: float | None
    confirm: int
    accept_rows: int
    accept_ticks: int


class StoredTracker(Record):
    """docs/reference/auto-state.md gives the layout. A state file keeps the tables apart."""

    options: StoredAutoOptions
    packed: tuple[bytes, bytes]  # the core and the tables


class StoredMoments(Record, array_like=True):
    first: int
    last: int
    count: int
    centre: float
    total: float
    squares: float


class StoredStanding(Record):
    direction: str
    onset: int
    mean: float
    expected: float
    raised: int | None
    accepted: int | None


class StoredAutoTests(Record):
    tracker: StoredTracker
    spacing: float | None
    _learnt: StoredMoments
    _accepted: list[StoredStanding]


class StoredMonitor(Record, kw_only=True):
    format: int = SERIES_MONITOR_FORMAT
    preparer: StoredPreparer
    window: StoredWindow | None
    fixed: StoredTests | None = field(name="stage")
    auto: StoredAutoTests | None = None
    reason: str | None
    observations: int
    unplaced: int
    _blank: int = 0
    departure: StoredDeparture | None = None
    moved: float | None = None
    successor: StoredWindow | None = None


class StoredSeen(Record):
    first: int | None
    recent: list[tuple[int, int, int]]
    older: tuple[int, int]
    repeats: bool
    replaying: bool
    owed: int | None
    recount: tuple[int, int] | None
    late: int
    revised: int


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


class StoredSeries(Record, kw_only=True):
    format: int = SERIES_FORMAT
    monitor: StoredMonitor
    seen: StoredSeen
    _numbering: StoredNumbering
    _reading: int | None
    heard: int | None
    events: int
    waiting: StoredWaiting | None = None
    strays: StoredWaiting | None = None
    present: list[float] | None = None
    abreast: int | None = None
    _value_times: list[int] | None = None
    returns: dict[str, StoredReturn] | None = None


class StoredCheckpoint(Record, kw_only=True):
    """The one field of a Spark stream's state: its flags as typed, and a series for each value column."""

    format: int = CHECKPOINT_FORMAT
    settings: dict[str, str]
    series: list[dict[str, Any]]


class StoredAdapter(Record, kw_only=True):
    """A pickle of `meanwatch.river.MeanChange`."""

    format: int = RIVER_FORMAT
    parameters: dict[str, Any]
    drift: bool
    warning: bool
    monitor: dict[str, Any]


class StoredLiveMonitor(Record, kw_only=True):
    """The state and the pickle of `meanwatch.Monitor`."""

    format: int = MONITOR_FORMAT
    settings: dict[str, Any]
    clock: StoredClock | None
    latest: int | None
    divided: bool
    monitor: dict[str, Any]
