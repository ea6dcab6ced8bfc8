"""The series in a state file: their keys, and their states in blocks of places or in an earlier format."""

import json
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import msgspec
import numpy as np

from meanwatch import monitoring
from meanwatch._arrays import Ints
from meanwatch.monitoring import FILLED, NEVER, UNSAVED, Settings, States, upgrade_series
from meanwatch.series import RECENT_TIMES
from meanwatch.stored import SERIES_FORMAT, StoredSeries, load, reading_state
from meanwatch.watching.live._remembering import MASK, hashes_of
from meanwatch.watching.live._states import LiveStates
from meanwatch.watching.state._store import Store

Identity = tuple[tuple[str, str], ...]
SeriesRow = tuple[str, int, float, str | bytes]  # its stored key, generation, time of update and state

BLOCK = 128  # places
_TABLE = -1  # the number of the block that holds a table's own data. Those of its slices count down from it
_PUT_BLOCK = "INSERT INTO blocks VALUES (?1, ?2) ON CONFLICT DO UPDATE SET content = ?2"
_OLD_PIECE, _MOST_OLD_PIECES = 500, 1000  # bytes of season tables in format 3; a number beyond that is damage


def identity_of(key: dict[str, str]) -> Identity:
    """A key in a form that does not depend on the order of its columns."""
    return tuple(sorted(key.items()))


class Watched(NamedTuple):
    """A series' key, also as it is stored, and its place in the states."""

    key: dict[str, str]
    stored_key: str
    place: int


def places_of(series: Iterable[Watched]) -> Ints:
    """Their places, in order."""
    return np.array([one.place for one in series], np.int64)


class Contents(NamedTuple):
    """What a file holds of its series, not yet decoded. Before format 4 `keys` are whole `SeriesRow`s."""

    format: int
    keys: list[Any]
    blocks: Iterable[tuple[Any, Any, dict[int, bytes]]]  # the number, content and pieces of each


def read_contents(store: Store) -> Contents:
    """The blocks are read as they are asked for."""
    if store.format < 4:
        tables = defaultdict[str, dict[int, bytes]](dict)
        for key, piece, content in store.rows("SELECT * FROM seasons") if store.format > 1 else ():
            tables[key][piece] = content
        rows = store.rows("SELECT * FROM series ORDER BY key")
        return Contents(store.format, rows, [(place, row, tables[row[0]]) for place, row in enumerate(rows)])
    return Contents(store.format, store.rows("SELECT key, place FROM series ORDER BY key"), _blocks(store))


def _blocks(store: Store) -> Iterator[tuple[int, bytes, dict[int, bytes]]]:
    for (number,) in store.rows("SELECT number FROM blocks ORDER BY abs(number)"):
        ((content,),) = store.rows("SELECT content FROM blocks WHERE number = ?", number)
        yield number, content, dict(store.rows("SELECT piece, content FROM seasons WHERE block = ?", number))


def decode(contents: Contents, settings: Settings) -> tuple[LiveStates, list[Watched]]:
    """The states, and every series in the order of their keys. Call it within `Store.decoding`."""
    states, old = LiveStates(settings), contents.format < 4
    states.reserve(len(contents.keys) + BLOCK)
    for number, content, pieces in contents.blocks:
        if old:
            put_row(states, number, content, pieces)
        elif number == _TABLE and states.table:
            states.table.restore(msgspec.msgpack.decode(zlib.decompress(content)))
        else:
            own: States = states
            index = number
            if number < 0 and states.table:
                own, index = states.table.states, _TABLE - 1 - number
            if index * BLOCK != own.count:
                raise ValueError("the blocks are not in order")
            monitoring.restore(own, own.count, content, pieces.__getitem__)
    places = range(states.count) if old else [range(states.count).index(row[1]) for row in contents.keys]
    keys = json.loads(f"[{','.join(row[0] for row in contents.keys)}]")
    stored = (row[0] for row in contents.keys)
    series = list(map(Watched, map(dict, keys), stored, places))
    if states.table and series:
        states.table.know({one.place: one.key for one in series})
    return states, series


def row_of(states: LiveStates, place: int, stored_key: str) -> SeriesRow:
    """All of a series, as an `undo` entry holds it."""
    generation, updated = states.live[["generation", "updated"]].item(place)
    return stored_key, generation, updated, monitoring.as_json(states, [place])


def put_row(states: LiveStates, place: int, row: SeriesRow, tables: dict[int, bytes] | None = None) -> None:
    """Fill a new place from what `row_of` gave, or from a row of an earlier format and its season tables."""
    _, generation, updated, state = row
    if isinstance(state, str) and not state.startswith("{"):
        monitoring.from_json(states, state, place)
        return
    if isinstance(state, str):
        data = json.loads(state)
    else:
        is_deflated = state < b"\x80"  # where MessagePack's maps begin
        data = msgspec.msgpack.decode(zlib.decompress(state) if is_deflated else state)
    if tables:
        pieces = (tables.get(at, bytes(_OLD_PIECE)) for at in range(min(max(tables) + 1, _MOST_OLD_PIECES)))
        data["monitor"]["auto"]["tracker"]["packed"][1] = b"".join(pieces)
    upgrade_live(states, place, data, generation, updated)


def save_series(store: Store, states: LiveStates, changed: Any) -> None:
    """Within a transaction, write the series at these places, and all that `--together` adds to them."""
    _save_blocks(store, states, changed, lambda index: index)
    if table := states.table:
        _save_blocks(store, table.states, range(table.states.count), lambda index: _TABLE - 1 - index)
        store.rows(_PUT_BLOCK, _TABLE, zlib.compress(msgspec.msgpack.encode(table.data()), 1))


def _save_blocks(store: Store, states: States, changed: Any, number_of: Callable[[int], int]) -> None:
    """Those that hold these places, and their pieces that have changed."""
    for index in np.unique(np.asarray(changed, np.int64) // BLOCK).tolist():
        number, span = number_of(index), slice(index * BLOCK, min((index + 1) * BLOCK, states.count))
        places = np.arange(span.start, span.stop)
        marks = states.marks[span] if states.settings.auto else np.zeros((0, 0), np.uint8)
        for piece in np.flatnonzero((marks == UNSAVED).any(axis=0)).tolist():
            marks[:, piece] = FILLED * states.visited(span, piece)
            if marks[:, piece].any():
                statement = "INSERT INTO seasons VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET content = ?3"
                store.rows(statement, number, piece, monitoring.save_piece(states, places, piece))
            else:
                store.rows("DELETE FROM seasons WHERE block = ? AND piece = ?", number, piece)
        store.rows(_PUT_BLOCK, number, monitoring.save(states, places, with_slots=False))


def upgrade_live(
    states: LiveStates, place: int, data: Any, generation: int = 0, updated: float = 0.0
) -> None:
    """Fill a new place from a `StoredSeries`."""
    with reading_state("series", data, SERIES_FORMAT):
        old = load(data, StoredSeries)
        states.start(place, generation, updated)
        upgrade_series(states, place, old.monitor)
    live, seen = states.live[place], old.seen
    history = len(seen.recent), 0, seen.first or 0, *seen.older
    replay = seen.replaying, -1 if seen.owed is None else seen.owed, seen.recount is not None
    live["memory"] = *history, *replay, *(seen.recount or (0, 0)), seen.late, seen.revised
    states.seen[place, : len(seen.recent)] = seen.recent
    live["repeats"], live["events"] = seen.repeats, old.events
    live["reading"] = 0 if old._reading is None else old._reading + 1
    live["source_time"] = NEVER if old.abreast is None else old.abreast
    parts = {name: getattr(old, name) for name in ("waiting", "doubtful", "present", "returns")}
    parts["numberings"] = old._numbering.openings and old._numbering
    for name, part in parts.items():
        if part:
            getattr(states, name)[place] = part
    if (times := old._value_times) is None:  # a time's checksum shows if none of its rows had a value
        known, counts, checksums = np.array(seen.recent, np.int64).reshape(-1, 3).T.copy()
        blank = checksums == counts * hashes_of(known, np.full(len(known), np.nan)) & MASK
        waiting = old.waiting.times[~np.isnan(old.waiting.values)] if old.waiting else known[:0]
        times = np.append(known[~blank], waiting).tolist()
    times = sorted({*times, old.heard})[-RECENT_TIMES:] if old.heard is not None else []
    states.value_times[place, : len(times)], live["memory"]["values"] = times, len(times)
