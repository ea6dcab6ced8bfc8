"""The routine for live series: it is given only the rows that are new. No I/O is done here."""

from collections.abc import Iterator

import numpy as np

from meanwatch import monitoring
from meanwatch._words import counted
from meanwatch.monitoring import NEVER, Extent, Outcome, Prepared
from meanwatch.preparing import MOST_PERIODS
from meanwatch.series import Clock, Rows, Stacked, joined, part
from meanwatch.watching._progress import Reading
from meanwatch.watching.live._details import follow_returns
from meanwatch.watching.live._filter import RowFilter, breaks
from meanwatch.watching.live._remembering import remember
from meanwatch.watching.live._states import LiveStates, Update

_ONLY_READING = Reading()
_REMARK_EVERY = 1024  # observations, between reminders that a series has drifted
_PRESENT_VALUES = 30


def feed(
    states: LiveStates,
    rows: Stacked,
    clock: Clock,
    extent: Extent = None,
    reading: Reading = _ONLY_READING,
    tested_from: int = NEVER,
    latest: int | None = None,
    traced: bool = False,
    settled: int | None = None,
) -> Update:
    """Take rows in time order, ties in the source's order. Other keywords are those of `monitoring.feed`.

    Within one reading, a further row at the latest time is a new one, unless it comes with a replay.
    Under a clock of row numbers, the rows are numbered here and their times are not used.
    `latest` is the latest time in the whole source, if no rows from before it are still to be read.
    Under `together`, every series must be among the rows' places, and the source has sent all rows up to the
    time `settled`. If that is None, no row is tested yet.
    """
    update, places, reasons = Update(), rows.places, dict(states.reasons)
    late, memory = states.late(places), states.live["memory"]
    revised = memory["revised"][places]
    rows = RowFilter(states, clock, reading, latest, update).new_rows(rows)
    lasts, known = states.last_times(places), memory["times"][places]
    remember(states, rows)
    update.new = len(rows.times)

    def test(prepared: Prepared, peers: Stacked | None = None) -> Outcome:
        rounds = states.series["observations"][prepared.rows.places] // _REMARK_EVERY
        outcome = monitoring.run_tests(states, prepared, False, tested_from, traced, peers)
        _follow_up(states, outcome, rounds, clock, update)
        return outcome

    def take(rows: Stacked, extent: Extent) -> None:
        if len((rows := rows if extent else rows.only(rows.lengths > 0)).places):
            prepared = monitoring.prepare_rows(states, rows, clock, extent=extent)
            for place, why in prepared.failures.items():
                count = rows.lengths[rows.places == place].item()
                update.restart(states, place, f"{counted(count, 'row')} left out: {why.rstrip('.')}")
            for place, notes in prepared.refused.items():
                update.note(place, *notes)
            if states.table:
                hold(states, prepared.rows)
            else:
                test(prepared)

    alone = np.zeros(len(places), bool)
    for index, place in enumerate(places.tolist()) if states.period else ():
        before = lasts.item(index), known.item(index)
        for own, span in _parts(states, place, rows.rows(index), *before, clock, extent, update):
            alone[index] = True
            take(Stacked.of({place: own}), span)
    take(rows.only(~alone), extent)
    if states.table:
        states.table.forget([2 * place for place in update.restarted])
    if states.table and settled is not None:
        if clock.kind == "row":  # they were numbered just now
            settled = int(states.last_times(places).max()) - 1
        rows = release(states, Stacked.of({}).including(places), clock, settled, update)
        labels = states.settings.preparation.clock(clock)
        outcome = test(Prepared(rows, labels, False, {}, {}), states.table.relate(rows, labels, tested_from))
        states.table.group(rows, outcome.errors, outcome.events)
    update.reasons = {place: why for place, why in states.reasons.items() if why != reasons.get(place)}
    late, revised = states.late(places) - late, memory["revised"][places] - revised
    for counts, more in ((update.late, late), (update.revised, revised)):
        counts.update(zip(places[more > 0].tolist(), more[more > 0].tolist(), strict=True))
    return update


def _parts(
    states: LiveStates,
    place: int,
    rows: Rows,
    last: int,
    known: int,
    clock: Clock,
    extent: Extent,
    update: Update,
) -> Iterator[tuple[Rows, Extent]]:
    """Nothing for a series that can be tested with the others. It had `known` times, up to the `last`.

    One whose times leap too far to fill with periods starts again there, and one that is far from the
    source's span gets no zeros over it.
    """
    times, done, own = rows[0], 0, extent
    for row in breaks(None if last == NEVER else last, known, times, states.period, clock):
        yield part(rows, slice(done, row)), None
        leap = f"from {clock.label(times.item(row - 1) if row else last)} to {clock.label(times.item(row))}"
        update.restart(states, place, f"its times leap {leap}")
        done = row
    if extent and abs(extent[1] - (times.item(-1) if len(times) else last)) > MOST_PERIODS * states.period:
        own = None
    elif extent and place in update.restarted and states.series["testing"][place] and len(times):
        own = times.item(done), extent[1]  # the periods before were tested already
    if place in update.restarted or own != extent:
        yield part(rows, slice(done, None)), own


def _follow_up(
    states: LiveStates, outcome: Outcome, rounds: np.ndarray, clock: Clock, update: Update
) -> None:
    settings, places = states.settings, outcome.rows.places
    reminded = states.series["observations"][places] // _REMARK_EVERY > rounds
    due = (outcome.began >= 0) | (settings.auto & reminded)
    if due.any():
        labels = settings.preparation.clock(clock)
        for place, notes in monitoring.test_remarks(states, places[due], labels).items():
            update.note(place, *notes)
        for place in places[due].tolist() if states.departures else ():
            if monitoring.is_away(states, place):
                update.note(place, states.departures[place].note(labels))
    update.outcomes.append((outcome, monitoring.alarms_on(states, places)))
    for place, events in outcome.events.items():
        update.events.setdefault(place, []).extend(events)
        states.live["events"][place] += len(events)
    if not settings.auto and (outcome.events or states.present or states.returns):
        for index, place in enumerate(places.tolist()):
            if place in outcome.events or place in states.present or place in states.returns:
                _follow_alarms(states, place, outcome.rows.rows(index), outcome.events.get(place, []), update)


def _follow_alarms(
    states: LiveStates, place: int, rows: Rows, events: list[monitoring.Event], update: Update
) -> None:
    """Under a fixed baseline: see if an alarm that cleared at once has ended, or keep its values."""
    (times, values, _), series = rows, states.series[place]
    alarms = [event for event in events if event.kind == "alarm"]
    if states.settings.after_alarm in ("restart", "relearn"):
        returns, baseline = states.returns.pop(place, {}), series["baseline"]["mean"].item()
        ended = follow_returns(returns, alarms, times, values, baseline if series["testing"] else None)
        update.returned += [(place, direction) for direction in ended]
        states.returns |= {place: returns} if returns else {}
        return
    earlier = states.present.pop(place, [])
    if states.sides["alarms"][place].any():
        values = values[times.searchsorted(alarms[-1].time) if alarms else 0 :]
        latest = values[~np.isnan(values)][-_PRESENT_VALUES:].tolist()
        states.present[place] = (latest if alarms else earlier + latest)[-_PRESENT_VALUES:]


def hold(states: LiveStates, rows: Stacked) -> None:
    """Under `--together`, prepared rows wait until every series can have sent those of their time."""
    rows = rows.only(rows.lengths > 0).after(states.unrelated)
    states.unrelated |= {place: joined(rows.rows(at)) for at, place in enumerate(rows.places.tolist())}


def release(states: LiveStates, everyone: Stacked, clock: Clock, settled: int, update: Update) -> Stacked:
    """Every series' rows to test now, given that the source has sent all up to the time `settled`.

    A later time is complete too once every series has a row for it.
    """
    assert states.table is not None
    preparation, places, table = states.settings.preparation, everyone.places, states.table
    unfinished, lasts = preparation.labels(np.array([settled + 1]), clock).item(), states.last_times(places)
    if states.preparers:  # a series that has fallen behind must not keep back its last period
        periods = preparation.labels(np.where(lasts == NEVER, settled, lasts), clock)
        behind = (lasts != NEVER) & (periods < unfinished)
        hold(states, monitoring.prepare_rows(states, everyone.only(behind), clock, final=True).rows)
    rows = everyone.after(states.unrelated)
    if rows.lengths.all():
        unfinished = max(unfinished, int(rows.times[rows.starts[1:] - 1].min()) + 1)
    hold(states, rows.where(rows.times >= unfinished))
    rows = rows.where(rows.times < unfinished)

    late = rows.counts((rows.times <= table.related_until) & (rows.values == rows.values))
    late -= states.members["count"][places] == 0  # a first value is never related
    update.unrelated = dict(zip(places[late > 0].tolist(), late[late > 0].tolist(), strict=True))
    return rows
