"""Accepting, muting and resetting series. Past events always stay."""

from collections.abc import Sequence

from meanwatch._errors import MeanwatchError
from meanwatch._words import counted
from meanwatch.monitoring import is_away
from meanwatch.stored import StoredMute, StoredRequest
from meanwatch.watching._events import Record, closing, forced_closing, series_name, utc_label
from meanwatch.watching._roster import Roster
from meanwatch.watching._unix_time import unix_time
from meanwatch.watching.live._states import LiveStates
from meanwatch.watching.state._journal import ACCEPTED, meets
from meanwatch.watching.state._series import Watched, places_of, put_row, row_of


def carry_out(roster: Roster, request: StoredRequest) -> str:
    """Do as asked, and say what was done. It raises before it changes anything."""
    if request["action"] == "accept":
        return _accept(roster, request["key"])
    return _mute(roster, sorted(request["key"]), request["until"])


def _chosen(roster: Roster, conditions: Sequence[str]) -> list[Watched]:
    chosen = [one for one in roster.series.values() if meets(one.key, conditions)]
    if conditions and not chosen:
        examples = [series_name(one.key) or "without a key" for one in roster.series.values()][:1]
        raise MeanwatchError(
            f"{roster.store.path} has no series with {' and '.join(conditions)}."
            f"{''.join(f' One is {name}.' for name in examples)} `meanwatch status` lists them."
        )
    return chosen


def _accept(roster: Roster, conditions: Sequence[str]) -> str:
    if roster.is_rebuilding:
        raise MeanwatchError(
            f"{roster.store.path} is being rebuilt. Let its watch finish that, and try again."
        )
    accepted, refusals = accept_series(roster, chosen := _chosen(roster, conditions))
    if refusals and not accepted:
        raise MeanwatchError(refusals[0])
    if not accepted:
        return f"Nothing to accept: no alarm is on in {counted(len(chosen), 'series')}."
    left = f" {len(refusals):,} not; for one, {refusals[0]}" if refusals else ""
    return f"Accepted {counted(accepted, 'series')}.{left}"


def accept_series(roster: Roster, chosen: Sequence[Watched]) -> tuple[int, list[str]]:
    """Accept those with something open. Gives their number, and why any could not be accepted."""
    records, accepted, refusals = list[Record](), [], []
    opened: dict[str, list[Record]] = {}
    for one, record, standing in roster.open_events(chosen):
        if standing != ACCEPTED:
            opened.setdefault(one.stored_key, []).append(record)
    for one in chosen:
        goes_on = roster.states.away(one.place) or is_away(roster.states, one.place)
        if not (one.stored_key in opened or goes_on):
            continue
        closings = [_acceptance(roster, one, record) for record in opened.get(one.stored_key, ())]
        try:
            roster.states.accept(one.place)
        except MeanwatchError as error:
            refusals.append(f"{series_name(one.key) or 'the series'} cannot be accepted: {error}")
            continue
        accepted.append(one)
        records += closings
    if accepted:
        roster.keep_from_undo(accepted)
        roster.commit(places_of(accepted), records)
    return len(accepted), refusals


def _acceptance(roster: Roster, one: Watched, record: Record) -> Record:
    if record["event"] == "alarm":
        return roster.alarm_closing(one, record, "accepted", "hand", "Accepted by hand.")
    note = "Its silence was accepted by hand."
    return closing(record, "accepted", "hand", note, roster.name, time=utc_label(unix_time()))


def _mute(roster: Roster, conditions: list[str], until: float) -> str:
    mutes, lifts = roster.journal.mutes(), until <= unix_time()
    count = 0 if lifts else len(_chosen(roster, conditions))
    kept = [mute for mute in mutes if mute["key"] != conditions and (conditions or not lifts)]
    with roster.store.transaction():
        roster.journal.set_mutes([*kept, StoredMute(key=conditions, until=until)])
    if lifts:
        return f"Lifted {counted(len(mutes) - len(kept), 'mute')}."
    return f"Muted {counted(count, 'series')} until {utc_label(until)}."


def reset_series(roster: Roster, conditions: Sequence[str], forget: bool) -> int:
    """Make the series whose keys meet every condition learn a new baseline, or remove them."""
    chosen = _chosen(roster, conditions)
    roster.upgrade()
    records, generation = roster.alarm_closings(chosen, "reset", "Reset by hand."), roster.next_generation()
    if forget:
        silences = [record for _, record, _ in roster.open_events(chosen) if record["event"] == "silent"]
        records += [forced_closing(one, "reset", "Removed by hand.", roster.name) for one in silences]
        roster.remove(chosen)
        roster.commit((), records)
        return len(chosen)
    if undo := roster.undo:  # a half-written line can still be taken back, but not the reset
        keys = {one.stored_key: one.key for one in chosen}
        for at, row in enumerate(undo["series"]):
            if row[0] in keys:
                with roster.store.decoding():
                    put_row(earlier := LiveStates(roster.settings), 0, row)
                earlier.reset(0, generation)
                undo["series"][at] = row_of(earlier, Watched.of(keys[row[0]], 0))
        undo["events"] = [event for event in undo["events"] if event["key"] not in keys.values()]
    for one in chosen:
        roster.states.reset(one.place, generation)
    roster.commit(places_of(chosen), records)
    return len(chosen)
