"""What a scan found of one series, as the reports and frames read it."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch.detection import Design
from meanwatch.monitoring import AutoDesign, TestedRows, Tests
from meanwatch.series import Clock


@dataclass
class Episode:
    """One alarm. Its means run from its onset to its clearing or acceptance, or to the end of the data."""

    design: Design | AutoDesign
    time: int
    onset: int
    mean: float
    expected: float
    note: str | None = None
    cleared: int | None = None
    accepted: int | None = None

    @property
    def ended(self) -> int | None:
        """When it stopped being on."""
        return self.cleared if self.accepted is None else self.accepted


@dataclass
class Finding:
    """One series. `baselines` has its baseline and tests, and more of them only under `relearn`."""

    key: tuple[str, ...]
    reason: str | None = None
    observations: int = 0
    baselines: list[Tests] = field(default_factory=list)
    alarms: list[Episode] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    times: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    values: Floats = field(default_factory=lambda: np.empty(0))  # as tested: prepared, with no season
    tested: list[TestedRows] = field(default_factory=list)
    last: int | None = None  # the time of its latest value
    due: float = math.inf  # the time by which another would be expected
    reach: int | None = None  # the latest time that it vouches for
    silent: bool = False
    missing: int = 0
    doubt: str | None = None  # as `SeriesMonitor.doubt`

    @property
    def status(self) -> str:
        """`alarm` (on now), `shifted` (accepted, and not gone back), `recovered`, `quiet` or `skipped`."""
        if self.reason is not None:
            return "skipped"
        alarm = self.latest_alarm
        if alarm is None:
            return "quiet"
        return "alarm" if alarm.ended is None else "shifted" if alarm.cleared is None else "recovered"

    @property
    def latest_alarm(self) -> Episode | None:
        """The newest alarm that is on; else one that was accepted since and still stands; else the newest."""
        if not self.alarms:
            return None
        newest = self.alarms[-1].time

        def rank(alarm: Episode) -> tuple[bool, bool, int]:
            stands = alarm.cleared is None and alarm.accepted is not None and alarm.accepted >= newest
            return alarm.ended is None, stands, alarm.time

        return max(self.alarms, key=rank)

    @property
    def designs(self) -> list[Design | AutoDesign]:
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


TEST_KEYS = ("direction", "rule", "promise", "alpha", "level", "reference", "threshold", "cap")
MODEL_KEYS = ("seasons", "trend", "correlation", "expected", "spread")


def tests_data(tests: Tests | None, clock: Clock) -> dict[str, Any]:
    """A baseline and its tests, under the keys of `scan --format json`."""
    if tests is None:
        return {"baseline": None, "tests": []}
    first, last = clock.or_none(tests.first), clock.or_none(tests.last)
    return {
        "baseline": {
            "from": first,
            "to": last,
            "count": tests.count,
            "mean": tests.mean,
            "variance": tests.variance,
        },
        "tests": [
            {name: getattr(design, name) for name in TEST_KEYS} | {"statistic": statistic}
            for design, statistic in zip(tests.designs, tests.statistics, strict=True)
        ],
    }


def model_data(tests: Tests | None) -> dict[str, Any] | None:
    """What the forecast rests on, under the keys of `scan --format json`; None without `auto`."""
    model = tests.model if tests else None
    return {name: getattr(model, name) for name in MODEL_KEYS} if model else None
