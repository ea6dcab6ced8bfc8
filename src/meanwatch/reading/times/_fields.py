"""The fields of many times at once, cut from their text or their digits, and the calendar's arithmetic.

A time may also be a number: an epoch, a spreadsheet date, 20200131, a year, or just a count.
"""

import numpy as np
import polars as pl

from meanwatch._arrays import Floats, Ints
from meanwatch.reading._coded import Codes, Mask, shapes, stable_order
from meanwatch.reading.layout._names import is_unnamed, mentions, role, words
from meanwatch.reading.times._text import TimeShape, time_shape
from meanwatch.series import DAY, SECOND

GRAINS = ("none", "day", "week", "month", "quarter", "half-year", "year", "clock")
_SLAB = 1 << 19
EPOCHS = {"epoch-s": 1, "epoch-ms": 10**3, "epoch-us": 10**6, "epoch-ns": 10**9}
PACKED = {"YYYY": 4, "YYYYMM": 6, "YYYYMMDD": 8, "YYYYMMDDhh": 10, "YYYYMMDDhhmm": 12, "YYYYMMDDhhmmss": 14}
_SPREADSHEET_1970 = 25569
_ELAPSED = {"s", "sec", "seconds", "ms", "us", "ns", "min", "minutes", "elapsed"}


class Fields(dict[str, Codes]):
    """One entry a label. A field is -1 where the label lacks it; a `grain` of 0 means that it is no time."""

    def __init__(self, size: int) -> None:
        self["grain"] = np.zeros(size, np.int16)

    def __missing__(self, name: str) -> Codes:
        dtype = {"clock": np.int64, "offset": np.int32}.get(name, np.int16)
        self[name] = np.full_like(self["grain"], 0 if name in ("clock", "offset") else -1, dtype)
        return self[name]

    def has(self, name: str) -> Mask:
        """Which times have this field."""
        return (self.get(name, -1) >= 0) & (self["grain"] > 0)


def cut_fields(labels: pl.Series, form: str | None) -> Fields:
    """The fields of every label that is written as a time."""
    fields = Fields(len(labels))
    for base in range(0, len(labels), _SLAB):
        slab = labels.slice(base, _SLAB)
        if not (joined := slab.str.join("").item()).isascii():
            slab = slab.str.normalize("NFKC").str.strip_chars()
            joined = slab.str.join("").item()
        text = np.frombuffer(joined.encode(), np.uint8)
        lengths = slab.str.len_bytes().to_numpy().astype(np.int64)
        starts = np.cumsum(lengths) - lengths
        shaped = shapes(slab)
        order = stable_order(shaped.codes, len(shaped.labels))
        ends = np.cumsum(np.bincount(shaped.codes, minlength=len(shaped.labels))).tolist()
        for label, start, end in zip(shaped.labels.to_list(), [0, *ends], ends, strict=False):
            if shape := time_shape(label, form):
                rows = order[start:end]
                _fill(fields, rows + base, shape, text, starts[rows])
    return fields


def _fill(fields: Fields, rows: Codes, shape: TimeShape, text: Codes, starts: Ints) -> None:
    found: dict[str, Ints] = {}
    for name, (start, end) in shape.spans.items():
        number = np.zeros(len(rows), np.int64)
        for place in range(start, min(end, start + 6)):
            number = number * 10 + (text[starts + place] - ord("0"))
        found[name] = number * 10 ** max(0, 6 - end + start) if name == "fraction" else number
    zero = np.zeros(len(rows), np.int64)
    hour, minute, second, fraction = (found.pop(n, zero) for n in ("hour", "minute", "second", "fraction"))
    valid = (minute < 60) & (second <= 60)
    if shape.half_day:
        valid &= (hour <= 12) | (shape.half_day == "p")
        hour = hour % 12 + (12 if shape.half_day == "p" else 0)
    if "hour" in shape.spans or "minute" in shape.spans:
        clock = ((hour * 60 + minute) * 60 + second) * SECOND + fraction
        valid &= (clock <= DAY) | (shape.grain == "clock")
        fields["clock"][rows] = clock
    if shape.zone_hours is not None:
        offset = found.pop("offset_hour", zero) * 3600 + found.pop("offset_minute", zero) * 60
        valid &= offset <= 18 * 3600
        fields["offset"][rows] = shape.sign * offset + shape.zone_hours * 3600
        fields["zoned"][rows] = 1
    if "year" in found and shape.spans["year"][1] - shape.spans["year"][0] == 2:
        fields["short_year"][rows] = found["year"]
        found["year"] = full_year(found["year"])
    if "next_year" in found:
        valid &= found.pop("next_year") == found["year"] + 1
    for part, months in (("quarter", 3), ("half", 6)):
        if part in found:
            found["month"] = np.maximum((found.pop(part) - 1) * months + 1, 0)
    if shape.month:
        fields["month"][rows] = shape.month
    for name, number in found.items():
        fields[name][rows] = number
    fields["grain"][rows] = valid * GRAINS.index(shape.grain)


def full_year(short: Codes) -> Ints:
    """Two-digit years as 1950 to 2049."""
    return short.astype(np.int64) + np.where(short < 50, 2000, 1900)


def day_numbers(year: Codes, month: Codes, day: Codes) -> tuple[Ints, Mask]:
    """Days since 1970, and which of the dates exist."""
    months = ((year.astype(np.int64) - 1970) * 12 + month - 1).astype("datetime64[M]")
    first = months.astype("datetime64[D]").astype(np.int64)
    length = (months + np.timedelta64(1, "M")).astype("datetime64[D]").astype(np.int64) - first
    return first + day - 1, (year >= 1) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= length)


def week_starts(year: Codes, week: Codes, system: str) -> tuple[Ints, Mask]:
    """The first day of each week, and which weeks exist. In both systems week 1 holds 4 January."""

    def first_week(of: Codes) -> Ints:
        fourth, _ = day_numbers(of, np.ones_like(of), np.full_like(of, 4))
        return fourth - (fourth + (3 if system == "iso-week" else 4)) % 7  # back to Monday, or to Sunday

    days = first_week(year) + 7 * (week.astype(np.int64) - 1)
    return days, (year >= 1) & (week >= 1) & (days < first_week(year + 1))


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
