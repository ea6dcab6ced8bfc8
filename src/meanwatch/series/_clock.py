"""What a table's times mean, and how they convert to and from text and Python's own times.

Every time is an integer count of ticks, a million to the unit: microseconds since 1970 for dates and
times (UTC where the offset is known), and millionths for row numbers and other plain numbers.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone
from difflib import get_close_matches
from functools import cached_property, lru_cache
from numbers import Real
from typing import Any, Literal
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import polars as pl

from meanwatch._arrays import Ints
from meanwatch._errors import MeanwatchError
from meanwatch.stored import StoredClock, built_from

SECOND = 1_000_000
DAY = 86_400 * SECOND

ClockKind = Literal["row", "number", "date", "local", "instant"]
KINDS_IN_WORDS = {
    "row": "row numbers",
    "number": "plain numbers",
    "date": "dates",
    "local": "times without a UTC offset",
    "instant": "times with a UTC offset",
}

_EPOCH = datetime(1970, 1, 1)
_TICK = timedelta(microseconds=1)
_MOST_OFFSETS = 2000


@built_from(StoredClock)
@dataclass(frozen=True)
class Clock:
    """The kind of a time column and, for instants, the wall clock that its writer used.

    That wall clock is a named `zone`, or else `offsets`: pairs of the tick from which an offset holds and
    that offset in seconds, in order (the first also holds for all earlier times). With neither it is UTC.
    """

    kind: ClockKind
    offsets: tuple[tuple[int, int], ...] = ()
    zone: str | None = None

    @property
    def is_calendar(self) -> bool:
        """Whether these are dates and times, not plain numbers."""
        return self.kind not in ("row", "number")

    @cached_property
    def _changes(self) -> tuple[Ints, Ints]:
        table = np.array(self.offsets, dtype=np.int64)
        return table[1:, 0], table[:, 1] * SECOND

    def to_wall(self, ticks: Ints) -> Ints:
        """What the wall clock showed at these times."""
        if self.zone:
            wall = self.column(ticks).dt.replace_time_zone(None)
            return wall.cast(pl.Int64).to_numpy()
        if self.offsets:
            starts, shifts = self._changes
            return ticks + shifts[np.searchsorted(starts, ticks, side="right")]
        return ticks

    def from_wall(self, wall: Ints) -> Ints:
        """The times at which the wall clock showed this; the earlier one if it did so twice."""
        if not (self.zone or self.offsets):
            return wall
        before = wall - (self.to_wall(wall - DAY) - (wall - DAY))
        after = wall - (self.to_wall(wall + DAY) - (wall + DAY))
        return np.where((self.to_wall(before) != wall) & (self.to_wall(after) == wall), after, before)

    def label(self, tick: int) -> str | int | float:
        """One time as JSON gives it: ISO 8601, or a plain number."""
        moment = as_moment(tick, self)
        return moment.isoformat() if isinstance(moment, date) else moment

    def or_none(self, tick: int | None) -> str | int | float | None:
        """The `label` of a time that may be absent."""
        return None if tick is None else self.label(tick)

    def labels(self, ticks: Ints) -> pl.Series:
        """Many times as text, each as `label` gives it."""
        distinct, positions = np.unique(ticks, return_inverse=True)
        if not self.is_calendar:
            return pl.Series([str(self.label(t)) for t in distinct.tolist()], dtype=pl.String)[positions]
        wall = self.to_wall(distinct)
        pattern = "%Y-%m-%d" if self.kind == "date" else "%Y-%m-%dT%H:%M:%S%.6f"
        text = pl.Series(wall).cast(pl.Datetime("us")).dt.strftime(pattern).str.strip_suffix(".000000")
        if self.kind == "instant":
            shifts, which = np.unique(wall - distinct, return_inverse=True)
            zones = [timezone(timedelta(microseconds=shift)) for shift in shifts.tolist()]
            suffixes = [_EPOCH.replace(tzinfo=zone).isoformat()[19:] for zone in zones]
            text = text + pl.Series(suffixes, dtype=pl.String)[which]
        return text[positions]

    def column(self, ticks: Ints | pl.Series, whole: bool = True) -> pl.Series:
        """Times as a typed column. Plain numbers are integers if `whole` allows it and all of them are."""
        series = pl.Series(ticks, dtype=pl.Int64)
        if not self.is_calendar:
            return series // SECOND if whole and (series % SECOND == 0).all() else series / SECOND
        if self.kind == "instant":
            return series.cast(pl.Datetime("us", "UTC")).dt.convert_time_zone(self.zone or "UTC")
        moments = series.cast(pl.Datetime("us"))
        return moments.dt.date() if self.kind == "date" else moments


def as_moment(tick: int, clock: Clock) -> date | datetime | int | float:
    """A tick as a date, a datetime or a number."""
    if not clock.is_calendar:
        return tick // SECOND if tick % SECOND == 0 else tick / SECOND
    moment = _EPOCH + timedelta(microseconds=tick)
    if clock.kind != "instant":
        return moment.date() if clock.kind == "date" else moment
    if clock.zone:
        return moment.replace(tzinfo=UTC).astimezone(ZoneInfo(clock.zone))
    shift = timedelta(microseconds=int(clock.to_wall(np.array([tick]))[0]) - tick)
    return (moment + shift).replace(tzinfo=timezone(shift))


def as_tick(time: Any) -> tuple[int, Clock]:
    """A date, a datetime, ISO 8601 text or a number as a tick, with the clock that it is on."""
    moment = time
    if isinstance(time, np.datetime64):
        moment = time.item() if time.dtype == "datetime64[D]" else time.astype("datetime64[us]").item()
    elif isinstance(time, str):
        moment = _parsed(time.strip())
    if isinstance(moment, datetime) and moment == moment:
        wall = (moment.replace(tzinfo=None) - _EPOCH) // _TICK
        if (offset := moment.utcoffset()) is None:
            return wall, Clock("local")
        tick, zone = wall - offset // _TICK, getattr(moment.tzinfo, "key", None)
        offsets = ((tick, round(offset.total_seconds())),) if offset and not zone else ()
        return tick, Clock("instant", offsets, zone)
    if type(moment) is date:
        return (moment - _EPOCH.date()).days * DAY, Clock("date")
    if isinstance(moment, Real) and math.isfinite(number := float(moment)) and abs(number) < 1e12:
        return round(number * SECOND), Clock("instant" if 1e9 <= number < 1e10 else "number")
    raise MeanwatchError(
        f"{time!r} is not a time. Give a date, a datetime, ISO 8601 text, or a number such as Unix seconds."
    )


def _parsed(text: str) -> date | datetime | None:
    for kind in (date, datetime):
        with suppress(ValueError):
            return kind.fromisoformat(text)
    return None


def wider_clock(old: Clock, new: Clock, tick: int) -> Clock:
    """A clock for earlier times, with their offsets, and for those of the clock `new` from `tick` on."""
    if {old.kind, new.kind} == {"date", "local"}:
        return Clock("local")
    if old.kind != new.kind:
        raise MeanwatchError(
            f"the times were {KINDS_IN_WORDS[old.kind]}, and are now {KINDS_IN_WORDS[new.kind]}. "
            "Give times of one kind."
        )
    if old.zone or new.zone or not (old.offsets or new.offsets):
        return old
    before, after = old.offsets or ((tick - 1, 0),), new.offsets or ((tick, 0),)
    at_tick = [after[0][1], *(offset for start, offset in after if start <= tick)][-1]
    offsets = [before[0], *(pair for pair in before[1:] if pair[0] < tick)]
    for pair in ((tick, at_tick), *(pair for pair in after if pair[0] > tick)):
        if pair[1] != offsets[-1][1]:
            offsets.append(pair)
    return Clock(old.kind, tuple(offsets[-_MOST_OFFSETS:]))


@lru_cache(maxsize=16)
def zone_name(text: str) -> str:
    """A time zone's name as the IANA database spells it."""
    names = {name.lower(): name for name in available_timezones()}
    if text.lower() in names:
        return names[text.lower()]
    cities = {name.rpartition("/")[2]: name for name in sorted(names)}
    nearest = get_close_matches(text.lower().rpartition("/")[2], cities, n=1)
    example = names[cities[nearest[0]]] if nearest else "Europe/Berlin"
    raise MeanwatchError(f"there is no time zone {text!r}. Give a name such as {example}.")
