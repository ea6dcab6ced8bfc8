"""Made-up series, and a short way to run a tracker over one."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from meanwatch.series import DAY, SECOND, Clock
from tests.monitoring.auto.tracker import Tracker, settings_for

MINUTE, HOUR = 60 * SECOND, 3600 * SECOND
LOCAL, ROWS = Clock("local"), Clock("row")
RARE = 1e-5  # an α at which a short series should have no false alarm


def tick(text):
    return int(np.datetime64(text, "us").astype(np.int64))


def every(step, count, start="2025-01-06"):
    """Evenly spaced times, from a Monday unless told otherwise."""
    return tick(start) + step * np.arange(count)


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


def levels(*stretches, seed=0):
    """Unit noise about each (level, rows) in turn."""
    means = np.repeat([float(level) for level, _ in stretches], [rows for _, rows in stretches])
    return means + noise(len(means), seed)


def busy_hours(times):
    """1 from 9 to 17 on working days."""
    return (times // HOUR % 24 >= 9) & (times // HOUR % 24 < 17) & ((times // DAY + 3) % 7 < 5)


def remembered(tracker, field):
    """A field of each accepted alarm that may still clear, the oldest first."""
    record = tracker.states.trackers[0]
    return record["accepted"][field][: record["accepted_count"]].tolist()


@dataclass
class Run:
    tracker: Tracker
    trace: SimpleNamespace
    times: np.ndarray

    @property
    def events(self):
        """Each with its row and its direction."""
        rows = self.times.searchsorted([one.time for one in self.trace.events]).tolist()
        return [
            SimpleNamespace(**one._asdict(), row=row, direction=one.design.direction)
            for one, row in zip(self.trace.events, rows, strict=True)
        ]

    @property
    def story(self):
        return [f"{change.kind} {change.direction}" for change in self.events]

    @property
    def alarms(self):
        return [change for change in self.events if change.kind == "alarm"]

    @property
    def rows(self):
        return [alarm.row for alarm in self.alarms]


def started(values, times=None, clock=None, exposures=None, holidays=None, learn=50, alpha=RARE, **options):
    """A new tracker, and the arguments of `feed` before `untested`."""
    clock = clock or (ROWS if times is None else LOCAL)
    times = SECOND * np.arange(len(values)) if times is None else times
    values = np.asarray(values, float)
    first = [None if one is None else one[: min(learn, 50)] for one in (times, values, exposures, holidays)]
    tracker = Tracker.start(settings_for(alpha, **options), *first[:3], clock, first[3])
    return tracker, (times, values, exposures, clock, holidays)


def run(values, times=None, learn=50, **options):
    tracker, rows = started(values, times, learn=learn, **options)
    return Run(tracker, tracker.feed(*rows, learn), rows[0])
