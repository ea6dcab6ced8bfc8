"""The order in which a panel's records are stored, and whether a stored panel is safe to run."""

from collections.abc import Iterator, Sequence

import numpy as np

from meanwatch.forecasting import _records as records
from meanwatch.forecasting._records import Field, Record
from meanwatch.forecasting._seasons import DAYS_A_MONTH, MONTH_DAYS, MONTHS, SPAN, WEEK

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


def have_views(panels: Record, indexes: Record) -> bool:
    """Whether each panel has the views in its row of `indexes`."""
    within = (indexes >= 0) & (indexes < 2 * panels["season_count"][:, None])
    return bool((within & (indexes % 2 < panels["scale_count"][:, None])).all())


def slots_needed(panels: Record) -> int:
    """The size of the largest of these panels' tables."""
    return int(panels["seasons"]["slots"].sum(axis=1, dtype=np.int64).max(initial=0))


def are_sound(panels: Record) -> bool:
    """Whether the fields of each of these panels agree with each other. All have as many seasons."""
    none, seasons = panels["seasons"][:, 0], panels["seasons"][:, 1 : panels["season_count"][0]]
    kind, period, slots = seasons["kind"], seasons["period"], seasons["slots"].astype(np.int64)
    months = np.where(kind == MONTH_DAYS, DAYS_A_MONTH, 1) * period
    multiple = np.select([kind == WEEK, (kind == MONTHS) | (kind == MONTH_DAYS)], [7, months], 1)
    sound = (kind >= SPAN) & (kind <= MONTH_DAYS) & (period > 0) & (slots > 1) & (multiple > 0)
    sound &= (slots % np.maximum(multiple, 1) == 0) & (seasons["start"] == slots.cumsum(axis=1) - slots)
    sound &= (seasons["filling"] >= -1) & (seasons["filling"] < slots)
    sound &= seasons["parent"] <= np.arange(slots.shape[1])
    sound = sound.all() and not (none["parent"] | none["slots"]).any()
    return sound and have_views(panels, panels["leader"][:, None])


def are_sound_slots(slots: Record) -> bool:
    """Whether these slots hold only what a season could have learnt."""
    least, most = slots["variances"].min(initial=0), slots["variances"].max(initial=0)
    finite = np.isfinite(slots["value"]).all() and np.isfinite(slots["logarithm"]).all()
    return bool(finite and slots["visits"].min(initial=0) >= 0 and 0 <= least <= most < np.inf)
