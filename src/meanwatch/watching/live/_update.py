"""The pass over a source that brings a series its rows, and what those rows did."""

from dataclasses import dataclass, field
from typing import NamedTuple

from meanwatch.monitoring import Event, Outcome


class Reading(NamedTuple):
    """One pass over a source from its start: a new file, or a new run on stdin.

    `overlaps` says whether it goes over ground that an earlier one covered, where the source can tell.
    """

    number: int = 0
    overlaps: bool | None = None


@dataclass
class Update:
    """What one batch did."""

    events: list[Event] = field(default_factory=list)
    outcomes: list[Outcome] = field(default_factory=list)
    returned: list[str] = field(default_factory=list)  # directions whose restarted alarms have ended
    new: int = 0
    late: int = 0
    revised: int = 0
    refused: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    reason: str | None = None  # why it has just been found that it cannot be tested
    restarted: bool = False  # its times were wrong, and under `auto` its alarms are gone
