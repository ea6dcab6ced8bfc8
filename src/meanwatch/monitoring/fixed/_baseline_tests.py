"""One baseline, and the test of each direction that runs against it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._errors import MeanwatchError
from meanwatch.detection import (
    Baseline,
    Design,
    accepted_range,
    check_length,
    count_size,
    fit_values,
    moved_to,
    start,
    wild_positions,
    with_step,
)
from meanwatch.forecasting import FEWEST_PERIODS, FixedSeason, periods_covered
from meanwatch.monitoring._designs import design_sides
from meanwatch.monitoring._event import AutoDesign, Event, Standing
from meanwatch.monitoring._settings import Settings
from meanwatch.monitoring._window import Window
from meanwatch.monitoring.fixed._flaws import CLIMBING, CLIMBS, KINDS, flaw_notes, flaws_of
from meanwatch.monitoring.fixed._guards import Guard
from meanwatch.monitoring.fixed._side import Side
from meanwatch.preparing import only_climbs, uneven_hint
from meanwatch.series import Clock
from meanwatch.stored import StoredTests, built_from


@built_from(StoredTests)
@dataclass
class BaselineTests:
    """A baseline, as reported, and its tests. `first`, `last` and `count` are None for a stated one."""

    first: int | None
    last: int | None
    count: int | None
    mean: float
    variance: float
    spacing: float | None
    sides: list[Side]
    season: FixedSeason | None
    notes: list[str]
    flaw: str | None = None  # what the baseline holds: a "step", a "trend" or a "season"
    _plain: tuple[float, float] | None = field(default=None, init=False, compare=False, repr=False)
    model = None

    @classmethod
    def fit(cls, window: Window, settings: Settings, clock: Clock) -> BaselineTests:
        """Fit to a complete window, or take the stated baseline, and design the tests."""
        baseline, season, flaw, notes = settings.stated, None, None, list[str]()
        extent: tuple[int | None, ...] = (None, None, None)
        if baseline is None:
            baseline, season, flaw, notes = _fit_baseline(window, settings, clock)
            extent = window.times.item(0), window.times.item(-1), baseline.count
        spacing = window.spacing
        designs, remarks = design_sides(baseline, settings, spacing)
        if flaw:
            designs = [replace(one, promise=None) if one.promise == "estimated" else one for one in designs]
        mode = "restart" if settings.after_alarm == "relearn" else settings.after_alarm
        sides = [Side(start(design, mode)) for design in designs]
        first, last, count = extent
        known = spacing if spacing > 0 else None
        return cls(
            first, last, count, baseline.mean, baseline.variance, known, sides, season, remarks + notes, flaw
        )

    def moved_to(self, mean: float, variance: float, settings: Settings) -> BaselineTests:
        """Tests like these about another mean, from 0 and with no promise."""
        baseline = self.sides[0].method.design.baseline
        assert baseline is not None
        designs, _ = design_sides(moved_to(baseline, mean, variance), settings, self.spacing or math.nan)
        sides = [Side(start(replace(one, promise=None), self.sides[0].method.after_alarm)) for one in designs]
        note = "No promise for now: this level was accepted by hand, and a baseline is being learnt there."
        return replace(self, mean=mean, variance=variance, sides=sides, notes=[note], flaw=None)

    @property
    def is_flat(self) -> bool:
        """Whether it was fitted to values that were all alike."""
        return self.count is not None and self.variance == 0

    @property
    def designs(self) -> Sequence[Design | AutoDesign]:
        """The test of each direction watched."""
        return [side.method.design for side in self.sides]

    @property
    def statistics(self) -> list[float]:
        """Each test's latest statistic."""
        return [side.method.statistic for side in self.sides]

    @property
    def standing(self) -> list[Standing]:
        """The alarms that are on."""
        return [
            Standing(side.method.design.direction, side.onset, side.mean, self.mean)
            for side in self.sides
            if side.method.alarming and side.onset is not None
        ]

    def remarks(self, clock: Clock) -> list[str]:
        """What was noticed of the baseline and its tests."""
        return self.notes

    @property
    def bounds(self) -> tuple[float, float]:
        """The limits of the values that are tested, which a season widens."""
        baseline = self.sides[0].method.design.baseline
        assert baseline is not None
        return baseline.bounds

    def plain_range(self, settings: Settings) -> tuple[float, float]:
        """The values that need only `Side.update`: within the bounds, and of no concern to a guard."""
        if self._plain is None:
            low, high = accepted_range(settings.limits)
            for guard in (Guard.of(side.method.design, settings, None) for side in self.sides):
                low, high = (
                    (max(low, guard.floor), high) if guard.sign > 0 else (low, min(high, -guard.floor))
                )
            self._plain = (math.inf, -math.inf) if self.season or self.is_flat else (low, high)
        return self._plain

    def feed(self, times: Ints, values: Floats, settings: Settings) -> tuple[list[Floats], list[Event]]:
        """Each side's statistic and the events in order; under `relearn`, only up to the first alarm."""
        statistics, events = [], []
        taken, stop_at_alarm = len(values), settings.after_alarm == "relearn"
        for side in self.sides:
            guard = Guard.of(side.method.design, settings, self.mean if self.is_flat else None)
            statistic, found = side.feed(times[:taken], values[:taken], stop_at_alarm, self.mean, guard)
            statistics.append(statistic)
            events += found
            taken = len(statistic)
        events.sort(key=lambda placed: placed[0])
        return [statistic[:taken] for statistic in statistics], [event for at, event in events if at < taken]


def _fit_baseline(
    window: Window, settings: Settings, clock: Clock
) -> tuple[Baseline, FixedSeason | None, str | None, list[str]]:
    """The baseline of a complete window, its pattern, its flaw and remarks."""
    times, values, (low, high), season, notes = window.times, window.values, settings.limits, None, []
    check_length(len(values))
    if settings.fixed_season:
        season, times, values = fit_season(window, settings, clock)
        low, high = low - float(np.nanmax(season.pattern)), high - float(np.nanmin(season.pattern))
        low, high = math.nextafter(low, -math.inf), math.nextafter(high, math.inf)
    baseline = fit_values(values, (low, high), count_size(window.values, window.divisors))
    if settings.level is None and not (settings.factor and baseline.mean):
        baseline = with_step(baseline)
    if len(wild := wild_positions(baseline, values)):
        named = ", ".join(str(clock.label(time)) for time in times[wild[:5]].tolist())
        named += f" and {len(wild) - 5:,} more" * (len(wild) > 5)
        notes.append(f"Wild values in the baseline, at {'row ' * (clock.kind == 'row')}{named}.")
        assert baseline._sample is not None
        values = np.clip(values, baseline._sample.lowest, baseline._sample.highest)
    fit = np.array([[baseline.mean], [baseline.variance], [baseline.correlation]])
    (flaw,) = flaws_of(values[None], times[None], fit, clock, seasons=season is None)
    notes += flaw_notes(flaw, clock)
    if baseline.correlation > CLIMBING and not settings.cumulative and only_climbs(values):
        notes.append(CLIMBS)
    return baseline, season, KINDS[flaw["kind"]], notes + uneven_hint(window.divisors)


def fit_season(window: Window, settings: Settings, clock: Clock) -> tuple[FixedSeason, Ints, Floats]:
    """The pattern of a complete window, and the times and values that its baseline is fitted to."""
    period = settings.fixed_season
    assert period is not None
    covered = periods_covered(window.times, period)
    if covered < FEWEST_PERIODS:
        raise MeanwatchError(
            f"the baseline is too short for --season {period.text}: needs {FEWEST_PERIODS} periods, "
            f"has {math.floor(covered * 10) / 10:g}. Give it more rows."
        )
    return FixedSeason.fit(window.times, window.values, period, clock)
