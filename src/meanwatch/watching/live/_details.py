"""What only some live series keep: rows that wait, numbers for rows without times, and tests of a return."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch.monitoring import Event
from meanwatch.series import SECOND, Rows, joined, part
from meanwatch.stored import StoredNumbering, StoredOpening, StoredReturn, StoredWaiting, built_from

_KEPT_CHANGES = 16
# Values with this many digits between them are not taken to recur, at the same rows, by chance.
_TELLING_DIGITS = 8
_RUN_LENGTH = 1000  # values that stay at the level, before a return is seen in error


@built_from(StoredWaiting)
@dataclass(frozen=True)
class Waiting:
    """Rows kept back until settled or confirmed, in time order, each with the number of its reading."""

    times: Ints
    values: Floats
    divisors: Floats | None
    readings: Ints

    @classmethod
    def of(cls, rows: Rows, reading: int) -> Waiting:
        """The rows of one reading."""
        return cls(*rows, np.full(len(rows[0]), reading))

    @property
    def rows(self) -> Rows:
        """Without their readings."""
        return self.times, self.values, self.divisors

    def part(self, which: slice | Ints) -> Waiting:
        """Some of the rows."""
        return Waiting(*part(self.rows, which), self.readings[which])

    def revised_by(self, new: Waiting, ties: bool, overlaps: bool | None) -> Waiting:
        """With newer rows, which replace those of the same time.

        Where a time may have several rows (`ties`), only a reading that goes over old ground replaces any.
        """
        if not len(new.times):
            return self
        stale = np.isin(self.times, new.times)
        if ties:
            stale &= (self.readings != new.readings[0]) & (overlaps is not False)
        kept = self.part(np.flatnonzero(~stale))
        both = Waiting(*joined(kept.rows, new.rows), np.concatenate((kept.readings, new.readings)))
        return both.part(np.argsort(both.times, kind="stable"))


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
    """Carries one series' row numbers on from reading to reading. It knows the first and the latest again.

    Rows with no time column are numbered as they come, so only their values can show a replay.
    """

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


@built_from(StoredReturn)
@dataclass
class Return:
    """A CUSUM for a move back to the mean `before`. `margin` is half the way from there to the level."""

    before: float
    margin: float
    threshold: float
    statistic: float = 0.0

    @classmethod
    def after(cls, alarm: Event) -> Return:
        """The test that follows this alarm."""
        level = alarm.mean if alarm.design.level is None else alarm.design.level
        margin = (level - alarm.expected) / 2
        threshold = math.log(_RUN_LENGTH) * alarm.variance / abs(2 * margin) if margin else 0.0
        return cls(alarm.expected, margin, threshold)

    def take(self, values: Floats) -> bool:
        """Whether these values show that it is back."""
        steps = np.sign(self.margin) * (self.before + self.margin - values[~np.isnan(values)])
        # No single value is enough, since a spike or a dropout would close the page.
        sums = np.cumsum(np.append(self.statistic, np.clip(steps, -1e300, self.threshold or math.inf)))
        statistics = sums - np.minimum(np.minimum.accumulate(sums), 0)
        self.statistic = statistics.item(-1)
        return bool(statistics.max() > self.threshold)


def follow_returns(
    returns: dict[str, Return], alarms: list[Event], times: Ints, values: Floats, baseline: float | None
) -> list[str]:
    """Follow alarms that only restarted a test. Gives the directions now back, or with a new `baseline`."""
    returns |= {alarm.design.direction: Return.after(alarm) for alarm in alarms}
    starts = {alarm.design.direction: int(times.searchsorted(alarm.time, "right")) for alarm in alarms}
    ended = [
        direction
        for direction, test in returns.items()
        if baseline not in (None, test.before) or test.take(values[starts.get(direction, 0) :])
    ]
    for direction in ended:
        del returns[direction]
    return ended
