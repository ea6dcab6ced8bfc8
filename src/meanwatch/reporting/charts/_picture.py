"""What a chart of one series shows, in plain numbers, and how a long series is thinned for it."""

from bisect import bisect
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from meanwatch._arrays import Floats, Ints

# Marks closer together than the width over this many run into one another.
_MOST_MARKS = 300


class Mark(NamedTuple):
    """A window, a line or an alarm, whose `kind` is its entry in the key. An alarm is at its threshold."""

    kind: str
    start: float
    end: float
    height: float = 0.0
    direction: str = "up"
    onset: float | None = None


@dataclass(frozen=True)
class Picture:
    """A series at the rising positions `x`, with a statistic for each direction. NaN is a gap."""

    x: Floats
    values: Floats
    statistics: dict[str, Floats] = field(default_factory=dict)
    marks: list[Mark] = field(default_factory=list)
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

    def marks_to_draw(self) -> list[Mark]:
        """Marks too close together to tell apart are joined into one, but of windows the first is kept."""
        groups: dict[tuple[str, str], list[Mark]] = {}
        for mark in self.marks:
            groups.setdefault((mark.kind, mark.direction), []).append(mark)
        return [mark for group in groups.values() for mark in self._thinned(group)]

    def _thinned(self, marks: list[Mark]) -> list[Mark]:
        if len(marks) <= _MOST_MARKS:
            return marks
        edges = np.linspace(self.x[0], self.x[-1], _MOST_MARKS, endpoint=False).tolist()
        runs = (list(run) for _, run in groupby(marks, lambda mark: bisect(edges, mark.start)))
        return [run[0] if run[0].kind == "window" else run[0]._replace(end=run[-1].end) for run in runs]
