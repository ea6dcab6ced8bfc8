"""Times that are written as numbers: epochs, spreadsheet dates, 20200131, years, or just a count."""

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch.reading._coded import Codes, Mask
from meanwatch.reading.layout._names import is_unnamed, mentions, role, words
from meanwatch.reading.times._fields import GRAINS, Fields, day_numbers
from meanwatch.series import DAY, SECOND

EPOCHS = {"epoch-s": 1, "epoch-ms": 10**3, "epoch-us": 10**6, "epoch-ns": 10**9}
PACKED = {"YYYY": 4, "YYYYMM": 6, "YYYYMMDD": 8, "YYYYMMDDhh": 10, "YYYYMMDDhhmm": 12, "YYYYMMDDhhmmss": 14}
_SPREADSHEET_1970 = 25569
_ELAPSED = {"s", "sec", "seconds", "ms", "us", "ns", "min", "minutes", "elapsed"}


def _most(fits: Mask) -> bool:
    return bool(np.count_nonzero(fits) > 0.8 * len(fits))


def guess_style(numbers: Floats, name: str) -> str:
    """What a column of finite numbers is, by their size and its name; "number" if they are no dates."""
    numbers = numbers[:: len(numbers) // 5000 + 1]
    counts = role(name) == "counter" or bool(_ELAPSED & set(words(name)))
    if not counts and _most(numbers == np.floor(numbers)):
        earliest = 1000 if mentions(name, "year") else 1700
        for style, digits in PACKED.items():
            years = numbers // 10.0 ** (digits - 4)
            if not _most((years >= earliest) & (years <= 2100)):
                continue
            if style == "YYYY":
                # Weeks or days that merely count through 1700 are not years.
                if years.min() >= earliest and role(name) not in ("week", "day", "month", "hour"):
                    return style
            elif _most(_fits(numbers, style)):
                return style
    for style, per_second in EPOCHS.items():
        seconds = numbers / per_second
        low = 1e8 if style == "epoch-s" else -4.2e9  # pandas writes dates before 1970 as negative ms
        if _most((seconds >= low) & (seconds < 4.2e9)) and np.abs(seconds).max() >= 1e8:
            return style if _most(np.abs(seconds) >= 1e8) or seconds.min() < 0 else "number"
    dated = is_unnamed(name) or mentions(name, "time", "day", "week", "month", "quarter")
    if dated and not counts and _most((numbers >= 10_000) & (numbers < 60_000)) and numbers.min() > 366:
        return "spreadsheet"
    return "number"


def _fits(numbers: Floats, style: str) -> np.ndarray:
    fields = Fields(len(numbers))
    unpack(fields, np.arange(len(numbers)), numbers, style)
    if style == "YYYYMM":
        return (fields["period"] >= 1) & (fields["period"] <= 53)
    return day_numbers(fields["year"], fields["month"], fields["day"])[1] & (fields["grain"] > 0)


def unpack(fields: Fields, rows: Codes, numbers: Floats, style: str) -> None:
    """Put numbers such as 20200131 into the fields of their rows."""
    digits = PACKED[style]
    least = 10.0 ** (digits - 1)
    valid = (numbers == np.floor(numbers)) & (numbers >= least) & (numbers < 3 * least)
    whole = np.where(valid, numbers, 0).astype(np.int64) * 10 ** (14 - digits)
    month, day, hour, minute, second = (whole // 10**power % 100 for power in (8, 6, 4, 2, 0))
    fields["year"][rows] = whole // 10**10
    if digits == 6:
        fields["period"][rows] = month
    elif digits > 6:
        fields["month"][rows], fields["day"][rows] = month, day
        fields["clock"][rows] = ((hour * 60 + minute) * 60 + second) * SECOND
        valid &= (hour <= 24) & (minute < 60) & (second < 60)
    fields["grain"][rows] = valid * GRAINS.index({4: "year", 6: "month"}.get(digits, "day"))


def to_ticks(numbers: Floats, integers: Ints | None, style: str) -> tuple[Ints, np.ndarray]:
    """Ticks for the styles that count from an origin, and which are in range. `integers` keep nanoseconds."""
    if style == "spreadsheet":
        ticks = np.rint((numbers - _SPREADSHEET_1970) * (DAY // 1000)) * 1000
        valid = (numbers > 60) & (numbers < 100_000)
    else:
        ticks = np.rint(numbers * (SECOND / EPOCHS.get(style, 1)))
        valid = np.abs(ticks) < (4e18 if style == "number" else 7.3e15)  # up to the year 2200
    if integers is not None and style != "spreadsheet":
        exact = integers // 1000 if style == "epoch-ns" else integers * (SECOND // EPOCHS.get(style, 1))
        return np.where(valid, exact, 0), valid
    return np.where(valid, ticks, 0).astype(np.int64), valid
