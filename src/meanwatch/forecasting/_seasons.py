"""The seasons that a series' spacing allows."""

from dataclasses import dataclass, replace

import numpy as np

from meanwatch.forecasting._calendar import DAYS_A_MONTH, FIRST_MONDAY, MONTH_DAYS, MONTHS, ROWS, SPAN, WEEK
from meanwatch.forecasting._records import MOST_SEASONS, Record
from meanwatch.series import DAY, SECOND, Duration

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
