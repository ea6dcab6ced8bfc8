"""What a source hands over, what is remembered of it as a whole, and reading it on a thread."""

import queue
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from meanwatch._errors import MeanwatchError
from meanwatch.series import KINDS_IN_WORDS, Clock, Tidy, wider_clock
from meanwatch.stored import StoredProgress, built_from
from meanwatch.watching._real_time import Stop, Stopped, started

Position = dict[str, Any]
_TIMEOUT = 0.2  # seconds


class Reading(NamedTuple):
    """One pass over a source from its start: a new file, or a new run on stdin.

    `overlaps` says whether it goes over ground that an earlier one covered, where the source can tell.
    """

    number: int = 0
    overlaps: bool | None = None


@dataclass(frozen=True)
class Batch:
    """Rows, if any, and the source's `position` once they are taken."""

    tidy: Tidy | None
    position: Position
    reading: Reading = field(default_factory=Reading)
    keys: list[dict[str, str]] | None = None  # where the series do not all have the same key columns
    earliest: int | None = None  # set while more of a backlog is to come: the first time in all of it
    provisional: bool = False  # a last line that may be half-written
    retracts: bool = False  # these rows start with the provisional line, read again
    complete: bool = False  # no further rows of its latest time are to come
    divisible: bool = False  # its series may be committed apart, as `position` is no place to resume from


@built_from(StoredProgress)
@dataclass
class Progress:
    """How far the source has been read. Times are ticks of `clock`, but `checked` is Unix time."""

    position: Position = field(default_factory=dict)
    clock: Clock | None = None
    value_name: str = "value"
    key_columns: list[str] = field(default_factory=list)
    replay: int | None = None  # the latest reading that was seen to go over old ground
    first: int | None = None
    latest: int | None = None
    reached: int | None = None  # the latest time that holds for every series
    spacing: int = 0
    checked: float | None = None
    turned_away: int = 0  # rows of series beyond `most_series`
    most_series: int = 0

    def check_columns(self, tidy: Tidy) -> None:
        """Refuse a table whose columns were guessed otherwise than at first."""
        if self.latest is None:
            self.value_name, self.key_columns = tidy.value_name, list(tidy.key_columns)
        elif (tidy.value_name, sorted(tidy.key_columns)) != (self.value_name, sorted(self.key_columns)):
            then, now = (
                f'"{value}" by {", ".join(keys) or "no key"}'
                for value, keys in ((self.value_name, self.key_columns), (tidy.value_name, tidy.key_columns))
            )
            raise MeanwatchError(
                f"the source now reads as {now}, but the state was made with {then}. "
                "Check the file, or name a new --state and pass --value and --by."
            )

    def merge_clock(self, tidy: Tidy) -> Clock:
        """Take in what these rows show of the clock. Times up to `latest` keep the offsets they had."""
        old, new = self.clock, tidy.clock
        if old is None or self.latest is None or (new.zone and not old.zone and old.kind == new.kind):
            self.clock = new
        elif old.kind != new.kind and {old.kind, new.kind} != {"date", "local"}:
            raise MeanwatchError(
                f"the source now has {KINDS_IN_WORDS[new.kind]}, but the state was made with "
                f"{KINDS_IN_WORDS[old.kind]}. Give it times of the same kind, or name a new --state."
            )
        elif len(later := tidy.times[tidy.times > self.latest]) or old.kind != new.kind:
            self.clock = wider_clock(old, new, int(later.min(initial=2**62)))
        assert self.clock is not None
        return self.clock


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
    """On a thread, so that a watch carries on if it hangs. It reads on only once the last is dealt with."""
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
