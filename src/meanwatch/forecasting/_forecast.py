"""What the leader says about the row that was last predicted.

Levels and spreads are on the leader's scale, and without its season. `in_units` turns one into a value.
"""

import math

from meanwatch.forecasting._members import FEWEST, LINE, gain_of, spread_about_slow, spread_of
from meanwatch.forecasting._panel import trend_over_gap
from meanwatch.forecasting._records import Record, clip
from meanwatch.forecasting._scales import from_scale

HORIZON = 30  # rows, beyond which a frozen forecast is not taken to get any worse
_ESTIMATION = 4.0  # over the values that a spread rests on, it is the share added to the variance
_FEWEST_FOR_SLOW = 20  # values, before anything is known of the slow spread
_SLOW_ESTIMATION = 15.0  # as `_ESTIMATION`, but distances from the slow level are autocorrelated
_SLOW_ROWS = 9.0  # in which a random walk goes one slow spread
_FAR_FROM_SLOW = 2.5  # slow spreads
_FLAT = 0.5  # of the least spread


def is_settled(panel: Record) -> bool:
    """Whether the leader has seen enough for its spread to mean something."""
    return bool(panel.views[panel.leader].count >= FEWEST)


def is_fitted(panel: Record) -> bool:
    """Whether the leader is a mean or a line, whose level hardly follows the latest values."""
    return bool(panel.views[panel.leader].best <= LINE)


def is_flat(panel: Record) -> bool:
    """Whether the leader's spread is only what the resolution of the data makes it."""
    view = panel.views[panel.leader]
    return bool(view.members.spread[view.best] < _FLAT * panel.floors[panel.leader % 2])


def in_units(panel: Record, level: float) -> float:
    """A level, with the season put back, in the data's units."""
    return from_scale(panel, panel.leader % 2, level + panel.views[panel.leader].pattern)


def next_level(panel: Record) -> float:
    """The forecast, before `observe`."""
    view = panel.views[panel.leader]
    members, best = view.members, view.best
    level = members.level[best] + trend_over_gap(panel, view, view.best)
    return float(level + members.correlation[best] * members.last_residual[best])


def steady_level(view: Record) -> float:
    """A view's forecast as it would be had nothing been seen since the last calm row, after `observe`."""
    members, best = view.members, view.best
    level = members.level[best] - members.adjustment[best]
    return float(level + members.correlation[best] * members.calm_residual[best])


def error_spread(panel: Record) -> float:
    """The spread of the value about `next_level`, with an allowance for how little has been seen."""
    view = panel.views[panel.leader]
    allowance = math.sqrt(1 + _ESTIMATION / (view.spread_age + 1) + 1 / (view.age + 1))
    return spread_of(panel, view, panel.floors[panel.leader % 2]) * allowance


def own_spread(panel: Record) -> float:
    """The leader's spread at a usual row, or the data's resolution if that is more."""
    view, scale = panel.views[panel.leader], panel.leader % 2
    return float(max(view.members.spread[view.best], panel.resolutions[scale], panel.floors[scale]))


def is_far_from_slow(panel: Record) -> bool:
    """Whether the value lies unusually far from the slow level, after `observe`."""
    view = panel.views[panel.leader]
    return bool(abs(view.value - view.slow) > _FAR_FROM_SLOW * spread_about_slow(view, 0.0))


def excess_over_slow(panel: Record, level: float, limit: float) -> float:
    """By how much a forecast lies more than `limit` slow spreads from the slow level, with its sign.

    A quick member follows a smooth wave with small errors, however high the wave gets. This shows it.
    """
    view = panel.views[panel.leader]
    if view.count <= _FEWEST_FOR_SLOW:
        return 0.0
    allowance = (1 + _SLOW_ESTIMATION / view.count) * math.sqrt(1 + panel.skipped / _SLOW_ROWS)
    usual = spread_about_slow(view, panel.floors[panel.leader % 2]) * view.slot_sd_ratio
    return float(
        level - view.slow - clip(level - view.slow, limit * (usual * panel.exposure_sd_ratio) * allowance)
    )


def widening_ahead(model: int, correlation: float, rows: int) -> float:
    """About how much wider than one row ahead a member's errors are this many rows ahead."""
    square = correlation * correlation
    return math.sqrt(1 + rows * gain_of(model) ** 2 + square * min(rows, 1 / (1 - square)))


def frozen_spread(panel: Record) -> float:
    """The spread of the value about a frozen forecast."""
    view = panel.views[panel.leader]
    rows = min(panel.frozen_rows + 2, HORIZON)
    return error_spread(panel) * widening_ahead(view.best, view.members.correlation[view.best], rows)
