"""Lengths and stretches of time, and holidays, as users write them: `1w`, `2020-05-20..2020-06-19`, `US`."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meanwatch._arrays import Ints
from meanwatch._errors import MeanwatchError
from meanwatch.series._clock import DAY, KINDS_IN_WORDS, SECOND, Clock, as_tick

YEAR = 365 * DAY + DAY // 4
EARLIEST = -(2**62)  # where a stretch with no FROM begins

_TICKS = {
    name: ticks
    for names, ticks in (
        ("ms millisecond", 1000),
        ("s sec second", SECOND),
        ("m min minute", 60 * SECOND),
        ("h hr hour", 3600 * SECOND),
        ("d day", DAY),
        ("w wk week", 7 * DAY),
    )
    for name in names.split()
}
_MONTHS = {"mo": 1, "month": 1, "q": 3, "quarter": 3, "y": 12, "yr": 12, "year": 12}
_PART = r"(\d+(?:\.\d+)?)\s*([A-Za-z]*)\s*"
_STRETCH = re.compile(r"(-?\d[\w:+. -]*)?\.\.\s*-?\d[\w:+. -]*")

_CODE = re.compile(r"([A-Za-z]{2,3})(?:[-_]([^./\\]+))?")
_EPOCH = date(1970, 1, 1)


@dataclass(frozen=True)
class Duration:
    """A length of time. With `months` it follows the calendar, and `ticks` is its average length."""

    text: str
    ticks: int
    months: int = 0
    has_unit: bool = True

    def check(self, flag: str, clock: Clock) -> None:
        """Refuse a unit where the times are plain numbers, and the lack of one where they are not."""
        if self.has_unit and not clock.is_calendar:
            raise MeanwatchError(
                f"{flag} {self.text} needs dates, but the times are {KINDS_IN_WORDS[clock.kind]}. "
                f"Name a date column with --time, or give {flag} a plain number."
            )
        if clock.is_calendar and not self.has_unit:
            raise MeanwatchError(
                f"{flag} {self.text} has no unit. Write {self.text}d, {self.text}h or the like."
            )


@lru_cache(maxsize=64)
def parse_duration(flag: str, text: str) -> Duration:
    """`30s`, `15m`, `1h30m`, `1d`, `2w`, `1mo`, `1q`, `5y`, or a plain number."""
    parts = re.findall(_PART, text) if re.fullmatch(f"(?:{_PART}){{1,4}}", text.strip()) else []
    ticks, months = 0.0, 0.0
    for amount, unit in parts:
        if unit == "M":
            raise MeanwatchError(f"{flag} {text} could be minutes or months. Write {amount}m or {amount}mo.")
        name = unit.lower() if unit.lower() in _TICKS else unit.lower().removesuffix("s")
        if name in _MONTHS:
            months += float(amount) * _MONTHS[name]
        elif name in _TICKS or (not unit and len(parts) == 1):
            ticks += float(amount) * _TICKS.get(name, SECOND)
        else:
            ticks = months = 0
            break
    total = round(ticks + months * YEAR / 12)
    if total <= 0:
        raise MeanwatchError(
            f"{flag} cannot be {text!r}. Give a length such as 30s, 15m, 1h, 1d, 1w, 1mo or 5y."
        )
    return Duration(text, total, int(months) if months.is_integer() and not ticks else 0, bool(parts[0][1]))


def in_words(ticks: float) -> str:
    """A length of time, rounded for a sentence: '2.7 years'."""
    hour, minute = 3600 * SECOND, 60 * SECOND
    units = ("year", YEAR), ("day", DAY), ("hour", hour), ("minute", minute), ("second", SECOND)
    name, size = next((unit for unit in units if ticks >= unit[1] * 0.999), units[-1])
    amount = ticks / size
    text = f"{amount:,.0f}" if amount >= 10 else f"{amount:.2g}"
    return f"{text} {name}{'' if text == '1' else 's'}"


@lru_cache(maxsize=64)
def parse_stretch(flag: str, text: str, clock: Clock) -> tuple[int, int]:
    """The first and last tick of `FROM..TO`. A day, week or month is included whole; FROM may be left out."""
    start, separator, end = (part.strip() for part in text.partition(".."))
    try:
        if not separator or not end:
            raise ValueError(text)
        first = _extent(start, clock)[0] if start else EARLIEST
        last = _extent(end, clock)[1]
    except (ValueError, OverflowError):
        example = (
            "2020-05-20..2020-06-19" if clock.is_calendar else "1..52, since the times are plain numbers"
        )
        raise MeanwatchError(f"{flag} cannot be {text!r}. Write FROM..TO, such as {example}.") from None
    if first > last:
        raise MeanwatchError(f"{flag} {text} ends before it starts. Put the earlier time first.")
    return first, last


def listed_lines(path: Path) -> dict[str, str]:
    """A file's entries, by place. A line without a digit is a header or blank, and `#` begins a comment."""
    content = path.read_bytes()
    lines = content.decode(json.detect_encoding(content), errors="replace").splitlines()
    entries = enumerate((line.partition("#")[0].strip() for line in lines), 1)
    return {f"{path}, line {number}": line for number, line in entries if re.search(r"\d", line)}


def stretches_in(flag: str, given: str, folder: Path = Path()) -> list[str]:
    """One `FROM..TO`, or those in the file of this name."""
    if _STRETCH.fullmatch(given.strip()):
        return [given.strip()]
    example = "FROM..TO, such as 2026-03-01..2026-03-02"
    if not os.path.isfile(path := folder / os.path.expanduser(given)):
        raise MeanwatchError(f"{flag} {given!r} is neither a file nor {example}.")
    for place, text in (entries := listed_lines(path)).items():
        if not _STRETCH.fullmatch(text):
            raise MeanwatchError(f"{place}: {text[:60]!r} is not {example}.")
    return list(entries.values())


def _extent(text: str, clock: Clock) -> tuple[int, int]:
    if not clock.is_calendar:
        return (round(float(text) * SECOND),) * 2
    start, end = _calendar_extent(text.upper())
    if clock.kind != "instant":
        start, end = start.replace(tzinfo=None), end.replace(tzinfo=None)
    ticks = np.array([as_tick(start)[0], as_tick(end)[0]])
    first, after = (ticks if start.tzinfo else clock.from_wall(ticks)).tolist()
    return first, after - 1


def _calendar_extent(text: str) -> tuple[datetime, datetime]:
    """The moment that the text names, and the first that it no longer covers."""
    if match := re.fullmatch(r"(\d{4})(?:-?Q([1-4])|[-M](\d\d))?", text):
        year, quarter, month = match.groups()
        first, length = (int(quarter) * 3 - 2, 3) if quarter else (int(month), 1) if month else (1, 12)
        years, months = divmod(first - 1 + length, 12)
        return datetime(int(year), first, 1), datetime(int(year) + years, months + 1, 1)
    moment = datetime.fromisoformat(text)
    if as_tick(text)[1].kind != "date":
        return moment, moment + timedelta.resolution
    return moment, moment + timedelta(days=7 if re.fullmatch(r"\d{4}-?W\d\d", text) else 1)


@dataclass(frozen=True)
class HolidayCalendar:
    """The public holidays of the country with this `code`, or else these `days` since 1970."""

    code: str | None = None
    days: tuple[int, ...] = ()

    @classmethod
    def of(cls, given: str | tuple[str, ...]) -> HolidayCalendar:
        """From a code such as `DE-BY`, the path of a file with a date on each line, or ISO dates."""
        if not isinstance(given, str):
            return cls(days=tuple(_day(text, "--holidays") for text in given))
        if Path(given).is_file():
            if not (lines := listed_lines(Path(given))):
                raise MeanwatchError(f"{given} holds no dates. Give one on each line, such as 2026-12-25.")
            return cls(days=tuple(_day(line, place) for place, line in lines.items()))
        try:
            _public_holidays(given, 2000)
        except NotImplementedError:
            raise MeanwatchError(
                f"--holidays {given!r} is neither a file nor a country's code. "
                "Give a code such as US, GB-SCT or DE-BY, or a file with a date on each line."
            ) from None
        return cls(given)

    @property
    def dates(self) -> tuple[str, ...]:
        """The `days` as ISO dates."""
        return tuple(str(np.datetime64(day, "D")) for day in sorted(set(self.days)))

    def covers(self, wall: Ints) -> NDArray[np.bool_]:
        """Whether each of these times on the wall clock is on a holiday."""
        days: Iterable[int] = self.days
        if self.code and len(wall):
            ends = np.array([wall.min(), wall.max()], "datetime64[us]")
            first, last = (ends.astype("datetime64[Y]").astype(int) + 1970).tolist()
            days = [day for year in range(first, last + 1) for day in _public_holidays(self.code, year)]
        return np.isin(wall // DAY, list(days))


@lru_cache(maxsize=1024)
def _public_holidays(code: str, year: int) -> tuple[int, ...]:
    import holidays

    if not (match := _CODE.fullmatch(code)):
        raise NotImplementedError(code)
    region = match[2] and (match[2].upper() if len(match[2]) <= 3 else match[2])
    found = holidays.country_holidays(match[1].upper(), subdiv=region, years=year)
    return tuple((day - _EPOCH).days for day in found)


def _day(text: str, place: str) -> int:
    found = re.search(r"(?<!\d)(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)", text)
    try:
        return (date(*map(int, found.groups() if found else (0, 0, 0))) - _EPOCH).days
    except ValueError:
        raise MeanwatchError(f"{place}: {text[:60]!r} is not a date. Write it as 2026-12-25.") from None
