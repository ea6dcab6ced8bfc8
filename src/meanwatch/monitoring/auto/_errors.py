"""What the forecast's errors have been like, and what each side allows for that."""

import math

from meanwatch.forecasting import (
    LARGEST,
    LONG_MEMORY,
    MEMORY,
    OUTLIER,
    SHORT_MEMORY,
    SMOOTH_GAIN,
    WIDER,
    Record,
    clip,
    error_spread,
    is_fitted,
    is_low_exposure,
)
from meanwatch.monitoring.auto._confirming import PRIOR_ROWS, learn_outlier_rate
from meanwatch.monitoring.auto._records import DOWN, UP

# Large errors that come together can raise an alarm, so they count for as much as a bet makes of them.
_LIMIT_IN_RUN = 7.0  # spreads
_CHANCE = 0.15  # spreads of bias or persistence, which chance explains


def sign_of(side: int) -> float:
    """1 for a rise, -1 for a fall."""
    return 1.0 if side == UP else -1.0


def in_data(tracker: Record, value: float) -> float:
    """One of a tracker's own values, with its peers' move on this row put back."""
    return clip((value + tracker.shift) * tracker.factor - tracker.shift, LARGEST)


def in_own(tracker: Record, value: float) -> float:
    """The inverse of `in_data`."""
    return clip((value + tracker.shift) / tracker.factor - tracker.shift, LARGEST)


def volatility(tracker: Record) -> float:
    """How much wider than the forecast's spread the errors have lately been. A step adds little to it."""
    return math.sqrt(max(1.0, tracker.local_variance / WIDER))


def allowance(tracker: Record, ladder: Record) -> float:
    """The spreads that a side takes off an error: its bias, and more if errors are autocorrelated.

    That is at most 1, so that no history hides a large step.
    """
    bias = max(0.0, ladder.bias - (_CHANCE if is_fitted(tracker.panel) else 0.0))
    return float(bias + max(0.0, min(1.0, tracker.persistence - _CHANCE)))


def _learn_persistence(tracker: Record, z: float) -> None:
    up, down = tracker.sides[UP], tracker.sides[DOWN]
    centred = clip(z - (up.bias - down.bias) / 2, OUTLIER)
    own = centred / math.sqrt(max(1.0, (up.variance + down.variance) / 2))
    tracker.mean_error += (own - tracker.mean_error) * SMOOTH_GAIN
    excess = min(tracker.mean_error**2 * (2 / SMOOTH_GAIN - 1), OUTLIER**2) - 1
    gain = 1 / min(tracker.count + PRIOR_ROWS, LONG_MEMORY)
    tracker.persistence += (excess - tracker.persistence) * gain


def learn_errors(tracker: Record, z: float) -> None:
    """Learn from an error, in spreads, that is part of no alarm."""
    panel, gain = tracker.panel, 1 / min(tracker.count + PRIOR_ROWS, MEMORY)
    one_count = abs(z) * error_spread(panel) < 1.5 * panel.resolutions[panel.leader % 2]  # never an outlier
    for side in range(2):
        ladder, sign = tracker.sides[side], sign_of(side)
        alone = 1.0 if sign * z > tracker.rules.jump else OUTLIER  # the cap on a bet allows for a spike
        clipped = max(-OUTLIER, min(sign * z, _LIMIT_IN_RUN if sign * tracker.last_z > 1 else alone))
        if not is_low_exposure(panel) and abs(tracker.jump_rows) <= 1:
            learn_outlier_rate(tracker, ladder, 0.0 if one_count else sign * z)
        ladder.bias += (clipped - ladder.bias) * gain
        ladder.variance += (clipped * clipped - ladder.variance) * gain
    z = clip(z, tracker.rules.jump / 2 * volatility(tracker))  # so that one spike adds little
    tracker.local_variance += ((z - tracker.last_z) ** 2 / 2 - tracker.local_variance) / SHORT_MEMORY
    tracker.last_z = z
    _learn_persistence(tracker, z)
