"""The pass over a source that brings series their rows, and what those rows did."""

from dataclasses import dataclass, field
from typing import NamedTuple

from meanwatch._arrays import Ints
from meanwatch.monitoring import Event, Outcome, States


class Reading(NamedTuple):
    """One pass over a source from its start: a new file, or a new run on stdin.

    `overlaps` says whether it goes over ground that an earlier one covered, where the source can tell.
    """

    number: int = 0
    overlaps: bool | None = None


@dataclass
class Update:
    """What one batch did. Series are known by their places."""

    new: int = 0  # rows
    events: dict[int, list[Event]] = field(default_factory=dict)
    outcomes: list[tuple[Outcome, Ints]] = field(default_factory=list)  # with each series' alarms on after it
    returned: list[tuple[int, str]] = field(default_factory=list)  # directions that have come back
    late: dict[int, int] = field(default_factory=dict)
    revised: dict[int, int] = field(default_factory=dict)
    unrelated: dict[int, int] = field(default_factory=dict)  # rows that came after their time was tested
    notes: dict[int, list[str]] = field(default_factory=dict)
    reasons: dict[int, str] = field(default_factory=dict)  # why one turns out to be untestable
    restarted: set[int] = field(default_factory=set)  # their times were wrong

    def note(self, place: int, *notes: str) -> None:
        """Add remarks on a series."""
        self.notes.setdefault(place, []).extend(notes)

    def restart(self, states: States, place: int, why: str) -> None:
        """Make a series forget what rests on its times. A test against a baseline does not, and goes on."""
        states.forget_times(place)
        self.restarted.add(place)
        self.note(place, f"It starts again: {why}.")
