"""The one routine: the states of many series and a batch of their rows go in, and events come out.

`scan` calls it once on new states, `watch` and Spark again and again, and `Monitor` and river with one
series. However the rows are cut into batches, the events are the same to the last bit.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._words import counted
from meanwatch.detection import UNBOUNDED
from meanwatch.forecasting import FixedSeason
from meanwatch.monitoring._batch import Batch, Extent, prepare, told, within_bounds
from meanwatch.monitoring._event import Event
from meanwatch.monitoring._summary import summaries
from meanwatch.monitoring.state._records import EVENTS, NEVER, UNFINISHED, Record
from meanwatch.monitoring.state._states import States, open_first
from meanwatch.series import Clock, Stacked, joined


class Stretch(NamedTuple):
    """One baseline's `SUMMARY`, remarks and season, and the rows of a batch that were tested against it."""

    summary: Record
    notes: list[str]
    season: FixedSeason | None
    start: int
    stop: int | None


@dataclass
class Outcome:
    """What a batch gave. The arrays follow the series of `rows`, and the maps go by place."""

    rows: Stacked  # prepared, and less any fixed season where they were tested
    trace: Floats  # as a `Batch` has it
    errors: Record
    began: Ints  # the first row of each series' present tests, if they began in this batch; else -1
    refused: dict[int, list[str]]  # a line for each kind of value left out
    failures: dict[int, str]  # why none of a series' rows was taken
    events: dict[int, list[Event]] = field(default_factory=dict)
    ended: dict[int, list[Stretch]] = field(default_factory=dict)  # under `relearn`, in a whole series


class Prepared(NamedTuple):
    """Rows that are ready to test, on the clock of their periods. The maps are as an `Outcome` has them."""

    rows: Stacked
    clock: Clock
    numbered: bool  # whether preparing has counted each series' rows
    refused: dict[int, list[str]]
    failures: dict[int, str]


def feed(
    states: States, rows: Stacked, clock: Clock, *, tested_from: int = NEVER, traced: bool = False
) -> Outcome:
    """Take the next rows of some series, none of which they have seen before."""
    return run_tests(states, prepare_rows(states, rows, clock), tested_from=tested_from, traced=traced)


def prepare_rows(
    states: States,
    rows: Stacked,
    clock: Clock,
    whole: bool = False,
    extent: Extent = None,
    final: bool = False,
) -> Prepared:
    """The first half of `feed`. Under `together`, rows are related before the second.

    `whole` says that these are all of their series' rows: an unfinished period then counts, and a value out
    of bounds fails its series, and is not just left out.
    `extent` is the first and last time of the whole source so far, over which counts get their zeros.
    `final` says only that their latest periods are complete.
    """
    settings, failures, outside = states.settings, dict[int, str](), dict[int, tuple[int, str]]()
    rows, infinite = within_bounds(rows, UNBOUNDED, clock)
    if prepares := settings.prepares or rows.divisors is not None:
        final = final or (whole and not settings.duration("lag"))
        rows, failures = prepare(states, rows, clock, final, extent)
    if settings.ignore:  # those rows lose their values, but are not to count as missing
        ignored = settings.preparation.ignores(rows.times, clock)
        states.series["blank"][rows.places] -= rows.counts(ignored)
        rows = rows._replace(values=np.where(ignored, np.nan, rows.values))
    clock, refused = settings.preparation.clock(clock), dict[int, list[str]]()
    if prepares or settings.bounds:
        rows, outside = within_bounds(rows, settings.limits, clock)
    if whole and outside:
        failures |= {place: why for place, (_, why) in outside.items()}
        rows, outside = rows.without(outside), {}
    for place, (count, why) in (*infinite.items(), *outside.items()):
        refused.setdefault(place, []).append(f"{counted(count, 'value')} left out: {why}")
    return Prepared(rows, clock, prepares and not settings.together, refused, failures)


def run_tests(
    states: States,
    prepared: Prepared,
    whole: bool = False,
    tested_from: int = NEVER,
    traced: bool = False,
    peers: Stacked | None = None,
) -> Outcome:
    """The second half of `feed`. If the series are `whole`, the default baseline is a share of their rows.

    Under `auto`, rows before the time `tested_from` are only learnt from.
    """
    settings, rows = states.settings, prepared.rows
    batch = Batch(rows, prepared.clock, tested_from, traced or bool(settings.fixed_season), peers)
    batch.jobs["numbered"], batch.jobs["began"] = prepared.numbered, -1
    outcome = Outcome(
        rows, batch.trace, batch.errors, batch.jobs["began"], prepared.refused, prepared.failures
    )
    _run(states, batch, outcome, whole)
    if batch.tested is not rows.values:
        outcome.rows = rows._replace(values=batch.tested)
    states.kind.review(states, batch, outcome.events)
    return outcome


def first_windows(states: States, rows: Stacked, clock: Clock) -> Stacked:
    """The values that would make the baselines of these whole series, which have been through `prepare`."""
    batch = Batch(rows, clock, NEVER, traced=False)
    batch.jobs["numbered"] = True
    open_first(states, rows, clock, whole=True)
    states.kind.run(states, batch)
    return batch.gathered(np.arange(len(rows.places)), rows)


def _run(states: States, batch: Batch, outcome: Outcome, whole: bool) -> None:
    """The kernel takes each series as far as it can, and what needs Python is done for all that wait."""
    jobs, tally = batch.jobs, batch.tally
    while True:
        tally[:] = 0
        states.kind.run(states, batch)
        if tally[EVENTS]:
            _tell(states, batch, outcome, whole)
        if not tally[UNFINISHED]:
            return
        _learn(states, batch, outcome, whole)
        if not (waiting := jobs["row"] < jobs["stop"]).any():
            return
        if (new := waiting & (states.series["opened"][batch.rows.places] == 0)).any():
            open_first(states, batch.rows.only(new), batch.clock, whole)


def _tell(states: States, batch: Batch, outcome: Outcome, whole: bool) -> None:
    events = batch.events[: batch.tally[EVENTS]]
    indexes = batch.rows.owners(events["row"])
    places = batch.rows.places[indexes]
    notes = states.kind.event_notes(states, places, events, batch.clock)
    for place, event in zip(places.tolist(), told(states, places, events, notes), strict=True):
        outcome.events.setdefault(place, []).append(event)
    if states.settings.after_alarm != "relearn":
        return
    jobs = batch.jobs[np.unique(indexes)]
    for job, summary in zip(jobs, summaries(states, jobs["place"]), strict=True) if whole else ():
        place = job["place"].item()
        found = summary, states.notes.get(place, []), states.seasons.get(place)
        outcome.ended.setdefault(place, []).append(Stretch(*found, job["began"].item(), job["row"].item()))
    for place in jobs["place"].tolist():
        states.relearn(place)
    batch.jobs["began"][indexes] = -1


def _learn(states: States, batch: Batch, outcome: Outcome, whole: bool) -> None:
    """Add the rows that were kept to those that windows hold, and start the tests of those that can."""
    jobs = batch.jobs
    complete = (jobs["complete"] > 0) & (jobs["row"] >= jobs["until"])
    if not len(indexes := np.flatnonzero(complete | (jobs["kept"] > 0))):
        return
    places, complete = jobs["place"][indexes], complete[indexes]
    earlier = {at: states.held[one] for at, one in enumerate(places.tolist()) if one in states.held}
    held = batch.gathered(indexes, batch.rows).after(states.held)
    peers = batch.peers and batch.gathered(indexes, batch.peers).after(states.held_peers)
    complete |= whole & states.is_stated(places)
    jobs["kept"], jobs["complete"][indexes[complete]] = 0, False
    used, started = states.kind.learn(states, held, complete, batch.clock, peers)
    for at in np.flatnonzero(~used).tolist():
        states.held[places.item(at)] = joined(held.rows(at))
        if peers:
            states.held_peers[places.item(at)] = joined(peers.rows(at))
    # The values that were held back only for their spacing are tested like the rest.
    if (stated := started & states.is_stated(places)).any():
        jobs["row"][indexes[stated]] = jobs["until"][indexes[stated]] = batch.rows.starts[indexes[stated]]
        before = Stacked.of({places.item(at): rows for at, rows in earlier.items() if stated[at]})
        _run(states, Batch.again(before, batch.clock, NEVER, None), outcome, whole)
    jobs["began"][indexes[started]] = jobs["row"][indexes[started]]
