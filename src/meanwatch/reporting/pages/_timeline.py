"""The report's bar charts over time: how many series were in alarm, and when their changes began."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from meanwatch._words import printable
from meanwatch.reporting.charts._findings import CHANGES, row_or_time
from meanwatch.reporting.charts._scales import time_scale
from meanwatch.scanning import Finding, Findings

FEWEST_SERIES = 5  # with an alarm, for a timeline; and in a cluster
_MOST_ALARM_BARS, _MOST_ONSET_BARS, _MOST_CLUSTERS = 400, 120, 3


def extent(findings: Findings) -> tuple[int, int]:
    """The first and last time of the whole table."""
    ends = [finding.times.item(at) for finding in findings.series if len(finding.times) for at in (0, -1)]
    return min(ends), max(ends)


class Bars:
    """Equal parts of the whole time: one for each row of the longest series, up to `most`."""

    def __init__(self, findings: Findings, most: int) -> None:
        self.count = min(max(len(finding.times) for finding in findings.series), most)
        self._first, last = extent(findings)
        self._per_tick = (self.count - 1) / (last - self._first or 1)
        self._scale = time_scale(self._first, last, findings.clock)

    def at(self, time: int) -> int:
        """The bar in which a time falls."""
        return round((time - self._first) * self._per_tick)

    def ticks(self) -> list[tuple[float, list[str]]]:
        """Round times under the bars, each with its distance from the left in percent."""
        low, high = self._scale.stops
        return [
            (round(100 * (0.5 + (tick - low) / (high - low) * (self.count - 1)) / self.count, 2), label)
            for tick, label in zip(self._scale.ticks, self._scale.labels, strict=True)
        ]


def overview(findings: Findings) -> dict[str, Any] | None:
    """How many series had an alarm on in each bar; None for a single series, or with no alarm."""
    alarmed = [finding for finding in findings.series if finding.alarms]
    if len(findings.series) < 2 or not alarmed:
        return None
    bars = Bars(findings, _MOST_ALARM_BARS)
    counts = np.zeros(bars.count, dtype=np.int64)
    for finding in alarmed:
        on = np.zeros(bars.count, dtype=bool)
        for alarm in finding.alarms:
            # An alarm is off at the observation that ends it, unless that is the one that raised it.
            start = bars.at(alarm.time)
            stop = bars.at(finding.times.item(-1)) + 1 if alarm.ended is None else bars.at(alarm.ended)
            on[start : max(stop, start + 1)] = True
        counts += on
    return {"counts": counts.tolist(), "ticks": bars.ticks()}


class Onset(NamedTuple):
    """The start of one change. `place` is its series' position in the report's table."""

    bar: int
    direction: str
    time: int
    place: int


@dataclass(frozen=True)
class Timeline:
    """Onsets by bar. A series counts once in a bar for each direction."""

    findings: Findings
    ordered: list[Finding]
    bars: Bars
    onsets: list[Onset]

    @classmethod
    def of(cls, findings: Findings, ordered: list[Finding]) -> "Timeline | None":
        """The timeline, if enough series have an alarm."""
        if sum(bool(finding.alarms) for finding in ordered) < FEWEST_SERIES:
            return None
        bars = Bars(findings, _MOST_ONSET_BARS)
        earliest: dict[tuple[int, str, int], Onset] = {}
        for place, finding in enumerate(ordered):
            for alarm in finding.alarms:
                bar, direction = bars.at(alarm.onset), alarm.design.direction
                earliest.setdefault((bar, direction, place), Onset(bar, direction, alarm.onset, place))
        return cls(findings, ordered, bars, list(earliest.values()))

    def counts(self, direction: str) -> list[int]:
        """How many series began to move this way in each bar."""
        found = Counter(onset.bar for onset in self.onsets if onset.direction == direction)
        return [found[bar] for bar in range(self.bars.count)]

    def drawing(self) -> dict[str, Any]:
        """What the page's template draws."""
        counts = {direction: self.counts(direction) for direction in CHANGES}
        return counts | {"ticks": self.bars.ticks(), "clusters": self.clusters()}

    def filled_bars(self) -> list[dict[str, Any]]:
        """Each bar that has an onset: its earliest and latest, and its series by direction."""
        members: dict[int, list[Onset]] = {}
        for onset in self.onsets:
            members.setdefault(onset.bar, []).append(onset)
        return [
            {"bar": bar, "times": [self._words(end(onset.time for onset in onsets)) for end in (min, max)]}
            | {way: [onset.place for onset in onsets if onset.direction == way] for way in CHANGES}
            for bar, onsets in sorted(members.items())
        ]

    def clusters(self) -> list[dict[str, Any]]:
        """The largest runs of bars with far more onsets than the rest of the time has."""
        found = []
        for direction, verb in CHANGES.items():
            for start, stop in _crowded_runs(self.counts(direction)):
                onsets = [
                    one for one in self.onsets if one.direction == direction and start <= one.bar < stop
                ]
                places = {onset.place for onset in onsets}
                if len(places) < FEWEST_SERIES:
                    continue
                words = f"{len(places):,} series began to {verb} {self._when(onsets)}{self._shared(places)}"
                cluster = {"first": start, "last": stop - 1, "direction": direction, "words": words}
                found.append((len(places), cluster))
        return [cluster for _, cluster in sorted(found, key=lambda pair: -pair[0])[:_MOST_CLUSTERS]]

    def _words(self, time: int) -> str:
        return row_or_time(self.findings, time)

    def _when(self, onsets: list[Onset]) -> str:
        """The median, since the estimates of one cause's onset scatter."""
        times = sorted(onset.time for onset in onsets)
        exactly = "on" if self.findings.clock.kind == "date" else "at"
        return f"{exactly if times[0] == times[-1] else 'around'} {self._words(times[len(times) // 2])}"

    def _shared(self, places: set[int]) -> str:
        """The parts of the key that nearly all of these series have, and that most others lack."""
        words = ""
        for at, column in enumerate(self.findings.key_columns):
            [(part, count)] = Counter(self.ordered[place].key[at] for place in places).most_common(1)
            others = sum(finding.key[at] == part for finding in self.ordered) - count
            if count >= 0.8 * len(places) and others < (len(self.ordered) - len(places)) / 2:
                words += f"; {'all' if count == len(places) else f'{count:,}'} have {column} = {part}"
        return printable(words)


def _crowded_runs(counts: list[int]) -> list[tuple[int, int]]:
    """Runs of bars around a peak whose sum is five standard deviations over a Poisson count's elsewhere."""
    left = list(counts)
    runs: list[tuple[int, int]] = []
    while (peak := max(left)) and len(runs) < _MOST_CLUSTERS:
        start = left.index(peak)
        stop, least = start + 1, max(2 * sum(left) / len(left), peak / 20)
        while start and left[start - 1] > least:
            start -= 1
        while stop < len(left) and left[stop] > least:
            stop += 1
        inside, width = sum(left[start:stop]), stop - start
        expected = (sum(left) - inside) / max(len(left) - width, 1) * width
        if inside < max(expected + 5 * math.sqrt(expected), 3 * expected, FEWEST_SERIES):
            break
        runs.append((start, stop))
        left[start:stop] = [0] * width
    return runs
