"""What a chart of one series shows, in plain numbers, and how a long series is thinned for it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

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


@dataclass(frozen=True)
class Picture:
    """A series at the rising positions `x`, with a statistic for each direction. NaN is a gap."""

    x: Floats
    values: Floats
    statistics: dict[str, Floats] = field(default_factory=dict)
    windows: list[tuple[float, float]] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    alarms: list[Span] = field(default_factory=list)
    forecast: dict[str, Floats] = field(default_factory=dict)  # `expected`, and its band's `low` and `high`

    def columns(self, rows: Ints) -> dict[str, list[float | None]]:
        """The `value`, each direction's statistic and the forecast at these rows, with None for a gap."""
        return {
            name: np.where(np.isfinite(column[rows]), column[rows], np.array(None)).tolist()
            for name, column in {"value": self.values, **self.statistics, **self.forecast}.items()
        }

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
        joined = []
        for direction in self.statistics:
            alarms = [alarm for alarm in self.alarms if alarm.direction == direction]
            for first, last in self._crowds([alarm.start for alarm in alarms]):
                joined.append(alarms[first]._replace(end=alarms[last].end))
        return joined

    def windows_to_draw(self) -> list[tuple[float, float]]:
        """The baseline windows, or the first of each crowd of them."""
        return [self.windows[first] for first, _ in self._crowds([start for start, _ in self.windows])]

    def lines_to_draw(self) -> list[Line]:
        """The lines, with the first of each crowd standing for the rest."""
        joined = []
        for sort in dict.fromkeys((line.kind, line.direction) for line in self.lines):
            lines = [line for line in self.lines if (line.kind, line.direction) == sort]
            for first, last in self._crowds([line.start for line in lines]):
                joined.append(lines[first]._replace(end=lines[last].end))
        return joined

    def _crowds(self, starts: Sequence[float]) -> list[tuple[int, int]]:
        """The first and last of each run of marks that would fall in the same place."""
        firsts = list(range(len(starts)))
        if len(starts) > _MOST_MARKS:
            places = np.linspace(self.x[0], self.x[-1], _MOST_MARKS, endpoint=False)
            firsts = np.unique(places.searchsorted(starts, side="right"), return_index=True)[1].tolist()
        return [(first, following - 1) for first, following in pairwise([*firsts, len(starts)])]
