"""What a scan found of every series, as columns. A series becomes a `Finding` only when asked for."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from meanwatch._arrays import Floats, Ints
from meanwatch.incidents import Incident
from meanwatch.monitoring import DOUBTS, NEVER, SUMMARY, Settings, Stretch, columns, kind_of, tests_of
from meanwatch.scanning._finding import Episode, Finding, TestedRows, latest_alarm
from meanwatch.series import Stacked

STATUSES = ("skipped", "quiet", "recovered", "shifted", "alarm")

FOUND = columns(
    # `last` is the time of its latest value, and `reach` the latest time that it can be relied on for.
    "observations missing last reach status doubt silent "
    # Its place among the series of one of `traces`, and its first tested row there.
    "part index began",
    "due",  # the time by which another value would be expected
    tests=SUMMARY,  # its first baseline's
)


class Trace(NamedTuple):
    """Some series' rows as they were tested, and the `trace` of their `Outcome`."""

    rows: Stacked
    numbers: Floats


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
    traces: list[Trace] = field(default_factory=list)  # if they were asked for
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
