"""The calendar of `--every`."""

from dataclasses import dataclass

import numpy as np

from meanwatch._arrays import Ints
from meanwatch._errors import MeanwatchError
from meanwatch.series import DAY, SECOND, Clock, Duration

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
