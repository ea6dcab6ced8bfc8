"""Events for series that stop, resume, expire, or are replaced by a new one, as a pod is."""

from collections.abc import Collection, Sequence
from itertools import compress
from typing import Any

import numpy as np

from meanwatch.monitoring import NEVER
from meanwatch.series import DAY, SECOND, in_words
from meanwatch.watching._events import Record, notice, series_name
from meanwatch.watching._watch_state import WatchState
from meanwatch.watching.live._states import SILENCES_TO_DEAD, usual_pauses
from meanwatch.watching.state._series import Identity, identity_of

_SILENCES_TO_EXPIRY = 10


def review_series(
    watch: WatchState, silent_after: int | None, expire_after: float | None, replaceable: Sequence[str] = ()
) -> None:
    """Commit what has changed. `silent_after` is 0 for each series' usual pause, and None for no events."""
    clock, states, records = watch.progress.clock, watch.states, list[Record]()
    if clock is None:
        return
    silences = (one.record for one in watch.journal.alerts() if one.record["event"] == "silent")
    known = {identity_of(record["key"]): record for record in silences}
    stopped = set(compress(watch.series, watch.silent(silent_after or None)))
    successors = replacements(watch, stopped, replaceable, silent_after) if replaceable and stopped else {}
    expired = [
        expiry(watch, identity, f"{series_name(key)} has replaced it.") | {"replaced_by": key}
        for identity, key in successors.items()
    ]
    stopped = set() if silent_after is None else stopped
    # By default, a series expires a day or several silences after the others have gone on without it.
    pauses = silent_after or usual_pauses(states, watch.places)
    limits = expire_after or np.maximum(DAY, _SILENCES_TO_EXPIRY * pauses)
    behind = _behind(watch)
    for (identity, one), pause, is_over in zip(watch.series.items(), behind, behind > limits, strict=True):
        silent = identity in stopped
        if identity in successors or not (silent or identity in known or (expire_after and is_over)):
            continue
        last = clock.or_none(states.value_time(one.place))
        if (expire_after or silent) and is_over:
            note = f"It has had no value for {in_words(pause)}, and is no longer watched."
            expired.append(expiry(watch, identity, note))
            continue
        if silent and identity not in known:
            note = "It has never had a value." if last is None else f"Its last value was at {last}."
            records.append(notice("silent", one.key, watch.name, last, note))
        elif not silent and identity in known and known[identity]["onset"] != last:
            note = f"Its latest value is from {last}."
            records.append(notice("resumed", one.key, watch.name, known[identity]["onset"], note))
    if records:
        watch.commit((), records)
    expire(watch, expired)


def expiry(watch: WatchState, identity: Identity, note: str) -> Record:
    """A series' `expired` event."""
    (key, _, place), clock = watch.series[identity], watch.progress.clock
    return notice("expired", key, watch.name, clock and clock.or_none(watch.states.value_time(place)), note)


def expire(watch: WatchState, notices: Sequence[Record]) -> None:
    """Commit these `expired` events, with the closing of their series' alarms, and remove the series."""
    if leaving := [watch.series[identity_of(record["key"])] for record in notices]:
        watch.next_generation()
        closings = watch.alarm_closings(leaving, "expired", "The series has expired.")
        closings += watch.forget_incidents(leaving, "expired", "Its series have expired.")
        watch.remove(leaving)
        watch.commit((), [*closings, *notices])


def _behind(watch: WatchState) -> Any:
    """How far each series is behind the others. Not by the real clock: when all stop, no alarm may close."""
    clock, latest, states = watch.progress.clock, watch.progress.latest, watch.states
    updated, known = states.live["updated"][watch.places], states.last_signs(watch.places)
    waited = (updated.max(initial=0) - updated) * SECOND
    timed = clock is not None and clock.is_calendar and latest is not None
    return np.where(timed & (known != NEVER), (latest or 0) - known.astype(float), waited)


def replacements(
    watch: WatchState, stopped: Collection[Identity], columns: Sequence[str], silent_after: int | None
) -> dict[Identity, dict[str, str]]:
    """The key of each one's successor, which differs only in these columns and replaces no other series."""

    def role(identity: Identity) -> Identity:
        return tuple(pair for pair in identity if pair[0] not in columns)

    taken = {identity_of(one["replaced_by"]) for one in watch.expiries().values() if one["replaced_by"]}
    states, places, memory = watch.states, watch.places, watch.states.live["memory"][watch.places]
    lasts = states.last_value_times(places)
    firsts = np.where(memory["times"], memory["first"], lasts)
    # A successor may start a while before the series stops, as in a rolling update.
    pauses = float(silent_after or 0) or usual_pauses(states, places)
    earliest = np.maximum(firsts, lasts - SILENCES_TO_DEAD * pauses)
    facts = zip(watch.series, firsts.tolist(), lasts.tolist(), earliest.tolist(), strict=True)
    spans = {identity: (first, last, start) for identity, first, last, start in facts if last != NEVER}
    candidates: dict[Identity, list[Identity]] = {}
    for identity in sorted(spans.keys() - taken, key=lambda key: (spans[key][:2], key)):
        candidates.setdefault(role(identity), []).append(identity)
    successors = {}
    for identity in sorted(spans.keys() & set(stopped), key=lambda key: (spans[key][1], key)):
        (_, last, start), alike = spans[identity], candidates.get(role(identity), [])
        for at, other in enumerate(alike):
            if spans[other][0] > start and spans[other][1] > last:
                successors[identity] = watch.series[alike.pop(at)].key
                break
    return successors
