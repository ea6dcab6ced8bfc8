"""A series' tests: their false-alarm rate, and what they report, against a baseline or a forecast."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from meanwatch.detection import PROMISES
from meanwatch.monitoring._settings import Settings
from meanwatch.stored import StoredStanding, built_from


def series_alphas(settings: Settings, spacings: Any, default: Any) -> Any:
    """The false-alarm rate that series with these spacings may spend; NaN if `alpha_refusal` applies."""
    alphas = np.full(np.shape(spacings), settings.alpha or default)
    if every := settings.duration("false_alarm_every"):
        alphas = np.divide(spacings, float(every.ticks))
    return np.where((alphas > 0) & (alphas < 1), alphas, math.nan) / (settings.planned_series or 1)


def alpha_refusal(settings: Settings) -> str:
    """Why a series can have no false-alarm rate."""
    return (
        f"--false-alarm-every {settings.false_alarm_every} needs observations at distinct times, closer "
        "together than that. Give a longer time, or use --alpha."
    )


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
        """From those of a `TEST` record, which has NaN for None."""
        numbers: list[Any] = [None if math.isnan(one) else one for one in fields]
        sign, promise, _, alpha, level, reference, threshold, cap, _ = numbers
        direction, promised = "up" if sign > 0 else "down", PROMISES[int(promise)]
        return cls(direction, rule, promised, alpha, level, reference, threshold, cap)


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
