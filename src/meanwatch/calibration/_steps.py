"""What one observation adds to the statistic."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from meanwatch._arrays import Floats
from meanwatch.calibration.distributions._distribution import Distribution


@dataclass(frozen=True)
class LinearStep:
    """min(scale·x, cap) − offset: the step of the mean-change test and of the tilted test."""

    scale: float
    offset: float
    cap: float = math.inf

    def __call__(self, x: ArrayLike) -> Floats:
        return np.asarray(np.minimum(self.scale * np.asarray(x, dtype=float), self.cap) - self.offset)


@dataclass(frozen=True)
class RatioStep:
    """ln p₁(x) − ln p₀(x): infinite where only one distribution allows x, and NaN where neither does."""

    before: Distribution
    after: Distribution

    def __call__(self, x: ArrayLike) -> Floats:
        x = np.asarray(x, dtype=float)
        ratio, at_pole = self._ratio(x)
        if at_pole.any():
            # Both densities are infinite there, and samples do round onto a pole: take the nearest ratio.
            nudge = np.maximum(np.abs(np.spacing(x)), 1e-300)
            inward = np.where(x < self.before.bounds[1], x + nudge, x - nudge)
            ratio = np.where(at_pole, self._ratio(inward)[0], ratio)
        return ratio

    def _ratio(self, x: Floats) -> tuple[Floats, np.typing.NDArray[np.bool_]]:
        before, after = self.before.log_density(x), self.after.log_density(x)
        with np.errstate(invalid="ignore"):
            return np.asarray(after - before), np.isposinf(before) & np.isposinf(after)


Step = LinearStep | RatioStep
