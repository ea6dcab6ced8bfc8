"""The numbers of a design, as they are worked out from a baseline's.

A draft is a `DRAFT` record in a kernel that designs many tests, and an object with the same attributes in
`design`. So each rule here serves both. `_remarks.py` has the words for what they find.
"""

import math
from typing import Any

import numpy as np

from meanwatch._arrays import Floats
from meanwatch.calibration import listed_threshold
from meanwatch.detection._fitted import inflation

Draft = Any
SIGNS = {"up": 1, "down": -1}
PROMISES = (None, "estimated", "guaranteed", "approximate")

# Why there can be no test.
NO_STEP, OUT_OF_BOUNDS, NO_CHANGE, WRONG_SIDE, WITHIN_STEP, NO_SPREAD = range(1, 7)
# Remarks, as bits.
REFITTED, FAR_DEFAULT, TOO_NEAR, TOO_SHORT, CORRELATED, FLAT, NEEDS_NEGATIVES, SLOW = (
    1 << place for place in range(8)
)

LONG_DELAY = 10  # observations
_FLAT_STEP = 1e-3  # of the value

# `count` is 0 unless the baseline was fitted, `count_size` unless it is of counts, and `low` and `high` are
# its bounds. `fitted_mean` is its mean before any refit. A level, reference or cap that it lacks is NaN.
DRAFT = np.dtype(
    [(name, "<i8") for name in ("sign", "count", "refusal", "remarks", "promise", "shortest_delay")]
    + [(name, "<f8") for name in ("mean", "variance", "correlation", "lowest", "highest", "count_size")]
    + [(name, "<f8") for name in ("low", "high", "fitted_mean", "alpha", "quantile")]
    + [(name, "<f8") for name in ("level", "reference", "cap", "threshold")]
)


def add_step(draft: Draft) -> None:
    """Give a flat baseline that is not of counts a small step in place of one count."""
    if draft.count > 0 and draft.variance == 0 and draft.count_size == 0:
        draft.count_size = abs(draft.mean) * _FLAT_STEP or 1.0


def refit_flat(draft: Draft) -> None:
    """Refit a flat baseline of counts as if one value had been one count further toward the level."""
    mean, size = draft.mean, draft.count_size
    draft.fitted_mean, moved = mean, mean + draft.sign * size
    if draft.variance > 0 or size == 0:
        return
    if not draft.low <= moved <= draft.high or moved < 0 <= mean:
        draft.refusal = NO_STEP
        return
    draft.mean, draft.variance = mean + draft.sign * size / draft.count, size * size / draft.count
    draft.lowest, draft.highest = min(mean, moved), max(mean, moved)
    draft.remarks |= REFITTED


def nearest_supported(draft: Draft) -> float:
    """The nearest level, in deviations from the mean, that a fit supports: 2(w + 2w²), w = z·√(f/n)."""
    error = draft.quantile * math.sqrt(inflation(draft.correlation) / draft.count)
    return float(2 * (error + 2 * (error * error)))


def _check_level(draft: Draft, mean: float) -> None:
    middle = (mean + draft.level) / 2
    if not draft.low <= draft.level <= draft.high:
        draft.refusal = OUT_OF_BOUNDS
    elif middle == mean or middle == draft.level:
        draft.refusal = NO_CHANGE
    elif draft.sign * (draft.level - mean) < 0:
        draft.refusal = WRONG_SIDE


def choose_level(draft: Draft) -> None:
    """Check the level. The default is one deviation from the mean, or as far as a fitted baseline needs."""
    deviation = math.sqrt(draft.variance)
    supported = nearest_supported(draft) if draft.count else 0.0
    if not math.isnan(draft.level):
        _check_level(draft, draft.fitted_mean)
        if not draft.refusal and draft.sign * (draft.level - draft.mean) <= 0:
            draft.refusal = WITHIN_STEP
    elif deviation == 0:
        draft.refusal = draft.refusal or NO_SPREAD
    else:
        level = draft.mean + draft.sign * max(1.0, supported) * deviation
        draft.level, draft.fitted_mean = min(max(level, draft.low), draft.high), draft.mean
        _check_level(draft, draft.mean)
        draft.remarks |= FAR_DEFAULT * (abs(draft.level - draft.mean) / deviation > 3)
    if draft.count:
        # A default level sits exactly at the distance needed, give or take its own rounding.
        needed = deviation * supported * (1 - 1e-9) - abs(draft.level) * 2.0**-51
        draft.remarks |= TOO_NEAR * (abs(draft.level - draft.mean) < needed)
        draft.remarks |= TOO_SHORT * (draft.count < math.ceil(draft.quantile * draft.quantile * 8))


def automatic_cap(draft: Draft) -> float:
    """The baseline's extreme or 3σ from the mean, whichever is further, plus the gap from mean to level."""
    reach = draft.mean + draft.sign * 3 * math.sqrt(draft.variance)
    extreme = max(draft.highest, reach) if draft.sign > 0 else min(draft.lowest, reach)
    return float(min(max(extreme + (draft.level - draft.mean), draft.low), draft.high))


def standardised(draft: Draft) -> tuple[float, float, float, float]:
    """The unit of the worst-case problem and, in that unit and facing up, its drift and two bounds.

    Serial correlation widens the unit, and stretches the distances to the bounds along with it.
    """
    sign, deviation = draft.sign, math.sqrt(draft.variance)
    unit, mean = deviation * math.sqrt(inflation(draft.correlation)), sign * draft.mean
    low, high = (draft.low, draft.high) if sign > 0 else (-draft.high, -draft.low)
    high = high if math.isnan(draft.cap) else min(high, sign * draft.cap)
    return unit, (sign * draft.reference - mean) / unit, (low - mean) / deviation, (high - mean) / deviation


def shortest_delay(threshold: float, largest_step: float) -> int:
    """The fewest observations in which a CUSUM can reach its threshold."""
    return max(1, math.ceil(threshold / largest_step - 1e-9))


def remark_on_test(draft: Draft) -> None:
    """Add the remarks that its baseline, reference and shortest delay call for."""
    draft.remarks |= CORRELATED * (draft.correlation > 0)
    draft.remarks |= SLOW * (draft.shortest_delay > LONG_DELAY and not math.isnan(draft.reference))
    if draft.count:
        draft.remarks |= FLAT * (draft.variance == 0)
        draft.remarks |= NEEDS_NEGATIVES * (draft.reference <= 0 <= draft.lowest)


def complete_from_tables(draft: Draft, near: Floats, far: Floats) -> None:
    """Finish the default test of a fitted baseline. Its threshold stays 0 if that needs the solver."""
    draft.reference, draft.cap = (draft.mean + draft.level) / 2, automatic_cap(draft)
    unit, drift, lower, upper = standardised(draft)
    if not lower < 0 < drift < upper < math.inf:
        return
    threshold = unit * listed_threshold(near, far, draft.alpha, drift, lower, upper)
    if 0 < threshold < math.inf:
        draft.threshold, draft.promise = threshold, 0 if draft.remarks & (TOO_NEAR | TOO_SHORT) else 1
        largest = draft.sign * draft.cap - draft.sign * draft.reference
        draft.shortest_delay = shortest_delay(threshold, largest)
        remark_on_test(draft)
