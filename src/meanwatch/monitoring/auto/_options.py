"""What the user may choose under `auto`."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from meanwatch._arrays import Floats
from meanwatch.detection import rungs
from meanwatch.forecasting import LARGEST, Record, centre_and_spread
from meanwatch.monitoring.auto._records import RULES, SMALLEST_RUNG
from meanwatch.series import Duration

DIRECTIONS = ("up", "down")
_NEVER = 2**62
_UNWATCHED_ROWS = 30  # a change that nobody is told of must not keep the forecast frozen for long


@dataclass(frozen=True)
class AutoOptions:
    """How a `Tracker` tests and accepts.

    Attributes
    ----------
    alpha
        The rate of false alarms for each direction watched.
    directions
        `("up",)`, `("down",)` or both.
    sigmas, factor
        The smallest change that matters, from what was expected; with neither, one spread. A factor F
        stands for both F and 1/F.
    confirm
        About the fewest observations that raise an alarm.
    accept_rows, accept_ticks
        A change is accepted once both have passed since its alarm.
    seasons
        Whether to look for seasons.
    season
        A candidate beside those that the spacing allows.
    """

    alpha: float
    directions: tuple[str, ...] = DIRECTIONS
    sigmas: float | None = None
    factor: float | None = None
    confirm: int = 3
    accept_rows: int = 30
    accept_ticks: int = 0
    seasons: bool = True
    season: Duration | None = None

    @property
    def ratio(self) -> float:
        """The factor, turned so that it is above 1; 0 if there is none."""
        return max(self.factor, 1 / self.factor) if self.factor else 0.0


@np.errstate(all="ignore")
def smallest_rungs(options: AutoOptions, values: Floats) -> Any:
    """The size of the ladder's first rung in spreads, for series that start with these rows of values."""
    change = np.full((len(values), 1), options.sigmas or 1.0)
    if options.factor:
        centre, spread = centre_and_spread(np.clip(values, -LARGEST, LARGEST))
        change = np.where((centre != 0) & (spread != 0), abs(centre) * (1 - 1 / options.ratio) / spread, 1.0)
    return np.clip(change[:, 0], SMALLEST_RUNG, 1.0)


@lru_cache(maxsize=256)
def rules(options: AutoOptions, first_rung: float) -> tuple[Record, int]:
    """The options as a `RULES` record, and the number of rungs."""
    found = np.zeros(1, RULES)[0]
    depths, weights = rungs(first_rung)
    found["depths"][: len(depths)], found["weights"][: len(depths)] = depths, weights
    found["threshold"], found["confirm"] = 1 / options.alpha, options.confirm
    # Gaussian noise goes this far out much less often than α.
    found["jump"] = math.sqrt(2 * math.log(max(1 / options.alpha, 1000)))
    found["sigmas"], found["factor"] = options.sigmas or 1.0, options.ratio
    for side, direction in enumerate(DIRECTIONS):
        watched = found["watched"][side] = direction in options.directions
        found["accept_rows"][side] = min(options.accept_rows, _NEVER if watched else _UNWATCHED_ROWS)
        found["accept_ticks"][side] = min(options.accept_ticks, _NEVER if watched else 0)
    return found, len(depths)
