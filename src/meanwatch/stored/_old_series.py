"""Schemas of one series' state as earlier formats hold it. They are only read."""

from typing import Any

from msgspec import field

from meanwatch._arrays import Floats, Ints
from meanwatch.stored import _series as series
from meanwatch.stored._detectors import StoredDetector
from meanwatch.stored._records import Record

SERIES_FORMAT = 3  # earlier formats lack some of the fields that have a default


class StoredWindow(Record):
    counts: str
    first: int
    last: int
    span: int
    times: Ints
    values: Floats
    divisors: Floats | None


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
    season: series.StoredSeason | None
    notes: list[str]
    flaw: str | None = None


class StoredAutoOptions(Record):
    alpha: float  # the other options follow from the settings


class StoredTracker(Record):
    """A state file kept the tables apart."""

    options: StoredAutoOptions
    packed: tuple[bytes, bytes]  # the core and the tables


class StoredMoments(Record, array_like=True):
    first: int
    last: int
    count: int
    centre: float
    total: float
    squares: float


class StoredAutoTests(Record):
    tracker: StoredTracker
    spacing: float | None
    _learnt: StoredMoments
    _accepted: list[series.StoredStanding]


class StoredMonitor(Record, kw_only=True):
    preparer: series.StoredPreparer
    window: StoredWindow | None
    fixed: StoredTests | None = field(name="stage")
    auto: StoredAutoTests | None = None
    reason: str | None
    observations: int
    unplaced: int
    _blank: int = 0
    departure: series.StoredDeparture | None = None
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


class StoredSeries(Record, kw_only=True):
    monitor: dict[str, Any]  # a StoredMonitor
    seen: StoredSeen
    _numbering: series.StoredNumbering
    _reading: int | None
    heard: int | None
    events: int
    waiting: series.StoredWaiting | None = None
    doubtful: series.StoredWaiting | None = field(default=None, name="strays")
    present: list[float] | None = None
    abreast: int | None = None
    _value_times: list[int] | None = None
    returns: dict[str, series.StoredReturn] | None = None
