"""What the leader says about the row that was last predicted.

Levels and spreads are on the leader's scale, and without its season. `in_units` turns one into a value.
"""

import math

from meanwatch.forecasting._constants import FEWEST, HORIZON, SHORT_MEMORY
from meanwatch.forecasting._members import LINE, gain_of, spread_about_slow, spread_of
from meanwatch.forecasting._noise import RARE
from meanwatch.forecasting._panel import trend_over_gap
from meanwatch.forecasting._records import Record, clip
from meanwatch.forecasting._scales import from_scale


def is_settled(panel: Record) -> bool:
    """Whether the leader has seen enough for its spread to mean something."""
    return bool(panel.views[panel.leader].count >= FEWEST)


def is_fitted(panel: Record) -> bool:
    """Whether the leader is a mean or a line, whose level hardly follows the latest values."""
    return bool(panel.views[panel.leader].best <= LINE)


def is_flat(panel: Record) -> bool:
    """Whether the leader's spread is only what the resolution of the data makes it."""
    view = panel.views[panel.leader]
    return bool(view.members.spread[view.best] < RARE * panel.floors[panel.leader % 2])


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
    """The spread of the value about `next_level`."""
    return spread_of(panel, panel.views[panel.leader], panel.floors[panel.leader % 2])


def own_spread(panel: Record) -> float:
    """The leader's spread at a usual row, or the data's resolution if that is more."""
    view, scale = panel.views[panel.leader], panel.leader % 2
    return float(max(view.members.spread[view.best], panel.resolutions[scale], panel.floors[scale]))


def excess_over_slow(panel: Record, level: float, limit: float) -> float:
    """By how much a forecast lies more than `limit` slow spreads from the slow level, with its sign.

    A quick member follows a smooth wave with small errors, however high the wave gets. This shows it.
    """
    view = panel.views[panel.leader]
    if view.count <= SHORT_MEMORY:
        return 0.0
    usual = spread_about_slow(view, panel.floors[panel.leader % 2]) * view.slot_sd_ratio
    return float(level - view.slow - clip(level - view.slow, limit * usual * panel.exposure_sd_ratio))


def widening_ahead(model: int, correlation: float, rows: int) -> float:
    """About how much wider than one row ahead a member's errors are this many rows ahead."""
    square = correlation * correlation
    return math.sqrt(1 + rows * gain_of(model) ** 2 + square * min(rows, 1 / (1 - square)))


def frozen_spread(panel: Record) -> float:
    """The spread of the value about a frozen forecast."""
    view = panel.views[panel.leader]
    rows = min(panel.frozen_rows + 2, HORIZON)
    return error_spread(panel) * widening_ahead(view.best, view.members.correlation[view.best], rows)
