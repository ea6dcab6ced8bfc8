"""The CUSUM, S ← max(0, S + step): the Mean-Change Test, the tilted test and Page's test."""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from meanwatch import calibration
from meanwatch._arrays import Floats, Ints
from meanwatch.calibration import Distribution, LinearStep, RatioStep
from meanwatch.detection._baseline import Baseline, draft_of
from meanwatch.detection._checks import UNBOUNDED, accepted_range
from meanwatch.detection._draft import standardised
from meanwatch.detection.methods._cusum_kernel import kernel, next_sum
from meanwatch.detection.methods._method import Method, Specification

# A value that only one distribution allows has an infinite ratio, and two of them would sum to NaN.
_LARGEST_RATIO = 1e100


class Cusum(Method):
    """The CUSUM with a linear step, min(scale·x, cap) − offset."""

    __slots__ = (
        *("_count", "_crossed_at", "_crossing", "_offset", "_onset", "_plain_high", "_plain_low"),
        *("_scale", "_terms", "_threshold", "_total"),
    )
    family = "mct"

    def __init__(self, design: Specification, after_alarm: str) -> None:
        super().__init__(design, after_alarm)
        low, high, self._scale, self._offset, cap, self._threshold = self._terms = self.terms(design)
        # The floats that `update` may use as they come: those within the bounds and the cap.
        self._plain_low = low if self._scale > 0 else max(low, cap / self._scale)
        self._plain_high = min(high, cap / self._scale) if self._scale > 0 else high
        self.resume(0, 0.0, False, 0)

    def resume(
        self, count: float, statistic: float, alarming: bool, onset: float, memory: Any = None
    ) -> None:
        # Positions are kept as floats, which Python adds faster than large integers.
        self._count, self.alarming, self._onset = float(count), alarming, float(onset)
        restarted = self.after_alarm == "restart" and statistic >= self._threshold
        self._total = 0.0 if restarted else statistic
        self._crossing, self._crossed_at = statistic, count if restarted else -1

    @property
    def count(self) -> int:
        return int(self._count)

    @property
    def statistic(self) -> float:
        return self._crossing if self._crossed_at == self._count else self._total

    @property
    def onset(self) -> int | None:
        return int(self._onset) if self.statistic > 0 else None

    def update(self, x: Any) -> bool:
        if type(x) is float and x >= self._plain_low and x <= self._plain_high:
            total = self._total + (x * self._scale - self._offset)  # `next_sum`, without the cost of a call
        elif (value := self._checked_input(x)) == value:
            total = next_sum(self._total, value, *self._terms[2:5])
        else:
            self._crossed_at += self._crossed_at == self._count
            self._count += 1.0
            return False
        if total <= 0.0:
            self._count += 1.0
            self._total = 0.0
            self.alarming = False
            return False
        if self._total == 0.0:
            self._onset = self._count
        self._count += 1.0
        if total < self._threshold:
            self._total = total
            return False
        return self._cross(total)

    def _checked_input(self, x: Any) -> float:
        value = self._input(given := self._number(x))
        if value < self._terms[0] or value > self._terms[1]:
            raise self._refusal(given)
        return value

    def _input(self, value: float) -> float:
        return value

    def _cross(self, total: float) -> bool:
        if self.after_alarm == "restart":
            self.resume(self._count, total, False, self._onset)
            return True
        self._total = self._threshold if self.after_alarm == "hold" else total
        raised, self.alarming = not self.alarming, True
        return raised

    def _advance(self, inputs: Floats, statistic: Floats, events: Ints) -> tuple[int, int]:
        terms = np.array([*self._terms, self.after_alarm == "hold", self.after_alarm == "restart"])
        before, state = self.count, np.array([self._count, self.statistic, self.alarming, self._onset])
        found = kernel(inputs, statistic, events, terms, state)
        count, shown, alarming, onset = state.tolist()
        self.resume(count, shown, bool(alarming), onset)
        return self.count - before, found

    @staticmethod
    def terms(design: Specification) -> tuple[float, ...]:
        step = cast(LinearStep, design._step)
        return (*accepted_range(design._bounds), step.scale, step.offset, step.cap, design.threshold)

    @staticmethod
    def fleet_kernel() -> Callable[..., tuple[bool, Ints]]:
        from meanwatch.detection.methods._cusum_fleet_kernel import advance_fleet

        return advance_fleet

    @staticmethod
    def run_length(design: Specification, distribution: Distribution, shift: float = 0.0) -> float:
        step = cast(LinearStep, design._step)
        shifted = LinearStep(step.scale, step.offset - step.scale * shift, step.cap - step.scale * shift)
        return calibration.run_length(shifted, distribution, design.threshold)

    @staticmethod
    def worst_case_run_length(design: Specification) -> float:
        baseline = cast(Baseline, design.baseline)
        if baseline._distribution is not None:
            return Cusum.run_length(design, baseline._distribution)
        if baseline.variance == 0:
            return math.inf
        step = cast(LinearStep, design._step)
        numbers = {"sign": step.scale, "reference": step.scale * step.offset, "cap": step.scale * step.cap}
        unit, *problem = standardised(draft_of(baseline, **numbers))
        return calibration.worst_case_run_length(design.threshold / unit, *problem)


class Page(Cusum):
    """Page's test: the same sum, of each value's log-likelihood ratio."""

    __slots__ = ()

    def __init__(self, design: Specification, after_alarm: str) -> None:
        super().__init__(design, after_alarm)
        self._plain_low = math.inf  # no value is its own input

    def _inputs(self, values: Floats) -> Floats:
        return log_ratios(self.ratio_step(self.design), values)

    def _input(self, value: float) -> float:
        return float(self._inputs(np.array([value]))[0])

    @staticmethod
    def terms(design: Specification) -> tuple[float, ...]:
        return (*accepted_range(UNBOUNDED), 1.0, 0.0, math.inf, design.threshold)

    @staticmethod
    def ratio_step(design: Specification) -> RatioStep:
        return cast(RatioStep, design._step)

    @staticmethod
    def run_length(design: Specification, distribution: Distribution, shift: float = 0.0) -> float:
        return calibration.run_length(Page.ratio_step(design), distribution, design.threshold)

    @staticmethod
    def worst_case_run_length(design: Specification) -> float:
        return Page.run_length(design, Page.ratio_step(design).before)


def log_ratios(step: RatioStep, values: Floats) -> Floats:
    """Page's steps: NaN for a missing value, and infinite, so refused, for an impossible one."""
    with np.errstate(all="ignore"):
        ratios = np.clip(step(values), -_LARGEST_RATIO, _LARGEST_RATIO)
    impossible = np.isnan(ratios) | np.isinf(values)
    return np.where(np.isnan(values), np.nan, np.where(impossible, np.inf, ratios))
