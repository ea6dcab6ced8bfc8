"""Single times as Python has them, to ticks and back."""

import math
from datetime import UTC, date, datetime, timedelta
from numbers import Real
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from meanwatch._errors import MeanwatchError
from meanwatch.series._clock import DAY, SECOND, Clock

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
        try:
            return kind.fromisoformat(text)
        except ValueError:
            continue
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


def as_moment(tick: int, clock: Clock) -> Any:
    """A tick as a date, a datetime or a number."""
    if clock.zone:
        return (_EPOCH + tick * _TICK).replace(tzinfo=UTC).astimezone(ZoneInfo(clock.zone))
    label = clock.label(tick)
    return _parsed(label) if isinstance(label, str) else label
