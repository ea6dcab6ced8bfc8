"""What a source gives, and reading one on a thread, so that a watch carries on while its source hangs."""

import queue
from collections.abc import Generator
from contextlib import closing
from typing import NamedTuple, Protocol

from meanwatch.watching._progress import Batch, Progress
from meanwatch.watching._stopping import Stop, Stopped, started

_TIMEOUT = 0.2  # seconds


class Unavailable(NamedTuple):
    """A poll of the source failed, and it will be retried."""

    reason: str


class Pause:
    """The source has given nothing within the timeout."""


Poll = Batch | Unavailable | None


class Source(Protocol):
    """Where rows come from."""

    flags: dict[str, str]  # those that a later run must repeat

    def batches(self, progress: Progress, stop: Stop) -> Generator[Poll]:
        """What is new since `progress`, and None after each poll that found nothing more."""


def polls(source: Source, progress: Progress, stop: Stop) -> Generator[Poll | Pause]:
    """What the source gives. It reads on only once the last has been dealt with."""
    results: queue.SimpleQueue[Poll | BaseException] = queue.SimpleQueue()
    requests: queue.SimpleQueue[bool] = queue.SimpleQueue()

    def read() -> None:
        try:
            with closing(source.batches(progress, stop)) as batches:
                for result in batches:
                    results.put(result)
                    if not requests.get():
                        return
            results.put(Stopped())
        except BaseException as error:
            results.put(error)

    started(read)
    try:
        while not (stop.asked and stop.is_waiting):
            try:
                result = results.get(timeout=_TIMEOUT)
            except queue.Empty:
                yield Pause()
                continue
            if isinstance(result, Stopped):
                return
            if isinstance(result, BaseException):
                raise result
            yield result
            requests.put(True)
    finally:
        requests.put(False)
