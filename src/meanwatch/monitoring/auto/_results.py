"""What a `Tracker` gives back. Times are ticks, and amounts are in the data's units."""

from dataclasses import dataclass

from meanwatch._arrays import Floats
from meanwatch.monitoring._event import Event

KINDS = ("alarm", "cleared", "accepted")
FAR = 4.0  # spreads


@dataclass(frozen=True)
class Trace:
    """A batch's forecasts and statistics, NaN where there are none, and its events in order."""

    expected: Floats
    spread: Floats
    up: Floats
    down: Floats
    events: list[Event]


@dataclass(frozen=True)
class Model:
    """What leads the panel.

    `trend` is for one observation; `expected` and `spread` are for the latest. `confirm` is about the fewest
    observations that now raise an alarm in each direction watched: more than was asked for, if outliers are
    common or alarms have lately cleared by themselves.
    """

    seasons: list[str]
    trend: float
    correlation: float
    expected: float
    spread: float
    confirm: dict[str, int]


@dataclass(frozen=True)
class Drift:
    """How far the level has come from `start` with no alarm.

    `start` is the mean over the first cycle, or 30 values, from `since`: the first time, or that of the
    latest change accepted. `spreads` measures the amount by the error of a forecast 30 observations ahead.
    """

    amount: float
    spreads: float
    start: float
    since: int

    @property
    def far(self) -> bool:
        """Whether the drift is worth a note: noise alone hardly ever gives this much."""
        return abs(self.spreads) >= FAR
