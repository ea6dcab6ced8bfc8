"""A panel in the user's terms: its seasons, its trend, and how far it has drifted."""

from itertools import repeat

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch.forecasting._calendar import SPAN, WEEK
from meanwatch.forecasting._forecast import HORIZON, widening_ahead
from meanwatch.forecasting._panel import FIRST_ROWS
from meanwatch.forecasting._records import MEMBER_FIELDS, VALUES, Record
from meanwatch.forecasting._seasons import season_name


def seasons_in_use(panel: Record, calendar: bool) -> list[str]:
    """The leader's seasons, the shortest first. A week of several rows a day holds the day too."""
    seasons, last = panel["seasons"], int(panel["leader"]) // 2
    numbers = [number for number in (int(seasons[last]["parent"]), last) if number]
    if numbers and numbers[0] == 2 and (seasons[1]["kind"], seasons[2]["kind"]) == (SPAN, WEEK):
        numbers.insert(0, 1)
    return [season_name(panel, number, calendar) for number in numbers]


def _leaders(panels: Record) -> tuple[Ints, dict[str, Floats]]:
    """Each panel's leading model, and that member's fields."""
    rows, views = np.arange(len(panels)), panels["views"]
    best = views["best"][rows, panels["leader"]]
    return best, {name: views["members"][name][rows, panels["leader"], best] for name, *_ in MEMBER_FIELDS}


def _jacobian(panels: Record, values: Floats) -> Floats:
    return np.where(panels["leader"] % 2 == VALUES, 1.0, panels["log_offset"] + np.maximum(values, 0.0))


def trends_and_correlations(panels: Record, expected: Floats) -> tuple[Floats, Floats]:
    """Each leader's slope for one row, in the data's units near these values, and its AR(1) coefficient."""
    member = _leaders(panels)[1]
    return member["slope"] * _jacobian(panels, expected), member["correlation"]


def _cycles(tables: Record, rows: Ints, season: Record, scale: int) -> tuple[Floats, Floats]:
    """The effects of a season's slots, and weights that take the mean of those that are known."""
    slots = tables[rows, season["start"] : season["start"] + season["slots"]]
    known = np.c_[(visited := slots["visits"] > 0), ~visited.any(axis=1)]
    effects = np.c_[slots["value" if scale == VALUES else "logarithm"], np.zeros(len(rows))]
    return effects, known / known.sum(axis=1, keepdims=True)


def drifts(panels: Record, tables: Record) -> tuple[Floats, Floats, Floats]:
    """The mean over the first cycle since the latest move, and the change since then, also in spreads.

    The spread is that of an error many rows ahead, so that autocorrelated noise does not count as drift.
    The panels have the same seasons, and a row of `tables` each.
    """
    (best, member), seasons = _leaders(panels), panels["seasons"]
    now = member["level"] - member["adjustment"] + member["correlation"] * member["calm_residual"]
    for leader in set(panels["leader"].tolist()):
        rows, (number, scale) = np.flatnonzero(panels["leader"] == leader), divmod(leader, 2)
        effects, weights = _cycles(tables, rows, seasons[0, number], scale)
        parent = np.multiply(*_cycles(tables, rows, seasons[0, seasons[0, number]["parent"]], scale))
        levels = effects + (parent.sum(axis=1) + now[rows])[:, None]
        if scale != VALUES:
            levels = panels["log_offset"][rows, None] * np.where(
                levels > 0, np.expm1(np.minimum(levels, 200)), levels
            )
        now[rows] = (levels * weights).sum(axis=1)
    season = seasons[np.arange(len(panels)), panels["leader"] // 2]
    first = np.where(season["first_rows"] >= FIRST_ROWS, season["first_mean"], now)
    widening = list(map(widening_ahead, best.tolist(), member["correlation"].tolist(), repeat(HORIZON)))
    spread = np.maximum(
        member["spread"] * _jacobian(panels, np.minimum(now, first)) * widening, panels["resolution"] / 4
    )
    with np.errstate(all="ignore"):
        return first, now - first, np.where(spread > 0, (now - first) / spread, 0.0)
