"""Checking settings: each kind from a flag or a keyword to its normal form, and then all of them together.

`meanwatch --help` loads this file, so it reaches numpy only when a value is checked.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import timedelta
from functools import partial
from numbers import Integral, Number
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar
from zoneinfo import ZoneInfo

from meanwatch import calibration, detection, series
from meanwatch._errors import MeanwatchError
from meanwatch._words import flag_name, one_of

Given = TypeVar("Given")
Normal = TypeVar("Normal")

_PAPER_RULES = ("small-gap", "moderate-gap", "tail-bound")
_ONLY_WITH_AUTO = ("accept_after", "holidays", "min_change", "recurring")
_NOT_WITH_AUTO = {
    "level": "what is expected moves, so no fixed level can stand beside it. Use --factor or --sigmas",
    "mean": "it learns what to expect from the data. Leave out --mean and --variance",
    "variance": "it learns the spread from the data. Leave out --mean and --variance",
    "threshold": "its threshold follows from the false-alarm rate. Use --alpha",
    "cap": "it limits what one value can do by itself. Use --confirm",
    "after_alarm": "its alarms last until they clear or are accepted. Use --accept-after",
}


class Setting(Generic[Given, Normal]):
    """A field of `Settings` that describes its own flag. Its `kind` is `one_of`, or a function below."""

    def __init__(self, panel: str, kind: Any, text: str, placeholder: str = "", default: Any = None) -> None:
        self.panel, self.text, self.placeholder = panel, text, placeholder or None
        self.typed = _TYPED.get(getattr(kind, "func", kind), str)
        self.default = {bool: False, list[str]: ()}.get(self.typed, default)
        self._normal = partial(one_of, allowed=placeholder.split("|")) if kind is one_of else kind

    def __set_name__(self, _: type, name: str) -> None:
        self.name, self.flag = name, flag_name(name)

    if TYPE_CHECKING:  # without a getter, reading goes straight to the instance's own dict

        def __get__(self, settings: object, owner: type) -> Normal: ...

    def __set__(self, settings: Any, value: Given | None) -> None:
        if value is self or (value is None and self._normal is not cap):  # None asks for the default
            vars(settings)[self.name] = self.default
            return
        try:
            vars(settings)[self.name] = self._normal(self.flag, value)
        except MeanwatchError as error:
            raise MeanwatchError(str(error) if self.flag in str(error) else f"{self.flag}: {error}") from None
        vars(settings)["given"] = settings.given | {self.name}

    def spelt(self, value: Any) -> str:
        """A normal form as it would be typed after the flag."""
        if hasattr(value, "columns"):
            return "a frame"
        if not isinstance(value, tuple):
            return "" if value is True else "none" if value is None else str(value)
        parts = map("=".join if self._normal is conditions else str, value)
        return {rows: "..", limits: ","}.get(self._normal, ", ").join(parts)


def text(flag: str, value: Any, wanted: str = "text") -> str:
    """Text, or a number that stands for it, as a column's name or a year may."""
    if isinstance(value, bool) or not isinstance(value, str | Number):
        raise MeanwatchError(f"{flag} takes {wanted}, not {value!r}.")
    return str(value)


def switch(flag: str, value: Any) -> bool:
    if hasattr(value, "__len__") or value not in (True, False):
        raise MeanwatchError(f"{flag} takes True or False, not {value!r}.")
    return bool(value)


def number(flag: str, value: Any) -> float:
    return calibration.finite(flag, value)


def size(flag: str, value: Any) -> str:
    """A size in the data's units, or in percent."""
    given = text(flag, value, "a number, or one such as 5%").strip()
    with suppress(ValueError):
        if 0 <= (amount := float(given.removesuffix("%"))) < math.inf:
            return f"{amount:.15g}" + "%" * given.endswith("%")
    raise MeanwatchError(f"{flag} takes a size of 0 or more, such as 20 or 5%, not {value!r}.")


def rate(flag: str, value: Any) -> float:
    return calibration.checked_alpha(value, flag)


def count(flag: str, value: Any, least: int = 1, most: int = 10**15) -> int:
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not whole or not least <= int(value) <= most:
        raise MeanwatchError(f"{flag} must be a whole number from {least} to {most:,}, not {value!r}.")
    return int(value)


def columns(flag: str, value: Any) -> tuple[str, ...]:
    return tuple(text(flag, name, "column names") for name in _listed(value))


def conditions(flag: str, value: Any) -> tuple[tuple[str, str], ...]:
    if isinstance(value, Mapping):
        return tuple((str(column), str(one)) for column, wanted in value.items() for one in _listed(wanted))
    items = value if hasattr(value, "__iter__") and not isinstance(value, str) else [value]
    pairs = [item.split("=", 1) if isinstance(item, str) else _listed(item) for item in items]
    for pair in pairs:
        if len(pair) != 2:
            raise MeanwatchError(f"{flag} {next(iter(pair), '')!r} has no '='. Write COLUMN=VALUE.")
    return tuple((str(column), str(wanted)) for column, wanted in pairs)


def table(flag: str, value: Any) -> Any:
    """A path or a frame."""
    if isinstance(value, Number | list | tuple | dict):
        raise MeanwatchError(f"{flag} takes a path or a frame, not a {type(value).__name__}.")
    return value


def length(flag: str, value: Any) -> str:
    given = f"{value.total_seconds():f}s" if isinstance(value, timedelta) else str(value)
    return series.parse_duration(flag, given).text


def period(flag: str, value: Any) -> str:
    """A length, or `none`."""
    return "none" if str(value).lower() == "none" else length(flag, value)


def lag(flag: str, value: Any) -> str:
    """A length, which may be 0."""
    return "0" if not value or re.fullmatch(r"[0.]+\s*[a-z]*", str(value)) else length(flag, value)


def wait(flag: str, value: Any) -> int | str:
    """A number of observations, a length of time, or `never`."""
    word = f"{value.total_seconds():f}s" if isinstance(value, timedelta) else str(value).strip().lower()
    if re.fullmatch(r"0*[1-9]\d{0,14}", word):
        return int(word)
    if word != "never" and not re.fullmatch(r"\d.*[a-z]", word):
        raise MeanwatchError(
            f"{flag} cannot be {value!r}. Give a count such as 30, a time such as 6h, or never."
        )
    return word if word == "never" else length(flag, value.strip() if isinstance(value, str) else word)


def zone(flag: str, value: Any) -> str:
    return series.zone_name(value.key if isinstance(value, ZoneInfo) else text(flag, value))


def holidays(flag: str, value: Any) -> str | tuple[str, ...]:
    """A country's code, a file's path, or dates."""
    if isinstance(value, str | Path):
        return str(value)
    if not isinstance(value, Iterable):
        raise MeanwatchError(f"{flag} takes a country's code, a file or dates, not {value!r}.")
    return tuple(sorted({str(day)[:10] for day in value}))


def span(flag: str, value: Any) -> str:
    return "..".join("" if end is None else str(end) for end in _listed(value))


def spans(flag: str, value: Any) -> tuple[str, ...]:
    """Stretches of time. A file of them is read at once, so that copies need not reach it."""
    is_pair = isinstance(value, tuple) and len(value) == 2 and not isinstance(value[1], tuple | Path)
    given = [value] if is_pair and ".." not in str(value[1]) else _listed(value)
    return tuple(stretch for one in given for stretch in series.stretches_in(flag, span(flag, one)))


def rows(flag: str, value: Any) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(?:(\d{1,15})\s*\.\.\s*)?(\d{1,15})\s*", span(flag, value))
    first, last = (int(match[1] or 1), int(match[2])) if match else (0, 0)
    if not 1 <= first <= last:
        raise MeanwatchError(
            f"{flag} cannot be {value!r}. Give a count such as 100, or rows from 1 such as 121..151."
        )
    detection.check_length(last - first + 1)
    return first, last


def limits(flag: str, value: Any) -> tuple[float, float]:
    """A pair, or the text `LO,HI` where either may be left out."""
    ends = [end.strip() or None for end in value.split(",")] if isinstance(value, str) else value
    return detection.checked_bounds(ends)


def threshold(flag: str, value: Any) -> str | float:
    given = _number_or_word(value)
    rule = detection.checked_rule("mct", value if given is None else given, has_distribution=False)
    return float(given) if rule == "number" else rule


def cap(flag: str, value: Any) -> str | float | None:
    return detection.checked_cap(_number_or_word(value))


# As the command line parses each kind, if not as text.
_TYPED: dict[Any, Any] = {switch: bool, number: float, rate: float, count: int, table: Path}
_TYPED |= dict.fromkeys((columns, conditions, spans), list[str])


def _listed(value: Any) -> Sequence[Any]:
    return value if isinstance(value, list | tuple) else [value]


def _number_or_word(value: Any) -> Any:
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return None if value.lower() == "none" else value


def check_conflicts(settings: Any) -> None:
    """Raise an error that names the first conflict in `Settings`, which runs this as it is made."""
    if settings.auto:
        _check_auto(settings)
    elif needless := [name for name in _ONLY_WITH_AUTO if name in settings.given]:
        raise MeanwatchError(f"{flag_name(needless[0])} is for --auto. Add that, or leave this out.")
    if settings.within and not settings.together:
        raise MeanwatchError("--within is for --together. Add that, or name the column with --by.")
    _at_most_one(settings, "level", "factor", "sigmas")
    _at_most_one(settings, "alpha", "false_alarm_every")
    _at_most_one(settings, "baseline", "baseline_rows", "mean")
    _at_most_one(settings, "season", "mean")
    if (settings.mean is None) != (settings.variance is None):
        raise MeanwatchError("a stated baseline needs both --mean and --variance. Give both, or neither.")
    if settings.join is not None and settings.per is None:
        raise MeanwatchError("--join supplies the column for --per. Name that column with --per.")
    if settings.planned_series is not None and not settings.shared_budget:
        raise MeanwatchError("--planned-series says how to divide a shared budget. Add --shared-budget.")
    if settings.after_alarm == "relearn" and (settings.level is not None or settings.stated):
        raise MeanwatchError(
            "--after-alarm relearn needs a fitted baseline and a level relative to it. "
            "Use --factor or --sigmas, without --level or --mean."
        )
    if settings.factor == 1 or settings.sigmas == 0:
        raise MeanwatchError(
            "that puts the level at the baseline mean, so there is no change to watch for. "
            "Give a --factor other than 1, or --sigmas other than 0."
        )
    if settings.direction == "both" and (isinstance(settings.cap, float) or settings.factor == 0):
        raise MeanwatchError(
            f"{'--factor 0' if settings.factor == 0 else 'a number for --cap'} suits one direction only. "
            "Choose --direction up or down."
        )
    if settings.confirm and not settings.ladder_confirm:
        raise MeanwatchError("--confirm is for the ladder. Add --method ladder, or --auto.")
    if settings.ladder_confirm and (isinstance(settings.cap, float) or settings.threshold in _PAPER_RULES):
        flag = "--cap" if isinstance(settings.cap, float) else f"--threshold {settings.threshold}"
        raise MeanwatchError(f"{flag} is for the Mean-Change Test. Leave it out, or leave out --method.")


def _check_auto(settings: Any) -> None:
    for name, reason in _NOT_WITH_AUTO.items():
        if name in settings.given:
            raise MeanwatchError(f"{flag_name(name)} does not go with --auto: {reason}, or leave out --auto.")
    if settings.method == "mct":
        raise MeanwatchError("--auto always runs the ladder. Leave out --method, or leave out --auto.")
    if settings.factor is not None and settings.factor <= 0:
        raise MeanwatchError("with --auto, --factor must be above 0. For a fall to a half, give 0.5.")


def _at_most_one(settings: Any, *names: str) -> None:
    given = [flag_name(name) for name in names if getattr(settings, name) is not None]
    if len(given) > 1:
        raise MeanwatchError(f"{' and '.join(given)} cannot be used together. Keep one.")
