"""What a chart of one series shows, in plain numbers, and how a long series is thinned for it."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from meanwatch._arrays import Floats, Ints

# Marks closer together than the width over this many run into one another.
_MOST_MARKS = 300


class Line(NamedTuple):
    """A `mean`, `level`, `accepted` level or `threshold`, and the stretch over which it holds."""

    kind: str
    start: float
    end: float
    height: float
    direction: str = "up"


class Span(NamedTuple):
    """An alarm, from being raised at `start` to its clearing, its acceptance or the end of the data."""

    direction: str
    onset: float
    start: float
    end: float
    threshold: float


class Window(NamedTuple):
    """The stretch from which a baseline was learnt."""

    start: float
    end: float


Mark = TypeVar("Mark", Line, Span, Window)


@dataclass(frozen=True)
class Picture:
    """A series at the rising positions `x`, with a statistic for each direction. NaN is a gap."""

    x: Floats
    values: Floats
    statistics: dict[str, Floats] = field(default_factory=dict)
    windows: list[Window] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    alarms: list[Span] = field(default_factory=list)
    forecast: dict[str, Floats] = field(default_factory=dict)  # `expected`, and its band's `low` and `high`

    def columns(self, rows: Ints) -> dict[str, Floats]:
        """The `value`, each direction's statistic and the forecast at these rows."""
        whole = {"value": self.values, **self.statistics, **self.forecast}
        return {name: column[rows] for name, column in whole.items()}

    def rows_to_draw(self, most: int) -> Ints:
        """Every row or, past `most`, the ends and the highest and lowest of each short part."""
        size = len(self.x)
        if size <= most:
            return np.arange(size)
        # Cut both by position and by count, so that neither a burst nor a sparse stretch is lost.
        cuts = max((most - 2) // (4 + 6 * len(self.statistics)), 1)
        by_position = self.x.searchsorted(np.linspace(self.x[0], self.x[-1], cuts, endpoint=False))
        by_count = np.linspace(0, size, cuts + 1).astype(np.int64)
        kept = {0, size - 1}
        for start, stop in pairwise(np.union1d(by_position, by_count).tolist()):
            present = start + np.flatnonzero(~np.isnan(self.values[start:stop]))
            if not len(present):
                kept.add(start)
                continue
            for column in (self.values, *self.statistics.values()):
                part = column[present]
                untested = np.isnan(part)
                if untested.any():
                    kept.add(int(present[untested.argmax()]))
                if not untested.all():
                    kept.update(present[[np.nanargmin(part), np.nanargmax(part)]].tolist())
        return np.array(sorted(kept))

    def alarms_to_draw(self) -> list[Span]:
        """The alarms, with those too close together to tell apart joined into one."""
        groups = ([alarm for alarm in self.alarms if alarm.direction == way] for way in self.statistics)
        return [first._replace(end=last.end) for group in groups for first, last in self._overlapping(group)]

    def windows_to_draw(self) -> list[Window]:
        """The baseline windows, or the first of those too close together to tell apart."""
        return [first for first, _ in self._overlapping(self.windows)]

    def lines_to_draw(self) -> list[Line]:
        """The lines, with those too close together to tell apart joined into one."""
        groups: dict[tuple[str, str], list[Line]] = {}
        for line in self.lines:
            groups.setdefault((line.kind, line.direction), []).append(line)
        return [
            first._replace(end=last.end)
            for group in groups.values()
            for first, last in self._overlapping(group)
        ]

    def _overlapping(self, marks: list[Mark]) -> list[tuple[Mark, Mark]]:
        """The first and last of each run of marks that would fall in the same place."""
        if len(marks) <= _MOST_MARKS:
            return [(mark, mark) for mark in marks]
        edges = np.linspace(self.x[0], self.x[-1], _MOST_MARKS, endpoint=False)
        places = edges.searchsorted([mark.start for mark in marks], side="right")
        firsts: list[int] = np.unique(places, return_index=True)[1].tolist()
        return [(marks[first], marks[following - 1]) for first, following in pairwise([*firsts, len(marks)])]
