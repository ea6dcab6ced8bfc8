"""The kinds of setting: what each accepts from a flag or a keyword, and the normal form that it keeps.

`meanwatch --help` loads this file, so it reaches numpy only when a value is checked.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import timedelta
from numbers import Integral, Number as AnyNumber
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar
from zoneinfo import ZoneInfo

from meanwatch import calibration, detection, series
from meanwatch._errors import MeanwatchError
from meanwatch._words import flag_name, one_of

Given = TypeVar("Given")
Normal = TypeVar("Normal")


class Setting(Generic[Given, Normal]):
    """A field of `Settings` that checks what it is given, and describes its own flag."""

    typed: ClassVar[Any] = str  # as the command line parses it
    takes_none: ClassVar[bool] = False  # otherwise None asks for the default

    def __init__(self, panel: str, placeholder: str | None, text: str, default: Any = None) -> None:
        self.panel, self.placeholder, self.text, self.default = panel, placeholder, text, default

    def __set_name__(self, _: type, name: str) -> None:
        self.name, self.flag = name, flag_name(name)

    if TYPE_CHECKING:  # without a getter, reading goes straight to the instance's own dict

        def __get__(self, settings: object, owner: type) -> Normal: ...

    def __set__(self, settings: Any, value: Given | None) -> None:
        if value is self or (value is None and not self.takes_none):
            vars(settings)[self.name] = self.default
            return
        try:
            vars(settings)[self.name] = self.normal(value)
        except MeanwatchError as error:
            raise MeanwatchError(str(error) if self.flag in str(error) else f"{self.flag}: {error}") from None
        vars(settings)["given"] = settings.given | {self.name}

    def normal(self, value: Any) -> Any:
        """The value in its normal form: text, unless a kind says otherwise."""
        return self._text(value)

    def spelt(self, value: Any) -> str:
        """A normal form as it would be typed after the flag."""
        if isinstance(value, tuple):
            return ", ".join(value)
        return "" if value is True else "none" if value is None else str(value)

    def _text(self, value: Any, wanted: str = "text") -> str:
        """Text, or a number that stands for it, as a column's name or a year may."""
        if isinstance(value, bool) or not isinstance(value, str | AnyNumber):
            raise MeanwatchError(f"{self.flag} takes {wanted}, not {value!r}.")
        return str(value)


Text = Setting[str, "str | None"]


class Choice(Setting[str, Normal]):
    """One of the words in its placeholder."""

    def normal(self, value: Any) -> Any:
        return one_of(self.flag, value, str(self.placeholder).split("|"))


class Switch(Setting[bool, bool]):
    typed = bool

    def normal(self, value: Any) -> bool:
        if hasattr(value, "__len__") or value not in (True, False):
            raise MeanwatchError(f"{self.flag} takes True or False, not {value!r}.")
        return bool(value)


class Number(Setting[float, "float | None"]):
    typed = float

    def normal(self, value: Any) -> float:
        return calibration.finite(self.flag, value)


class Size(Setting["str | float", "str | None"]):
    """A size in the data's units, or in percent."""

    def normal(self, value: Any) -> str:
        text = self._text(value, "a number, or one such as 5%").strip()
        with suppress(ValueError):
            if 0 <= (number := float(text.removesuffix("%"))) < math.inf:
                return f"{number:.15g}" + "%" * text.endswith("%")
        raise MeanwatchError(f"{self.flag} takes a size of 0 or more, such as 20 or 5%, not {value!r}.")


class Rate(Number):
    def normal(self, value: Any) -> float:
        return calibration.checked_alpha(value, self.flag)


class Count(Setting[int, Normal]):
    typed = int

    def __init__(self, *about: Any, least: int = 1, most: int = 10**15) -> None:
        super().__init__(*about)
        self.least, self.most = least, most

    def normal(self, value: Any) -> Any:
        whole = isinstance(value, Integral) and not isinstance(value, bool)
        if not whole or not self.least <= int(value) <= self.most:
            raise MeanwatchError(
                f"{self.flag} must be a whole number from {self.least} to {self.most:,}, not {value!r}."
            )
        return int(value)


class Columns(Setting["str | Sequence[str]", tuple[str, ...]]):
    typed = list[str]

    def normal(self, value: Any) -> tuple[str, ...]:
        return tuple(self._text(name, "column names") for name in _listed(value))


class Conditions(Setting["str | Sequence[str] | Mapping[str, Any]", tuple[tuple[str, str], ...]]):
    typed = list[str]

    def normal(self, value: Any) -> tuple[tuple[str, str], ...]:
        if isinstance(value, Mapping):
            return tuple(
                (str(column), str(one)) for column, wanted in value.items() for one in _listed(wanted)
            )
        items = value if hasattr(value, "__iter__") and not isinstance(value, str) else [value]
        pairs = [item.split("=", 1) if isinstance(item, str) else _listed(item) for item in items]
        for pair in pairs:
            if len(pair) != 2:
                raise MeanwatchError(f"{self.flag} {next(iter(pair), '')!r} has no '='. Write COLUMN=VALUE.")
        return tuple((str(column), str(text)) for column, text in pairs)

    def spelt(self, value: Any) -> str:
        return ", ".join(map("=".join, value))


class Table(Setting[Any, Any]):
    """A path or a frame."""

    typed = Path

    def normal(self, value: Any) -> Any:
        if isinstance(value, AnyNumber | list | tuple | dict):
            raise MeanwatchError(f"{self.flag} takes a path or a frame, not a {type(value).__name__}.")
        return value

    def spelt(self, value: Any) -> str:
        return "a frame" if hasattr(value, "columns") else str(value)


class Length(Setting["str | float | timedelta", "str | None"]):
    def normal(self, value: Any) -> str:
        text = f"{value.total_seconds():f}s" if isinstance(value, timedelta) else str(value)
        return series.parse_duration(self.flag, text).text


class Period(Length):
    """A length, or `none`."""

    def normal(self, value: Any) -> str:
        return "none" if str(value).lower() == "none" else super().normal(value)


class Lag(Length):
    """A length, which may be 0."""

    def normal(self, value: Any) -> str:
        return "0" if not value or re.fullmatch(r"[0.]+\s*[a-z]*", str(value)) else super().normal(value)


class Wait(Setting["int | str | timedelta", "int | str | None"]):
    """A number of observations, a length of time, or `never`."""

    def normal(self, value: Any) -> int | str:
        text = f"{value.total_seconds():f}s" if isinstance(value, timedelta) else str(value).strip().lower()
        if re.fullmatch(r"0*[1-9]\d{0,14}", text):
            return int(text)
        if text != "never" and not re.fullmatch(r"\d.*[a-z]", text):
            raise MeanwatchError(
                f"{self.flag} cannot be {value!r}. Give a count such as 30, a time such as 6h, or never."
            )
        given = value.strip() if isinstance(value, str) else text
        return text if text == "never" else series.parse_duration(self.flag, given).text


class Zone(Setting["str | ZoneInfo", "str | None"]):
    def normal(self, value: Any) -> str:
        return series.zone_name(value.key if isinstance(value, ZoneInfo) else self._text(value))


class Holidays(Setting["str | Path | Iterable[Any]", "str | tuple[str, ...] | None"]):
    """A country's code, a file's path, or dates."""

    def normal(self, value: Any) -> str | tuple[str, ...]:
        if isinstance(value, str | Path):
            return str(value)
        if not isinstance(value, Iterable):
            raise MeanwatchError(f"{self.flag} takes a country's code, a file or dates, not {value!r}.")
        return tuple(sorted({str(day)[:10] for day in value}))


class Span(Setting["str | tuple[Any, Any]", "str | None"]):
    def normal(self, value: Any) -> str:
        return _from_to(value)


class Spans(Setting["str | Path | tuple[Any, Any] | Sequence[Any]", tuple[str, ...]]):
    """Stretches of time. A file of them is read at once, so that copies need not reach it."""

    typed = list[str]

    def normal(self, value: Any) -> tuple[str, ...]:
        is_pair = isinstance(value, tuple) and len(value) == 2 and not isinstance(value[1], tuple | Path)
        given = [value] if is_pair and ".." not in str(value[1]) else _listed(value)
        return tuple(text for one in given for text in series.stretches_in(self.flag, _from_to(one)))


class Rows(Setting["int | str | tuple[int, int]", "tuple[int, int] | None"]):
    def normal(self, value: Any) -> tuple[int, int]:
        match = re.fullmatch(r"\s*(?:(\d{1,15})\s*\.\.\s*)?(\d{1,15})\s*", _from_to(value))
        first, last = (int(match[1] or 1), int(match[2])) if match else (0, 0)
        if not 1 <= first <= last:
            raise MeanwatchError(
                f"{self.flag} cannot be {value!r}. Give a count such as 100, or rows from 1 such as 121..151."
            )
        detection.check_length(last - first + 1)
        return first, last

    def spelt(self, value: Any) -> str:
        return _from_to(value)


class Limits(Setting["str | tuple[float | None, float | None]", "tuple[float, float] | None"]):
    """A pair, or the text `LO,HI` where either may be left out."""

    def normal(self, value: Any) -> tuple[float, float]:
        ends = [end.strip() or None for end in value.split(",")] if isinstance(value, str) else value
        return detection.checked_bounds(ends)

    def spelt(self, value: Any) -> str:
        return ",".join(map(str, value))


class Threshold(Setting["str | float", "str | float"]):
    def normal(self, value: Any) -> str | float:
        given = _number_or_word(value)
        rule = detection.checked_rule("mct", value if given is None else given, has_distribution=False)
        return float(given) if rule == "number" else rule


class Cap(Setting["str | float", "str | float | None"]):
    takes_none = True

    def normal(self, value: Any) -> str | float | None:
        return detection.checked_cap(_number_or_word(value))


def _listed(value: Any) -> Sequence[Any]:
    return value if isinstance(value, list | tuple) else [value]


def _from_to(value: Any) -> str:
    return "..".join("" if end is None else str(end) for end in _listed(value))


def _number_or_word(value: Any) -> Any:
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return None if value.lower() == "none" else value
