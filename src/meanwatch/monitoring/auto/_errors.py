"""What the forecast's errors have been like, and what each side allows for that."""

import math

from meanwatch.forecasting import Record, clip, error_spread, is_fitted, is_low_exposure
from meanwatch.monitoring.auto._confirming import learn_outlier_rate
from meanwatch.monitoring.auto._records import DOWN, UP

# The most that an error counts for, in spreads. One spike cannot raise an alarm, so it must not widen the
# spread. Large errors that come together can, and count for as much as a bet makes of them.
_LIMIT, _LIMIT_IN_RUN = 3.0, 7.0
_ERROR_MEMORY = 256.0
_PRIOR_ROWS = 50.0  # for which the errors are taken to have been as forecast
_CHANCE_BIAS = 0.1  # spreads; a mean is fitted to the same errors, so this much of its bias is noise

_LOCAL_MEMORY = 16.0
_LOCAL_SLACK = 1.4  # the recent variance that chance explains

_MEAN_ERROR_GAIN = 1 / 8
_MEAN_ERROR_LIMIT = 12.0  # the most that one row counts for, in variances of `mean_error`
_PERSISTENCE_MEMORY = 512.0
_PERSISTENCE_SLACK = 0.2  # what chance explains
_MOST_FOR_PERSISTENCE = 1.0  # spreads, so that no history hides a large step


def sign_of(side: int) -> float:
    """1 for a rise, -1 for a fall."""
    return 1.0 if side == UP else -1.0


def volatility(tracker: Record) -> float:
    """How much wider than the forecast's spread the errors have lately been. A step adds little to it."""
    return math.sqrt(max(1.0, tracker.local_variance / _LOCAL_SLACK))


def allowance(tracker: Record, ladder: Record) -> float:
    """The spreads that a side takes off an error: its bias, and more if errors are autocorrelated."""
    bias = max(0.0, ladder.bias - (_CHANCE_BIAS if is_fitted(tracker.panel) else 0.0))
    return float(bias + max(0.0, min(_MOST_FOR_PERSISTENCE, tracker.persistence - _PERSISTENCE_SLACK)))


def _learn_persistence(tracker: Record, z: float) -> None:
    up, down = tracker.sides[UP], tracker.sides[DOWN]
    centred = clip(z - (up.bias - down.bias) / 2, _LIMIT)
    own = centred / math.sqrt(max(1.0, (up.variance + down.variance) / 2))
    tracker.mean_error += (own - tracker.mean_error) * _MEAN_ERROR_GAIN
    excess = min(tracker.mean_error**2 * (2 / _MEAN_ERROR_GAIN - 1), _MEAN_ERROR_LIMIT) - 1
    gain = 1 / min(tracker.count + _PRIOR_ROWS, _PERSISTENCE_MEMORY)
    tracker.persistence += (excess - tracker.persistence) * gain


def learn_errors(tracker: Record, z: float) -> None:
    """Learn from an error, in spreads, that is part of no alarm."""
    panel, gain = tracker.panel, 1 / min(tracker.count + _PRIOR_ROWS, _ERROR_MEMORY)
    one_count = abs(z) * error_spread(panel) < 1.5 * panel.resolutions[panel.leader % 2]  # never an outlier
    for side in range(2):
        ladder, sign = tracker.sides[side], sign_of(side)
        clipped = max(-_LIMIT, min(sign * z, _LIMIT_IN_RUN if sign * tracker.last_z > 1 else _LIMIT))
        if not is_low_exposure(panel) and abs(tracker.jump_rows) <= 1:
            learn_outlier_rate(tracker, ladder, 0.0 if one_count else sign * z)
        ladder.bias += (clipped - ladder.bias) * gain
        ladder.variance += (clipped * clipped - ladder.variance) * gain
    z = clip(z, tracker.rules.jump / 2 * volatility(tracker))  # so that one spike adds little
    tracker.local_variance += ((z - tracker.last_z) ** 2 / 2 - tracker.local_variance) / _LOCAL_MEMORY
    tracker.last_z = z
    _learn_persistence(tracker, z)
