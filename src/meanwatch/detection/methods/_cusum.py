"""The CUSUM, S ← max(0, S + step): the Mean-Change Test, the tilted test and Page's test."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from meanwatch import calibration
from meanwatch._arrays import Floats, Ints
from meanwatch.calibration import Distribution, LinearStep, RatioStep
from meanwatch.detection._checks import UNBOUNDED, accepted_range
from meanwatch.detection.methods._cusum_kernels import advance_fleet, kernel, next_sum
from meanwatch.detection.methods._method import Method

if TYPE_CHECKING:
    from meanwatch.detection._design import Design


class Cusum(Method):
    """The step is min(scale·x, cap) − offset. For Page's test, x is the value's log-likelihood ratio."""

    family, fleet_kernel = "mct", advance_fleet

    def __init__(self, design: Design, after_alarm: str) -> None:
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
    def terms(design: Design) -> tuple[float, ...]:
        if isinstance(step := design._step, LinearStep):
            return (*accepted_range(design._bounds), step.scale, step.offset, step.cap, design.threshold)
        return (*accepted_range(UNBOUNDED), 1.0, 0.0, math.inf, design.threshold)

    @staticmethod
    def run_length(design: Design, distribution: Distribution, shift: float = 0.0) -> float:
        if isinstance(step := cast(calibration.Step, design._step), LinearStep):
            step = LinearStep(step.scale, step.offset - step.scale * shift, step.cap - step.scale * shift)
        return calibration.run_length(step, distribution, design.threshold)


Page = Cusum  # earlier pickles name it
