"""A watched series, and its place in the state file."""

from __future__ import annotations

import json
import zlib
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import msgspec

from meanwatch.monitoring import Settings
from meanwatch.stored import StoredSeries, packed, record_of
from meanwatch.watching.live._series import LiveSeries
from meanwatch.watching.state._store import SeriesRow, Store, compact

Identity = tuple[tuple[str, str], ...]
_PIECE = 500  # bytes of season tables; format 2 had 1,000
_EMPTY, _MOST_PIECES = bytes(_PIECE), 1000  # a number beyond that is damage


def identity_of(key: dict[str, str]) -> Identity:
    """A key in a form that does not depend on the order of its columns."""
    return tuple(sorted(key.items()))


@dataclass
class Watched:
    """A series with its key, and the Unix time at which it last had a value."""

    key: dict[str, str]
    generation: int
    updated: float
    live: LiveSeries
    pieces: Sequence[int] = ()  # a hash of each piece of its tables, as they are stored

    @classmethod
    def from_row(cls, row: SeriesRow, settings: Settings, tables: dict[int, bytes] | None = None) -> Watched:
        """The series that was stored as this row, with its season tables' pieces if they were kept apart."""
        if isinstance(row.state, str):
            state = json.loads(row.state)
        else:
            is_deflated = row.state < b"\x80"  # where MessagePack's maps begin
            state = msgspec.msgpack.decode(zlib.decompress(row.state) if is_deflated else row.state)
        pieces = []
        if tables:
            pieces = [tables.get(at, _EMPTY) for at in range(min(max(tables) + 1, _MOST_PIECES))]
            state["monitor"]["auto"]["tracker"]["packed"][1] = b"".join(pieces)
        live = LiveSeries.from_state(settings, state)
        return cls(json.loads(row.key), row.generation, row.updated, live, array("q", map(hash, pieces)))

    @cached_property
    def stored_key(self) -> str:
        """Its key as JSON."""
        return compact(self.key)

    def row(self) -> SeriesRow:
        """All of the series, in one row."""
        return SeriesRow(self.stored_key, self.generation, self.updated, compact(self.live.state()))

    def save(self, store: Store) -> None:
        """Within a transaction, write the series and those pieces of its season tables that have changed."""
        state, key, tables = record_of(self.live, StoredSeries), self.stored_key, b""
        if auto := state.monitor.auto:
            tables, auto.tracker.packed = auto.tracker.packed[1], (auto.tracker.packed[0], b"")
            deflater = zlib.compressobj(1, wbits=12, memLevel=7)  # to fit the row in one of SQLite's pages
            content = deflater.compress(packed(state)) + deflater.flush()
        else:
            content = packed(state)
        store.put_series(key, self.generation, self.updated, content)
        cut = (tables[start : start + _PIECE] for start in range(0, len(tables), _PIECE))
        pieces = [_EMPTY if piece == _EMPTY else piece for piece in cut]  # which is hashed only once
        before, self.pieces = self.pieces, array("q", map(hash, pieces))
        if len(pieces) != len(before):
            store.drop_tables(key)
            before = [hash(_EMPTY)] * (len(pieces) - 1) + [-1]  # the last piece gives the length, so is kept
        if changed := [(key, at, pieces[at]) for at, mark in enumerate(self.pieces) if mark != before[at]]:
            store.put_tables(changed)


def stored_series(store: Store, settings: Settings) -> list[Watched]:
    """Every series, in the order of their keys."""
    tables = store.all_tables()
    with store.decoding():
        return [Watched.from_row(row, settings, tables.pop(row.key, None)) for row in store.series()]
