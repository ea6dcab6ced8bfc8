"""Reading old rows, whose alarms may be over or known already. docs/how-to/run.md has the rules.

In any replay pagers wait for its end. In a rebuild every event of a test waits, as those up to the time
`until` were told under the earlier settings.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from meanwatch._errors import MeanwatchError
from meanwatch.series import as_tick
from meanwatch.stored import StoredReplay, built_from
from meanwatch.watching._events import OPENING, Record, alert_of, only_restarts


def tick_of(label: Any) -> int | None:
    """The time that an event's label stands for."""
    try:
        return as_tick(label)[0]
    except MeanwatchError:
        return None


def is_after(label: Any, other: Any) -> bool:
    """False too if one is a date and the other a number."""
    ticks = tick_of(label), tick_of(other)
    same_kind = isinstance(label, str) == isinstance(other, str)
    return same_kind and ticks[0] is not None and ticks[1] is not None and ticks[0] > ticks[1]


@built_from(StoredReplay)
@dataclass
class Replay:
    """`accepted` holds earlier acceptances, `on` the events of alarms on at `until`, and `later` the rest."""

    rebuilds: bool = False
    until: Any = None
    accepted: list[Record] = field(default_factory=list)
    on: dict[str, list[Record]] = field(default_factory=dict)
    later: list[Record] = field(default_factory=list)

    def hold_back(self, records: Sequence[Record]) -> list[Record]:
        """Keep the events that wait for the end of the replay, and give the others."""
        others = []
        for record in records:
            if not (self.rebuilds and record["direction"] and record.get("cause") in (None, "restart")):
                others.append(record)
            elif is_after(record["time"], self.until):
                self.later.append(record)
            elif record["event"] in OPENING:
                self.on[alert_of(record)] = [record]
            elif only_restarts(record) or record["event"] == "incident_grew":
                self.on.get(alert_of(record), []).append(record)
            else:
                self.on.pop(alert_of(record), None)
        return others
