"""Whether a series has come back from an alarm that was cleared only to restart its test."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch.monitoring import Event
from meanwatch.stored import StoredReturn, built_from

_RUN_LENGTH = 1000  # values that stay at the level, before a return is seen in error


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
    """Update the test of each direction. Gives those that are back, or have a new `baseline` mean."""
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
