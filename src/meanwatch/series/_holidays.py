"""Which days are holidays: by a country's calendar, or by a list of dates."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meanwatch._arrays import Ints
from meanwatch._errors import MeanwatchError
from meanwatch.series._clock import DAY
from meanwatch.series._spans import listed_lines

_CODE = re.compile(r"([A-Za-z]{2,3})(?:[-_]([^./\\]+))?")
_EPOCH = date(1970, 1, 1)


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
