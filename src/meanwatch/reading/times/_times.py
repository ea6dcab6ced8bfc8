"""A time column, as text, numbers or a type of its own, to ticks on one clock."""

import re
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from meanwatch._arrays import Floats, Ints
from meanwatch.reading._coded import Coded, Mask
from meanwatch.reading.times._calendar import WEEKS, TimeColumn, calendar_days
from meanwatch.reading.times._fields import (
    EPOCHS,
    GRAINS,
    PACKED,
    Fields,
    cut_fields,
    guess_style,
    to_ticks,
    unpack,
)
from meanwatch.reading.times._text import is_zone, pattern_form, zone_offset
from meanwatch.series import DAY, SECOND, Clock

NAMED_FORMATS = (*WEEKS, *EPOCHS, "spreadsheet", "number", "row")
_STYLE_NOTES = {"YYYY": "years", "spreadsheet": "spreadsheet dates", "YYYYMM": "a year and a period"}
_FIRST, _LAST = -62_135_510_400 * SECOND, 253_402_128_000 * SECOND  # what a datetime can hold, less a day


@dataclass(frozen=True)
class Times:
    """Ticks for the labels that are `valid`. Those `apart` are periods of another length than the rest."""

    ticks: Ints
    valid: Mask
    clock: Clock
    apart: Mask | None = None


def typed_times(column: pl.Series) -> Times:
    """A column of dates, date-times or durations."""
    dtype = column.dtype
    raw = column.to_physical().fill_null(0).to_numpy().astype(np.int64)
    valid = column.is_not_null().to_numpy()
    unit = getattr(dtype, "time_unit", "ns")
    if dtype == pl.Date:
        ticks = raw * DAY
    else:
        ticks = raw // 1000 if unit == "ns" else raw * (1000 if unit == "ms" else 1)
    if dtype in (pl.Duration, pl.Time):
        return Times(ticks, valid, Clock("number"))
    valid = valid & (ticks >= _FIRST) & (ticks <= _LAST)
    if zone := getattr(dtype, "time_zone", None):
        try:
            return Times(ticks, valid, Clock("instant", zone=None if zone == "UTC" else ZoneInfo(zone).key))
        except (KeyError, ValueError):
            return Times(ticks, valid, Clock("instant"))
    return Times(ticks, valid, Clock("local" if dtype != pl.Date and (ticks[valid] % DAY).any() else "date"))


def read_times(labels: pl.Series, column: TimeColumn, time_format: str | None) -> Times:
    """Labels of text or of numbers. What they settle is kept in `column.style`, and holds from then on."""
    style = column.style
    pattern = time_format if time_format and "%" in time_format and time_format != "%s" else None
    if time_format in WEEKS:
        style.weeks = time_format
    elif time_format and not pattern:
        style.numbers = "epoch-s" if time_format == "%s" else time_format
    numbers = np.full(len(labels), np.nan) if pattern else labels.cast(pl.Float64, strict=False).to_numpy()
    numeric = np.isfinite(numbers)
    if pattern:
        form, texts = pattern_form(pattern), labels.cast(pl.String)
        if not form:
            texts = pl.Series([_strptime(text, pattern) for text in texts.to_list()], dtype=pl.String)
        fields = cut_fields(texts, form)
        fields["year"][fields["year"] < 0] = 2000  # a leap year, so that 29 February exists
    elif numeric.all() or labels.dtype != pl.String:
        fields = Fields(len(labels))
    else:
        fields = cut_fields(labels, None)
    written = int(np.count_nonzero(fields["grain"]))
    if numeric.any() and not style.numbers:
        _settle_numbers(numbers[numeric], written, column)
    if style.numbers in PACKED:
        unpack(fields, np.flatnonzero(numeric), numbers[numeric], style.numbers)
    clocks = fields["grain"] == GRAINS.index("clock")
    if not style.kind and 2 * np.count_nonzero(clocks) > len(labels):
        style.kind, style.grain = "number", "clock"
        column.notes.assume(f"{column} has no dates, so its clock times are read as seconds")
    if style.grain == "clock":
        return Times(fields["clock"].astype(np.int64), clocks, Clock("number"))
    ticks, valid = np.zeros(len(labels), np.int64), np.zeros(len(labels), bool)
    if style.numbers != "number" and fields["grain"].any():
        days, valid = calendar_days(fields, column)
        ticks = days * DAY + fields["clock"]
        valid &= (ticks >= _FIRST) & (ticks <= _LAST)
    if style.numbers and style.numbers not in PACKED and numeric.any():
        integers = None
        if not (labels.dtype.is_float() or labels.dtype == pl.Decimal):
            whole = labels.filter(numeric).cast(pl.Int64, strict=False)
            integers = None if whole.has_nulls() else whole.to_numpy()
        ticks[numeric], valid[numeric] = to_ticks(numbers[numeric], integers, style.numbers)
        fields["grain"][numeric] = GRAINS.index("day")
        if style.numbers in EPOCHS:
            fields["zoned"][numeric] = 1
            valid &= ~numeric | (ticks >= 10**8 * SECOND) | (not style.recent)
    if style.numbers == "number":
        style.kind = "number"
        return Times(ticks, valid, Clock("number"))
    if column.zones:
        _add_zones(fields, ticks, valid, column.zones)
    # Statistical offices list years, quarters and months in one column; the commonest is the series.
    if not style.grain and valid.any():
        style.grain = GRAINS[int(np.argmax(np.bincount(fields["grain"][valid])))]
    apart = valid & (fields["grain"] != GRAINS.index(style.grain or "none"))
    return _on_one_clock(ticks, valid & ~apart, apart, fields, column)


def _settle_numbers(numbers: Floats, written: int, column: TimeColumn) -> None:
    style = column.style
    among_dates = bool(style.kind) or written >= len(numbers)
    guess = guess_style(numbers, "date" if written or style.kind else column.name)
    if guess == "number" and among_dates:
        return
    style.numbers = guess
    if guess in EPOCHS:
        seconds = numbers / EPOCHS[guess]
        style.recent = bool(seconds.min(initial=np.inf, where=np.abs(seconds) >= 1e8) > 3e8)
    if guess != "number":
        meaning = _STYLE_NOTES.get(guess, f"{guess} (UTC)" if guess in EPOCHS else guess)
        cure = "" if written else " (--time-format number keeps them as they are)"
        column.notes.assume(f"the numbers in {column} are read as {meaning}{cure}")


def _strptime(label: str, pattern: str) -> str:
    if re.search("%[UWV]", pattern) and not re.search("%[uwa]", pattern):
        label, pattern = f"{label} 1", f"{pattern} %u"  # strptime ignores a week without a weekday
    try:
        return datetime.strptime(label, pattern).isoformat()
    except Exception:  # a bad pattern raises re.error as well as ValueError
        return ""


def _add_zones(fields: Fields, wall: Ints, valid: Mask, zones: Coded) -> None:
    """Give the times that have no offset that of their zone."""
    for index, zone in enumerate(zones.labels.to_list()):
        if not is_zone(zone):
            continue
        rows = (zones.codes == index) & valid & ~fields.has("zoned")
        if (offset := zone_offset(zone)) is None:
            utc = Clock("instant", zone=zone).from_wall(wall[rows])
            fields["offset"][rows] = (wall[rows] - utc) // SECOND
        else:
            fields["offset"][rows] = offset
        fields["zoned"][rows] = 1


def _on_one_clock(ticks: Ints, valid: Mask, apart: Mask, fields: Fields, column: TimeColumn) -> Times:
    zoned, style = fields.has("zoned") & valid, column.style
    if style.kind == "instant" or (not style.kind and zoned.any()):
        style.kind = "instant"
        offsets = fields["offset"].astype(np.int64)
        ticks = ticks - offsets * SECOND
        style.offsets = _offset_changes(ticks[zoned], offsets[zoned], style.offsets)
        clock = style.clock()
        if (bare := valid & ~zoned).any():
            ticks[bare] = clock.from_wall(ticks[bare])
            column.notes.assume(f"some times in {column} have no offset, and take that of the others")
        return Times(ticks, valid, clock, apart)
    if zoned.any():
        column.notes.assume(f"offsets in {column} are ignored, since its earlier times had none")
    if valid.any():
        style.kind = "local" if style.kind == "local" or (ticks[valid] % DAY).any() else "date"
    return Times(ticks, valid, style.clock(), apart)


def _offset_changes(ticks: Ints, offsets: Ints, known: list[list[int]]) -> list[list[int]]:
    """When the writer's offset changed. No one wall clock changes twice in a week: that falls back to UTC."""
    mixed = [[_FIRST, 0]]
    if known == mixed or not len(ticks) or (len(known) == 1 and (offsets == known[0][1]).all()):
        return known
    if known:
        ticks, offsets = np.append([t for t, _ in known], ticks), np.append([o for _, o in known], offsets)
    if (offsets == offsets[0]).all():
        return [[int(ticks.min()), int(offsets[0])]]
    order = np.argsort(ticks, kind="stable")
    ticks, offsets = ticks[order], offsets[order]
    changes = np.flatnonzero(np.diff(offsets)) + 1
    if (np.diff(ticks[changes]) < 7 * DAY).any() or (ticks[changes] == ticks[changes - 1]).any():
        return mixed
    return [[int(ticks[i]), int(offsets[i])] for i in (0, *changes)]
