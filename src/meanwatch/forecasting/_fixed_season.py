"""A periodic pattern: learning it from the baseline, and removing it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._errors import MeanwatchError
from meanwatch.detection import without_wild
from meanwatch.series import DAY, Clock, Duration, usual_spacing
from meanwatch.stored import StoredSeason, built_from

FEWEST_PERIODS = 3
_MOST_SLOTS = 100_000


def periods_covered(times: Ints, period: Duration) -> float:
    """How many periods these times span, with slack for clock changes and uneven months and years."""
    return 1.02 * (int(times[-1] - times[0]) + usual_spacing(times)) / period.ticks if len(times) else 0.0


def _phase(times: Ints, period: Duration, clock: Clock) -> tuple[Ints, int]:
    """The times on a scale where the period has one fixed length, and that length."""
    wall = clock.to_wall(times)
    if not 0 < period.months < 12:
        return wall, period.ticks
    months = wall.astype("datetime64[us]").astype("datetime64[M]")
    within = wall - months.astype("datetime64[us]").astype(np.int64)
    last_day = (months + 1).astype("datetime64[us]").astype(np.int64) - wall <= DAY
    within = np.where(last_day, 30 * DAY + within % DAY, within)  # one slot, whatever its number
    return months.astype(np.int64) * 31 * DAY + within, period.months * 31 * DAY


def _without_wild(values: Floats, slot: Ints, slots: int) -> Floats:
    """The values, with their slot's median for any that is wild beside it and so would spoil the pattern."""
    ordered, counts = values[np.lexsort((values, slot))], np.bincount(slot, minlength=slots)
    medians = ordered[(counts.cumsum() - counts + (counts - 1) // 2)[slot]]
    gaps = values - medians
    return np.where(without_wild(gaps[None], np.zeros(1))[0] != gaps, medians, values)


@built_from(StoredSeason)
@dataclass(frozen=True)
class FixedSeason:
    """How far each slot of the period lies from the baseline mean; NaN where the baseline does not say."""

    origin: int
    pattern: Floats

    def _turns(self, times: Ints, period: Duration, clock: Clock) -> tuple[Ints, Ints]:
        """For each time, which period since the origin it falls in, and which slot."""
        phase, length = _phase(times, period, clock)
        slots = len(self.pattern)
        turn, within = np.divmod(phase - self.origin + length // (2 * slots), length)
        return turn, np.minimum((within * (slots / length)).astype(np.int64), slots - 1)

    @classmethod
    def fit(
        cls, times: Ints, values: Floats, period: Duration, clock: Clock
    ) -> tuple[FixedSeason, Ints, Floats]:
        """Learn the pattern from values with none missing.

        Also gives times, and for each the mean plus its residual from the other periods' pattern. Those
        vary as new data will once the pattern is removed, where the plain residuals would vary too little.
        """
        phase, length = _phase(times, period, clock)
        spacing = usual_spacing(phase)
        slots = min(round(length / spacing), _MOST_SLOTS) if spacing else 0
        if slots < 2:
            raise MeanwatchError(
                f"--season {period.text} holds fewer than two observations a period. Give a longer season."
            )
        origin = int(phase[0])
        turn, slot = cls(origin, np.empty(slots))._turns(times, period, clock)
        cell = np.unique(turn * slots + slot, return_inverse=True)[1]
        given, values = values, _without_wild(values, slot, slots)
        centred = values - values[0]
        counts, sums = np.bincount(slot, minlength=slots), np.bincount(slot, centred, slots)
        others = counts[slot] - np.bincount(cell)[cell]
        known = others > 0
        if np.count_nonzero(known) < len(values) / 2:
            raise MeanwatchError(
                f"the baseline's times do not recur from one {period.text} to the next. "
                "Even them out with --every."
            )
        residuals = centred[known] - (sums[slot] - np.bincount(cell, centred)[cell])[known] / others[known]
        if np.abs(residuals).max() <= 1e-9 * np.abs(centred).max():  # a pure pattern, but for rounding
            residuals[:] = 0.0
        mean = centred[known].mean()
        pattern = np.full(slots, np.nan)
        pattern[slot[known]] = sums[slot[known]] / counts[slot[known]] - mean
        fitted = values[0] + mean + (residuals - residuals.mean())
        return cls(origin, pattern), times[known], fitted + (given - values)[known]

    def remove(self, times: Ints, values: Floats, period: Duration, clock: Clock) -> Floats:
        """The values without the pattern."""
        return values - self.pattern[self._turns(times, period, clock)[1]]
