"""How many rows an alarm takes: the cap on a bet, and the wait after an outlier.

Some series often have spikes. A lower cap lets them pass and only delays the alarm for
a change that lasts, where a wider spread would hide it. Lowering a cap or a sum never breaks the promise.
"""

import math
from typing import Any

import numpy as np

from meanwatch.detection import cap as usual_cap
from meanwatch.forecasting import LONG_MEMORY, OUTLIER, RUN, SHORT_MEMORY, Record
from meanwatch.monitoring.auto._records import MOST_COUNTED

PRIOR_ROWS = 50.0  # that are taken to have been as forecast, before the first
_OUTLIER_SHARE = 0.05  # the most that outliers may add to the mean bet
_LEAST_CAP = 3.0  # the least that outliers bring the cap down to


def _outlier_gain(tracker: Record) -> float:
    return float(1 / min(tracker.count + PRIOR_ROWS, LONG_MEMORY))


def _cap(tracker: Record, ladder: Record) -> float:
    """If one row was asked to be enough, it stays so."""
    rules, rate = tracker.rules, ladder.outlier_rate - _outlier_gain(tracker)  # one outlier does not count
    cap = usual_cap(1 / rules.threshold, rules.confirm)
    if rules.confirm > 1 and cap * rate > _OUTLIER_SHARE:
        cap = min(cap, max(_LEAST_CAP, _OUTLIER_SHARE / rate))
    return float(cap)


@np.errstate(all="ignore")
def rows_to_confirm(thresholds: Any, caps: Any) -> Any:
    """About the fewest observations that raise an alarm under each cap."""
    return np.where(caps > 1, np.rint(np.log(thresholds) / np.log(caps) + 0.5), 1).astype(int)


def wait_for_outliers(tracker: Record, ladder: Record, z: float, before: float) -> None:
    """After a bet, keep fewer than `confirm` outliers from raising an alarm on top of chance evidence.

    They take nothing from the statistic as it was `before` the bet.
    """
    rules, outlier = tracker.rules, z > OUTLIER
    has_evidence = ladder.fits[tracker.rung_count - 1] > 0
    ladder.outliers = min(ladder.outliers + outlier, MOST_COUNTED) if has_evidence else 0
    if outlier and ladder.outliers < min(rules.confirm, MOST_COUNTED):
        most = max(before, rules.threshold / math.sqrt(ladder.cap))  # a capped sum, a row before its alarm
        if ladder.statistic > most:
            for rung in range(len(ladder.sums)):
                ladder.sums[rung] *= most / ladder.statistic
            ladder.statistic = most


def learn_outlier_rate(tracker: Record, ladder: Record, z: float) -> None:
    """Note whether an error outside any alarm is an outlier on this side."""
    ladder.outlier_rate += ((z > OUTLIER) - ladder.outlier_rate) * _outlier_gain(tracker)


def note_clearing(tracker: Record, side: int, size: float) -> None:
    """Count an alarm that cleared before it was accepted."""
    ladder = tracker.sides[side]
    ladder.burst_size = max(size, OUTLIER, ladder.burst_size * min(1.0, ladder.bursts))
    ladder.bursts = min(ladder.bursts + 1, RUN + 1)


def is_recurring(ladder: Record, size: float) -> bool:
    """Whether changes of about this many spreads have come and gone more often than false alarms may."""
    return bool(ladder.bursts > 1 and size <= 2 * ladder.burst_size)


def review_caps(tracker: Record, calm: bool) -> None:
    """Let the counts of bursts decay over a run length. A change under way must not lower its own cap."""
    if tracker.count % SHORT_MEMORY == 0:  # a power costs too much for every value
        for side in range(2):
            ladder = tracker.sides[side]
            ladder.bursts /= 1 + SHORT_MEMORY / tracker.rules.threshold
            if calm:
                ladder.cap = _cap(tracker, ladder)
