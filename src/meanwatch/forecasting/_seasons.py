"""The seasons that a series' spacing allows, and the slot that a time falls in."""

from dataclasses import dataclass, replace

import numpy as np

from meanwatch.forecasting._records import MOST_SEASONS, Record
from meanwatch.series import DAY, SECOND, Duration

# Kinds of season. A week is a span of time whose days are pooled, and on which holidays count as Sundays.
SPAN, WEEK, ROWS, MONTHS, MONTH_DAYS = range(5)
DAYS_A_MONTH = 31
SATURDAY, SUNDAY = 5, 6
FIRST_MONDAY = 4 * DAY
YEAR = 365 * DAY + 2425 * DAY // 10_000
# These bound the state: at most 288 + 7 × 288 + 400 slots.
_MOST_SLOTS_A_DAY = 288
_MOST_EXTRA_SLOTS = 400


@dataclass(frozen=True)
class Season:
    """A cycle and its slots. The fields are those of the record `SEASON`."""

    kind: int
    period: int
    slots: int
    origin: int = 0
    parent: int = 0

    @property
    def ticks(self) -> int:
        """The length of a cycle, on average for months. For a season in rows, their number."""
        return self.period * YEAR // 12 if self.kind in (MONTHS, MONTH_DAYS) else self.period


def season_name(panel: Record, number: int, calendar: bool) -> str:
    """One of the panel's seasons as `--season` takes it, such as `1w`."""
    season = Season(*(int(panel["seasons"][number][name]) for name in ("kind", "period", "slots")))
    if season.kind == ROWS:
        return str(season.period)
    if not calendar:
        return f"{season.period / SECOND:.12g}"
    units = {"y": YEAR, "mo": YEAR // 12, "w": 7 * DAY, "d": DAY, "h": DAY // 24, "m": 60 * SECOND}
    unit = next((unit for unit, size in units.items() if season.ticks % size == 0), "s")
    return f"{season.ticks / units.get(unit, SECOND):.12g}{unit}"


def candidates(first: int, spacing: float, calendar: bool, extra: Duration | None) -> list[Season]:
    """The seasons to try for rows this many ticks apart, the first of them at this time on the wall clock."""
    found = _usual(first, spacing) if calendar else []
    added = _named(first, spacing, calendar, extra) if extra else None
    if added and added.slots > 1 and all(added.ticks != season.ticks for season in found):
        if len(found) == MOST_SEASONS:
            del found[1]  # the month gives way
        # A month or a year comes on top of the week, where there is one.
        weeks = [number for number, season in enumerate(found, 1) if season.kind == WEEK]
        longer = weeks and added.kind != ROWS and added.ticks > 7 * DAY
        found.append(replace(added, parent=weeks[0] if longer else 0))
    return found


def _usual(first: int, spacing: float) -> list[Season]:
    if spacing < 2 * DAY:
        day = _span(first, spacing, DAY, _MOST_SLOTS_A_DAY)
        week = Season(WEEK, 7 * DAY, 7 * day.slots, day.origin + FIRST_MONDAY)
        month, year = (Season(MONTH_DAYS, months, DAYS_A_MONTH * months, day.origin, 1) for months in (1, 12))
        return [day, week] if day.slots > 1 else [week, month, year]
    if spacing < 25 * DAY:
        return [_span(first, spacing, YEAR, 52)]
    return [_months(first, 12)] if spacing < 200 * DAY else []


def _named(first: int, spacing: float, calendar: bool, length: Duration) -> Season | None:
    if calendar and not length.has_unit:
        rows = max(1, round(length.ticks / SECOND))
        return Season(ROWS, rows, min(rows, _MOST_EXTRA_SLOTS))
    if length.months and spacing >= 25 * DAY:
        return _months(first, length.months) if length.months <= _MOST_EXTRA_SLOTS else None
    if 0 < length.months <= 12 and spacing < 2 * DAY:
        days = DAYS_A_MONTH * length.months
        day = _span(first, spacing, DAY, _MOST_EXTRA_SLOTS // days)
        return Season(MONTH_DAYS, length.months, days * day.slots, day.origin)
    period = length.months * YEAR // 12 if length.months else min(length.ticks, 2**62)
    return _span(first, spacing, period, _MOST_EXTRA_SLOTS)


def _span(first: int, spacing: float, period: int, most: int) -> Season:
    slots = max(1, round(period / spacing))
    if slots > most:  # then a slot holds several rows, and begins at a round time
        return Season(SPAN, period, most)
    width = max(1, period // slots)
    return Season(SPAN, period, slots, first % period % width - width // 2)


def _months(first: int, months: int) -> Season:
    moment = np.datetime64(first, "us")
    within = int((moment - moment.astype("datetime64[M]")) / np.timedelta64(1, "D"))
    return Season(MONTHS, months, months, (within - 14) * DAY)


def _month_and_day(days: int) -> tuple[int, int]:
    """Months since January of the year 0, and the day of the month from 0, for days since 1970."""
    era, day_of_era = divmod(days + 719_468, 146_097)  # 400 years, from a 1 March
    year = (day_of_era - day_of_era // 1460 + day_of_era // 36_524 - day_of_era // 146_096) // 365
    day_of_year = day_of_era - (365 * year + year // 4 - year // 100)
    month = (5 * day_of_year + 2) // 153
    return 12 * (400 * era + year) + month + 2, day_of_year - (153 * month + 2) // 5


def cycle_ticks(season: Record, spacing: float) -> float:
    """About how long a season's cycle takes, with this many ticks between rows."""
    in_months = season.kind == MONTHS or season.kind == MONTH_DAYS
    return float(season.period * (spacing if season.kind == ROWS else 30.4 * DAY if in_months else 1.0))


def slot_of(season: Record, wall: int, row: int, holiday: bool) -> int:
    """The slot for a time on the wall clock. The last day of a month has its own, whatever its number."""
    slots, period = int(season.slots), int(season.period)
    time = int(row if season.kind == ROWS else wall - season.origin)
    if season.kind == MONTHS:
        slot = _month_and_day(time // DAY)[0] % period
    elif season.kind == MONTH_DAYS:
        days, within = divmod(time, DAY)
        month, day = _month_and_day(days)
        if day >= 27 and _month_and_day(days + 1)[1] == 0:
            day = DAYS_A_MONTH - 1
        parts = slots // (DAYS_A_MONTH * period)
        slot = (month % period * DAYS_A_MONTH + day) * parts + within * parts // DAY
    else:
        slot = int((time % period + 0.5) * slots / period)
        if holiday and season.kind == WEEK:
            slot = SUNDAY * (slots // 7) + slot % (slots // 7)
    return min(slot, slots - 1)
