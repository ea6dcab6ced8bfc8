"""Real time: the clock, lengths of it in flags, and pauses between tries."""

import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar

from meanwatch.series import Clock, parse_duration

# A test can replace the clock for a watch, and for the threads that it starts.
TIME_SOURCE: ContextVar[Callable[[], float] | None] = ContextVar("time_source", default=None)


def unix_time() -> float:
    """Seconds since 1970."""
    return (TIME_SOURCE.get() or time.time)()


def ticks_of(flag: str, text: str) -> int:
    """A length of time, which must have a unit."""
    duration = parse_duration(flag, text)
    duration.check(flag, Clock("instant"))
    return duration.ticks


def pauses(first: float, longest: float) -> Iterator[float]:
    """Seconds to wait after each failure: twice as long each time, up to `longest`."""
    while True:
        yield first
        first = min(2 * first, longest)
