"""Tidy series: what reading gives, and scanning takes."""

from dataclasses import dataclass, field

from meanwatch._arrays import Floats, Ints
from meanwatch.series._clock import Clock
from meanwatch.series._stacked import Rows, Stacked, part


@dataclass(frozen=True)
class Tidy:
    """Every series of a table, end to end in shared arrays.

    Series `i` has `keys[i]` and the rows `starts[i]:starts[i + 1]`, in time order (ties in file order).
    A missing value is NaN. An infinite one is passed on, for the caller to refuse or to skip.
    """

    key_columns: tuple[str, ...]
    keys: list[tuple[str, ...]]
    starts: Ints
    times: Ints
    values: Floats
    clock: Clock
    value_name: str = "value"
    divisors: Floats | None = None  # the `per` column, row by row
    skipped: dict[int, str] = field(default_factory=dict)  # why a series cannot be tested
    series_notes: dict[int, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    rows_read: int = 0  # always the sum of the next two
    rows_used: int = 0
    rows_reported: int = 0

    def key(self, index: int) -> dict[str, str]:
        """One series' key, by column."""
        return dict(zip(self.key_columns, self.keys[index], strict=True))

    def rows(self, index: int) -> Rows:
        """One series' times, values and divisors."""
        return part((self.times, self.values, self.divisors), slice(*self.starts[index : index + 2]))

    def stacked(self, start: int = 0, stop: int | None = None) -> Stacked:
        """The series from `start` to `stop`, with places from 0."""
        rows = Stacked(self.starts[:-1], self.starts, self.times, self.values, self.divisors)
        return rows.between(start, len(self.keys) if stop is None else stop)
