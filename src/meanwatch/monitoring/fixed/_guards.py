"""What a test is shown in place of a value that would mislead it. The data themselves stay as they are."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from meanwatch._arrays import Floats, Ints
from meanwatch._jitable import jitable
from meanwatch.detection import SIGNS, Design
from meanwatch.monitoring._settings import Settings

_OUTLIER, _CORRECTION = 10, 4  # deviations; running totals are often corrected, so less is enough there
FOR_GOOD = 3  # values running
_ROUNDING = 1e-9


@jitable
def limits(
    sign: int, mean: float, variance: float, cumulative: bool, varied: bool, flat: float, step: float
) -> tuple[float, float, float]:
    """Those of a `Guard`. A `varied` baseline was fitted to unlike values. Only a flat one has a `step`."""
    mean, deviation, floor = sign * mean, math.sqrt(variance), -math.inf
    if cumulative:
        floor = max(mean - _CORRECTION * deviation, 0.0 if sign > 0 and mean >= 0 else -math.inf)
    elif varied:
        floor = mean - _OUTLIER * deviation
    if not step:
        return floor, math.inf, math.inf
    return floor, sign * flat + _ROUNDING * abs(flat), sign * flat + step


class Guard(NamedTuple):
    """One direction's limits, facing up.

    A lone value under `floor` does not clear an alarm. Once the values keep above `flat`, each counts as at
    least `lifted`, however little it differs. `reach` is how many prepared values one row affects.
    """

    sign: int
    floor: float
    flat: float
    lifted: float
    reach: int

    @classmethod
    def of(cls, design: Design, settings: Settings, flat: float | None) -> "Guard":
        """`flat` is the one value of a fitted baseline that has no other."""
        baseline, sign = design.baseline, SIGNS[design.direction]
        assert baseline is not None
        placed = settings.level is not None or (settings.factor and flat)
        step = 0.0 if flat is None or placed else (baseline._sample and baseline._sample.count_size) or 0.0
        varied = bool(baseline.count and baseline.variance and flat is None)
        found = limits(sign, baseline.mean, baseline.variance, settings.cumulative, varied, flat or 0.0, step)
        return cls(sign, *found, settings.smooth)

    def shown(self, values: Floats, run: int) -> tuple[Floats, Ints, int]:
        """The values to test, the positions of those that must not clear an alarm, and the new `run`.

        `run` counts the latest values that were all above `flat`, or, below 0, all under `floor`.
        """
        faced = self.sign * values
        low, high = faced < self.floor, faced > self.flat
        if not (run or low.any() or high.any()):
            return values, np.empty(0, dtype=np.int64), 0
        present = np.flatnonzero(faced == faced)
        lows, highs = _runs(low[present], max(-run, 0)), _runs(high[present], max(run, 0))
        lasting = present[highs >= FOR_GOOD * self.reach]
        faced[lasting] = np.maximum(faced[lasting], self.lifted)
        run = highs.item(-1) - lows.item(-1) if len(present) else run
        return self.sign * faced, present[(lows > 0) & (lows <= self.reach)], run


def _runs(marked: NDArray[np.bool_], before: int) -> Ints:
    """How many entries up to each are marked with no break, given how many were before the first."""
    places = np.arange(1, len(marked) + 1)
    return places - np.maximum.accumulate(np.where(marked, -before, places))
