"""The user's choices. Each is declared here and nowhere else: flags, keywords and help all follow from it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import timedelta
from functools import cached_property, partial
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from meanwatch import detection, preparing, reading, series
from meanwatch._errors import MeanwatchError
from meanwatch._words import flag_name, one_of
from meanwatch.monitoring import _setting as kind
from meanwatch.monitoring._setting import Setting, check_conflicts
from meanwatch.stored import STORED_DEFAULTS

# Each of these makes a setting in one panel of `--help`.
_PANELS: Any = (partial(Setting, name) for name in ("Reading", "Preparing", "Auto", "Baseline", "Testing"))
READING, PREPARING, AUTO, BASELINE, TESTING = _PANELS

# What the commoner settings take, and what they then hold.
Text = Setting[str, str | None]
Word = Setting[str, str]
Switch = Setting[bool, bool]
Number = Setting[float, float | None]
Count = Setting[int, int | None]
Columns = Setting[str | Sequence[str], tuple[str, ...]]
Length = Setting[str | float | timedelta, str | None]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The choices, checked once and carried alike to `scan`, `watch`, Spark and river."""

    time: Columns = READING(
        kind.columns, "The time column; repeat for a date and a time. Detected if unambiguous.", "COL"
    )
    value: Columns = READING(kind.columns, "The column to watch; may repeat. Detected if unambiguous.", "COL")
    by: Columns = READING(kind.columns, "A column that tells the series apart; may repeat.", "COL")
    where: Setting[str | Sequence[str] | Mapping[str, Any], tuple[tuple[str, str], ...]] = READING(
        kind.conditions, "Keep only these rows; may repeat.", "COL=VALUE"
    )
    sheet: Text = READING(kind.text, "The sheet of a workbook, or the file in a zip.", "NAME")
    encoding: Text = READING(kind.text, "The file's encoding, such as cp1252 or shift_jis.", "NAME")
    delimiter: Text = READING(
        kind.text, "What separates the fields: one character, tab, space or none.", "MARK"
    )
    header_row: Count = READING(partial(kind.count, least=0), "The header's line, from 1; 0 for none.", "N")
    decimal: Text = READING(kind.text, "The decimal mark: a point or a comma.", "MARK")
    time_format: Text = READING(
        kind.text, "A pattern such as %d/%m/%Y, or iso-week, cdc-week, epoch-ms.", "FORMAT"
    )

    every: Length = PREPARING(kind.length, "One observation a period: 5m, 1h, 1d, 1w, 1mo.", "PERIOD")
    aggregate: Text = PREPARING(
        one_of, "How to combine the rows of a period, or of one time.", "sum|mean|count"
    )
    cumulative: Switch = PREPARING(kind.switch, "The values are running totals: take differences.")
    per: Text = PREPARING(kind.text, "Divide by this column.", "COL")
    join: Setting[Any, Any] = PREPARING(
        kind.table, "A second table that holds the --per column, matched on the key.", "FILE"
    )
    smooth: Setting[int, int] = PREPARING(
        partial(kind.count, most=100_000), "Take the mean of the last N observations.", "N", 1
    )
    season: Length = PREPARING(
        kind.period,
        "Remove a pattern of this period: 1d, 1w, 1y. With --auto: try it too, or none.",
        "PERIOD",
    )
    ignore: Setting[str | Path | Sequence[Any], tuple[str, ...]] = PREPARING(
        kind.spans, "Times neither to test nor to learn; may repeat.", "FROM..TO|FILE"
    )
    timezone: Setting[str | ZoneInfo, str | None] = PREPARING(
        kind.zone, "The clock that seasons and days follow, such as Europe/Berlin.", "NAME"
    )

    auto: Switch = AUTO(kind.switch, "Learn seasons, trend and spread, and test against a forecast.")
    together: Switch = AUTO(
        kind.switch, "Test the series as one table, and report one incident for each cause. Implies --auto."
    )
    within: Text = AUTO(
        kind.text, "With --together: each value of this key column is a table of its own.", "COL"
    )
    accept_after: Setting[int | str | timedelta, int | str | None] = AUTO(
        kind.wait, "When a lasting change becomes the norm. Default: 30 values and 6 hours.", "N|TIME|never"
    )
    holidays: Setting[str | Path | Iterable[Any], str | tuple[str, ...] | None] = AUTO(
        kind.holidays, "A country such as US or DE-BY, or a file of dates.", "CODE|FILE"
    )
    min_change: Setting[str | float, str | None] = AUTO(
        kind.size, "No alarm while the estimated change is smaller than this.", "X|X%"
    )
    recurring: Word = AUTO(
        one_of,
        "Whether an alarm like those that lately came and went notifies, or fails.",
        "tell|skip",
        "tell",
    )

    baseline: Setting[str | tuple[Any, Any], str | None] = BASELINE(
        kind.span, "The times at which all was normal, both ends included.", "FROM..TO"
    )
    baseline_rows: Setting[int | str | tuple[int, int], tuple[int, int] | None] = BASELINE(
        kind.rows, "The baseline as row numbers, from 1.", "N|A..B"
    )
    mean: Number = BASELINE(kind.number, "A stated baseline mean, in place of a fitted one.", "X")
    variance: Number = BASELINE(kind.number, "The variance that goes with --mean.", "X")
    bounds: Setting[str | tuple[float | None, float | None], tuple[float, float] | None] = BASELINE(
        kind.limits, "Limits that no value can pass; either may be left out.", "LO,HI"
    )

    level: Number = TESTING(
        kind.number, "The mean that you care about. Default: 1σ away, or as far as the baseline needs.", "X"
    )
    factor: Number = TESTING(kind.number, "The level, as a multiple of the baseline mean.", "F")
    sigmas: Number = TESTING(kind.number, "The level, in standard deviations from the baseline mean.", "S")
    direction: Text = TESTING(
        one_of, "Default: the side that the level is on, else up. With --auto: both.", "up|down|both"
    )
    alpha: Number = TESTING(kind.rate, "False alarms per observation. Default: 0.001.", "A")
    false_alarm_every: Length = TESTING(
        kind.length, "The mean time between false alarms, such as 5y.", "TIME"
    )
    shared_budget: Switch = TESTING(kind.switch, "Apply the false-alarm rate to the whole table.")
    planned_series: Count = TESTING(kind.count, "How many series share the budget.", "N")
    method: Text = TESTING(
        one_of, "mct, a CUSUM (default); or ladder, for changes of any size.", "mct|ladder"
    )
    confirm: Count = TESTING(
        partial(kind.count, most=10_000),
        "With --auto or the ladder, about how many values an alarm needs. Default: 3.",
        "N",
    )
    lag: Length = TESTING(
        kind.lag,
        "Wait this long before testing a row, as it may be revised. With Prometheus, default 30s.",
        "TIME",
    )
    threshold: Setting[str | float, str | float] = TESTING(
        kind.threshold,
        "guaranteed (default), small-gap, moderate-gap, tail-bound, or a number.",
        "RULE",
        "guaranteed",
    )
    cap: Setting[str | float, str | float | None] = TESTING(
        kind.cap, "Treat values beyond X as X, to limit outliers. Default: auto.", "auto|none|X", "auto"
    )
    after_alarm: Word = TESTING(
        one_of, "What an alarm does to the test. Default: hold.", "hold|continue|restart|relearn", "hold"
    )

    # Not settings, so not annotated: the names that the user gave, and the defaults that None stands for.
    given = frozenset[str]()
    implied_alpha = 0.001
    implied_confirm = 3
    implied_rows = 120  # of a live series' baseline
    implied_auto_rows = 50
    implied_auto_every, implied_least_alpha = "90d", 1e-6
    implied_accept_rows, implied_accept_time = 30, "6h"

    @classmethod
    def of(cls, **given: Any) -> Settings:
        """Settings from keywords or flags. None means the default, except that `cap=None` is no cap."""
        for name in given:
            one_of("a keyword", name, SETTINGS)
        return cls(**given)

    def changed(self, **normal_forms: Any) -> Settings:
        """A copy with these values, which count as given but are not checked again."""
        kept = {name: getattr(self, name) for name in (*STORED_DEFAULTS, *SETTINGS, "given")}
        kept |= {"calendar": self.calendar} if "calendar" in vars(self) else {}
        other = object.__new__(Settings)
        vars(other).update(kept | {"given": self.given | normal_forms.keys()} | normal_forms)
        return other

    def pinned(self) -> Settings:
        """With the defaults of the stored formats, so that a new default cannot change a watch under way."""
        defaults = {name: old for name, old in STORED_DEFAULTS.items() if name not in self.given}
        return self.changed(**defaults, given=self.given)

    def differences(self) -> dict[str, Any]:
        """The settings that differ from the defaults of the stored formats."""
        pairs = ((name, getattr(self, name), STORED_DEFAULTS[name]) for name in SETTINGS)
        return {name: new for name, new, old in pairs if new is not old and (old is None or new != old)}

    def as_data(self) -> dict[str, Any]:
        """The `differences` as JSON data, which `of` takes."""
        chosen = self.differences()
        if self.bounds:  # JSON has no infinity
            chosen["bounds"] = ",".join("" if math.isinf(end) else repr(end) for end in self.bounds)
        return chosen

    def flags(self) -> dict[str, str]:
        """The `differences` as they would be typed: {'--factor': '3.3'}."""
        return {SETTINGS[name].flag: SETTINGS[name].spelt(new) for name, new in self.differences().items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An old pickle lacks the settings that came after it."""
        vars(self).update({name: STORED_DEFAULTS[name] for name in SETTINGS} | state)

    def __post_init__(self) -> None:
        if self.together:
            vars(self).update(auto=True, given=self.given | {"auto"})
        if self.within and self.by and self.within not in self.by:
            vars(self)["by"] = (self.within, *self.by)
        check_conflicts(self)
        _ = self.stated  # checks the mean, the variance and the bounds against each other

    def check_clock(self, clock: series.Clock) -> None:
        """Refuse lengths and stretches of time that do not suit the table's times."""
        for name in ("every", "season", "false_alarm_every", "accept_after", "lag"):
            if duration := self.duration(name):
                duration.check(flag_name(name), clock)
        for name in ("timezone", "holidays"):
            if getattr(self, name) and not clock.is_calendar:
                raise MeanwatchError(f"{flag_name(name)} needs dates. Name a date column with --time.")
        if self.duration("lag") and clock.kind == "row":
            raise MeanwatchError(
                "--lag needs times, to tell which rows are new. Name their column with --time."
            )
        _ = self.calendar
        for text in self.ignore:
            series.parse_stretch("--ignore", text, clock)
        if self.baseline:
            series.parse_stretch("--baseline", self.baseline, self.preparation.clock(clock))

    def duration(self, name: str) -> series.Duration | None:
        """The length of time that the setting `name` gives, if it gives one."""
        text = getattr(self, name)
        is_length = isinstance(text, str) and text not in ("none", "never", "0")
        return series.parse_duration(flag_name(name), text) if is_length else None

    @property
    def fixed_season(self) -> series.Duration | None:
        """The period whose pattern is learnt from the baseline and removed."""
        return None if self.auto or not self.season else self.duration("season")

    @property
    def default_rows(self) -> int:
        """How many values a live series learns from, if the user names no baseline."""
        return self.implied_auto_rows if self.auto else self.implied_rows

    def settled_until(self, own: int | None, source: int | None) -> float:
        """The latest time that `--lag` lets through, given the latest of a series and of its whole source.

        A series waits twice as long by the source's time, since the others may have been revised before it.
        """
        lag = self.duration("lag")
        if lag is None:
            return math.inf
        if self.together and source is not None:  # a time's rows are tested together, or not at all
            return source - lag.ticks
        waits = ((own, 1), (source, 1 if self.aggregate == "count" else 2))
        return max((time - lags * lag.ticks for time, lags in waits if time is not None), default=-math.inf)

    def zoned(self, clock: series.Clock) -> series.Clock:
        """The clock on which a table's times of day are read and shown. Without an offset they are UTC."""
        timed = self.timezone and clock.kind in ("local", "instant")
        return series.Clock("instant", zone=self.timezone) if timed else clock

    @cached_property
    def calendar(self) -> series.HolidayCalendar | None:
        """The holidays. A file of them is read once, so that copies need not reach it."""
        return series.HolidayCalendar.of(self.holidays) if self.holidays else None

    @property
    def ladder_confirm(self) -> int | None:
        """`confirm` with its default filled in; None unless the ladder runs."""
        return self.confirm or self.implied_confirm if self.method == "ladder" or self.auto else None

    @cached_property
    def read_options(self) -> reading.ReadOptions:
        """The part that says how to read the table."""
        return reading.ReadOptions(
            **{field.name: getattr(self, field.name) for field in fields(reading.ReadOptions)}
        )

    @cached_property
    def preparation(self) -> preparing.Preparation:
        """The part that says how to prepare each series."""
        every = self.duration("every")
        return preparing.Preparation(every, self.aggregate, self.cumulative, self.smooth, self.ignore)

    @cached_property
    def prepares(self) -> bool:
        """Whether any of those flags needs a `Preparer`."""
        return self.preparation != preparing.Preparation(ignore=self.ignore)

    @property
    def rule(self) -> str:
        """What the threshold follows from, as reports name it."""
        return "auto" if self.auto else self.threshold if isinstance(self.threshold, str) else "number"

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The bounds, infinite where none was given."""
        return detection.checked_bounds(self.bounds)

    @cached_property
    def stated(self) -> detection.Baseline | None:
        """The stated baseline, if there is one."""
        if self.mean is None or self.variance is None:
            return None
        return detection.Baseline(self.mean, self.variance, self.bounds)


SETTINGS: dict[str, Setting[Any, Any]] = {
    field.name: vars(Settings)[field.name] for field in fields(Settings)
}
