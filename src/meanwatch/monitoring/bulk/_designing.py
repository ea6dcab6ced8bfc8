"""Each direction's test: the twin of `design_sides`, for the Mean-Change Test under the guaranteed rule."""

import math

import numpy as np

from meanwatch._arrays import Floats
from meanwatch._jitable import jitable
from meanwatch.calibration import listed_threshold
from meanwatch.detection import FLAT_STEP, automatic_cap, inflation, nearest_supported, support
from meanwatch.monitoring._designs import given_level, sign_of_level
from meanwatch.monitoring.bulk._records import (
    CORRELATED,
    FAR_DEFAULT,
    FLAT,
    NEEDS_NEGATIVES,
    SLOW,
    TOO_NEAR,
    TOO_NEAR_AND_SHORT,
    TOO_SHORT,
    Record,
)


@jitable
def flat_step(series: Record) -> float:
    """One count, or what stands in for it."""
    return float(series.count_size or abs(series.mean) * FLAT_STEP or 1.0)


@jitable
def _remarks(series: Record, side: Record, supported: float, lowest: float) -> int:
    needed = math.sqrt(side.variance) * supported
    far_enough, long_enough = support(series.count, side.mean, side.level, needed, series.quantile)
    remarks = (
        CORRELATED * (series.correlation > 0) | SLOW * (side.shortest > 10) | FLAT * (not series.variance)
    )
    remarks |= NEEDS_NEGATIVES * (side.reference <= 0 <= lowest)
    if not (far_enough and long_enough):
        remarks |= TOO_SHORT if far_enough else TOO_NEAR if long_enough else TOO_NEAR_AND_SHORT
    side.promised = far_enough and long_enough and not series.flaw.kind
    return int(remarks)


@jitable
def design_side(series: Record, side: Record, rules: Record, near: Floats, far: Floats) -> int:
    """Fill in a side whose `sign` is set. Gives the kinds of its remarks, or -1 to decline the series."""
    sign, lowest, highest = side.sign, series.lowest, series.highest
    side.mean, side.variance = series.mean, series.variance
    if not series.variance:
        size = flat_step(series)
        moved = series.mean + sign * size
        placed = not (math.isnan(rules.level) and math.isnan(rules.factor))
        if placed or not rules.low <= moved <= rules.high or moved < 0 <= series.mean:
            return -1
        side.mean, side.variance = series.mean + sign * size / series.count, size * size / series.count
        lowest, highest = min(series.mean, moved), max(series.mean, moved)
    mean, deviation = side.mean, math.sqrt(side.variance)
    supported = nearest_supported(series.count, series.correlation, series.quantile)
    mirrored = rules.sign == 2 and sign != sign_of_level(series.mean, rules.level, rules.factor, rules.sigmas)
    level = given_level(mean, deviation, sign, mirrored, rules.level, rules.factor, rules.sigmas)
    far_default = False
    if math.isnan(level):
        level = min(max(mean + sign * max(1.0, supported) * deviation, rules.low), rules.high)
        far_default = abs(level - mean) / deviation > 3
    side.level, reference = level, (mean + level) / 2
    side.reference = reference
    cap = side.cap = min(max(automatic_cap(lowest, highest, mean, deviation, level), rules.low), rules.high)
    beyond = sign * (reference - mean) > 0 and sign * (level - reference) > 0 and sign * (cap - reference) > 0
    if not (beyond and rules.low <= level <= rules.high and abs(level) < 1e300):
        return -1
    unit = deviation * math.sqrt(inflation(series.correlation))
    behind = rules.low if sign > 0 else -rules.high
    lower = -math.inf if behind < -1e308 else (behind - sign * mean) / deviation
    drift, upper = (sign * reference - sign * mean) / unit, (sign * cap - sign * mean) / deviation
    side.threshold = unit * listed_threshold(near, far, series.alpha, drift, lower, upper)
    if not (lower < 0 and 0 < side.threshold < math.inf):
        return -1
    side.shortest = max(1, int(np.ceil(side.threshold / (sign * cap - sign * reference) - 1e-9)))
    return _remarks(series, side, supported, lowest) | FAR_DEFAULT * far_default
