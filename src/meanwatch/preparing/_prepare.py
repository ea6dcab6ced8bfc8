"""Preparing one series: periods, differences, division and smoothing, in that order.

Rows may come in any batches, and the result is the same to the last bit.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meanwatch._arrays import Floats, Ints
from meanwatch._words import counted, figure
from meanwatch.preparing._periods import Periods, Resampler
from meanwatch.series import EARLIEST, Clock, Duration, Tidy, parse_stretch


@dataclass(frozen=True)
class Preparation:
    """The preparing flags."""

    every: Duration | None = None
    aggregate: str | None = None
    cumulative: bool = False
    smooth: int = 1
    ignore: tuple[str, ...] = ()

    def clock(self, clock: Clock) -> Clock:
        """The clock of the prepared series, given that of the rows."""
        return Periods(self.every, clock).label_clock if self.every else clock

    def labels(self, times: Ints, clock: Clock) -> Ints:
        """The times that these rows have once prepared: those of their periods, if there are periods."""
        periods = Periods(self.every, clock) if self.every else None
        return periods.labels(periods.numbers(times)) if periods else times

    def ignores(self, labels: Ints, clock: Clock) -> Any:
        """Whether each prepared row is to be ignored, if only in part. `clock` is the source's."""
        firsts, lasts = _ignored_ends(self, clock)
        return firsts.searchsorted(labels, "right") > lasts.searchsorted(labels)

    def check(self, tidy: Tidy) -> None:
        """Refuse a period that does not suit the table's times, or would make too many rows of it."""
        if self.every is None or not len(tidy.times):
            return
        self.every.check("--every", tidy.clock)
        filled = np.diff(tidy.starts) > 0
        spans = tidy.times[tidy.starts[1:][filled] - 1] - tidy.times[tidy.starts[:-1][filled]]
        if self.aggregate == "count":
            spans = np.full(len(spans), np.ptp(tidy.times))
        Periods(self.every, tidy.clock).check_count(int((spans / self.every.ticks + 1).sum()))


@lru_cache(maxsize=16)
def _ignored_ends(preparation: Preparation, clock: Clock) -> Ints:
    """The first and the last labels of the ignored stretches, each in order."""
    ends = np.array([parse_stretch("--ignore", text, clock) for text in preparation.ignore]).T
    ends[ends != EARLIEST] = preparation.labels(ends[ends != EARLIEST], clock)
    return np.sort(ends)


class Prepared(NamedTuple):
    """A batch of prepared rows. `first` is the position of the first, where 1 is the series' first value."""

    times: Ints
    values: Floats
    divisors: Floats | None
    first: int


class Restarts:
    """A total restarts when it loses over half of itself, and more than it had just gained."""

    def __init__(self) -> None:
        self._latest: Floats = np.full(2, math.nan)  # the last two totals
        self._was_restart = False
        self.count = 0
        self.first: int | None = None

    def find(self, times: Ints, totals: Floats) -> NDArray[np.bool_]:
        """Which of the next rows give no measurement: a restart, or a leap from one back to the old total."""
        found, present = np.zeros(len(totals), dtype=bool), np.flatnonzero(totals == totals)
        padded = np.concatenate((self._latest, totals[present]))
        earlier, before, now = padded[:-2], padded[1:-1], padded[2:]
        self._latest, restarted = padded[-2:].copy(), (now < before / 2) & (before > 0)
        if not len(now) or not (self._was_restart or restarted.any()):
            return found
        loss = before - now
        # A small count that loses one or two was corrected.
        restarted &= ~(loss <= np.abs(before - earlier)) & ~((loss <= 2) & (loss == np.rint(loss)))
        after_restart = np.concatenate(([self._was_restart], restarted[:-1]))
        found[present] = restarted | (after_restart & (now >= earlier))
        self._was_restart = bool(restarted[-1])
        self.count += int(np.count_nonzero(restarted))
        if self.first is None and self.count:
            self.first = int(times[present[restarted.argmax()]])
        return found


class Preparer:
    """One series' preparation, with what it must remember between batches."""

    def __init__(self, preparation: Preparation) -> None:
        self._preparation = preparation
        self._resampler = None
        if preparation.every or preparation.aggregate:
            self._resampler = Resampler(preparation.every, preparation.aggregate, preparation.cumulative)
        self.rows = 0  # counted from the first that has a value
        self._total = math.nan
        self._tail: Floats = np.full(preparation.smooth - 1, np.nan)
        self._falls = self._undivided = 0
        self.restarts = Restarts() if preparation.cumulative else None
        self._broken: list[int] = []  # the periods, not yet given out, that hold a restart
        self._first_fall: int | None = None

    @property
    def late(self) -> int:
        """How many rows came after their period was complete, and were left out."""
        return self._resampler.late if self._resampler else 0

    def feed(
        self,
        times: Ints,
        values: Floats,
        divisors: Floats | None,
        clock: Clock,
        final: bool = False,
        extent: tuple[int, int] | None = None,
    ) -> Prepared:
        """Take the next rows, in time order. `final` gives out an unfinished last period too."""
        every, aggregate = self._preparation.every, self._preparation.aggregate
        if self.restarts and every and not aggregate:  # by the end of its period, a restart may not show
            self._broken += self._preparation.labels(times[self.restarts.find(times, values)], clock).tolist()
        if self._resampler:
            times, values, divisors = self._resampler.feed((times, values, divisors), clock, final, extent)
        first = self.rows + 1
        if not len(values):
            return Prepared(times, values, divisors, first)
        if not self.rows and math.isnan(values[0]):
            present = np.flatnonzero(~np.isnan(values))
            first -= int(present[0]) if present.size else len(values)
        self.rows = first + len(values) - 1
        if self._preparation.cumulative:
            values = self._differences(times, values)
        if divisors is not None:
            usable = (divisors > 0) & (divisors < math.inf)
            self._undivided += int(np.count_nonzero(~usable & ~np.isnan(values)))
            values = values / np.where(usable, divisors, np.nan)
        if len(self._tail):
            if self._preparation.ignore:  # or the next means would hold them
                values = np.where(self._preparation.ignores(times, clock), np.nan, values)
            values = self._smoothed(values)
        return Prepared(times, values, divisors, first)

    def _differences(self, times: Ints, totals: Floats) -> Floats:
        values, self._total = np.diff(totals, prepend=self._total), float(totals[-1])
        if self._broken:
            values[np.isin(times, self._broken)] = np.nan
            self._broken = [time for time in self._broken if time > times[-1]]
        elif self.restarts and (self._preparation.aggregate or not self._preparation.every):
            values[self.restarts.find(times, totals)] = np.nan
        fell = values < 0
        if falls := int(np.count_nonzero(fell)):
            self._falls += falls
            if self._first_fall is None:
                self._first_fall = int(times[fell.argmax()])
        return values

    def _smoothed(self, values: Floats) -> Floats:
        # A running sum would be quicker, but its rounding would depend on where the batches are cut.
        padded, size = np.concatenate((self._tail, values)), len(values)
        self._tail = padded[size:].copy()
        width = self._preparation.smooth
        return sum((padded[shift : shift + size] for shift in range(1, width)), padded[:size]) / width

    def notes(self, clock: Clock, final: bool = False, extent: tuple[int, int] | None = None) -> list[str]:
        """Remarks on all the rows so far. `clock` is that of the rows."""
        notes = self._resampler.partial_periods(clock, extent) if self._resampler and final else []
        if self._first_fall is not None:
            when = self._preparation.clock(clock).label(self._first_fall)
            notes.append(
                f"The running total falls {counted(self._falls, 'time')}, first at {when}; "
                "the negative differences are kept."
            )
        if self.restarts and self.restarts.first is not None:
            shown = self._preparation.clock(clock) if self._preparation.aggregate else clock
            notes.append(
                f"The running total restarts {counted(self.restarts.count, 'time')}, "
                f"first at {shown.label(self.restarts.first)}; those rows count as missing."
            )
        if self._undivided:
            values = counted(self._undivided, "value")
            notes.append(f"{values} had no positive divisor, and count as missing.")
        return notes


def only_climbs(values: Floats) -> Any:
    """Whether each row hardly ever falls, as running totals do not."""
    rises, falls = (values[..., 1:] > values[..., :-1]).sum(-1), (values[..., 1:] < values[..., :-1]).sum(-1)
    return (rises >= 10) & (falls <= rises / 20)


def are_uneven(divisors: Floats) -> Any:
    """Whether each row's denominators are so unlike that the smallest make most of a ratio's variance."""
    widening = divisors.mean(axis=-1) * (1 / divisors).mean(axis=-1)  # over that at the mean denominator
    return (divisors.max(axis=-1) >= 10 * divisors.min(axis=-1)) & (widening >= 3)


def uneven_note(divisors: Any) -> str:
    """The remark for a baseline whose denominators are."""
    return (
        f"The denominators are very uneven, from {figure(divisors.min())} to {figure(divisors.max())}, so "
        "thin rows hide changes in full ones. --auto weighs each row by its denominator."
    )
