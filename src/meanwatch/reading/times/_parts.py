"""A time that stands in several columns, put together as one text."""

import re
from itertools import pairwise

import numpy as np
import polars as pl

from meanwatch._errors import MeanwatchError
from meanwatch.reading._coded import Coded, code, combinations
from meanwatch.reading._notes import listing
from meanwatch.reading.layout._names import fold, mentions, role
from meanwatch.reading.times._calendar import WEEKS
from meanwatch.reading.times._text import is_zone

CALENDAR_PARTS = ("year", "quarter", "month", "week", "day", "hour", "minute", "second")
SHEET_ORIGIN = r"^(?:1899-12-3[01]|190[04]-01-01) "  # the date that a spreadsheet gives to a bare clock time


def is_dotted_clock(name: str, cells: list[str]) -> bool:
    """Whether cells such as 14.30.00, which could be dates, are clock times by their column's name."""
    named = name.lower() in ("time", "clock", "uhrzeit", "zeit", "ora", "hora", "heure", "tijd")
    return named and all(re.fullmatch(r"([01]?\d|2[0-3])\.[0-5]\d\.[0-5]\d", cell) for cell in cells if cell)


def is_day_of_year(name: str) -> bool:
    """Whether a name is that of days counted from 1 January."""
    return fold(name) in ("doy", "yday", "dayofyear")


def _share(column: Coded, pattern: str) -> bool:
    """Whether most of the filled rows match."""
    counts = column.counts()
    matching, filled = column.labels.str.contains(pattern).to_numpy(), (column.labels != "").to_numpy()
    return bool(2 * counts[matching].sum() > counts[filled].sum())


def _part(name: str, column: Coded) -> str | None:
    if _share(column, rf"{SHEET_ORIGIN}|^\d\d?:\d\d|^0[.,]\d+$|(?i)^\d\d? ?[ap]m$"):
        return "clock"
    if _share(column, r"\d[-/. ]\w+[-/., ]+\d|^\d{5}(?:\d{3})?$|\w \d\d?, \d|\d日"):
        return "clock" if is_dotted_clock(name, column.labels.head(20).to_list()) else "date"
    if _share(column, r"(?i)^q0?\d$|quart"):
        return "quarter"
    if is_day_of_year(name):
        return "day of year"
    if role(name) in CALENDAR_PARTS:
        return role(name)
    return next((part for part in CALENDAR_PARTS if mentions(name, part)), None)


def _assign(parts: dict[str, Coded], time_format: str | None) -> dict[str, str]:
    """Which column holds which part: by content, by name, and then in the order year, month, day, hour."""
    found = {name: _part(name, part) for name, part in parts.items()}
    for name, part in parts.items():
        if found[name] is None:
            taken = set(found.values())
            if "date" in taken:
                found[name] = "clock" if _share(part, r"^\d{3,6}$") else "hour"
            elif "year" not in taken and _share(part, r"^\d{4}(?:\.0)?$"):
                found[name] = "year"
            elif time_format in WEEKS or (len(parts) == 2 and part.labels.str.contains(r"^[2-5]\d$").any()):
                found[name] = "week"
            else:
                found[name] = next((p for p in ("month", "day", "hour", "minute") if p not in taken), None)
    columns = {part: name for name, part in found.items() if part}
    within_year = columns.keys() & {"month", "week", "quarter", "day of year"}
    dated = "date" in columns or ("year" in columns and within_year)
    if len(columns) < len(parts) or not dated:
        raise MeanwatchError(
            f"{listing(list(parts))} do not make up a time. Name a date and a clock time, or a year with its "
            "month, week or quarter; or give --time-format for the columns joined by spaces."
        )
    return columns


def join_parts(parts: dict[str, Coded], time_format: str | None) -> tuple[Coded, Coded | None]:
    """One label for each distinct combination of the parts; and the zone of each label, if a part has it."""
    parts = dict(parts)
    by_pattern = time_format is not None and "%" in time_format
    zone = None
    for before, name in pairwise(list(parts)):
        if before in parts and _share(parts[name], "(?i)^[ap]m$"):
            codes, (clock, half_day) = combinations([parts[before], parts.pop(name)])
            parts[before] = Coded((clock + " " + half_day).str.strip_chars(), codes)
        elif any(map(is_zone, parts[name].labels.head(5))) and not re.search("%[zZ]", time_format or ""):
            zone = zone or name
    times = {name: part for name, part in parts.items() if name != zone}
    dated = any(_part(name, part) == "date" for name, part in times.items())
    columns = {} if (by_pattern and not dated) or len(times) == 1 else _assign(times, time_format)
    if "year" in columns:
        years = parts[columns["year"]]  # printed tables give the year only on its first row
        filled = np.where(years.matching("."), np.arange(len(years.codes)), 0)
        parts[columns["year"]] = Coded(years.labels, years.codes[np.maximum.accumulate(filled)])
    codes, labels = combinations(list(parts.values()))
    texts = dict(zip(parts, labels, strict=True))
    zones = code(texts.pop(zone)) if zone else None
    if not columns:
        return Coded(pl.select(pl.concat_str(list(texts.values()), separator=" ")).to_series(), codes), zones
    composed = _compose({part: texts[name] for part, name in columns.items()})
    return Coded(composed.fill_null("").str.strip_chars(), codes), zones


def _compose(texts: dict[str, pl.Series]) -> pl.Series:
    def number(part: str) -> pl.Series:
        return texts[part].str.replace(r"^(?:[^\d\s]+ ?)?(\d+)(?:\.0|\.? ?\D*)$", "$1")

    if "date" in texts:
        date = texts["date"].str.replace(r"[T ]00:00(?::00(?:\.0+)?)?$", "")
        serial = date.str.extract(r"^(\d{5})$").cast(pl.Int32)
        date = (serial - 25569).cast(pl.Date).cast(pl.String).zip_with(serial.is_not_null(), date)
    elif "day of year" in texts:
        ordinal = number("year") + "-" + number("day of year")
        date = ordinal.str.to_date("%Y-%j", strict=False).cast(pl.String)
    elif "week" in texts:
        date = number("year") + "-W" + number("week")
    elif "month" in texts and "day" in texts:
        date = number("year") + "-" + number("month") + "-" + number("day")
    elif "month" in texts:
        date = (number("year") + "-" + number("month")).str.replace(r"-(\d+)$", "M$1")
    else:
        date = number("year") + "-Q" + number("quarter").str.strip_prefix("0")
    if "clock" in texts:
        clock = texts["clock"].str.replace(SHEET_ORIGIN, "")
        fraction = clock.str.extract(r"^(0[.,]\d+)$").str.replace(",", ".").cast(pl.Float64)
        of_day = ((fraction * 86400).round().clip(0, 86399).cast(pl.Int64) * 10**9).cast(pl.Time)
        clock = of_day.cast(pl.String).zip_with(fraction.is_not_null(), clock)
        packed = clock.str.contains(r"^\d+$")
        width = 6 if clock.str.contains(r"^\d{5,6}$").any() else 4
        return date + " " + clock.str.zfill(width).zip_with(packed, clock)
    if "hour" in texts:
        date = date + " " + number("hour")
        for part in ("minute", "second"):
            if part in texts:
                date = date + ":" + number(part).str.zfill(2)
    return date
