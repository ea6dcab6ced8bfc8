"""Whether a series has come back, where its alarms clear at once and so cannot say."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from meanwatch._arrays import Floats
from meanwatch._words import figure, percent_change
from meanwatch.monitoring._event import Event
from meanwatch.series import Clock
from meanwatch.stored import StoredDeparture, built_from

_RECENT = 30  # values


@built_from(StoredDeparture)
@dataclass
class Departure:
    """An alarm's time, the mean that it left, how near to that counts as back, and the latest values."""

    time: int
    before: float
    near: float
    recent: Floats

    @classmethod
    def after(cls, alarm: Event, earlier: Departure | None) -> Departure:
        """It is back once it is nearer the old mean than the level.

        An alarm against a baseline that was itself away leaves the `earlier` departure standing.
        """
        if earlier and abs(alarm.expected - earlier.before) > earlier.near:
            return cls(earlier.time, earlier.before, earlier.near, np.array([alarm.mean]))
        near = abs((alarm.design.level or 0.0) - alarm.expected) / 2
        return cls(alarm.time, alarm.expected, near, np.array([alarm.mean]))

    def extend(self, values: Floats) -> None:
        """Take the next values."""
        self.recent = np.concatenate((self.recent, values[values == values][-_RECENT:]))[-_RECENT:]

    @property
    def now(self) -> float:
        """The mean of the latest values."""
        return float((self.recent / len(self.recent)).sum())

    @property
    def lasts(self) -> bool:
        """Whether the series is still away, by more than its scatter explains."""
        with np.errstate(all="ignore"):
            error = float(self.recent.std()) / len(self.recent) ** 0.5
        return abs(self.now - self.before) > max(self.near, min(2 * error, 4 * self.near))

    def note(self, clock: Clock) -> str:
        """The remark for one that `lasts`."""
        now, share = self.now, percent_change(self.now, self.before)
        return (
            f"It has not come back: its mean is now {figure(now, self.before)}"
            f"{f' ({share})' if share else ''}, "
            f"against {figure(self.before, now)} before the alarm of {clock.label(self.time)}."
        )
