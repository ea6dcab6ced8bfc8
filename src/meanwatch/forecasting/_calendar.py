"""Which slot of a season a time falls in."""

from meanwatch.forecasting._records import Record
from meanwatch.series import DAY

# Kinds of season. A week is a span of time whose days are pooled, and on which holidays count as Sundays.
SPAN, WEEK, ROWS, MONTHS, MONTH_DAYS = range(5)
DAYS_A_MONTH = 31
SATURDAY, SUNDAY = 5, 6
FIRST_MONDAY = 4 * DAY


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
