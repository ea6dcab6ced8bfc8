"""`meanwatch.Monitor`: one live series under `auto`, a value at a time."""

import math
import warnings
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from meanwatch._errors import MeanwatchError
from meanwatch.detection import accepted_range, as_float, refusal
from meanwatch.monitoring._event import Event
from meanwatch.monitoring._keywords import in_python, python_errors, show_settings
from meanwatch.monitoring._routine import feed
from meanwatch.monitoring._settings import SETTINGS, Settings
from meanwatch.monitoring._summary import STATUSES, row_remarks, statuses, test_remarks
from meanwatch.monitoring.state._states import States
from meanwatch.monitoring.state._storing import as_json, restore_one
from meanwatch.series import SECOND, Clock, Stacked, as_moment, as_tick, wider_clock
from meanwatch.stored import MONITOR_FORMAT, StoredLiveMonitor, dump, load, reading_state

_KEYWORDS = (
    *("baseline", "baseline_rows", "direction", "sigmas", "factor", "alpha", "false_alarm_every", "confirm"),
    *("accept_after", "season", "timezone", "holidays", "bounds", "cumulative", "smooth", "min_change"),
    "ignore",
)
_ONLY = np.zeros(1, np.int64)  # the place of its series


@dataclass(frozen=True)
class MonitorEvent:
    """An alarm that began or ended, as `Monitor.update` gives it.

    Attributes
    ----------
    kind
        "alarm"; "cleared" if the values came back; or "accepted" if their new level became the norm.
    direction
        "up" or "down".
    time, onset, raised
        When this happened, when the change is estimated to have begun, and when its alarm was raised.
        If the monitor is given no times, they count its values from 1.
    value
        The value at `time`.
    mean, expected
        The mean of the values, and of what was expected, from `onset` to `time`.
    note
        A reason to doubt the alarm, or None.
    recurring
        Whether it is an "alarm" like others that have lately come and gone.

    Examples
    --------
    >>> import meanwatch as mw
    >>> monitor = mw.Monitor()
    >>> event = next(filter(None, map(monitor.update, [9, 10, 11, 10] * 25 + [30] * 5)))
    >>> event.kind, event.direction, event.mean > 2 * event.expected
    ('alarm', 'up', True)
    """

    kind: str
    direction: str
    time: Any
    onset: Any
    raised: Any
    value: float
    mean: float
    expected: float
    note: str | None = None
    recurring: bool = False


class Monitor:
    """Watches one live series with nothing to tune: it learns seasons, trend and spread as values come.

    Its events are those of `scan` with `auto=True`. It can be pickled.

    Parameters
    ----------
    **settings
        As for `scan`.

    Examples
    --------
    >>> import meanwatch as mw
    >>> monitor = mw.Monitor(direction="up")
    >>> events = [monitor.update(value) for value in [9, 10, 11, 10] * 25 + [30] * 40]
    >>> [event.kind for event in events if event], monitor.status
    (['alarm', 'accepted'], 'shifted')
    """

    def __init__(self, **settings: Any) -> None:
        with python_errors():
            chosen = Settings.of(**{"auto": True} | settings).pinned()
            if others := sorted(chosen.given - {*_KEYWORDS, "auto", "method"}):
                raise MeanwatchError(f"{others[0]}= is for tables. Leave it out, or use scan().")
            if not chosen.auto:
                raise MeanwatchError(
                    "a Monitor always runs auto. For a fixed baseline, use design().detector()."
                )
            if chosen.calendar and chosen.calendar.code is None:  # a state must not depend on a file
                chosen = chosen.changed(holidays=chosen.calendar.dates)
        self._states = States(chosen, 1)
        self._clock: Clock | None = None
        self._latest: int | None = None
        self._divided = False
        self.events: list[MonitorEvent] = []
        """All that the latest value brought about, in order."""

    def update(
        self, value: float | None, time: Any = None, *, per: float | None = None
    ) -> MonitorEvent | None:
        """Take the next value.

        Parameters
        ----------
        value
            A number. None or NaN is missing; so is an infinity, with a warning.
        time
            A date, a datetime, ISO 8601 text or a number, none earlier than the one before. Numbers from
            1e9 to 1e10 are Unix times. Give a time with every value, or with none.
        per
            The denominator, if the series is a ratio and `value` its numerator.

        Returns
        -------
        MonitorEvent or None
            What began or ended. If several things did, it is the last; `events` has them all.

        Examples
        --------
        >>> import meanwatch as mw
        >>> mw.Monitor().update(12.5, "2026-03-01T14:05Z") is None
        True
        """
        states = self._states
        with python_errors():
            tick, clock = self._placed(time)
            number = self._checked(value)
            if self._clock and self._divided != (per is not None):
                raise MeanwatchError(
                    "some values came with per= and some without. Give it with all, or none."
                )
            if self._clock is None:
                states.settings.check_clock(clock)
            row = Stacked.of_one(tick, number, None if per is None else as_float(per, "per"))
            found = feed(states, row, states.settings.zoned(clock)).events.get(0, [])
            self._clock, self._latest, self._divided = clock, tick, per is not None
            if states.reasons:
                raise MeanwatchError(states.reasons[0])
        self.events = list(map(self._told, found))
        return self.events[-1] if found else None

    def _placed(self, time: Any) -> tuple[int, Clock]:
        tick, clock = ((self._latest or 0) + SECOND, Clock("row")) if time is None else as_tick(time)
        if self._clock is None or self._latest is None:
            return tick, clock
        clock = wider_clock(self._clock, clock, tick)
        if tick < self._latest:
            raise MeanwatchError(
                f"the time {clock.label(tick)} is before {clock.label(self._latest)}, which came earlier. "
                "Give the values in time order."
            )
        return tick, clock

    def _checked(self, value: float | None) -> float:
        number, settings = as_float(value, "the value"), self._states.settings
        if math.isinf(number):
            warnings.warn(f"Monitor.update was given {number}, which counts as missing.", stacklevel=3)
            return math.nan
        low, high = accepted_range(settings.limits)
        if not (self._divided or settings.cumulative) and (number < low or number > high):
            raise refusal("update()", number, settings.limits)
        return number

    def _told(self, event: Event) -> MonitorEvent:
        assert self._clock is not None
        clock = self._states.settings.zoned(self._clock)
        time, onset, raised = (
            as_moment(tick, clock) for tick in (event.time, event.onset, event.raised or 0)
        )
        numbers = event.value, event.mean, event.expected, event.note, event.recurring
        return MonitorEvent(event.kind, event.design.direction, time, onset, raised, *numbers)

    @property
    def status(self) -> str:
        """One of "learning", "quiet", "alarm" and "shifted" (a change was accepted, and still stands)."""
        return STATUSES[int(statuses(self._states, _ONLY)[0])]

    @property
    def expected(self) -> float | None:
        """What was expected of the latest value; None while the monitor is learning."""
        return self._forecast("expected")

    @property
    def spread(self) -> float | None:
        """The standard deviation of the latest value about `expected`; None while it is learning."""
        return self._forecast("spread")

    def _forecast(self, name: str) -> float | None:
        return self._states.trackers[name].item() if self._states.series["testing"].item() else None

    @property
    def notes(self) -> list[str]:
        """What the alarms do not show, such as slow drift."""
        clock = self._states.settings.zoned(self._clock or Clock("row"))
        notes = row_remarks(self._states, 0, clock) + test_remarks(self._states, _ONLY, clock).get(0, [])
        return list(map(in_python, notes))

    def state(self) -> dict[str, Any]:
        """Save the monitor.

        Returns
        -------
        dict
            JSON data of bounded size, which `from_state` reads in this and every later release.

        Examples
        --------
        >>> import meanwatch as mw
        >>> mw.Monitor().state()["format"]
        2
        """
        settings, series = self._states.settings.as_data(), as_json(self._states)
        fields: dict[str, Any] = {"settings": settings, "monitor": series}
        fields |= {"clock": self._clock, "latest": self._latest, "divided": self._divided}
        return dump(fields, StoredLiveMonitor)

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        """Restore a monitor.

        Parameters
        ----------
        state
            What `state` gave.

        Returns
        -------
        Monitor
            One that carries on exactly as the saved one would have.

        Examples
        --------
        >>> import meanwatch as mw
        >>> mw.Monitor.from_state(mw.Monitor().state()).status
        'learning'
        """
        with reading_state("monitor", state, MONITOR_FORMAT):
            stored = load(state, StoredLiveMonitor)
            monitor = cls(**stored.settings)
            restore_one(monitor._states, stored.monitor)
        monitor._clock, monitor._latest, monitor._divided = stored.clock, stored.latest, stored.divided
        return monitor

    def __reduce__(self) -> tuple[Any, ...]:
        return Monitor.from_state, (self.state(),)

    def __repr__(self) -> str:
        return f"<Monitor: {self.status}, after {self._states.series['observations'].item():,} values>"


show_settings(Monitor, *SETTINGS.keys() - _KEYWORDS)
