"""What a source gives, and reading one on a thread, so that a watch stays awake while its source hangs."""

import queue
from collections.abc import Generator
from contextlib import closing
from enum import Enum
from typing import NamedTuple, Protocol

from meanwatch.watching._progress import Batch, Progress
from meanwatch.watching._stopping import Stop, Stopped, started

_TICK = 0.2  # seconds


class Trouble(NamedTuple):
    """A look at the source failed, and it will try again."""

    reason: str


class Pause(Enum):
    """The source has said nothing for a moment."""

    PAUSE = 0


Look = Batch | Trouble | None


class Source(Protocol):
    """Where rows come from."""

    flags: dict[str, str]  # those that a later run must repeat

    def batches(self, progress: Progress, stop: Stop) -> Generator[Look]:
        """What is new since `progress`, and None after each look that found nothing more."""


def looks(source: Source, progress: Progress, stop: Stop) -> Generator[Look | Pause]:
    """What the source gives. It reads on only once the last has been dealt with."""
    given: queue.SimpleQueue[Look | BaseException] = queue.SimpleQueue()
    wanted: queue.SimpleQueue[bool] = queue.SimpleQueue()

    def read() -> None:
        try:
            with closing(source.batches(progress, stop)) as batches:
                for look in batches:
                    given.put(look)
                    if not wanted.get():
                        return
            given.put(Stopped())
        except BaseException as error:
            given.put(error)

    started(read)
    try:
        while not (stop.asked and stop.is_waiting):
            try:
                look = given.get(timeout=_TICK)
            except queue.Empty:
                yield Pause.PAUSE
                continue
            if isinstance(look, Stopped):
                return
            if isinstance(look, BaseException):
                raise look
            yield look
            wanted.put(True)
    finally:
        wanted.put(False)
