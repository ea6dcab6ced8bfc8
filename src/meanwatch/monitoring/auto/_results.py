"""What a `Tracker` gives back. Times are ticks, and amounts are in the data's units."""

from dataclasses import dataclass
from typing import Literal

from meanwatch._arrays import Floats

Kind = Literal["alarm", "cleared", "accepted"]
KINDS: tuple[Kind, ...] = ("alarm", "cleared", "accepted")
FAR = 4.0  # spreads


@dataclass(frozen=True)
class Change:
    """An alarm was raised, cleared or accepted.

    An alarm is known by `direction` and `raised`. `mean` and `expected` cover the rows from its onset to
    this one, or to its acceptance. `unlearnt_season` names a season of which two cycles had not been seen
    by its onset.
    """

    kind: Kind
    row: int
    time: int
    direction: str
    raised: int
    onset: int
    value: float
    statistic: float
    mean: float
    expected: float
    unlearnt_season: str | None = None


@dataclass(frozen=True)
class Trace:
    """A batch's forecasts and statistics, NaN where there are none, and its changes in order."""

    expected: Floats
    spread: Floats
    up: Floats
    down: Floats
    changes: list[Change]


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
