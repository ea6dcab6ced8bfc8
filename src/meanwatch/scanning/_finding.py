"""What a scan found of one series, as the reports and frames read it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch.monitoring import Test, Tests
from meanwatch.series import Clock


class TestedRows(NamedTuple):
    """Rows that the same tests took, from position `start` of the series: each one's statistic."""

    tests: Tests
    start: int
    statistics: list[Floats]
    forecast: tuple[Floats, Floats] | None  # under `auto`, the expected values and their spreads


@dataclass
class Episode:
    """One alarm. Its means run from its onset to its clearing or acceptance, or to the end of the data."""

    design: Test
    time: int
    onset: int
    mean: float
    expected: float
    note: str | None = None
    cleared: int | None = None
    accepted: int | None = None
    recurring: bool = False
    incident: str | None = None  # under `together`

    @property
    def ended(self) -> int | None:
        """When it stopped being on."""
        return self.cleared if self.accepted is None else self.accepted


def latest_alarm(alarms: list[Episode]) -> Episode:
    """The newest alarm that is on; else one that was accepted since and still stands; else the newest."""

    def rank(alarm: Episode) -> tuple[bool, bool, int]:
        stands = alarm.cleared is None and alarm.accepted is not None and alarm.accepted >= alarms[-1].time
        return alarm.ended is None, stands, alarm.time

    return max(alarms, key=rank)


@dataclass
class Finding:
    """One series. `baselines` has its baseline and tests, and more of them only under `relearn`.

    Its rows, and what was `tested` of them, are there only if the scan was traced.
    """

    key: tuple[str, ...]
    status: str  # alarm (on now), shifted (accepted, and not gone back), recovered, quiet or skipped
    reason: str | None = None
    observations: int = 0
    baselines: list[Tests] = field(default_factory=list)
    alarms: list[Episode] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    times: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    values: Floats = field(default_factory=lambda: np.empty(0))  # as tested: prepared, with no season
    tested: list[TestedRows] = field(default_factory=list)
    last: int | None = None  # the time of its latest value
    silent: bool = False
    missing: int = 0
    doubt: str | None = None  # why its status may look better than it is

    @property
    def latest_alarm(self) -> Episode | None:
        """The one that its status rests on."""
        return latest_alarm(self.alarms) if self.alarms else None

    @property
    def designs(self) -> list[Test]:
        """Every design that ran."""
        return [design for tests in self.baselines for design in tests.designs]

    def trace(self, direction: str) -> tuple[Floats, Floats]:
        """The statistic and the threshold at every row; NaN where that direction was not being tested."""
        statistic, threshold = np.full((2, len(self.times)), np.nan)
        for part in self.tested:
            for design, values in zip(part.tests.designs, part.statistics, strict=True):
                if design.direction == direction:
                    rows = slice(part.start, part.start + len(values))
                    statistic[rows], threshold[rows] = values, design.threshold
        return statistic, threshold

    def forecast(self) -> tuple[Floats, Floats]:
        """The expected value and its spread at every row; NaN where there was no forecast."""
        both = np.full((2, len(self.times)), np.nan)
        for part in self.tested:
            if part.forecast:
                both[:, part.start :] = part.forecast
        return both[0], both[1]


TEST_KEYS = Test._fields
MODEL_KEYS = ("seasons", "trend", "correlation", "expected", "spread")


def tests_data(tests: Tests | None, clock: Clock) -> dict[str, Any]:
    """A baseline and its tests, under the keys of `scan --format json`."""
    if tests is None:
        return {"baseline": None, "tests": []}
    baseline = {"from": clock.or_none(tests.first), "to": clock.or_none(tests.last), "count": tests.count}
    sides = zip(tests.designs, tests.statistics, strict=True)
    return {
        "baseline": baseline | {"mean": tests.mean, "variance": tests.variance},
        "tests": [design._asdict() | {"statistic": statistic} for design, statistic in sides],
    }


def model_data(tests: Tests | None) -> dict[str, Any] | None:
    """What the forecast rests on, under the keys of `scan --format json`; None without `auto`."""
    return tests.model._asdict() if tests and tests.model else None
