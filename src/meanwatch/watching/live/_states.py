"""The states of live series: those of their tests, and what each remembers of its rows."""

from typing import Any

import numpy as np

from meanwatch import monitoring
from meanwatch._arrays import Ints
from meanwatch.incidents import Table
from meanwatch.monitoring import NEVER, Record, Settings, States, columns
from meanwatch.series import NO_ROWS, RECENT_TIMES
from meanwatch.watching.live._numbering import Numbering
from meanwatch.watching.live._return import Return
from meanwatch.watching.live._waiting import Waiting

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
