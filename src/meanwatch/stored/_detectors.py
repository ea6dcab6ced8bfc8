"""Schemas of `Detector.state()`, and of the pickles of a baseline, design, detector, fleet and scan."""

from typing import Any

from msgspec import UNSET, UnsetType, field

from meanwatch._arrays import Floats, Ints
from meanwatch.stored._records import Lower, Record, Upper

DETECTOR_FORMAT = 2  # format 2 adds the ladder and wild values
FLEET_FORMAT = 2  # format 1 was the fleet's own attributes
SCAN_FORMAT = 3  # format 1 was the result's own attributes, and 2 had no table of incidents


class StoredSample(Record):
    count: int
    lowest: float
    highest: float
    count_size: float | None
    wild: tuple[float, ...] = ()


class StoredBaseline(Record):
    mean: float
    variance: float
    bounds: tuple[Lower, Upper]
    correlation: float
    _sample: StoredSample | None
    _distribution: Any = field(name="law")


class StoredStep(Record):
    """A linear step has the first three fields, and the ladder's the next three in place of `offset`."""

    scale: float | UnsetType = UNSET
    offset: float | UnsetType = UNSET
    cap: Upper | UnsetType = UNSET
    centre: float | UnsetType = UNSET
    change: float | UnsetType = UNSET
    ceiling: Upper | UnsetType = UNSET
    before: Any = UNSET  # Page's step has only these two
    after: Any = UNSET


class StoredDesign(Record):
    """The threshold is stored, never solved again, so that a later release carries on alike."""

    method: str
    rule: str
    direction: str
    promise: str | None
    alpha: float
    level: float | None
    reference: float | None
    cap: float | None
    shortest_delay: int
    threshold: float
    notes: tuple[str, ...]
    baseline: StoredBaseline | None
    _bounds: tuple[Lower, Upper]
    _step: StoredStep


class StoredDetector(Record, kw_only=True):
    format: int = DETECTOR_FORMAT
    after_alarm: str
    count: int
    statistic: float
    alarming: bool
    onset: int | None
    design: StoredDesign
    memory: Floats | UnsetType = UNSET


class StoredPageColumns(Record):
    step: StoredStep
    columns: Ints


class StoredBank(Record):
    method: str
    series: Ints | None
    terms: Floats
    statistic: Floats
    onset: Ints
    memory: Floats
    pages: list[StoredPageColumns]


class StoredFleet(Record, kw_only=True):
    format: int = FLEET_FORMAT
    _after_alarm: str
    _count: int
    _banks: list[StoredBank]


class StoredScan(Record, kw_only=True):
    format: int = SCAN_FORMAT
    _backend: str  # the library of the frame that was scanned, as narwhals names it
    _series_count: int
    _notes: list[str]
    _tables: dict[str, bytes]  # each an Arrow IPC file
