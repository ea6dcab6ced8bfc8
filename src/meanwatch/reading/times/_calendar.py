"""What only the whole column can settle: day or month first, months or weeks, ISO or CDC weeks."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from meanwatch._arrays import Ints
from meanwatch._errors import MeanwatchError
from meanwatch.reading._coded import Coded, Mask
from meanwatch.reading._notes import ReadingNotes, quote
from meanwatch.reading.layout._names import mentions
from meanwatch.reading.times._fields import GRAINS, Fields, day_numbers, full_year, week_starts
from meanwatch.series import Clock, ClockKind
from meanwatch.stored import StoredTimeStyle, built_from

WEEKS = {"iso-week": "ISO weeks, dated by their Monday", "cdc-week": "CDC weeks, dated by their Sunday"}
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@built_from(StoredTimeStyle)
@dataclass
class TimeStyle:
    """What is settled about a time column. None is what nothing has shown yet."""

    kind: ClockKind | None = None
    numbers: str | None = None
    recent: bool = False  # epochs stay far from 0, so a small number is a fault and not a time in 1970
    order: str | None = None
    period: str | None = None  # what 2020-03 is: a month, a week, or the year that runs into the next
    weeks: str | None = None
    grain: str | None = None
    offsets: list[list[int]] = field(default_factory=list)
    reached: int | None = None  # the latest tick of a log that has clock times and no dates

    def clock(self) -> Clock:
        """The clock that these times are on."""
        changes = tuple((tick, offset) for tick, offset in self.offsets)
        return Clock(self.kind or "date", changes if any(offset for _, offset in changes) else ())


@dataclass(frozen=True)
class TimeColumn:
    """A time column that is being read. For messages, `text` and `place` give a label and its first row."""

    name: str
    text: Callable[[int], str]
    place: Callable[[int], str]
    style: TimeStyle
    notes: ReadingNotes
    zones: Coded | None = None  # for each label, if they have a column of their own

    def __str__(self) -> str:
        return quote(self.name)


def calendar_days(fields: Fields, column: TimeColumn) -> tuple[Ints, Mask]:
    """Each label's day since 1970, and which labels are dates."""
    if fields.has("first").any():
        _settle_order(fields, column)
    if fields.has("period").any():
        _settle_period(fields, column)
    if (short := fields.has("short_year")).any():
        monthly = short & (fields["grain"] == GRAINS.index("month"))
        numbers = fields["short_year"][monthly]
        if len(numbers) and numbers.min() == 1 and 28 <= numbers.max() <= 31:
            raise MeanwatchError(
                f"{quote(column.text(int(np.argmax(monthly))))} in {column} seems to be a day with "
                "no year. Add the year, or say what it is with --time-format, such as %b-%d or %b-%y."
            )
        column.notes.assume(f"two-digit years in {column} are read as 1950 to 2049")
    year, month, day = fields["year"], fields["month"], fields["day"]
    days, valid = day_numbers(year, np.where(month < 0, 1, month), np.where(day < 0, 1, day))
    if (weekly := fields.has("week")).any():
        system = column.style.weeks = column.style.weeks or _settle_weeks(fields, weekly, column)
        days[weekly], valid[weekly] = week_starts(year[weekly], fields["week"][weekly], system)
        if (daily := fields.has("weekday")).any():
            days[daily] += fields["weekday"][daily] - 1
            valid[daily] &= (fields["weekday"][daily] >= 1) & (fields["weekday"][daily] <= 7)
    return days, valid & (fields["grain"] > 0)


def _settle_order(fields: Fields, column: TimeColumn) -> None:
    rows = np.flatnonzero(fields.has("first"))
    first, middle, year, short = (fields[name][rows] for name in ("first", "middle", "year", "short_year"))
    readings = {"dmy": (year, middle, first), "mdy": (year, first, middle)}
    readings["ymd"] = (full_year(first), middle, short)
    order = column.style.order
    if not order:
        dates = {order: day_numbers(*parts) for order, parts in readings.items()}
        order = column.style.order = _choose_order(dates, rows, column)
        if order:
            column.notes.assume(f"dates in {column} are read {_ORDERS[order]}")
    for name, numbers in zip(("year", "month", "day"), readings[order or "dmy"], strict=True):
        fields[name][rows] = np.maximum(numbers, 0)


def _choose_order(dates: dict[str, tuple[Ints, Mask]], rows: Ints, column: TimeColumn) -> str | None:
    (as_dmy, dmy), (as_mdy, mdy), (as_ymd, ymd) = dates.values()
    example = column.text(int(rows[np.argmax((as_dmy != as_mdy) & (dmy | mdy))]))
    mark = re.findall(r"\d([-/.])", example)[0]
    year = "%y" if re.search(r"\d[-/.] ?\d\d?[-/.] ?\d\d(?!\d)", example) else "%Y"
    patterns = f"--time-format %d{mark}%m{mark}{year} or %m{mark}%d{mark}{year}"
    if ymd.all() and len(rows) > 1:
        spans = [np.ptp(days) for days, valid in ((as_dmy, dmy), (as_mdy, mdy)) if valid.all()]
        if not spans:
            return "ymd"
        if 4 * np.ptp(as_ymd) < min(spans):
            raise MeanwatchError(
                f"{quote(example)} in {column} could have its year first or last. "
                f"Pass {patterns} or %y{mark}%m{mark}%d."
            )
    days_first, months_first = rows[dmy & ~mdy], rows[mdy & ~dmy]
    fewer, more = sorted((len(days_first), len(months_first)))
    if fewer and not (column.notes.tolerant and fewer * 10 <= more):
        one, other = int(days_first[0]), int(months_first[0])
        raise MeanwatchError(
            f"{column} has both {quote(column.text(one))} ({column.place(one)}), day first, and "
            f"{quote(column.text(other))} ({column.place(other)}), month first. Mend one, or pass {patterns}."
        )
    if more:
        return "dmy" if len(days_first) == more else "mdy"
    if (as_dmy == as_mdy)[dmy].all():
        return None
    if mark == ".":  # no convention writes the month first with points
        return "dmy"
    raise MeanwatchError(
        f"every day in {column} is 12 or less, so {quote(example)} is ambiguous: it could have "
        f"its day or its month first. Pass {patterns}."
    )


def _settle_period(fields: Fields, column: TimeColumn) -> None:
    rows, style = fields.has("period"), column.style
    year, period = fields["year"][rows], fields["period"][rows]
    if not style.period:
        beyond = np.unique(period[(period > 12) & (period <= 53)])
        if ((year + 1) % 100 == period).all() and (np.ptp(year) > 0 or period[0] > 12) and not style.weeks:
            style.period = "year"
            column.notes.assume(f"{column} holds years that run into the next, dated by the first")
        elif style.weeks or mentions(column.name, "week") or len(beyond) > 1:
            style.period = "week"
        else:
            style.period = "month"
    if style.period != "year":
        fields[style.period][rows] = period
    fields["grain"][rows] = GRAINS.index(style.period)


def _settle_weeks(fields: Fields, weekly: Mask, column: TimeColumn) -> str:
    """The two systems give week 53 to different years, which shows where a year ends inside the data."""
    codes = np.unique(fields["year"][weekly].astype(np.int64) * 100 + fields["week"][weekly])
    long_years = codes[codes % 100 == 53] // 100
    ended = codes[(codes % 100 == 52) & np.isin(codes + 49, codes) & ~np.isin(codes + 1, codes)] // 100
    faults = {}
    for system in WEEKS:
        impossible = ~week_starts(long_years, np.full_like(long_years, 53), system)[1]
        skipped = week_starts(ended, np.full_like(ended, 53), system)[1]
        faults[system] = (int(impossible.sum()), int(skipped.sum()))
    lettered = "w" in column.text(int(np.argmax(weekly))).lower() and " + " not in column.name
    named_cdc = re.search(r"mmwr|cdc|epi", column.name, re.IGNORECASE)
    named_iso = not named_cdc and (lettered or "iso" in column.name.lower())
    iso, cdc = faults.values()
    if iso[0] != cdc[0] or (iso != cdc and not named_iso and not named_cdc):
        system = "iso-week" if iso < cdc else "cdc-week"
        column.notes.assume(f"{column} holds {WEEKS[system]}, to judge by which years have a week 53")
        return system
    system, other = ("cdc-week", "iso-week") if named_cdc else ("iso-week", "cdc-week")
    column.notes.assume(f"{column} is assumed to hold {WEEKS[system]} (or pass --time-format {other})")
    return system
