"""One series' tests under `auto`: from settings to a `Tracker`, and from that to notes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meanwatch._arrays import Floats, Ints
from meanwatch._words import figure, percent_change
from meanwatch.detection import SIGNS, Design
from meanwatch.monitoring._designs import series_alpha
from meanwatch.monitoring._event import AutoDesign, Event, Standing
from meanwatch.monitoring._settings import Settings
from meanwatch.monitoring._window import Window
from meanwatch.series import DAY, Clock, median_steps, parse_duration
from meanwatch.stored import StoredAutoOptions, StoredAutoTests, StoredMoments, StoredTracker, built_from

if TYPE_CHECKING:  # a scan without `auto` need not load these
    from meanwatch.monitoring.auto._options import AutoOptions
    from meanwatch.monitoring.auto._results import Model, Trace
    from meanwatch.monitoring.auto._tracker import Tracker

STARTING_VALUES = 50  # the most from which the spacing and the scales are settled
NO_HOLIDAYS_FROM = 2 * DAY  # a spacing: a week or a month is not a holiday because its first day is
_NEVER = 2**62
LARGEST_GAP = 1e140  # its square can be summed


@built_from(StoredMoments)
class Moments(NamedTuple):
    """The values that were learnt from before testing began, summed about `centre`."""

    first: int
    last: int
    count: int  # type: ignore[assignment]
    centre: float
    total: float = 0.0
    squares: float = 0.0

    def extended(self, times: Ints, values: Floats) -> Moments:
        """With further values, of which some may be missing."""
        present = np.flatnonzero(values == values)
        if not len(present):
            return self
        gaps = np.clip(values[present] - self.centre, -LARGEST_GAP, LARGEST_GAP)
        # cumsum adds one at a time and in order, so the sums do not depend on where batches are cut.
        total, squares = (
            np.concatenate(((start,), part)).cumsum().item(-1)
            for start, part in ((self.total, gaps), (self.squares, gaps * gaps))
        )
        return Moments(
            self.first, times.item(present[-1]), self.count + len(gaps), self.centre, total, squares
        )


@built_from(StoredAutoTests)
@dataclass
class AutoTests:
    """A tracker, with the same face as `BaselineTests`. Its baseline is what it saw before testing began."""

    tracker: Tracker
    spacing: float | None
    _learnt: Moments
    _accepted: list[Standing] = field(default_factory=list)  # since the latest alarm was raised

    @classmethod
    def start(cls, window: Window, settings: Settings, clock: Clock) -> AutoTests:
        """Set up from a window's first values. They are not yet learnt."""
        from meanwatch.monitoring.auto._tracker import Tracker

        times, values = window.times[:STARTING_VALUES], window.values[:STARTING_VALUES]
        divisors = None if window.divisors is None else window.divisors[:STARTING_VALUES]
        spacing = starting_spacings(times[None]).item() or None
        options = auto_options(settings, spacing or 0.0, clock)
        tracker = Tracker.start(
            options, times, values, divisors, clock, _holidays(times, spacing, settings, clock)
        )
        centre = np.sort(values).item(len(values) // 2)
        return cls(tracker, spacing, Moments(times.item(0), times.item(0), 0, centre))

    def feed(
        self,
        times: Ints,
        values: Floats,
        divisors: Floats | None,
        settings: Settings,
        clock: Clock,
        untested: int,
    ) -> Trace:
        """Take the next rows, of which the first `untested` are only learnt from."""
        if untested:
            self._learnt = self._learnt.extended(times[:untested], values[:untested])
        holidays = _holidays(times, self.spacing, settings, clock)
        trace = self.tracker.feed(times, values, divisors, clock, holidays, untested)
        self._remember(trace.events)
        return trace

    def accept(self) -> None:
        """Take the level of the alarms that are on as the norm."""
        self._remember(self.tracker.accept())

    def _remember(self, events: list[Event]) -> None:
        for event in events:
            if event.kind == "accepted":
                alarm = event.design.direction, event.onset, event.mean, event.expected, event.raised
                self._accepted.append(Standing(*alarm, event.time))
            else:
                self._accepted = [
                    one for one in self._accepted if event.kind != "alarm" and one.raised != event.raised
                ]

    @property
    def first(self) -> int:
        return self._learnt.first

    @property
    def last(self) -> int:
        return self._learnt.last

    @property
    def count(self) -> int:
        return self._learnt.count

    @property
    def mean(self) -> float:
        return self._learnt.centre + self._learnt.total / self.count

    @property
    def variance(self) -> float:
        _, _, count, _, total, squares = self._learnt
        return max(squares - total * total / count, 0.0) / (count - 1)

    @property
    def designs(self) -> Sequence[Design | AutoDesign]:
        """The test of each direction watched."""
        options = self.tracker.options
        return [
            AutoDesign(direction, options.alpha, self.tracker.threshold) for direction in options.directions
        ]

    @property
    def statistics(self) -> list[float]:
        """Each test's latest statistic."""
        return list(self.tracker.statistics.values())

    @property
    def standing(self) -> list[Standing]:
        """The alarms that are on, then those that were accepted since the latest was raised."""
        return self.tracker.open_alarms + self._accepted

    @property
    def model(self) -> Model:
        """What the forecast now rests on."""
        return self.tracker.model()

    def remarks(self, clock: Clock) -> list[str]:
        """What the alarms do not show: drift that was followed, and bursts that are let pass."""
        drift, notes = self.tracker.drift(), []
        if drift.far and ("up" if drift.amount > 0 else "down") in self.tracker.options.directions:
            now = drift.start + drift.amount
            share = percent_change(now, drift.start)
            notes.append(
                f"It has drifted from {figure(drift.start, now)} to {figure(now, drift.start)}"
                f"{f' ({share})' if share else ''} since {clock.label(drift.since)}. "
                "--auto follows slow drift; a fixed --level would catch it."
            )
        if (most := max(self.model.confirm.values())) >= 2 * self.tracker.options.confirm:
            notes.append(f"Spikes or bursts are common in it, so an alarm now takes about {most} values.")
        return notes


def starting_spacings(times: Ints) -> Any:
    """Of rows of first times. A long gap would stretch the mean step, and the median would miss ties."""
    return np.minimum((times[:, -1] - times[:, 0]) / (times.shape[1] - 1), median_steps(times)[0])


def auto_options(settings: Settings, spacing: float, clock: Clock) -> AutoOptions:
    """Those of a series with this spacing in ticks, or 0."""
    from meanwatch.monitoring.auto._options import AutoOptions

    directions = tuple(SIGNS) if settings.direction in (None, "both") else (str(settings.direction),)
    wait = settings.accept_after
    if wait is None:
        time = parse_duration("--accept-after", settings.implied_accept_time)
        rows, ticks = settings.implied_accept_rows, time.ticks * clock.is_calendar
    elif span := settings.duration("accept_after"):
        rows, ticks = 1, min(span.ticks, _NEVER)
    else:
        rows, ticks = _NEVER if wait == "never" else int(wait), 0
    default = settings.implied_alpha
    if clock.is_calendar and spacing:
        every = parse_duration("--false-alarm-every", settings.implied_auto_every)
        default = max(min(default, spacing / every.ticks), settings.implied_least_alpha)
    return AutoOptions(
        series_alpha(settings, spacing, default) / len(directions),
        directions,
        settings.sigmas and abs(settings.sigmas),
        settings.factor,
        settings.confirm or settings.implied_confirm,
        rows,
        ticks,
        settings.season != "none",
        settings.duration("season"),
    )


def _holidays(
    times: Ints, spacing: float | None, settings: Settings, clock: Clock
) -> NDArray[np.bool_] | None:
    if settings.calendar is None or (spacing or 0) >= NO_HOLIDAYS_FROM:
        return None
    return settings.calendar.covers(clock.to_wall(times))


@built_from(StoredTracker)
def _stored_tracker(options: dict[str, object], packed: tuple[bytes, bytes]) -> Tracker:
    from meanwatch.monitoring.auto._options import AutoOptions
    from meanwatch.monitoring.auto._tracker import Tracker

    return Tracker.from_state(AutoOptions(**options), *packed)  # type: ignore[arg-type]


built_from(StoredAutoOptions)(dict)
