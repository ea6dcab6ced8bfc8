"""How far in time a source has come, which no single series with a wrong clock may decide."""

import numpy as np

from meanwatch._arrays import Ints
from meanwatch.monitoring import NEVER
from meanwatch.series import Clock, Stacked
from meanwatch.watching.live._filter import follow_on
from meanwatch.watching.live._states import LiveStates
from meanwatch.watching.live._wrong_times import LEAP, PROOF, is_now, present, trusted_rows


def note_reach(states: LiveStates, rows: Stacked, clock: Clock) -> None:
    """Set each series' latest time once it has taken these rows. A young or future one is unreliable."""
    places, live, parts = rows.places, states.live, {}
    doubtful = ~follow_on(states, rows) & (rows.lengths > 0)
    for index in np.flatnonzero(doubtful).tolist():
        place, times = places.item(index), rows.rows(index)[0]
        if (doubtful := states.doubtful.get(place)) and doubtful.times[-1] < times[0]:
            times = np.concatenate((doubtful.times, times))
        recent = states.recent(place)
        times = times[: trusted_rows(recent, times, states.period, clock, None)]
        times = times[~np.isin(times, recent)] if len(recent) <= PROOF else times[-1:]
        parts[index] = times, np.zeros(len(times)), None
    rows = rows._replace(divisors=None).replacing(parts)
    latest, known = states.last_times(places), live["memory"]["times"][places]
    for index, place in enumerate(places.tolist()) if states.waiting else ():
        if place in states.waiting:
            latest[index], known[index] = (recent := states.recent(place))[-1], len(recent)
    filled, distinct = rows.lengths > 0, np.diff(rows.times, prepend=0) != 0
    distinct[rows.starts[:-1][filled]] = True
    latest[filled] = np.maximum(latest[filled], rows.times[rows.starts[1:][filled] - 1])
    live["reach"][places] = latest
    live["reliable"][places] = (known + rows.counts(distinct) > PROOF) & (latest <= present(clock))


def source_reach(states: LiveStates, places: Ints, step: int, clock: Clock) -> int | None:
    """The latest time of these series. An unreliable one counts if it is near the others, or near now."""
    times, reliable = states.live["reach"][places], states.live["reliable"][places] > 0
    others = np.unique(times[~reliable & (times != NEVER)])
    counted = times[reliable] if reliable.any() else others[others <= present(clock)]
    if not len(counted):
        return others.item(-1) if len(others) else None
    latest = int(counted.max())
    for moment in others[others > latest].tolist():
        if moment - latest <= LEAP * step or is_now(moment, step, clock):
            latest = moment
    return latest
