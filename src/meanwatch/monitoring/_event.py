"""What a series' tests report, whether they run against a fixed baseline or a forecast."""

from dataclasses import dataclass
from typing import NamedTuple

from meanwatch.detection import PROMISES
from meanwatch.stored import StoredStanding, built_from


class Test(NamedTuple):
    """One direction's test, with the fields of a `Design` that reports show."""

    direction: str
    rule: str
    promise: str | None
    alpha: float
    level: float | None
    reference: float | None
    threshold: float
    cap: float | None

    @classmethod
    def of(cls, fields: tuple[float, ...], rule: str) -> "Test":
        """From those of a `TEST` record."""
        sign, promise, _, alpha, level, reference, threshold, cap, _ = fields
        direction, promised = "up" if sign > 0 else "down", PROMISES[int(promise)]
        return cls(direction, rule, promised, alpha, known(level), known(reference), threshold, known(cap))


def known(number: float) -> float | None:
    """None in place of NaN."""
    return number if number == number else None


class Event(NamedTuple):
    """An alarm being raised, cleared or accepted.

    `mean` is the data's and `expected` the forecast's or the baseline's, from the onset up to and including
    `time`. Under `auto` several alarms of one direction may be on, and `raised` tells them apart.
    """

    kind: str  # "alarm", "cleared" or "accepted"
    time: int
    onset: int
    mean: float
    value: float
    statistic: float
    design: Test
    expected: float
    raised: int | None = None
    note: str | None = None
    variance: float = 0.0  # the baseline's
    recurring: bool = False


@built_from(StoredStanding)
@dataclass(frozen=True)
class Standing:
    """An alarm that has not cleared. Its means run from its onset to now, or to when it was `accepted`."""

    direction: str
    onset: int
    mean: float
    expected: float
    raised: int | None = None
    accepted: int | None = None


class AutoDesign:
    """What old pickles have in place of a `Test` under `auto`."""

    level = None
