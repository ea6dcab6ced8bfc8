"""A batch of rows: the values that are tested, the arrays that a kernel takes, and its events."""

from collections.abc import Iterator

import numpy as np

from meanwatch._arrays import Ints
from meanwatch._errors import MeanwatchError
from meanwatch.detection import UNBOUNDED, accepted_range, refusal
from meanwatch.monitoring._event import Event, Test
from meanwatch.monitoring.auto._records import ERRORS
from meanwatch.monitoring.state._records import EVENT, JOB, KINDS, MOST_EVENTS_A_ROW, NEVER, TEST, Record
from meanwatch.monitoring.state._states import States
from meanwatch.preparing import Preparer
from meanwatch.series import NO_ROWS, Clock, Stacked, part

Extent = tuple[int, int] | None

_NO_TRACE, _NO_ERRORS = np.empty((0, 4)), np.empty(0, ERRORS)


def prepare(
    states: States, rows: Stacked, clock: Clock, final: bool, extent: Extent
) -> tuple[Stacked, dict[int, str]]:
    """The prepared rows, and why any series has none. `final` gives out an unfinished last period too."""
    parts, failures, numbers = {}, {}, states.series["window"]["rows"]
    for index, place in enumerate(rows.places.tolist()):
        if (preparer := states.preparers.get(place)) is None:
            preparer = states.preparers[place] = Preparer(states.settings.preparation)
        try:
            prepared = preparer.feed(*rows.rows(index), clock, final, extent)
            parts[place] = prepared[:3]
            if not states.settings.together:  # there rows may wait, and are numbered when they are tested
                numbers[place] = prepared.first - 1
        except MeanwatchError as error:
            parts[place], failures[place] = NO_ROWS, str(error)
    return Stacked.of(parts), failures


def within_bounds(
    rows: Stacked, bounds: tuple[float, float], clock: Clock
) -> tuple[Stacked, dict[int, tuple[int, str]]]:
    """With the values that are infinite or out of bounds made missing; and by place, how many, and why."""
    values = rows.values
    if bounds is UNBOUNDED:
        bad = np.isinf(values)
    else:
        clipped = np.clip(values, *accepted_range(bounds))
        with np.errstate(over="ignore"):  # preparing rounds, and may carry a value at a bound just past it
            bad = np.abs(values - clipped) > 1e-14 * np.abs(clipped)
        rows = rows._replace(values=clipped)
    if not len(found := bad.nonzero()[0]):
        return rows, {}
    refused = {}
    for index, first, count in zip(*np.unique(rows.owners(found), True, False, True), strict=True):
        time = clock.label(rows.times.item(found[first]))
        error = refusal(f"row {time}" if clock.kind == "row" else str(time), values[found[first]], bounds)
        refused[rows.places.item(index)] = int(count), str(error)
    return rows._replace(values=np.where(bad, np.nan, rows.values)), refused


class Batch:
    """Prepared rows with a `JOB` for each of their series, of which nothing has been taken yet."""

    def __init__(
        self, rows: Stacked, clock: Clock, tested_from: int, traced: bool, peers: Stacked | None = None
    ) -> None:
        jobs, size = np.zeros(len(rows.places), JOB), len(rows.times)
        jobs["place"], jobs["row"], jobs["tested_from"] = rows.places, rows.starts[:-1], tested_from
        jobs["limit"] = jobs["stop"] = rows.starts[1:]
        self.rows, self.clock = rows, clock
        self.jobs: Record = jobs
        self.tested = rows.values  # less any fixed season
        # For each row, if it was asked for: the expected value, its spread, and the statistic of each side.
        self.trace = np.full((size, 4), np.nan) if traced else _NO_TRACE
        self.kept, self.tally = np.empty(size, np.int64), np.zeros(3, np.int64)
        self.events = np.zeros(4 * MOST_EVENTS_A_ROW + size // 16, EVENT)
        self.peers = peers  # under `together`, as `Related` has them
        self.errors = np.zeros(size, ERRORS) if peers else _NO_ERRORS
        self.walls: Ints | None = None  # the times on the wall clock, once they are needed

    @classmethod
    def again(cls, rows: Stacked, clock: Clock, tested_from: int, peers: Stacked | None) -> "Batch":
        """Of values that windows have held, and that have been counted already."""
        batch = cls(rows, clock, tested_from, False, peers)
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
