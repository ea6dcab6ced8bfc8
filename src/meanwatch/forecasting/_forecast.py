"""What the leader says: about the row that was last predicted, and about its seasons, trend and drift.

Levels and spreads are on the leader's scale, and without its season. `in_units` turns one into a value.
"""

import math
from itertools import repeat

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch.forecasting._constants import FEWEST, HORIZON, SHORT_MEMORY
from meanwatch.forecasting._members import LINE, gain_of, spread_about_slow, spread_of
from meanwatch.forecasting._noise import RARE, from_scale
from meanwatch.forecasting._panel import trend_over_gap
from meanwatch.forecasting._patterns import SPAN, WEEK, season_name
from meanwatch.forecasting._records import MEMBER_FIELDS, VALUES, Record, clip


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


def seasons_in_use(panel: Record, calendar: bool) -> list[str]:
    """The leader's seasons, the shortest first. A week of several rows a day holds the day too."""
    seasons, last = panel["seasons"], int(panel["leader"]) // 2
    numbers = [number for number in (int(seasons[last]["parent"]), last) if number]
    if numbers and numbers[0] == 2 and (seasons[1]["kind"], seasons[2]["kind"]) == (SPAN, WEEK):
        numbers.insert(0, 1)
    return [season_name(panel, number, calendar) for number in numbers]


def _leaders(panels: Record, rows: Ints) -> tuple[Ints, dict[str, Floats]]:
    """The leading model of each of these panels, and that member's fields."""
    leaders, views = panels["leader"][rows], panels["views"]
    best = views["best"][rows, leaders]
    return best, {name: views["members"][name][rows, leaders, best] for name, *_ in MEMBER_FIELDS}


def _jacobian(panels: Record, rows: Ints, values: Floats) -> Floats:
    logged = panels["leader"][rows] % 2 != VALUES
    return np.where(logged, panels["log_offset"][rows] + np.maximum(values, 0.0), 1.0)


def trends_and_correlations(panels: Record, rows: Ints, expected: Floats) -> tuple[Floats, Floats]:
    """Each leader's slope for one row, in the data's units near these values, and its AR(1) coefficient."""
    member = _leaders(panels, rows)[1]
    return member["slope"] * _jacobian(panels, rows, expected), member["correlation"]


def _cycles(tables: Record, rows: Ints, season: Record, scale: int) -> tuple[Floats, Floats]:
    """The effects of a season's slots, and weights that take the mean of those that are known."""
    span = slice(season["start"], season["start"] + season["slots"])
    known = np.c_[(visited := tables["visits"][rows, span] > 0), ~visited.any(axis=1)]
    effects = np.c_[tables["value" if scale == VALUES else "logarithm"][rows, span], np.zeros(len(rows))]
    return effects, known / known.sum(axis=1, keepdims=True)


def drifts(panels: Record, rows: Ints, tables: Record) -> tuple[Floats, Floats, Floats]:
    """The mean over the first cycle since the latest move, and the change since then, also in spreads.

    The spread is that of an error many rows ahead, so that autocorrelated noise does not count as drift.
    The panels at `rows` have the same seasons and the same leading view, and a row of `tables` each.
    """
    (best, member), seasons = _leaders(panels, rows), panels["seasons"]
    number, scale = divmod(int(panels["leader"][rows[0]]), 2)
    now = member["level"] - member["adjustment"] + member["correlation"] * member["calm_residual"]
    effects, weights = _cycles(tables, rows, season := seasons[rows[0], number], scale)
    parent = np.multiply(*_cycles(tables, rows, seasons[rows[0], season["parent"]], scale))
    levels = effects + (parent.sum(axis=1) + now)[:, None]
    if scale != VALUES:
        ratios = np.where(levels > 0, np.expm1(np.minimum(levels, 200)), levels)
        levels = panels["log_offset"][rows, None] * ratios
    now = (levels * weights).sum(axis=1)
    known = seasons["first_rows"][rows, number] >= HORIZON
    first = np.where(known, seasons["first_mean"][rows, number], now)
    widening = list(map(widening_ahead, best.tolist(), member["correlation"].tolist(), repeat(HORIZON)))
    spread = member["spread"] * _jacobian(panels, rows, np.minimum(now, first)) * widening
    spread = np.maximum(spread, panels["resolution"][rows] / 4)
    with np.errstate(all="ignore"):
        return first, now - first, np.where(spread > 0, (now - first) / spread, 0.0)
