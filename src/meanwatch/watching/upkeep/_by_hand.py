"""Accepting, muting and resetting series. Past events always stay."""

import json
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from meanwatch._errors import MeanwatchError, ServiceError
from meanwatch._words import counted
from meanwatch.monitoring import is_away
from meanwatch.stored import StoredMute, StoredRequest, load
from meanwatch.watching._events import Record, closing, forced_closing, series_name, utc_label
from meanwatch.watching._real_time import unix_time
from meanwatch.watching._watch_state import WatchState
from meanwatch.watching.live._states import LiveStates
from meanwatch.watching.state._database import InUse, explained, has_writer
from meanwatch.watching.state._journal import ACCEPTED, meets
from meanwatch.watching.state._queue import Queue
from meanwatch.watching.state._series import Watched, places_of, put_row, row_of
from meanwatch.watching.state._store import Store, stored_run, stored_settings

_PATIENCE = 120.0  # seconds; a watch answers between batches


@contextmanager
def _opened(path: Path) -> Iterator[WatchState]:
    with Store.open(path, write=True) as store:
        yield WatchState(store, stored_settings(store)[0], stored_run(store)["name"])


def drop_messages(path: Path) -> int:
    """Give up on the undelivered messages, and give their number."""
    with Store.open(path, write=True) as store:
        return Queue(store).empty()


def request(path: Path, action: str, conditions: Sequence[str], until: float = 0.0) -> str:
    """Carry out an `accept` or a `mute`, or leave it to the watch that holds the file. Say what was done."""
    deadline = time.time() + _PATIENCE
    wish = StoredRequest(action=action, key=list(conditions), until=until, expires=deadline)
    while time.time() < deadline:
        with suppress(InUse), _opened(path) as watch:
            watch.upgrade()
            said, queue = carry_out(watch, wish), Queue(watch.store)
            return said + " No watch is running; the next one sends what is due." * bool(queue.undelivered())
        if answer := _ask_watch(path, wish, deadline):
            return answer
    raise ServiceError(f"the watch on {path} did not answer, and nothing was done. Try again.")


def _ask_watch(path: Path, wish: StoredRequest, deadline: float) -> str | None:
    """None if the watch has ended meanwhile."""
    with Store.open(path, write=False) as store:
        if store.format < 2:
            raise MeanwatchError(f"the watch on {path} is of an earlier release. Restart it first.")
        with store.transaction():
            store.rows("INSERT INTO requests (request) VALUES (?)", json.dumps(wish))
            number = store.rows("SELECT last_insert_rowid()")[0][0]
        asking = "SELECT answer FROM requests WHERE number = ? AND answer IS NOT NULL"
        try:
            with explained(path):
                while not store.rows(asking, number) and has_writer(path) and time.time() < deadline:
                    time.sleep(0.05)
            answers = store.rows(asking, number)
        finally:
            store.rows("DELETE FROM requests WHERE number = ?", number)
    done, words = json.loads(answers[0][0]) if answers else (True, None)
    if not done:
        raise MeanwatchError(words)
    return None if words is None else str(words)


def answer_requests(watch: WatchState) -> None:
    """Carry out those that wait."""
    store = watch.store
    for number, text in store.rows("SELECT number, request FROM requests WHERE answer IS NULL ORDER BY 1"):
        with store.decoding():
            wish = load(json.loads(text), StoredRequest)
        if wish["expires"] < time.time():
            store.rows("DELETE FROM requests WHERE number = ?", number)
            continue
        try:
            answer = True, carry_out(watch, wish)
        except MeanwatchError as error:
            answer = False, str(error)
        store.rows("UPDATE requests SET answer = ? WHERE number = ?", json.dumps(answer), number)


def carry_out(watch: WatchState, request: StoredRequest) -> str:
    """Do as asked, and say what was done. It raises before it changes anything."""
    if request["action"] == "accept":
        return _accept(watch, request["key"])
    return _mute(watch, sorted(request["key"]), request["until"])


def _chosen(watch: WatchState, conditions: Sequence[str]) -> list[Watched]:
    chosen = [one for one in watch.series.values() if meets(one.key, conditions)]
    if conditions and not chosen:
        examples = [series_name(one.key) or "without a key" for one in watch.series.values()][:1]
        raise MeanwatchError(
            f"{watch.store.path} has no series with {' and '.join(conditions)}."
            f"{''.join(f' One is {name}.' for name in examples)} `meanwatch status` lists them."
        )
    return chosen


def _accept(watch: WatchState, conditions: Sequence[str]) -> str:
    if watch.is_rebuilding:
        raise MeanwatchError(
            f"{watch.store.path} is being rebuilt. Let its watch finish that, and try again."
        )
    chosen, before = _chosen(watch, conditions), watch.journal.count()
    accepted, refusals = accept_series(watch, chosen, lambda where: meets(where, conditions))
    if refusals and not accepted:
        raise MeanwatchError(refusals[0])
    if closed := len(watch.journal.of_kind("incident_closed", before)):
        return f"Accepted {counted(closed, 'incident')}, and alarms in {counted(accepted, 'series')}."
    if not accepted:
        return f"Nothing to accept: no alarm is on in {counted(len(chosen), 'series')}."
    left = f" {len(refusals):,} not; for one, {refusals[0]}" if refusals else ""
    return f"Accepted {counted(accepted, 'series')}.{left}"


def accept_series(
    watch: WatchState, chosen: Sequence[Watched], is_chosen: Callable[[dict[str, str]], bool]
) -> tuple[int, list[str]]:
    """Accept what is open in these, and in the chosen slices. Gives how many were, and why any were not."""
    records, accepted, refusals = list[Record](), [], []
    if table := watch.states.table:
        places = {one.place for one in chosen}
        chosen = [watch.at[place] for place in sorted(places | table.accept(places, is_chosen))]
    opened: dict[str, list[Record]] = {}
    for one, record, standing in watch.open_events(chosen):
        if standing != ACCEPTED:
            opened.setdefault(one.stored_key, []).append(record)
    for one in chosen:
        goes_on = watch.states.away(one.place) or is_away(watch.states, one.place)
        if not (one.stored_key in opened or goes_on):
            continue
        closings = [_acceptance(watch, one, record) for record in opened.get(one.stored_key, ())]
        try:
            watch.states.accept(one.place)
        except MeanwatchError as error:
            refusals.append(f"{series_name(one.key) or 'the series'} cannot be accepted: {error}")
            continue
        accepted.append(one)
        records += closings
    if accepted or table:
        watch.keep_from_undo(accepted)
        watch.commit(places_of(accepted), records + watch.incident_records("hand", "Accepted by hand."))
    return len(accepted), refusals


def _acceptance(watch: WatchState, one: Watched, record: Record) -> Record:
    if record["event"] == "alarm":
        return watch.alarm_closing(one, record, "accepted", "hand", "Accepted by hand.")
    note = "Its silence was accepted by hand."
    return closing(record, "accepted", "hand", note, watch.name, time=utc_label(unix_time()))


def _mute(watch: WatchState, conditions: list[str], until: float) -> str:
    mutes, lifts = watch.journal.mutes(), until <= unix_time()
    count = 0 if lifts else len(_chosen(watch, conditions))
    kept = [mute for mute in mutes if mute["key"] != conditions and (conditions or not lifts)]
    with watch.store.transaction():
        watch.journal.set_mutes([*kept, StoredMute(key=conditions, until=until)])
    if lifts:
        return f"Lifted {counted(len(mutes) - len(kept), 'mute')}."
    return f"Muted {counted(count, 'series')} until {utc_label(until)}."


def reset_state(path: Path, conditions: Sequence[str], forget: bool) -> int:
    """Make the series that meet every condition learn a new baseline, or remove them. No watch may run."""
    with _opened(path) as watch:
        return _reset(watch, conditions, forget)


def _reset(watch: WatchState, conditions: Sequence[str], forget: bool) -> int:
    chosen = _chosen(watch, conditions)
    watch.upgrade()
    records, generation = watch.alarm_closings(chosen, "reset", "Reset by hand."), watch.next_generation()
    if table := watch.states.table:
        slices = [number for number, where in table.slices.wheres.items() if meets(where, conditions)]
        table.forget([2 * number + 1 for number in slices])
    records += watch.forget_incidents(chosen, "reset", "Reset by hand.")
    if forget:
        silences = [record for _, record, _ in watch.open_events(chosen) if record["event"] == "silent"]
        records += [forced_closing(one, "reset", "Removed by hand.", watch.name) for one in silences]
        watch.remove(chosen)
        watch.commit((), records)
        return len(chosen)
    if undo := watch.undo:  # a half-written line can still be taken back, but not the reset
        keys = {one.stored_key: one.key for one in chosen}
        for at, row in enumerate(undo["series"]):
            if row[0] in keys:
                with watch.store.decoding():
                    put_row(earlier := LiveStates(watch.settings), 0, row)
                earlier.reset(0, generation)
                undo["series"][at] = row_of(earlier, 0, row[0])
        undo["events"] = [event for event in undo["events"] if event["key"] not in keys.values()]
    for one in chosen:
        watch.states.reset(one.place, generation)
    watch.commit(places_of(chosen), records)
    return len(chosen)
