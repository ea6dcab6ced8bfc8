"""What a scan found, as the reports and frames read it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch.detection._design import Design
from meanwatch.scanning._monitor import Stretch
from meanwatch.scanning._settings import Settings
from meanwatch.scanning._stage import Stage
from meanwatch.tables._clock import Clock


@dataclass
class Episode:
    """One alarm. `mean` is the data's, from its onset to its clearing (included) or the end of the data."""

    design: Design
    time: int
    onset: int
    cleared: int | None
    mean: float
    baseline_mean: float


@dataclass
class Finding:
    """One series. `stages` has its baseline and tests, and more of them only under `relearn`."""

    key: tuple[str, ...]
    reason: str | None = None
    observations: int = 0
    stages: list[Stage] = field(default_factory=list)
    alarms: list[Episode] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    times: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    values: Floats = field(default_factory=lambda: np.empty(0))  # as tested: prepared, with no season
    stretches: list[Stretch] = field(default_factory=list)

    @property
    def status(self) -> str:
        """`alarm` (on now), `recovered`, `quiet` or `skipped`."""
        if self.reason is not None:
            return "skipped"
        if any(alarm.cleared is None for alarm in self.alarms):
            return "alarm"
        return "recovered" if self.alarms else "quiet"

    @property
    def designs(self) -> list[Design]:
        """Every design that ran."""
        return [side.detector.design for stage in self.stages for side in stage.sides]

    def trace(self, direction: str) -> tuple[Floats, Floats]:
        """The statistic and the threshold at every row; NaN where that direction was not being tested."""
        statistic, threshold = np.full((2, len(self.times)), np.nan)
        for stretch in self.stretches:
            for side, values in zip(stretch.stage.sides, stretch.statistics, strict=True):
                if side.detector.design.direction == direction:
                    rows = slice(stretch.start, stretch.start + len(values))
                    statistic[rows], threshold[rows] = values, side.detector.design.threshold
        return statistic, threshold


@dataclass(frozen=True)
class Findings:
    """Every series of a table. Times are ticks of `clock`."""

    key_columns: tuple[str, ...]
    value_name: str
    clock: Clock
    settings: Settings
    series: list[Finding]
    notes: list[str]

    def key(self, finding: Finding) -> dict[str, str]:
        """A series' key, by column."""
        return dict(zip(self.key_columns, finding.key, strict=True))

    def name(self, finding: Finding) -> str:
        """What to call a series in a sentence or a title."""
        return ", ".join(part for part in finding.key if part) or (
            "(empty)" if finding.key else self.value_name
        )


def stage_data(stage: Stage, clock: Clock) -> dict[str, Any]:
    """A baseline and its tests, under the keys of `scan --format json`."""
    tests = []
    for side in stage.sides:
        design = side.detector.design
        names = ("direction", "rule", "promise", "alpha", "level", "reference", "threshold", "cap")
        tests.append({name: getattr(design, name) for name in names} | {"statistic": side.detector.statistic})
    first, last = (None if tick is None else clock.label(tick) for tick in (stage.first, stage.last))
    baseline = {
        "from": first,
        "to": last,
        "count": stage.count,
        "mean": stage.mean,
        "variance": stage.variance,
    }
    return {"baseline": baseline, "tests": tests}
