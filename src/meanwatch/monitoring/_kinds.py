"""The two kinds of test, against a fixed baseline and against a forecast, and what each must do."""

from functools import cache
from importlib import import_module
from typing import Any, Protocol, cast

from meanwatch._arrays import Ints
from meanwatch.monitoring._batch import Batch
from meanwatch.monitoring._event import Event, Standing
from meanwatch.monitoring._settings import Settings
from meanwatch.monitoring.state._records import Record
from meanwatch.monitoring.state._states import States
from meanwatch.series import Clock, Stacked


class Kind(Protocol):
    """The functions of `fixed/_tests.py` and of `auto/_tests.py`."""

    def learn(
        self, states: States, held: Stacked, complete: Any, clock: Clock, peers: Stacked | None
    ) -> tuple[Any, Any]:
        """Learn from these windows. Gives which need not hold their values, and which began to test."""

    def run(self, states: States, batch: Batch) -> None:
        """Call the kernel once."""

    def event_notes(self, states: States, places: Ints, events: Record, clock: Clock) -> list[str | None]:
        """The note of each `EVENT`."""

    def review(self, states: States, batch: Batch, events: dict[int, list[Event]]) -> None:
        """Update what is remembered beside the columns, once a batch has been taken."""

    def open_alarms(self, states: States, place: int) -> list[Standing]:
        """The alarms that are on, the oldest first."""

    def accept(self, states: States, place: int, present: list[float]) -> None:
        """Take the level of the alarms that are on as normal. `present` are the latest values since then."""

    def describe(self, states: States, places: Ints, models: Record) -> None:
        """Fill in what each forecast rests on."""

    def remarks(self, states: States, places: Ints, clock: Clock) -> dict[int, list[str]]:
        """What was noticed of the running tests of these series, by place."""


def kind_of_tests(settings: Settings) -> Kind:
    """The kind that these settings ask for. The other is not imported."""
    return _kind("auto" if settings.auto else "fixed")


@cache
def _kind(package: str) -> Kind:
    return cast(Kind, import_module(f"meanwatch.monitoring.{package}._tests"))
