"""The threshold for an unknown distribution.

Everything is in units of σ with the mean at 0, and for a rise: `drift` is the distance to the reference,
and `lower` < 0 < `upper` may be infinite. A cap is an upper bound. docs/promise.md proves the one-jump
bound and Bennett's.
"""

import math
from functools import lru_cache
from typing import cast

from meanwatch._arrays import Floats
from meanwatch.calibration._roots import first_crossing, first_true
from meanwatch.calibration.worst_case._adversary import attainable_deviation, worst_case
from meanwatch.calibration.worst_case._table import look_up, tables

MARGIN = 1.005
# For the grid's error: run lengths, and the thresholds they are solved at, are cut by it.
_GRID_MARGIN = 1.001
_LONGEST_SOLVED = 1e200


def worst_case_run_length(threshold: float, drift: float, lower: float, upper: float) -> float:
    """The shortest mean run length of any sequence within the limits, never overstated."""
    if upper <= drift:
        return math.inf
    one_jump = one_jump_run_length(threshold, drift, lower)
    if threshold + drift <= upper:
        return one_jump
    return max(_solved(threshold / _GRID_MARGIN, drift, lower, upper), one_jump)


@lru_cache(maxsize=16_384)
def guaranteed_threshold(alpha: float, drift: float, lower: float, upper: float) -> float:
    """The lowest threshold with a worst-case run length of 1/α, plus the margin."""
    if not math.isnan(plain := _without_solver(alpha, drift, lower, upper)):
        return plain
    unit = attainable_deviation(lower, upper)
    largest = upper - drift
    rate = bennett_rate(drift / unit, upper / unit)
    bennett = -math.log(alpha) / rate if rate else math.inf
    proved = unit * min(one_jump_threshold(alpha, drift / unit, lower / unit), bennett)

    def excess(threshold: float) -> float:
        return math.log(_solved(threshold, drift, lower, upper)) + math.log(alpha)

    low = (largest, min(excess(largest), -1e-12))
    proved = max(proved, largest * (1 + 1e-6))
    high = (proved, max(excess(proved), 0.0))
    return MARGIN * first_crossing(excess, low, high, tolerance=1e-3, period=largest)


def fitted_threshold(alpha: float, drift: float, lower: float, upper: float) -> float:
    """The guaranteed threshold, up to 6% over the lowest that would do, in microseconds as a rule."""
    near, far = (cast("Floats", table.data) for table in tables())  # which Python reads faster
    if not math.isnan(listed := listed_threshold(near, far, alpha, drift, lower, upper)):
        return listed
    if upper < 2 * drift:  # so low a cap makes the threshold too sensitive to round its arguments
        return guaranteed_threshold(alpha, drift, lower, upper)
    less_drift = _rounded(drift, up=False)
    wider = -_rounded(-lower, up=True), less_drift + _rounded(upper - drift, up=True)
    return guaranteed_threshold(_rounded(alpha, up=False), less_drift, *wider)


def listed_threshold(
    near: Floats, far: Floats, alpha: float, drift: float, lower: float, upper: float
) -> float:
    """`fitted_threshold` from a formula or the `tables`; NaN if it needs the solver."""
    plain = _without_solver(alpha, drift, lower, upper)
    if not math.isnan(plain):
        return plain
    unit = attainable_deviation(lower, upper)
    listed = unit * look_up(near, far, alpha, drift / unit, lower / unit, upper / unit)
    return listed if math.isnan(listed) else min(listed, MARGIN * one_jump_threshold(alpha, drift, lower))


def _without_solver(alpha: float, drift: float, lower: float, upper: float) -> float:
    """The threshold where one step can reach it, else NaN. Where any would do, a thousandth of the drift."""
    threshold = one_jump_threshold(alpha, drift, lower)
    if upper <= drift or threshold <= 0:
        return drift / 1000
    return max(MARGIN * threshold, drift / 1000) if threshold + drift <= upper else math.nan


def _solved(threshold: float, drift: float, lower: float, upper: float) -> float:
    """The solver's run length, or the proved one where that is longer or the solver cannot reach."""
    unit = attainable_deviation(lower, upper)
    bennett = math.exp(min(bennett_rate(drift / unit, upper / unit) * (threshold / unit), 700.0))
    proved = max(one_jump_run_length(threshold / unit, drift / unit, lower / unit), bennett)
    if threshold + drift <= upper or proved > _LONGEST_SOLVED:
        return proved
    solved = worst_case(threshold, drift, lower, upper) / _GRID_MARGIN
    return solved if proved < solved < math.inf else proved


def _rounded(value: float, *, up: bool) -> float:
    """To a power of 1.01, so that similar series share one answer."""
    if not 0 < value < 1e300:
        return value
    power = math.log(value, 1.01)
    return float(1.01 ** (math.ceil(power) if up else math.floor(power)))


def one_jump_threshold(alpha: float, drift: float, lower: float) -> float:
    """The b at which the best chance of alarming in one step from 0 is α. It may be negative.

    With no lower bound near this is Cantelli's √(1/α − 1) − Δ. It is the worst case itself when one step
    can reach it.
    """
    odds = (1 - alpha) / alpha
    return min(math.sqrt(odds), -lower * odds) - drift


def one_jump_run_length(threshold: float, drift: float, lower: float) -> float:
    """The inverse of `one_jump_threshold`: no distribution has a shorter mean run length."""
    jump = threshold + drift
    return 1 + jump * max(jump, -1 / lower)


def bennett_rate(drift: float, upper: float) -> float:
    """The θ > 0 that solves exp(θu) − 1 − θu = θΔu², so that E exp(θ·step) ≤ 1; 0 with no upper bound."""
    if not 0 < (target := drift * upper) < math.inf:
        return 0.0

    def past(y: float) -> bool:
        return (math.expm1(y) - y if y > 1e-4 else y * y / 2 * (1 + y)) >= y * target

    return first_true(past, 0.0, min(2 * target, 700.0)) / upper
