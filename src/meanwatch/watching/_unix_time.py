"""The real clock, which a test can replace for a watch and the threads that it starts."""

import time
from collections.abc import Callable
from contextvars import ContextVar

TIME_SOURCE: ContextVar[Callable[[], float] | None] = ContextVar("time_source", default=None)


def unix_time() -> float:
    """Seconds since 1970."""
    return (TIME_SOURCE.get() or time.time)()
