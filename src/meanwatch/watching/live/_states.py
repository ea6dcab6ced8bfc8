"""The states of live series: their tests, what each remembers of its rows, and whether it has stopped."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from meanwatch import monitoring
from meanwatch._arrays import Floats, Ints
from meanwatch.incidents import Table
from meanwatch.monitoring import NEVER, Event, Outcome, Record, Settings, States, columns
from meanwatch.series import NO_ROWS, RECENT_TIMES, SECOND, longest_pauses
from meanwatch.watching._progress import Progress
from meanwatch.watching.live._details import Numbering, Return, Waiting

# These are stored as they are, so a change to one needs a new `TABLE_FORMAT`.
# A time with the count and checksum of its rows.
SEEN = columns("time count checksum")
# How many distinct `times` a series has had, and how many of them had `values`. `Seen` explains the others.
MEMORY = columns(
    "times values first older older_checksum replaying owed recounting recount recount_checksum late revised"
)
LIVE = columns(
    # Whether a time may have several rows; one more than the number of the reading that it last had rows in;
    # its events so far; and the count of resets when it last started.
    "repeats reading events generation "
    # The source's latest time just before its latest value came, or `NEVER`.
    "source_time "
    # Its latest time, or `NEVER`, and whether that can be relied on as the source's.
    "reach reliable",
    "updated",  # the Unix time at which its latest value came
    memory=MEMORY,
)
# Rows that come by the second are seldom delivered so.
_SHORTEST_SILENCE = 60 * SECOND
SILENCES_TO_DEAD = 3  # a series is dead once its pause is this many times one that counts as silence


class LiveStates(States):
    """Series that may be shown rows again, or too late."""

    live: Record
    seen: Record  # a ring of each one's latest times
    value_times: Ints  # a ring of those that had a value

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.add_array("live", LIVE)
        self.add_array("seen", SEEN, RECENT_TIMES)
        self.add_array("value_times", np.int64, RECENT_TIMES)
        self.details += "waiting", "doubtful", "numberings", "present", "returns"
        self.waiting: dict[int, Waiting] = {}  # under `--lag`
        self.doubtful: dict[int, Waiting] = {}  # rows whose times, or the series' own, are in doubt
        self.numberings: dict[int, Numbering] = {}  # if its rows have no times
        self.present: dict[int, list[float]] = {}  # the latest values since an alarm was raised, for `accept`
        self.returns: dict[int, dict[str, Return]] = {}  # by direction, after alarms that cleared at once
        self.table = Table(self) if settings.together else None

    def start(self, place: int, generation: int = 0, now: float = 0.0) -> None:
        """Begin a series at a place that has none."""
        self.grow(place + 1)
        repeats = self.settings.aggregate is not None
        self.live[place] = repeats, 0, 0, generation, NEVER, NEVER, False, now, 0

    @property
    def period(self) -> int:
        """The length of `--every` in ticks, or 0."""
        every = self.settings.preparation.every
        return every.ticks if every else 0

    def last_times(self, places: Ints | int) -> Any:
        """The latest time of each, or `NEVER`."""
        return _latest(self.seen["time"], places, self.live["memory"]["times"][places])

    def last_value_times(self, places: Ints | int) -> Any:
        """The latest time at which each had a value, or `NEVER`."""
        return _latest(self.value_times, places, self.live["memory"]["values"][places])

    def last_signs(self, places: Ints | int) -> Any:
        """When each last had a value, or `NEVER`. For one whose clock is behind, it is the source's time."""
        return np.maximum(self.last_value_times(places), self.live["source_time"][places])

    def value_time(self, place: int) -> int | None:
        """`last_value_times` for one series."""
        return None if (time := int(self.last_value_times(place))) == NEVER else time

    def latest_times(self, places: Ints) -> Any:
        """A row of each one's latest distinct times. A short one repeats its first."""
        return _in_order(self.seen["time"], places, self.live["memory"]["times"][places])

    def latest_value_times(self, places: Ints) -> Any:
        """As `latest_times`, for those that had a value."""
        return _in_order(self.value_times, places, self.live["memory"]["values"][places])

    def remembered(self, place: int) -> Record:
        """A series' `SEEN` records, in time order."""
        count = self.live["memory"]["times"].item(place)
        return self.seen[place].take(range(max(count - RECENT_TIMES, 0), count), mode="wrap")

    def recent(self, place: int) -> list[int]:
        """A series' latest distinct times with those that wait, but for any in doubt."""
        times: list[int] = self.remembered(place)["time"].tolist()
        return times + np.unique(self.waiting[place].times).tolist() if place in self.waiting else times

    def late(self, places: Ints) -> Any:
        """How many of each one's rows came after a later one, or after their period was complete."""
        late, preparers = self.live["memory"]["late"][places], self.preparers
        if preparers:
            late += np.array([preparers[one].late if one in preparers else 0 for one in places.tolist()], int)
        return late

    def untested(self, place: int) -> int:
        """How many of a series' rows wait to be tested."""
        waiting, doubtful = self.waiting.get(place), self.doubtful.get(place)
        ahead = doubtful if doubtful and doubtful.times[-1] > self.last_times(place) else None
        unrelated = self.unrelated.get(place, NO_ROWS)[0]
        return sum(len(rows.times) for rows in (waiting, ahead) if rows) + len(unrelated)

    def away(self, place: int) -> set[str]:
        """The directions in which a series' alert goes on."""
        on = {alarm.direction for alarm in monitoring.standing(self, place) if alarm.accepted is None}
        return on | set(self.returns.get(place, ()))

    def accept(self, place: int) -> None:
        """Take a series' present level as normal."""
        monitoring.accept(self, place, self.present.get(place, []))
        self.clear(place, (), ("present", "returns"))

    def reset(self, place: int, generation: int) -> None:
        """Make a series learn a new baseline, as if nothing had been accepted."""
        self.series["accepted"][place] = self.series["moved"][place] = 0
        self.live["generation"][place] = generation
        self.clear(place, (), ("departures", "present", "returns"))
        self.relearn(place)

    def forget_rows(self, place: int) -> None:
        """Drop what a series remembers of its rows."""
        self.live["memory"][place] = 0
        self.clear(place, ("seen", "value_times"), ("waiting", "doubtful"))


def _latest(rings: Any, places: Ints | int, counts: Any) -> Any:
    return np.where(counts > 0, rings[places, (counts - 1) % RECENT_TIMES], NEVER)


def _in_order(rings: Any, places: Ints, counts: Ints) -> Any:
    numbers = np.maximum(counts[:, None] + np.arange(-RECENT_TIMES, 0), 0)
    return rings[places[:, None], numbers % RECENT_TIMES]


@dataclass
class Update:
    """What one batch did. Series are known by their places."""

    new: int = 0  # rows
    events: dict[int, list[Event]] = field(default_factory=dict)
    outcomes: list[tuple[Outcome, Ints]] = field(default_factory=list)  # with each series' alarms on after it
    returned: list[tuple[int, str]] = field(default_factory=list)  # directions that have come back
    late: dict[int, int] = field(default_factory=dict)
    revised: dict[int, int] = field(default_factory=dict)
    unrelated: dict[int, int] = field(default_factory=dict)  # rows that came after their time was tested
    notes: dict[int, list[str]] = field(default_factory=dict)
    reasons: dict[int, str] = field(default_factory=dict)  # why one turns out to be untestable
    restarted: set[int] = field(default_factory=set)  # their times were wrong

    def note(self, place: int, *notes: str) -> None:
        """Add remarks on a series."""
        self.notes.setdefault(place, []).extend(notes)

    def restart(self, states: States, place: int, why: str) -> None:
        """Make a series forget what rests on its times. A test against a baseline does not, and goes on."""
        states.forget_times(place)
        self.restarted.add(place)
        self.note(place, f"It starts again: {why}.")


def usual_pauses(states: LiveStates, places: Ints) -> Floats:
    """How long each may go without a value, to judge by the times of its latest values."""
    return longest_pauses(states.latest_value_times(places))


def are_silent(states: LiveStates, places: Ints, progress: Progress, now: float, allowed: int | None) -> Any:
    """Whether each has fallen behind the others, or has sent nothing for too long by the real clock."""
    clock, latest_value = progress.clock, states.last_value_times(places)
    if clock is None or progress.latest is None:
        return np.ones(len(places), bool)
    silent, waited = latest_value == NEVER, (now - states.live["updated"][places]) * SECOND
    # Row numbers say nothing of other series.
    latest = states.last_times(places) if clock.kind == "row" else progress.latest
    behind = latest - np.where(silent, 0, latest_value)
    if allowed is not None:
        return silent | (waited > allowed) | (clock.is_calendar & (behind > allowed))
    pauses = np.maximum(behind, np.where(clock.is_calendar & (waited > _SHORTEST_SILENCE), waited, 0))
    paused = np.flatnonzero(pauses > 0)
    silent[paused] |= pauses[paused] > usual_pauses(states, places[paused])
    return silent
