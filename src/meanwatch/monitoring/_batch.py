"""A batch of rows as a kernel takes it, and the events that come back."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch.monitoring._event import Event, Test
from meanwatch.monitoring.auto._records import ERRORS
from meanwatch.monitoring.state._records import EVENT, JOB, KINDS, MOST_EVENTS_A_ROW, NEVER, TEST, Record
from meanwatch.monitoring.state._states import States
from meanwatch.series import Clock, Stacked, part

_NO_TRACE, _NO_ERRORS = np.empty((0, 4)), np.empty(0, ERRORS)


@dataclass
class Batch:
    """Prepared rows, with a `JOB` for each of their series."""

    rows: Stacked
    clock: Clock
    jobs: Record
    tested: Floats  # the values less any fixed season
    # For each row, if it was asked for: the expected value, its spread, and the statistic of each side.
    trace: Floats
    kept: Ints
    events: Record
    peers: Stacked | None  # under `together`, as `Related` has them
    errors: Record  # and then the `ERRORS` of each row
    tally: Ints = field(default_factory=lambda: np.zeros(3, np.int64))
    walls: Ints | None = None  # the times on the wall clock, once they are needed

    @classmethod
    def of(
        cls,
        rows: Stacked,
        clock: Clock,
        tested_from: int = NEVER,
        traced: bool = False,
        peers: Stacked | None = None,
    ) -> "Batch":
        """With nothing taken yet."""
        jobs, size = np.zeros(len(rows.places), JOB), len(rows.times)
        jobs["place"], jobs["row"], jobs["tested_from"] = rows.places, rows.starts[:-1], tested_from
        jobs["limit"] = jobs["stop"] = rows.starts[1:]
        trace = np.full((size, 4), np.nan) if traced else _NO_TRACE
        events = np.zeros(4 * MOST_EVENTS_A_ROW + size // 16, EVENT)
        errors = np.zeros(size, ERRORS) if peers else _NO_ERRORS
        return cls(rows, clock, jobs, rows.values, trace, np.empty(size, np.int64), events, peers, errors)

    @classmethod
    def again(
        cls, rows: Stacked, clock: Clock, tested_from: int = NEVER, peers: Stacked | None = None
    ) -> "Batch":
        """Of values that windows have held, and that have been counted already."""
        batch = cls.of(rows, clock, tested_from, peers=peers)
        batch.jobs["until"], batch.jobs["counted"] = batch.jobs["stop"], True
        return batch

    def gathered(self, indexes: Ints, rows: Stacked) -> Stacked:
        """Those of its `rows` or `peers` that windows kept in the latest call. No other job kept any."""
        starts = np.concatenate(([0], self.jobs["kept"][indexes].cumsum()))
        return Stacked(rows.places[indexes], starts, *part(rows[2:], self.kept[: starts[-1]]))


def told(states: States, places: Ints, events: Record, notes: list[str | None]) -> Iterator[Event]:
    """`EVENT` records as objects, given the place of each one's series and its note."""
    tests = states.sides[list(TEST.names or ())][places, events["side"]].tolist()
    rule, variances = states.settings.rule, states.series["baseline"]["variance"][places].tolist()
    for event, test, note, variance in zip(events.tolist(), tests, notes, variances, strict=True):
        kind, _, time, _, raised, onset, _, _, recurring, value, statistic, mean, expected = event
        numbers = time, onset, mean, value, statistic, Test.of(test, rule), expected
        raised = None if raised == NEVER else raised
        yield Event(KINDS[kind], *numbers, raised, note, variance, bool(recurring))
