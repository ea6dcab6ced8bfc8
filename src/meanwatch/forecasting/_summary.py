"""A panel in the user's terms: its seasons, its trend, and how far it has drifted."""

from itertools import repeat

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch.forecasting._constants import HORIZON
from meanwatch.forecasting._forecast import widening_ahead
from meanwatch.forecasting._records import MEMBER_FIELDS, VALUES, Record
from meanwatch.forecasting._seasons import SPAN, WEEK, season_name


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
