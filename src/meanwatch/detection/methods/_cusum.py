"""The CUSUM, S ← max(0, S + step): the Mean-Change Test, the tilted test and Page's test.

One kernel runs it over one series, and another with vector instructions over many in step.
"""

import math
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from meanwatch import calibration
from meanwatch._arrays import Floats, Ints
from meanwatch._native import Kernel, allocating_kernel
from meanwatch.calibration import Distribution, LinearStep, RatioStep
from meanwatch.detection._checks import UNBOUNDED, accepted_range
from meanwatch.detection.methods._method import Method

if TYPE_CHECKING:
    from meanwatch.detection._design import Design

# Series to a tile: few enough for their terms to stay in cache, and enough for a row's part to stream.
_TILE = 2048
_STRIDE = _TILE + 8  # not a power of two, or the parts would compete for the same cache lines
_LOW, _HIGH, _SCALE, _OFFSET, _CAP, _THRESHOLD, _STATISTIC, _ONSET = range(0, 8 * _STRIDE, _STRIDE)


def next_sum(total: float, x: float, scale: float, offset: float, cap: float) -> float:
    """max(0, S + step). Every kernel adds in this order, so that all agree to the last bit."""
    x *= scale
    total += (x if x < cap else cap) - offset
    return total if total > 0.0 else 0.0


def after_alarm(total: float, threshold: float, alarming: bool, hold: bool) -> tuple[float, int]:
    """The statistic for a new sum, and 1 if it raises an alarm, -1 if it clears one, or else 0."""
    if alarming or total >= threshold:
        return min(total, threshold) if hold else total, -int(total == 0.0) if alarming else 1
    return total, 0


def advance_cusum(values: Floats, statistic: Floats, events: Ints, terms: Floats, state: Floats) -> int:
    """Fill `statistic` and `events`. Gives how many events there are, or -1 if a value is refused.

    `terms` are those of `Cusum`, and then whether to hold and whether to restart. `state` is the count, the
    statistic, whether an alarm is on, and the onset. An event is an index, and an onset or -1 to clear.
    """
    low, high, scale, offset, cap = terms[0], terms[1], terms[2], terms[3], terms[4]
    threshold, hold, restart = terms[5], terms[6] > 0, terms[7] > 0
    first, shown, alarming, onset = int(state[0]), state[1], state[2] > 0, int(state[3])
    # After a restart the statistic still shows the value that raised the alarm, while the sum is back at 0.
    total, found = 0.0 if restart and shown >= threshold else shown, 0
    for i in range(len(values)):
        x = values[i]
        if not (x >= low and x <= high):
            if x == x:
                return -1
            statistic[i] = shown
            continue
        onset = first + i if total == 0.0 else onset
        total, event = after_alarm(next_sum(total, x, scale, offset, cap), threshold, alarming, hold)
        shown = statistic[i] = total
        if event:
            events[2 * found], events[2 * found + 1] = first + i, -1 if alarming else onset
            found += 1
            if restart:
                total = 0.0
            else:
                alarming = not alarming
    state[1], state[2], state[3] = shown, alarming, onset
    return found


def _advance_fleet(
    block: Floats,
    terms: Floats,
    statistics: Floats,
    onsets: Ints,
    memory: Floats,
    start: int,
    stop: int,
    first: int,
    hold: bool,
    restart: bool,
) -> tuple[bool, Ints]:
    """Advance series `start` to `stop` through the block, whose first row has index `first`.

    The arrays are those of a `Bank`, of which the CUSUM needs no `memory`.
    Gives whether every value was acceptable, and the alarms as rows (series, index, onset).
    """
    alarms = np.empty((2 * _TILE, 3), dtype=np.int64)
    found = 0
    holds, restarts = 0.0 if hold else np.inf, 0.0 if restart else np.inf
    # One array with fixed offsets, so that the compiler can see that its parts do not overlap.
    tile = np.empty(8 * _STRIDE)
    flags = np.zeros(_TILE, dtype=np.uint8)
    words = flags.view(np.uint64)
    for left in range(start, stop, _TILE):
        width = min(_TILE, stop - left)
        for j in range(width):
            for term in range(6):
                tile[term * _STRIDE + j] = terms[term, left + j]
            tile[_STATISTIC + j], tile[_ONSET + j] = statistics[left + j], onsets[left + j]
        flags[:] = 0
        for t in range(len(block)):
            row, now = block[t, left : left + width], float(first + t)
            for j in range(min(len(row), _TILE)):
                x, before, began = row[j], tile[_STATISTIC + j], tile[_ONSET + j]
                threshold, cap, offset = tile[_THRESHOLD + j], tile[_CAP + j], tile[_OFFSET + j]
                total = 0.0 if (before >= threshold + restarts) & (x == x) else before
                fresh = now if (total == 0.0) & (x == x) else -np.inf
                began = began if began > fresh else fresh
                # A missing value counts as the cap, set to make a step of 0. A branch would be far slower.
                total = next_sum(total, x, tile[_SCALE + j], offset, cap if x == x else offset)
                ceiling = threshold + holds
                total = total if total < ceiling else ceiling
                tile[_STATISTIC + j], tile[_ONSET + j] = total, began
                refused = (x < tile[_LOW + j]) | (x > tile[_HIGH + j])
                flags[j] = refused | ((total >= threshold) & (began >= 0.0))
            if found + _TILE > len(alarms):
                alarms = np.concatenate((alarms, alarms))
            for word in range((width + 7) // 8):
                if not words[word]:
                    continue
                for j in range(8 * word, 8 * word + 8):
                    if not flags[j]:
                        continue
                    if row[j] < tile[_LOW + j] or row[j] > tile[_HIGH + j]:
                        return False, alarms[:0]
                    alarms[found, 0], alarms[found, 1], alarms[found, 2] = left + j, now, tile[_ONSET + j]
                    tile[_ONSET + j] = -1 - tile[_ONSET + j]
                    found += 1
        for j in range(width):
            statistics[left + j], onsets[left + j] = tile[_STATISTIC + j], tile[_ONSET + j]
    return True, alarms[:found]


# The types of those arguments, which the ladder's kernel takes too. The block may be read-only.
BANK_TYPES = "Array(f8, 2, 'C', True), f8[:, ::1], f8[::1], i8[::1], f8[::1], i8, i8, i8, b1, b1"
advance_fleet = allocating_kernel(_advance_fleet, f"({BANK_TYPES})")
kernel = Kernel(advance_cusum)


class Cusum(Method):
    """The step is min(scale·x, cap) − offset. For Page's test, x is the value's log-likelihood ratio."""

    family, fleet_kernel = "mct", advance_fleet

    def __init__(self, design: "Design", after_alarm: str) -> None:
        super().__init__(design, after_alarm)
        low, high, self._scale, self._offset, self._cap, self._threshold = self._terms
        # The floats that `update` may use as they come: those within the bounds and the cap.
        self._plain_low = low if self._scale > 0 else max(low, self._cap / self._scale)
        self._plain_high = min(high, self._cap / self._scale) if self._scale > 0 else high
        if isinstance(design._step, RatioStep):
            self._plain_low = math.inf

    def update(self, x: Any) -> bool:
        before = 0.0 if self._restarts and self.statistic >= self._threshold else self.statistic
        if type(x) is float and x >= self._plain_low and x <= self._plain_high:
            total = before + (x * self._scale - self._offset)  # `next_sum`, without the cost of a call
        elif (value := self._checked_input(x)) == value:
            total = next_sum(before, value, self._scale, self._offset, self._cap)
        else:
            self.count += 1
            return False
        if before == 0.0:
            self._onset = self.count
        self.count += 1
        if total <= 0.0:
            self.statistic, self.alarming = 0.0, False
            return False
        if total < self._threshold:
            self.statistic = total
            return False
        self.statistic = self._threshold if self._holds else total
        raised, self.alarming = not self.alarming, not self._restarts
        return raised

    def _advance(self, inputs: Floats, statistic: Floats) -> tuple[bool, Ints]:
        terms = np.array([*self._terms, self._holds, self._restarts])
        state = np.array([self.count, self.statistic, self.alarming, self._onset])
        events = np.empty((len(inputs), 2), np.int64)  # takes memory only where it is written to
        found = kernel(inputs, statistic, events, terms, state)
        self.resume(self.count + len(inputs), state.item(1), bool(state[2]), int(state[3]))
        return found >= 0, events[:found].copy()

    @staticmethod
    def terms(design: "Design") -> tuple[float, ...]:
        if isinstance(step := design._step, LinearStep):
            return (*accepted_range(design._bounds), step.scale, step.offset, step.cap, design.threshold)
        return (*accepted_range(UNBOUNDED), 1.0, 0.0, math.inf, design.threshold)

    @staticmethod
    def run_length(design: "Design", distribution: Distribution, shift: float = 0.0) -> float:
        if isinstance(step := cast(calibration.Step, design._step), LinearStep):
            step = LinearStep(step.scale, step.offset - step.scale * shift, step.cap - step.scale * shift)
        return calibration.run_length(step, distribution, design.threshold)


Page = Cusum  # earlier pickles name it
