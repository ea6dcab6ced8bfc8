"""Rows with no time column. They are numbered as they come, so only their values can show a replay."""

from dataclasses import dataclass, field

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch.series import SECOND
from meanwatch.stored import StoredNumbering, StoredOpening, built_from

_KEPT_CHANGES = 16
# Values with this many digits between them are not taken to recur, at the same rows, by chance.
_TELLING_DIGITS = 8


@built_from(StoredOpening)
@dataclass
class Opening:
    """How a reading began: the first rows at which its value changed. `shift` is added to its row numbers."""

    shift: int
    changes: list[tuple[int, float]] = field(default_factory=list)

    def recurs(self, times: Ints, values: Floats, overlaps: bool | None) -> bool:
        """Whether a reading that starts with these rows is this one again, perhaps with a few revised."""
        within = [(time, value) for time, value in self.changes if time <= times[-1]]
        same = [value for time, value in within if values[times.searchsorted(time)] == value]
        if len(within) - len(same) > len(within) // 8:
            return False
        digits = sum(len(f"{abs(value):.15g}".replace(".", "").strip("0")) or 1 for value in same)
        return bool(overlaps) or (len(same) > 1 and digits >= _TELLING_DIGITS)

    def extend(self, times: Ints, values: Floats) -> None:
        """Note further changes, until there are enough."""
        if len(self.changes) >= _KEPT_CHANGES:
            return
        time, value = self.changes[-1] if self.changes else (0, np.nan)
        kept = np.isfinite(values) & (times > time)
        times, values = times[kept], values[kept]
        changed = np.flatnonzero(values != np.concatenate(([value], values[:-1])))
        changed = changed[: _KEPT_CHANGES - len(self.changes)]
        self.changes += zip(times[changed].tolist(), values[changed].tolist(), strict=True)


@built_from(StoredNumbering)
@dataclass
class Numbering:
    """Carries one series' row numbers on from reading to reading. It knows the first and the latest again."""

    openings: list[Opening] = field(default_factory=list)
    current: int = 0
    rows: int = 0  # so far in the current reading

    def begin(self, values: Floats, last: int, overlaps: bool | None) -> None:
        """A new reading starts with these rows; `last` is the highest row number so far."""
        self.rows, times = 0, np.arange(1, len(values) + 1) * SECOND
        for index, opening in reversed(list(enumerate(self.openings))):
            if opening.recurs(times, values, overlaps):
                self.current = index
                return
        self.openings = [*self.openings[:1], Opening(last)]
        self.current = len(self.openings) - 1

    def number(self, values: Floats) -> Ints:
        """The series' own numbers for these rows of the current reading."""
        opening = self.openings[self.current]
        times = np.arange(self.rows + 1, self.rows + len(values) + 1) * SECOND
        self.rows += len(values)
        opening.extend(times, values)
        return times + opening.shift
