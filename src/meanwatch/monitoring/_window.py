"""Gathering a baseline's observations as they arrive."""

import math
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch.forecasting import FEWEST_PERIODS
from meanwatch.monitoring._settings import Settings
from meanwatch.preparing import Prepared
from meanwatch.series import Clock, parse_stretch
from meanwatch.stored import StoredWindow, built_from

# A stated baseline needs observations only to find their spacing.
_SPACING_COUNT = 11


def default_length(rows: Any) -> Any:
    """That of the baseline of a whole series with so many rows."""
    return np.minimum(np.maximum(rows // 4, 50), rows // 2)


@built_from(StoredWindow)
@dataclass
class Window:
    """The observations from `first` to `last`, which count `"rows"`, `"times"` or `"values"` present.

    A window of values also lasts at least `span` ticks.
    """

    counts: str
    first: int
    last: int
    span: int = 0
    times: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    values: Floats = field(default_factory=lambda: np.empty(0))
    divisors: Floats | None = None

    @classmethod
    def of_values(cls, count: int, settings: Settings) -> Self:
        """A window for the next `count` values, or more if the season needs them."""
        season = settings.fixed_season
        return cls("values", 1, count, FEWEST_PERIODS * season.ticks if season else 0)

    @classmethod
    def opening(cls, settings: Settings, clock: Clock, whole: Prepared | None) -> Self:
        """A series' first window. `whole` is all of the series, where that is known."""
        if settings.stated:
            return cls("values", 1, _SPACING_COUNT if settings.false_alarm_every else 0)
        if settings.baseline:
            return cls("times", *parse_stretch("--baseline", settings.baseline, clock))
        if settings.baseline_rows:
            return cls("rows", *settings.baseline_rows)
        if whole is None or settings.auto:
            return cls.of_values(settings.default_rows, settings)
        times = whole.times[1 - whole.first :]
        wanted = int(default_length(len(times)))
        present = whole.times[~np.isnan(whole.values)] if settings.fixed_season else times[:0]
        if (season := settings.fixed_season) and len(present):
            wanted = max(wanted, int(np.searchsorted(times, int(present[0]) + FEWEST_PERIODS * season.ticks)))
        return cls("rows", 1, min(wanted, len(times) // 2))

    def take(self, batch: Prepared) -> int | None:
        """Keep what falls within. Once it is complete, gives the position in `batch` of the next row."""
        times, values, size = batch.times, batch.values, len(batch.times)
        if self.counts == "rows":
            start, stop = max(self.first - batch.first, 0), max(self.last - batch.first + 1, 0)
            complete = stop <= size
        elif self.counts == "times":
            start, stop = times.searchsorted((self.first, self.last + 1)).tolist()
            complete = stop < size
        else:
            start, stop = 0, self._end_of_values(times, values)
            complete = stop <= size
        kept = start + (values[start:stop] == values[start:stop]).nonzero()[0]
        self.times = np.concatenate((self.times, times[kept]))
        self.values = np.concatenate((self.values, values[kept]))
        if batch.divisors is not None:
            earlier = () if self.divisors is None else (self.divisors,)
            self.divisors = np.concatenate((*earlier, batch.divisors[kept]))
        return stop if complete else None

    def drain(self) -> tuple[Ints, Floats, Floats | None]:
        """Give up the observations so far, which still count toward its end."""
        held = self.times, self.values, self.divisors
        self.last -= len(self.values) * (self.counts == "values")
        self.times, self.values, self.divisors = self.times[:0], self.values[:0], None
        return held

    def _end_of_values(self, times: Ints, values: Floats) -> int:
        """Where the window ends in this batch; past its end if it does not."""
        present, lacking = np.flatnonzero(~np.isnan(values)), self.last - len(self.values)
        if lacking > len(present):
            return len(times) + 1
        stop = int(present[lacking - 1]) + 1 if lacking > 0 else 0
        if not self.span:
            return stop
        began = int(self.times[0] if len(self.times) else times[present[0]])
        spanned = int(times.searchsorted(began + self.span))
        return max(stop, spanned) if spanned < len(times) else len(times) + 1

    @property
    def spacing(self) -> float:
        """The mean step between the observations, in ticks; NaN if there is none."""
        steps = len(self.times) - 1
        return (self.times.item(-1) - self.times.item(0)) / steps if steps > 0 else math.nan
