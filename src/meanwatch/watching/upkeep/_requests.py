"""Commands on a state file. If a watch holds it, they are left there for that watch to carry out."""

import json
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from meanwatch._errors import MeanwatchError, ServiceError
from meanwatch.stored import StoredRequest, load
from meanwatch.watching._watch_state import WatchState
from meanwatch.watching.state._binding import stored_run, stored_settings
from meanwatch.watching.state._database import InUse, explained, has_writer
from meanwatch.watching.state._queue import Queue
from meanwatch.watching.state._store import Store
from meanwatch.watching.upkeep._by_hand import carry_out, reset_series

_PATIENCE = 120.0  # seconds; a watch answers between batches


@contextmanager
def _opened(path: Path) -> Iterator[WatchState]:
    with Store.open(path, write=True) as store:
        yield WatchState(store, stored_settings(store)[0], stored_run(store)["name"])


def reset_state(path: Path, conditions: Sequence[str], forget: bool) -> int:
    """Reset or remove series while no watch runs, and give their number."""
    with _opened(path) as watch:
        return reset_series(watch, conditions, forget)


def drop_messages(path: Path) -> int:
    """Give up on the undelivered messages, and give their number."""
    with Store.open(path, write=True) as store:
        return Queue(store).empty()


def request(path: Path, action: str, conditions: Sequence[str], until: float = 0.0) -> str:
    """Have an `accept` or a `mute` carried out, and say what was done."""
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
