"""The order in which a panel's records are stored, and whether a stored panel is safe to run."""

from collections.abc import Iterator, Sequence

import numpy as np

from meanwatch.forecasting import _records as records
from meanwatch.forecasting._calendar import DAYS_A_MONTH, MONTH_DAYS, MONTHS, SPAN, WEEK
from meanwatch.forecasting._records import Field, Record

Part = tuple[str, Record, Sequence[Field]]  # its name in the manual, an array of one record, and the fields


def panel_parts(panels: Record, season_count: int, scale_count: int) -> Iterator[Part]:
    """What is stored of an array of one panel, in order."""
    yield "panel", panels, records.PANEL_FIELDS
    for number in range(season_count):
        yield "season", panels["seasons"][:, number], records.SEASON_FIELDS
        for scale in range(scale_count):
            views = panels["views"][:, 2 * number + scale]
            yield "view", views, records.VIEW_FIELDS
            if number:
                yield "its season's work", views, records.SEASONAL_VIEW_FIELDS
            yield "its members", views["members"], records.MEMBER_FIELDS


def has_view(panel: Record, index: int) -> bool:
    """Whether the panel has a view with this index."""
    return bool(0 <= index < 2 * panel["season_count"] and index % 2 < panel["scale_count"])


def _is_sound_season(season: Record, number: int) -> bool:
    kind, period, slots = int(season["kind"]), int(season["period"]), int(season["slots"])
    multiple = {WEEK: 7, MONTHS: period, MONTH_DAYS: DAYS_A_MONTH * period}.get(kind, 1)
    return bool(
        SPAN <= kind <= MONTH_DAYS
        and period > 0
        and slots > 1
        and slots % multiple == 0
        and -1 <= season["filling"] < slots
        and season["parent"] < number
    )


def is_sound(panel: Record, slot_count: int, visited: Record) -> bool:
    """Whether a panel's fields agree with each other and with its table, of which these slots are in use."""
    slots, none, variances = 0, panel["seasons"][0], visited["variances"]
    for number in range(1, panel["season_count"]):
        season = panel["seasons"][number]
        if season["start"] != slots or not _is_sound_season(season, number):
            return False
        slots += int(season["slots"])
    return bool(
        slot_count == slots
        and none["parent"] == none["slots"] == 0
        and has_view(panel, int(panel["leader"]))
        and (
            (visited["visits"] > 0) & np.isfinite(visited["value"]) & np.isfinite(visited["logarithm"])
        ).all()
        and ((variances >= 0) & (variances < np.inf)).all()
    )
