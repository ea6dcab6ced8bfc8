"""What a forecast remembers, as records whose fields compiled code reads as attributes.

Each `Field` is stored, in the order given: that is format 1, which every later release must open. To store
anything else, add a format. A field given as a plain tuple is rewritten for every row before it is read.
"""

import math
import sys
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from meanwatch._arrays import Record as Record

REAL, SHORT_REAL, WHOLE, SHORT, BYTE = "<f8", "<f4", "<i8", "<i2", "i1"
INDEX = "u1"  # unsigned, so that compiled code need not allow for counting from the end

VALUES, LOGARITHMS = 0, 1  # the scales
MOST_SEASONS = 3
MOST_VIEWS = 2 * (1 + MOST_SEASONS)
MODELS = 4  # as many as one vector instruction holds


def clip(value: float, limit: float) -> float:
    """The value, or the nearer of ±limit if it lies beyond them."""
    return max(-limit, min(limit, value))


FINITE = (-sys.float_info.max, sys.float_info.max)
NOT_NEGATIVE, POSITIVE = (0, FINITE[1]), (math.ulp(0), FINITE[1])
_BELOW_ONE = math.nextafter(1, 0)


class Field(NamedTuple):
    """A stored field of a record. A state in which it is not `within` these limits is refused."""

    name: str
    kind: str
    shape: int | tuple[()] = ()
    within: tuple[float, float] = FINITE


def record(*fields: tuple[Any, ...]) -> np.dtype[np.void]:
    """A record type with its fields aligned."""
    return np.dtype([field[:3] for field in fields], align=True)


# One place in a season's cycle. Pairs are by scale. It is packed, and stored as it is.
SLOT = np.dtype(
    [
        ("value", REAL),  # how far the slot lies from the level
        ("logarithm", SHORT_REAL),
        ("variances", SHORT_REAL, 2),  # of its errors, over that of all errors
        ("visits", BYTE),
        ("outlier_runs", BYTE, 2),  # consecutive outliers, with their sign
    ]
)

SEASON_FIELDS = (
    Field("period", WHOLE),  # in ticks, rows or months, as `kind` says
    Field("origin", WHOLE),  # taken off a time first, so that rows fall in the middle of their slots
    Field("first_mean", REAL),  # of the values in the first cycle since `drift_since`
    Field("first_rows", SHORT_REAL),
    Field("slots", SHORT),
    Field("start", SHORT),  # of its table, among all slots
    Field("filling", SHORT),  # the slot that the latest rows fell in, or -1
    Field("kind", BYTE),
    Field("parent", INDEX),  # the season that this one adds to; 0 is none
)
SEASON = record(*SEASON_FIELDS, ("slot", WHOLE))

# A view's members: for each model, a level with an AR(1) correction.
MEMBER_FIELDS = (
    Field("level", REAL, MODELS),
    Field("slope", REAL, MODELS),
    Field("spread", REAL, MODELS),
    Field("last_residual", REAL, MODELS),
    Field("adjustment", REAL, MODELS),  # how far the level has followed the data since they were last calm
    Field("calm_residual", REAL, MODELS),  # what `last_residual` would be, had nothing been seen since then
    Field("lag0", REAL, MODELS),  # moments of the residuals, in spreads
    Field("lag1", REAL, MODELS),
    Field("correlation", REAL, MODELS, (-_BELOW_ONE, _BELOW_ONE)),
    Field("regret", REAL, MODELS),  # its discounted loss less the leader's
)

# The series on one scale with one season taken out.
VIEW_FIELDS = (
    Field("previous", REAL, 2),  # the two values before this row's
    Field("recent", REAL),  # while the forecast is frozen: the data's own level, spread and slope
    Field("recent_spread", REAL),
    Field("recent_slope", REAL),
    Field("slow", REAL),  # a slow moving average, and the spread of the values about it
    Field("slow_spread", REAL),
    Field("count", SHORT, within=NOT_NEGATIVE),  # of the values learnt from
    Field("age", SHORT, within=NOT_NEGATIVE),  # of the level
    Field("spread_age", SHORT, within=NOT_NEGATIVE),
    Field("best", INDEX, within=(0, MODELS - 1)),  # model
)
SEASONAL_VIEW_FIELDS = (
    Field("base_level", REAL),  # a level too slow to follow the season's own shape
    Field("visit_sum", REAL),  # of the rows in the slot being filled, less the level
    Field("visit_squares", SHORT_REAL),
    Field("visit_rows", SHORT_REAL),
    Field("detail0", SHORT_REAL),  # moments that tell how far to shrink a slot to its neighbours
    Field("detail1", SHORT_REAL),
    Field("moved", BYTE),  # whether the members have moved to a level that may yet prove part of the season
)
VIEW = record(
    ("members", record(*MEMBER_FIELDS)),
    *VIEW_FIELDS,
    *SEASONAL_VIEW_FIELDS,
    ("ready", BYTE),
    ("pattern", REAL),  # what the season adds
    ("detail", REAL),  # how far the slot lies from its neighbours
    ("slot_sd_ratio", REAL),  # the slot's spread over the usual one
    ("value", REAL),  # less the pattern
    ("median", REAL),  # the median of the latest three values, each moved along the trend to this row
)

PANEL_FIELDS = (
    Field("first_time", WHOLE),
    Field("time", WHOLE),  # of the latest value
    Field("rows", WHOLE, within=NOT_NEGATIVE),
    Field("spacing", REAL, within=POSITIVE),  # the usual ticks between values
    Field("log_offset", REAL, within=POSITIVE),  # added before taking a logarithm
    Field("resolution", REAL, within=NOT_NEGATIVE),  # the finest change seen, or 0
    Field("exposure", REAL, within=POSITIVE),  # the usual one
    Field("sampling_share", REAL, within=(POSITIVE[0], _BELOW_ONE)),  # of the variance at the usual exposure
    Field("recent_mse", REAL),  # the recent mean of the leader's squared errors, in spreads
    Field("drift_since", WHOLE),  # the first time, or that of the latest move
    Field("frozen_since", WHOLE),
    Field("frozen_rows", WHOLE),  # since then, or -1 if it is not frozen
    Field("recent_rows", SHORT, within=NOT_NEGATIVE),  # that the views' `recent` rests on
    Field("further_steps", BYTE),  # consecutive, negative for falls
    Field("season_count", BYTE, within=(1, 1 + MOST_SEASONS)),  # with season 0, which is none
    Field("scale_count", BYTE, within=(1, 2)),
    Field("leader", INDEX),  # a view: twice its season, plus its scale
)
PANEL = record(
    ("views", VIEW, MOST_VIEWS),
    ("seasons", SEASON, 1 + MOST_SEASONS),
    *PANEL_FIELDS,
    ("hides_fall", BYTE),  # whether a fall is suspected that this row cannot show
    ("missed", REAL),  # rows that would have come since the last one
    ("skipped", REAL),  # the same, if they are enough for a gap; else 0
    ("exposure_sd_ratio", REAL),  # this row's spread over that at the usual exposure
    ("resolutions", REAL, 2),  # the resolution on each scale
    ("floors", REAL, 2),  # the least spread on each scale
    ("scaled", REAL, 2),  # the value
)

Part = tuple[str, Record, Sequence[Field]]  # its name in the manual, an array of one record, and the fields


def panel_parts(panels: Record, season_count: int, scale_count: int) -> Iterator[Part]:
    """What is stored of an array of one panel, in order."""
    yield "panel", panels, PANEL_FIELDS
    for number in range(season_count):
        yield "season", panels["seasons"][:, number], SEASON_FIELDS
        for scale in range(scale_count):
            views = panels["views"][:, 2 * number + scale]
            yield "view", views, VIEW_FIELDS
            if number:
                yield "its season's work", views, SEASONAL_VIEW_FIELDS
            yield "its members", views["members"], MEMBER_FIELDS


def slots_needed(panels: Record) -> int:
    """The size of the largest of these panels' tables."""
    return int(panels["seasons"]["slots"].sum(axis=1, dtype=np.int64).max(initial=0))


def are_sound_slots(slots: Record) -> bool:
    """Whether these slots hold only what a season could have learnt."""
    least, most = slots["variances"].min(initial=0), slots["variances"].max(initial=0)
    finite = np.isfinite(slots["value"]).all() and np.isfinite(slots["logarithm"]).all()
    return bool(finite and slots["visits"].min(initial=0) >= 0 and 0 <= least <= most < np.inf)
