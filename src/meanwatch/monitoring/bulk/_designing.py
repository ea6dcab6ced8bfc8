"""Each direction's test: the twin of `design_sides`, for the Mean-Change Test under the guaranteed rule."""

import math

import numpy as np

from meanwatch._arrays import Floats
from meanwatch._jitable import jitable
from meanwatch.calibration import listed_threshold
from meanwatch.detection import FLAT_STEP, automatic_cap, inflation, nearest_supported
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
    return 1.0 if series.is_counts or not series.mean else float(abs(series.mean) * FLAT_STEP)


@jitable
def side_of_level(series: Record, rules: Record) -> int:
    """1 or -1."""
    if not math.isnan(rules.factor):
        return -1 if (rules.factor < 1) != (series.mean < 0) else 1
    return -1 if rules.level < series.mean or rules.sigmas < 0 else 1


@jitable
def _level(series: Record, side: Record, rules: Record, supported: float) -> float:
    mean, deviation = side.mean, math.sqrt(side.variance)
    mirrored = rules.sign == 2 and side.sign != side_of_level(series, rules)
    if not math.isnan(rules.level):
        return float(2 * mean - rules.level if mirrored else rules.level)
    if not math.isnan(rules.factor):
        return float(mean / rules.factor if mirrored else mean * rules.factor)
    if not math.isnan(rules.sigmas):
        return float(mean + side.sign * abs(rules.sigmas) * deviation)
    return float(min(max(mean + side.sign * max(1.0, supported) * deviation, rules.low), rules.high))


@jitable
def _remarks(series: Record, side: Record, rules: Record, supported: float, lowest: float) -> int:
    gap, deviation = abs(side.level - side.mean), math.sqrt(side.variance)
    ulp = abs(side.level) * 2.0**-52  # at least one, and under two
    far_enough = gap >= deviation * supported * (1 - 1e-9) - 2 * ulp
    if far_enough != (gap >= deviation * supported * (1 - 1e-9) - ulp):
        return -1
    long_enough = series.count >= math.ceil(series.quantile * series.quantile * 8)
    remarks = (
        CORRELATED * (series.correlation > 0) | SLOW * (side.shortest > 10) | FLAT * (not series.variance)
    )
    remarks |= NEEDS_NEGATIVES * (side.reference <= 0 <= lowest)
    if math.isnan(rules.level) and math.isnan(rules.factor) and math.isnan(rules.sigmas):
        remarks |= FAR_DEFAULT * (gap / deviation > 3)
    if not (far_enough and long_enough):
        remarks |= TOO_SHORT if far_enough else TOO_NEAR if long_enough else TOO_NEAR_AND_SHORT
    side.promised = far_enough and long_enough and not series.flaw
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
    level = side.level = _level(series, side, rules, supported)
    reference = side.reference = (mean + level) / 2
    cap = side.cap = min(max(automatic_cap(lowest, highest, mean, deviation, level), rules.low), rules.high)
    beyond = sign * (reference - mean) > 0 and sign * (level - reference) > 0 and sign * (cap - reference) > 0
    if not (beyond and rules.low <= level <= rules.high and abs(level) < 1e300):
        return -1
    unit, behind = (
        deviation * math.sqrt(inflation(series.correlation)),
        rules.low if sign > 0 else -rules.high,
    )
    lower = -math.inf if behind < -1e308 else (behind - sign * mean) / deviation
    drift, upper = (sign * reference - sign * mean) / unit, (sign * cap - sign * mean) / deviation
    side.threshold = unit * listed_threshold(near, far, series.alpha, drift, lower, upper)
    if not (lower < 0 and 0 < side.threshold < math.inf):
        return -1
    side.shortest = max(1, int(np.ceil(side.threshold / (sign * cap - sign * reference) - 1e-9)))
    return _remarks(series, side, rules, supported, lowest)
