"""A tracker's state as bytes: a small core, and the season tables. See docs/reference/auto-state.md."""

import struct
import zlib
from collections.abc import Iterator
from functools import cache

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch.forecasting import SLOT, Part, Record, empty_table, has_view, is_sound, panel_parts
from meanwatch.monitoring.auto._records import ALARM_FIELDS, RUNG_FIELDS, SIDE_FIELDS, TRACKER, TRACKER_FIELDS

FORMAT = 1
_ENDING, _CHECKSUM = struct.Struct("<BI"), struct.Struct("<I")
_SLOT_BYTES = np.dtype((np.void, SLOT.itemsize))  # numpy copies these far faster than records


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
def _layout(*counts: int) -> tuple[Ints, dict[str, Ints], Floats]:
    """Where in a `TRACKER` each byte of a core is; each number's index there, by type; and their limits."""
    trackers, positions, by_kind = np.zeros(1, TRACKER), list[int](), dict[str, list[tuple[float, ...]]]()
    for _, records, fields in parts(trackers, *counts):
        for name, kind, shape, within in fields:
            start, size = records[name].ctypes.data - trackers.ctypes.data, records[name].itemsize
            count = min(shape or 1, records[name].size)
            positions += range(start, start + count * size)
            by_kind.setdefault(kind, []).extend((start // size + at, *within) for at in range(count))
    indices = {kind: np.array([number[0] for number in numbers]) for kind, numbers in by_kind.items()}
    return np.array(positions), indices, np.concatenate([*by_kind.values()]).T[1:].copy()


def _counts(tracker: Record) -> Iterator[int]:
    panel, alarms = tracker["panel"], (tracker["open_count"], tracker["accepted_count"])
    return map(int, (panel["season_count"], panel["scale_count"], tracker["rung_count"], *alarms))


def pack(memory: Record, table: Record) -> tuple[bytes, bytes]:
    """The core and the tables, for the bytes of a `TRACKER` and its slots."""
    tables, positions = table.tobytes(), _layout(*_counts(np.frombuffer(memory, TRACKER)[0]))[0]
    core = memory.take(positions).tobytes() + _ENDING.pack(FORMAT, zlib.crc32(tables))
    return core + _CHECKSUM.pack(zlib.crc32(core)), tables


def unpack(core: bytes, tables: bytes) -> tuple[Record, Record]:
    """The inverse of `pack`. Raises ValueError for anything that `pack` would not have given."""
    damaged = ValueError("the stored state of auto is damaged")
    end, least = len(core) - _ENDING.size - _CHECKSUM.size, _layout(1, 1, 1, 0, 0)[0]
    if end < len(least) or core[-_CHECKSUM.size :] != _CHECKSUM.pack(zlib.crc32(core[: -_CHECKSUM.size])):
        raise damaged
    number, checksum = _ENDING.unpack_from(core, end)
    if number != FORMAT:
        raise ValueError(f"the stored state of auto has format {number}, and this version reads {FORMAT}")
    if checksum != zlib.crc32(tables) or len(tables) % SLOT.itemsize:
        raise ValueError("the stored season tables are damaged, or were not stored with this state")
    stored, memory = np.frombuffer(core, np.uint8, end), np.zeros(TRACKER.itemsize, np.uint8)
    memory[least] = stored[: len(least)]  # every layout has its counts in the same places
    tracker = np.frombuffer(memory, TRACKER)[0]
    try:
        positions, indices, (low, high) = _layout(*_counts(tracker))
        memory[positions] = stored
    except (IndexError, ValueError):  # a count is wrong
        raise damaged from None
    with np.errstate(invalid="ignore"):  # a NaN is refused below
        values = np.concatenate([memory.view(kind).take(at) for kind, at in indices.items()], dtype=float)
    used = np.frombuffer(tables, SLOT)["visits"].nonzero()[0]
    visited, table = np.frombuffer(tables, _SLOT_BYTES)[used], empty_table(len(tables) // SLOT.itemsize)
    table.view(_SLOT_BYTES)[used] = visited
    panel, count = tracker["panel"], tracker["open_count"]
    alarms = [*tracker["open"][:count], *tracker["accepted"][: tracker["accepted_count"]]]
    if not (
        ((low <= values) & (values <= high)).all()
        and is_sound(panel, len(table), visited.view(SLOT))
        and (count > 0) == (panel["frozen_rows"] >= 0)
        and all(has_view(panel, int(alarm["leader"])) for alarm in alarms)
    ):
        raise damaged
    return memory, table
