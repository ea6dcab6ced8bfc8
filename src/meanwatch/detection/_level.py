"""Chooses the default level, and checks whether a fitted baseline supports a level."""

import math

from meanwatch._errors import MeanwatchError
from meanwatch.detection._baseline import Baseline
from meanwatch.detection._fitted import nearest_supported, quantile, shortest_supported, support

SIGNS = {"up": 1, "down": -1}


def deviation_of(baseline: Baseline) -> float:
    """The baseline's σ, for a level that is measured in it."""
    if baseline.variance == 0:
        raise MeanwatchError(
            f"the baseline is flat at {baseline.mean:g}, so no level follows from its spread. State a level."
        )
    return math.sqrt(baseline.variance)


def default_level(baseline: Baseline, sign: int, alpha: float) -> float:
    """One deviation from the mean, or as far as a fitted baseline needs, within the bounds."""
    deviations = 1.0
    if baseline.count is not None:
        deviations = max(deviations, nearest_supported(baseline.count, baseline.correlation, quantile(alpha)))
    level = baseline.mean + sign * deviations * deviation_of(baseline)
    return min(max(level, baseline.bounds[0]), baseline.bounds[1])


def far_default_notes(baseline: Baseline, level: float) -> list[str]:
    """A remark on a default level so far out that a user would not expect it."""
    deviations = abs(level - baseline.mean) / deviation_of(baseline)
    if deviations <= 3:
        return []
    return [
        f"This baseline supports no level nearer than {deviations:.1f}σ, so smaller changes may go unseen. "
        "A longer or steadier baseline would bring it nearer."
    ]


def check_level(baseline: Baseline, level: float, sign: int) -> None:
    """Refuse a level that cannot be watched for in this direction."""
    low, high = baseline.bounds
    if not low <= level <= high:
        raise MeanwatchError(
            f"the level {level:g} is outside the bounds {low:g} to {high:g}, so no mean can reach it. "
            "Choose a level within them."
        )
    if (baseline.mean + level) / 2 in (baseline.mean, level):
        raise MeanwatchError(
            f"the level {level:g} equals the baseline mean, so there is no change to watch for. "
            "Choose a level above or below it."
        )
    if sign * (level - baseline.mean) < 0:
        side, watched = ("below", "rise") if sign > 0 else ("above", "fall")
        raise MeanwatchError(
            f"the level {level:g} is {side} the baseline mean {baseline.mean:g}, but a {watched} is watched "
            "for. Change the level or the direction."
        )


def unsupported(baseline: Baseline, level: float, alpha: float) -> str | None:
    """Why a fitted baseline earns no promise for this level, and what would; None if it does earn one."""
    count, gap = baseline.count, abs(level - baseline.mean)
    if count is None:
        return None
    deviation = math.sqrt(baseline.variance)
    needed = deviation * nearest_supported(count, baseline.correlation, quantile(alpha))
    far_enough, long_enough = support(count, baseline.mean, level, needed, quantile(alpha))
    if far_enough and long_enough:
        return None
    if far_enough:
        return (
            f"No promise: at this false-alarm rate a baseline needs {shortest_supported(alpha)} values, "
            f"and this one has {count}."
        )
    length = shortest_supported(alpha, gap / deviation, baseline.correlation)
    cure = f"a baseline of {length:,} values"
    if long_enough:
        # A little further out, so that the level as printed is far enough too.
        digits = 4 + max(0, math.ceil(math.log10(abs(baseline.mean) / needed + 1e-9)))
        earned = baseline.mean + math.copysign(needed * 1.002, level - baseline.mean)
        cure = f"a level of {earned:.{digits}g}, or {cure},"
    return (
        f"No promise: the level is too near the mean for a baseline of {count} values; {cure} would earn one."
    )
