"""One observation a period: the calendar of `--every`, and combining a series' rows as they arrive."""

import math
from dataclasses import dataclass

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._errors import MeanwatchError
from meanwatch.series import DAY, SECOND, Clock, Duration, Rows, part

MOST_PERIODS = 20_000_000
_MONDAY = 4 * DAY
# So many distinct times on one lattice are taken to show when the next is due.
_REGULAR_AFTER = 10


@dataclass(frozen=True)
class Periods:
    """Numbered periods. Those over an hour follow the wall clock, and weeks start on Monday."""

    length: Duration
    clock: Clock

    @property
    def _origin(self) -> int:
        if not self.clock.is_calendar:
            return SECOND if self.clock.kind == "row" else 0
        return 0 if self.length.ticks % (7 * DAY) else _MONDAY

    @property
    def _by_wall(self) -> bool:
        # The hour that a clock change repeats is two hours, not one.
        return self.length.ticks > 3600 * SECOND

    @property
    def label_clock(self) -> Clock:
        """The clock of `labels`: plain dates, for periods of whole days."""
        if not self.clock.is_calendar:
            return self.clock
        if self.length.months or self.length.ticks % DAY == 0:
            return Clock("date")
        return Clock("local") if self.clock.kind == "date" else self.clock

    def numbers(self, times: Ints) -> Ints:
        """The period that each time falls in."""
        wall = self.clock.to_wall(times) if self._by_wall else times
        if self.length.months:
            months = wall.astype("datetime64[us]").astype("datetime64[M]").astype(np.int64)
            return months // self.length.months
        return (wall - self._origin) // self.length.ticks

    def number(self, time: int) -> int:
        """The period that one time falls in."""
        return int(self.numbers(np.array([time]))[0])

    def _wall_starts(self, numbers: Ints) -> Ints:
        if self.length.months:
            months = (numbers * self.length.months).astype("datetime64[M]")
            return months.astype("datetime64[us]").astype(np.int64)
        return numbers * self.length.ticks + self._origin

    def starts(self, numbers: Ints) -> Ints:
        """When each period starts, on the data's clock."""
        wall = self._wall_starts(numbers)
        return self.clock.from_wall(wall) if self._by_wall else wall

    def labels(self, numbers: Ints) -> Ints:
        """When each period starts, on `label_clock`."""
        return self.starts(numbers) if self.label_clock.kind == "instant" else self._wall_starts(numbers)

    def check_count(self, count: int) -> None:
        """Refuse to make more rows than memory should be asked to hold."""
        if count > MOST_PERIODS:
            raise MeanwatchError(
                f"--every {self.length.text} would make {count:,} rows, and the limit is {MOST_PERIODS:,}. "
                "Choose a longer period, or look for a stray time."
            )


class Combiner:
    """Combines rows that share a number, holding back the last group until it is known to be whole.

    Sums are taken in row order, so it makes no difference how the rows are cut into batches.
    """

    def __init__(self, how: str, fill: bool) -> None:
        self._how = how  # sum, mean, count or last
        self._fill = fill  # give every number a row, not only those that occur
        self.next: int | None = None  # the first number not yet given out
        self._held: list[float] | None = None  # for `next`: total, count, and the same of the divisors

    def feed(self, numbers: Ints, values: Floats, divisors: Floats | None, until: int) -> Rows:
        """Take rows in order, none before `next`, and give the groups that come before `until`."""
        present = ~np.isnan(values)
        columns = [np.where(present, values, 0.0), present.astype(np.float64)]
        if divisors is not None:
            usable = ~np.isnan(divisors) & (present | (self._how == "count"))
            columns += [np.where(usable, divisors, 0.0), usable.astype(np.float64)]
        if self._held is not None and self.next is not None:
            numbers = np.concatenate(([self.next], numbers))
            columns += [np.zeros(len(values))] * (len(self._held) - len(columns))
            columns = [np.append(held, column) for held, column in zip(self._held, columns, strict=True)]
        if self._fill:
            first = self.next if self.next is not None else int(numbers[0]) if len(numbers) else until
            distinct = np.arange(first, max(until, int(numbers[-1]) + 1 if len(numbers) else first))
            groups = numbers - first
        else:
            distinct, groups = np.unique(numbers, return_inverse=True)
        if self._how == "last":
            sums, filled = np.zeros((len(columns), len(distinct))), columns[1] > 0
            for latest, column in zip(sums, columns, strict=True):
                latest[groups[filled]] = column[filled]
        else:
            sums = np.array([np.bincount(groups, column, len(distinct)) for column in columns], np.float64)
        whole = int(np.searchsorted(distinct, until))
        if whole < len(distinct):
            self.next, self._held = int(distinct[whole]), sums[:, whole].tolist()
        elif whole:
            self.next, self._held = int(distinct[-1]) + 1, None
        total, count, *divided = sums[:, :whole]
        with np.errstate(invalid="ignore", divide="ignore"):
            known = {"count": count, "sum": np.where(count > 0, total, np.nan)}
            combined = known.get(self._how, total / count)
            return distinct[:whole], combined, divided[0] / divided[1] if divided else None


class Resampler:
    """Gives one observation a period, or a distinct time, as soon as that is known to be complete.

    It is complete when a later row comes, or when the series is regular and its last row was the last due.
    """

    def __init__(self, every: Duration | None, aggregate: str | None, cumulative: bool) -> None:
        self._every, self._counts = every, aggregate == "count"
        how = aggregate or "mean"
        # Running totals are not added up over a period: it takes the last of them.
        totals = cumulative and not self._counts
        self._by_time = Combiner(how, fill=False) if every is None or (totals and aggregate) else None
        self._by_period = Combiner("last" if totals else how, fill=True) if every else None
        self._first: int | None = None
        self._last = 0
        self._distinct = self._lattice = 0
        self._repeats = False
        self._divisor: float | None = None
        self.late = 0  # rows for a period already given out

    def feed(self, rows: Rows, clock: Clock, final: bool, extent: tuple[int, int] | None) -> Rows:
        """`extent` is the first and last time of the whole table, over which counts get their zeros."""
        periods = Periods(self._every, clock) if self._every else None
        times, values, divisors = self._on_time(rows, periods)
        self._observe(times)
        if self._first is None:
            return times, values, divisors
        first, last = self._first, self._last
        if self._counts and extent and periods:
            first, last = min(first, extent[0]), max(last, extent[1])
        regular = self._distinct >= _REGULAR_AFTER and not (self._repeats or self._counts)
        due = last + (1 if final else self._lattice * regular)  # the earliest time of a further row
        if self._by_time:
            times, values, divisors = self._by_time.feed(times, values, divisors, due)
        if not (periods and self._by_period):
            return times, values, divisors
        combiner = self._by_period
        if combiner.next is None:
            combiner.next = periods.number(first)
        until = periods.number(last) + 1 if final else min(periods.number(due), periods.number(last) + 1)
        periods.check_count(until - combiner.next)
        numbers = np.maximum.accumulate(np.maximum(periods.numbers(times), combiner.next))
        numbers, values, combined = combiner.feed(numbers, values, divisors, until)
        if self._counts and (divisors is not None or self._divisor is not None):
            combined = self._carry_divisors(combined, divisors, len(numbers))
        return periods.labels(numbers), values, combined

    def _on_time(self, rows: Rows, periods: Periods | None) -> Rows:
        """Leave out, and count, the rows whose period or time was given out before they came."""
        times, late = rows[0], 0
        if self._by_time and self._by_time.next is not None:
            late = int(np.searchsorted(times, self._by_time.next))
        if periods and self._by_period and self._by_period.next is not None:
            start = periods.starts(np.array([self._by_period.next]))[0]
            late = max(late, int(np.searchsorted(times, start)))
        self.late += late
        return part(rows, slice(late, None))

    def _observe(self, times: Ints) -> None:
        if not len(times):
            return
        gaps = np.diff(times) if self._first is None else np.diff(times, prepend=self._last)
        self._first = int(times[0]) if self._first is None else self._first
        self._last = int(times[-1])
        self._distinct += int(np.count_nonzero(gaps))
        self._repeats |= not gaps.all()
        self._lattice = math.gcd(self._lattice, int(np.gcd.reduce(gaps)))

    def _carry_divisors(self, combined: Floats | None, rows: Floats | None, size: int) -> Floats:
        """A period without events still has a population: the one last seen, or else the first."""
        if self._divisor is None and rows is not None and (known := rows[~np.isnan(rows)]).size:
            self._divisor = float(known[0])
        before = math.nan if self._divisor is None else self._divisor
        padded = np.concatenate(([before], np.full(size, np.nan) if combined is None else combined))
        filled: Floats = padded[np.maximum.accumulate(np.where(np.isnan(padded), 0, np.arange(size + 1)))]
        self._divisor = None if math.isnan(filled[-1]) else float(filled[-1])
        return filled[1:]

    def partial_periods(self, clock: Clock, extent: tuple[int, int] | None) -> list[str]:
        """Remarks on a first or last period that the rows do not cover."""
        if self._every is None or self._first is None or not self._distinct:
            return []
        first, last = extent if self._counts and extent else (self._first, self._last)
        spacing = (self._last - self._first) / self._distinct
        periods = Periods(self._every, clock)
        numbers = periods.numbers(np.array([first, last]))
        start, end = periods.starts(numbers + np.array([0, 1])).tolist()
        names = [periods.label_clock.label(tick) for tick in periods.labels(numbers).tolist()]
        notes = []
        if first - start >= 0.9 * spacing:
            notes.append(f"The first period, {names[0]}, is partial: the rows start at {clock.label(first)}.")
        if end - last > 1.5 * spacing:
            notes.append(f"The last period, {names[1]}, is partial: the rows end at {clock.label(last)}.")
        return notes
