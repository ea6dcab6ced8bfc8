"""One observation a period: the calendar of `--every`, and combining rows as they arrive."""

from dataclasses import dataclass

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._errors import MeanwatchError
from meanwatch.series import DAY, SECOND, Clock, Duration, Rows

MOST_PERIODS = 20_000_000
_MONDAY = 4 * DAY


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
            columns = [
                np.concatenate(([held], column)) for held, column in zip(self._held, columns, strict=True)
            ]
        if self._fill:
            first = self.next if self.next is not None else int(numbers[0]) if len(numbers) else until
            distinct = np.arange(first, max(until, int(numbers[-1]) + 1 if len(numbers) else first))
            groups = numbers - first
        else:
            distinct, groups = np.unique(numbers, return_inverse=True)
        sums = np.array(
            [self._reduce(groups, columns, which, len(distinct)) for which in range(len(columns))]
        )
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

    def _reduce(self, groups: Ints, columns: list[Floats], which: int, size: int) -> Floats:
        if self._how != "last":
            return np.bincount(groups, columns[which], size).astype(np.float64)
        latest, present = np.zeros(size), columns[1] > 0
        latest[groups[present]] = columns[which][present]
        return latest
