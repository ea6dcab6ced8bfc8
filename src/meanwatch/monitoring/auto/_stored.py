"""A tracker's state as bytes: a small core, and the season tables. See docs/reference/auto-state.md."""

import struct
import zlib
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch.forecasting import (
    PANEL_FIELDS,
    SLOT,
    Part,
    Record,
    empty_table,
    has_view,
    is_sound,
    panel_parts,
)
from meanwatch.monitoring.auto._records import ALARM_FIELDS, RUNG_FIELDS, SIDE_FIELDS, TRACKER, TRACKER_FIELDS

FORMAT = 1
_ENDING, _CHECKSUM = struct.Struct("<BI"), struct.Struct("<I")
_SLOT_BYTES = np.dtype((np.void, SLOT.itemsize))  # numpy copies these far faster than records


class _Layout(NamedTuple):
    """Where in a `TRACKER` each byte of a core comes from, and the core's numbers with their limits."""

    positions: Ints
    numbers: struct.Struct
    limits: Floats


def parts(
    trackers: Record, seasons: int, scales: int, rungs: int, opened: int, accepted: int
) -> Iterator[Part]:
    """What is stored of an array of one tracker with these counts, in order."""
    yield "tracker", trackers, TRACKER_FIELDS
    yield from panel_parts(trackers["panel"], seasons, scales)
    for side in range(2):
        yield "side", trackers["sides"][:, side], SIDE_FIELDS
        yield "its rungs", trackers["sides"][:, side], [field._replace(shape=rungs) for field in RUNG_FIELDS]
    for name, count in (("open", opened), ("accepted", accepted)):
        for index in range(count):
            yield "alarm", trackers[name][:, index], ALARM_FIELDS


@cache
def _layout(*counts: int) -> _Layout:
    trackers, positions, codes, limits = np.zeros(1, TRACKER), list[int](), "<", []
    for _, records, fields in parts(trackers, *counts):
        for field in fields:
            values = records[field.name].reshape(-1)[: field.shape or 1]
            start = values.ctypes.data - trackers.ctypes.data
            positions += range(start, start + values.nbytes)
            codes += len(values) * values.dtype.char.replace("l", "q")  # to `struct`, a long has 4 bytes
            limits += len(values) * [field.within]
    return _Layout(np.array(positions), struct.Struct(codes), np.array(limits).T.copy())


# The tracker's and the panel's own fields begin every core, and hold the counts.
_HEAD = _layout(0, 0, 1, 0, 0).positions[
    : np.dtype([("", one.kind) for one in TRACKER_FIELDS + PANEL_FIELDS]).itemsize
]


def _layout_of(tracker: Record) -> _Layout:
    panel = tracker["panel"]
    counts = tracker["rung_count"], tracker["open_count"], tracker["accepted_count"]
    return _layout(*map(int, (panel["season_count"], panel["scale_count"], *counts)))


def pack(memory: Record, table: Record) -> tuple[bytes, bytes]:
    """The core and the tables, for the bytes of a `TRACKER` and its slots."""
    tables, positions = table.tobytes(), _layout_of(memory.view(TRACKER)[0]).positions
    core = memory.take(positions).tobytes() + _ENDING.pack(FORMAT, zlib.crc32(tables))
    return core + _CHECKSUM.pack(zlib.crc32(core)), tables


def unpack(core: bytes, tables: bytes) -> tuple[Record, Record]:
    """The inverse of `pack`. Raises ValueError for anything that `pack` would not have given."""
    damaged = ValueError("the stored state of auto is damaged")
    end = len(core) - _ENDING.size - _CHECKSUM.size
    if end < len(_HEAD) or core[-_CHECKSUM.size :] != _CHECKSUM.pack(zlib.crc32(core[: -_CHECKSUM.size])):
        raise damaged
    number, checksum = _ENDING.unpack_from(core, end)
    if number != FORMAT:
        raise ValueError(f"the stored state of auto has format {number}, and this version reads {FORMAT}")
    if checksum != zlib.crc32(tables) or len(tables) % SLOT.itemsize:
        raise ValueError("the stored season tables are damaged, or were not stored with this state")
    stored, memory = np.frombuffer(core, np.uint8, end), np.zeros(TRACKER.itemsize, np.uint8)
    memory[_HEAD] = stored[: len(_HEAD)]
    tracker = memory.view(TRACKER)[0]
    try:
        positions, numbers, (low, high) = _layout_of(tracker)
        values = np.array(numbers.unpack(stored.data), float)
    except (IndexError, struct.error):  # a count is wrong
        raise damaged from None
    memory[positions] = stored
    used = np.frombuffer(tables, SLOT)["visits"].nonzero()[0]
    visited, table = np.frombuffer(tables, _SLOT_BYTES)[used], empty_table(len(tables) // SLOT.itemsize)
    table.view(_SLOT_BYTES)[used] = visited
    panel, count = tracker["panel"], tracker["open_count"]
    alarms = [*tracker["open"][:count], *tracker["accepted"][: tracker["accepted_count"]]]
    if not (
        ((low <= values) & (values <= high)).all()
        and is_sound(panel, len(table), visited.view(SLOT))
        and (count > 0) == (panel["still_rows"] >= 0)
        and all(has_view(panel, int(alarm["leader"])) for alarm in alarms)
    ):
        raise damaged
    return memory, table
