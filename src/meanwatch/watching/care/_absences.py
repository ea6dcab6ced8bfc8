"""Events for series that stop, resume or expire, and for a source that is down or back."""

from collections.abc import Sequence

from meanwatch.series import DAY, SECOND, in_words
from meanwatch.watching._events import Record, notice, series_name
from meanwatch.watching._roster import Roster
from meanwatch.watching._unix_time import unix_time
from meanwatch.watching.care._replaced import replacements
from meanwatch.watching.live._silence import is_silent, usual_pause
from meanwatch.watching.state._journal import Journal
from meanwatch.watching.state._watched import Identity, Watched, identity_of

_SILENCES_TO_EXPIRY = 10


def default_expiry(silence: float) -> float:
    """How far a series may fall behind the others, given how long a pause is silence. Both are in ticks."""
    return max(DAY, _SILENCES_TO_EXPIRY * silence)


def review_series(
    roster: Roster, silent_after: int | None, expire_after: float | None, replaceable: Sequence[str] = ()
) -> None:
    """Commit what has changed. `silent_after` is 0 for each series' usual pause, and None for no events."""
    progress, now, records = roster.progress, unix_time(), list[Record]()
    if progress.clock is None:
        return
    silences = (one.record for one in roster.journal.incidents() if one.record["event"] == "silent")
    known = {identity_of(record["key"]): record for record in silences}
    newest = max((one.updated for one in roster.series.values()), default=now)
    judged = roster.series.items() if replaceable or silent_after is not None else ()
    stopped = {identity for identity, one in judged if is_silent(one, progress, now, silent_after or None)}
    successors = replacements(roster, stopped, replaceable, silent_after) if replaceable and stopped else {}
    expired = [
        expiry(roster, identity, f"{series_name(key)} has replaced it.") | {"replaced_by": key}
        for identity, key in successors.items()
    ]
    for identity in (identity for identity in roster.series if identity not in successors):
        one, silent = roster.series[identity], silent_after is not None and identity in stopped
        last = progress.clock.or_none(one.live.heard)
        if expire_after or silent:
            behind = _behind(one, roster, newest)
            if behind > (expire_after or default_expiry(silent_after or usual_pause(one))):
                note = f"It has had no value for {in_words(behind)}, and is no longer watched."
                expired.append(expiry(roster, identity, note))
                continue
        if silent and identity not in known:
            note = "It has never had a value." if last is None else f"Its last value was at {last}."
            records.append(notice("silent", one.key, roster.name, last, note))
        elif not silent and identity in known and known[identity]["onset"] != last:
            note = f"Its latest value is from {last}."
            records.append(notice("resumed", one.key, roster.name, known[identity]["onset"], note))
    if records:
        roster.commit((), records)
    expire(roster, expired)


def expiry(roster: Roster, identity: Identity, note: str) -> Record:
    """A series' `expired` event."""
    one, clock = roster.series[identity], roster.progress.clock
    return notice("expired", one.key, roster.name, clock and clock.or_none(one.live.heard), note)


def expire(roster: Roster, notices: Sequence[Record]) -> None:
    """Commit these `expired` events, with the closing of their series' alarms, and remove the series."""
    if leaving := [roster.series[identity_of(record["key"])] for record in notices]:
        roster.next_generation()
        closings = roster.alarm_closings(leaving, "expired", "The series has expired.")
        roster.commit((), [*closings, *notices], roster.remove(leaving))


def _behind(one: Watched, roster: Roster, newest: float) -> float:
    """By the others, never by the real clock: when everything stops, no alarm may close."""
    clock, latest = roster.progress.clock, roster.progress.latest
    known = [moment for moment in (one.live.heard, one.live.abreast) if moment is not None]
    if clock and clock.is_calendar and latest is not None and known:
        return latest - max(known)
    return (newest - one.updated) * SECOND


def source_news(
    journal: Journal, monitor: str | None, trouble: str | None, since: str | None
) -> list[Record]:
    """The event that says that the source is down for this reason, or up, unless that is known."""
    down = journal.opening("source_down")
    if trouble and not down:
        return [notice("source_down", {}, monitor, since, trouble)]
    if down and not trouble:
        return [notice("source_up", {}, monitor, down["onset"], "The source is being read again.")]
    return []
