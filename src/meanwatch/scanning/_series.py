"""What a scan found of every series, as columns. A series becomes a `Finding` only when asked for."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from meanwatch._arrays import Floats, Ints
from meanwatch.incidents import Incident
from meanwatch.monitoring import (
    DOUBTS,
    NEVER,
    SUMMARY,
    Settings,
    Stretch,
    Test,
    Tests,
    columns,
    kind_of,
    tests_of,
)
from meanwatch.series import Clock, Stacked, latest_times, longest_pauses, reliable_times

STATUSES = ("skipped", "quiet", "recovered", "shifted", "alarm")

FOUND = columns(
    # `last` is the time of its latest value, and `reach` the latest time that it can be relied on for.
    "observations missing last reach status doubt silent "
    # Its place among the series of one of `traces`, and its first tested row there.
    "part index began",
    "due",  # the time by which another value would be expected
    tests=SUMMARY,  # its first baseline's
)


class TestedRows(NamedTuple):
    """Rows that the same tests took, from position `start` of the series: each one's statistic."""

    tests: Tests
    start: int
    statistics: list[Floats]
    forecast: tuple[Floats, Floats] | None  # under `auto`, the expected values and their spreads


@dataclass
class Episode:
    """One alarm. Its means run from its onset to its clearing or acceptance, or to the end of the data."""

    design: Test
    time: int
    onset: int
    mean: float
    expected: float
    note: str | None = None
    cleared: int | None = None
    accepted: int | None = None
    recurring: bool = False
    incident: str | None = None  # under `together`

    @property
    def ended(self) -> int | None:
        """When it stopped being on."""
        return self.cleared if self.accepted is None else self.accepted


def latest_alarm(alarms: list[Episode]) -> Episode:
    """The newest alarm that is on; else one that was accepted since and still stands; else the newest."""

    def rank(alarm: Episode) -> tuple[bool, bool, int]:
        stands = alarm.cleared is None and alarm.accepted is not None and alarm.accepted >= alarms[-1].time
        return alarm.ended is None, stands, alarm.time

    return max(alarms, key=rank)


@dataclass
class Finding:
    """One series. `baselines` has its baseline and tests, and more of them only under `relearn`.

    Its rows, and what was `tested` of them, are there only if the scan was traced.
    """

    key: tuple[str, ...]
    status: str  # alarm (on now), shifted (accepted, and not gone back), recovered, quiet or skipped
    reason: str | None = None
    observations: int = 0
    baselines: list[Tests] = field(default_factory=list)
    alarms: list[Episode] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    times: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    values: Floats = field(default_factory=lambda: np.empty(0))  # as tested: prepared, with no season
    tested: list[TestedRows] = field(default_factory=list)
    last: int | None = None  # the time of its latest value
    silent: bool = False
    missing: int = 0
    doubt: str | None = None  # why its status may look better than it is

    @property
    def latest_alarm(self) -> Episode | None:
        """The one that its status rests on."""
        return latest_alarm(self.alarms) if self.alarms else None

    @property
    def designs(self) -> list[Test]:
        """Every design that ran."""
        return [design for tests in self.baselines for design in tests.designs]

    def trace(self, direction: str) -> tuple[Floats, Floats]:
        """The statistic and the threshold at every row; NaN where that direction was not being tested."""
        statistic, threshold = np.full((2, len(self.times)), np.nan)
        for part in self.tested:
            for design, values in zip(part.tests.designs, part.statistics, strict=True):
                if design.direction == direction:
                    rows = slice(part.start, part.start + len(values))
                    statistic[rows], threshold[rows] = values, design.threshold
        return statistic, threshold

    def forecast(self) -> tuple[Floats, Floats]:
        """The expected value and its spread at every row; NaN where there was no forecast."""
        both = np.full((2, len(self.times)), np.nan)
        for part in self.tested:
            if part.forecast:
                both[:, part.start :] = part.forecast
        return both[0], both[1]


TEST_KEYS = Test._fields
MODEL_KEYS = ("seasons", "trend", "correlation", "expected", "spread")


def tests_data(tests: Tests | None, clock: Clock) -> dict[str, Any]:
    """A baseline and its tests, under the keys of `scan --format json`."""
    if tests is None:
        return {"baseline": None, "tests": []}
    baseline = {"from": clock.or_none(tests.first), "to": clock.or_none(tests.last), "count": tests.count}
    sides = zip(tests.designs, tests.statistics, strict=True)
    return {
        "baseline": baseline | {"mean": tests.mean, "variance": tests.variance},
        "tests": [design._asdict() | {"statistic": statistic} for design, statistic in sides],
    }


def model_data(tests: Tests | None) -> dict[str, Any] | None:
    """What the forecast rests on, under the keys of `scan --format json`; None without `auto`."""
    return tests.model._asdict() if tests and tests.model else None


class Alike(NamedTuple):
    """Series that agree with the first of them in all that a summary counts.

    The arrays have each one's place, its latest alarm's time, its false-alarm rate, and its spacing or 0.
    """

    first: Finding
    series: Ints
    alarm_times: Ints
    rates: Any
    spacings: Any


@dataclass
class SeriesFindings(Sequence[Finding]):
    """`table` has a `FOUND` record for each key, and the maps go by place."""

    keys: list[tuple[str, ...]]
    settings: Settings
    table: Any
    whole_seconds: bool = True  # whether all of the times are
    reasons: dict[int, str] = field(default_factory=dict)
    notes: dict[int, list[str]] = field(default_factory=dict)
    alarms: dict[int, list[Episode]] = field(default_factory=dict)
    stretches: dict[int, list[Stretch]] = field(default_factory=dict)  # of those that had to relearn
    # If they were asked for, each part's rows as they were tested, and the `trace` of its `Outcome`.
    traces: list[tuple[Stacked, Floats]] = field(default_factory=list)
    incidents: list[Incident] = field(default_factory=list)  # the most urgent first
    slice_count: int = 0
    made: dict[int, Finding] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, index: int) -> Finding:  # type: ignore[override]
        if (index := range(len(self))[index]) not in self.made:
            self.made[index] = self._finding(index)
        return self.made[index]

    def __iter__(self) -> Iterator[Finding]:
        return map(self.__getitem__, range(len(self)))

    def _finding(self, place: int) -> Finding:
        record = self.table[place]
        observations, missing, last, _, status, doubt, silent, part, index, began, *_ = record.item()
        finding = Finding(self.keys[place], STATUSES[status], self.reasons.get(place), observations)
        finding.last, finding.silent, finding.missing = None if last == NEVER else last, bool(silent), missing
        finding.doubt, finding.notes = DOUBTS[doubt], self.notes.get(place, [])
        finding.alarms = self.alarms.get(place, [])
        only = [Stretch(record["tests"], [], None, began, None)] if status else []
        stretches = self.stretches.get(place, only)
        finding.baselines = [tests_of(stretch.summary, self.settings) for stretch in stretches]
        if self.traces and index >= 0:
            rows, numbers = self.traces[part]
            start, stop = rows.starts[index : index + 2].tolist()
            finding.times, finding.values = rows.times[start:stop], rows.values[start:stop]
            for tests, stretch in zip(finding.baselines, stretches, strict=True):
                expected, spread, *sides = numbers[stretch.start : stretch.stop or stop].T
                watched = list(compress(sides, stretch.summary["sides"]["sign"]))
                forecast = (expected, spread) if tests.model else None
                finding.tested.append(TestedRows(tests, stretch.start - start, watched, forecast))
        return finding

    def skip(self, key: tuple[str, ...], reason: str) -> None:
        """Add a series that was not in the table."""
        self.reasons[len(self)] = reason
        self.keys, self.table = [*self.keys, key], np.append(self.table, nothing_found(1))

    def reword(self, change: Callable[[str], str]) -> None:
        """Apply `change` to every remark and reason, before any `Finding` is made."""
        self.notes = {place: list(map(change, notes)) for place, notes in self.notes.items()}
        self.reasons = {place: change(reason) for place, reason in self.reasons.items()}

    def alike(self) -> list[Alike]:
        """Every series, in groups, in the order of their first."""
        table, kinds = self.table, dict[Any, int]()
        remarks, alarm_times = np.zeros((2, len(table)), np.int64)
        for place, notes in self.notes.items():
            remarks[place] = kinds.setdefault(tuple(map(kind_of, notes)), len(kinds) + 1)
        alone = np.array([*self.reasons, *self.stretches], np.int64)
        remarks[alone] = -1 - alone
        alarm_times[list(self.alarms)] = [latest_alarm(alarms).time for alarms in self.alarms.values()]
        sides, spacings = table["tests"]["sides"], table["tests"]["baseline"]["spacing"]
        rates = (sides["alpha"] * abs(sides["sign"])).sum(axis=1)
        promises = (sides["promise"] + 1) * sides["sign"]
        keys = pl.DataFrame(np.c_[remarks, table["status"], table["doubt"], table["silent"], promises])
        groups = keys.with_row_index().group_by(keys.columns, maintain_order=True).agg("index")["index"]
        return [
            Alike(self[places.item(0)], places, alarm_times[places], rates[places], spacings[places])
            for places in (group.to_numpy().astype(np.int64) for group in groups)
        ]


def nothing_found(count: int) -> Any:
    """So many `FOUND` records, of series that have no rows."""
    table = np.zeros(count, FOUND)
    table["index"] = -1
    table["last"], table["reach"], table["due"] = NEVER, NEVER, np.inf
    return table


def note_latest(table: Any, rows: Stacked, clock: Clock) -> None:
    """Set when each series last had a value, and whether its own rows go on too long without one."""
    heard = rows.where(np.isfinite(rows.values))
    reach = table["reach"].copy()
    due = np.full(len(table), -np.inf)
    filled, valued = rows.lengths > 0, heard.lengths > 0
    reach[filled] = reliable_times(latest_times(rows)[filled])
    latest = latest_times(heard)[valued]
    table["last"][valued], due[valued] = latest[:, -1], latest[:, -1] + longest_pauses(latest)
    table["silent"] = filled & (reach > due)
    if clock.kind != "row":  # row numbers say nothing of other series
        table["reach"], table["due"][filled] = reach, due[filled]
