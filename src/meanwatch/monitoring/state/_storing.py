"""Some series' states as bytes, for a state file, a checkpoint or a pickle. See docs/reference/state.md."""

import base64
import zlib
from collections.abc import Callable, Sequence
from typing import Any

import msgspec
import numpy as np

from meanwatch._arrays import Ints
from meanwatch.forecasting import SLOT, are_sound_slots
from meanwatch.monitoring.auto._records import FILLED, PIECE, TRACKER, UNSAVED
from meanwatch.monitoring.auto._starting import put_trackers
from meanwatch.monitoring.auto._stored import pack, unpack_group
from meanwatch.monitoring.state._states import States, as_bytes
from meanwatch.preparing import Preparer
from meanwatch.stored import TABLE_FORMAT, StoredTable, as_text, packed, reading_state, revived, structured


def _arrays(states: States) -> list[tuple[str, Any]]:
    """Those that are stored as they are."""
    return [(name, getattr(states, name)) for name in states.arrays if name not in (*states.tracked, "marks")]


def _sealed(content: bytes) -> bytes:
    return content + zlib.crc32(content).to_bytes(4, "little")


def _opened(content: Any) -> memoryview:
    if zlib.crc32(body := memoryview(content)[:-4]).to_bytes(4, "little") != content[-4:]:
        raise ValueError("its checksum is wrong")
    return body


def save(states: States, places: Ints, with_slots: bool = True) -> bytes:
    """These series. Without their season tables, `save_piece` must store each piece that is marked."""
    listed, auto = places.tolist(), states.settings.auto
    pieces = np.flatnonzero(states.marks[places].any(axis=0)).tolist() if auto else []
    fields: dict[str, Any] = {"format": TABLE_FORMAT, "count": len(listed), "pieces": pieces}
    # Transposed, so that one new entry in each series' row changes few pages of a file.
    fields["arrays"] = {name: as_bytes(array)[places].T.tobytes() for name, array in _arrays(states)}
    fields["trackers"] = []
    for name in states.tracked:
        fields[name] = pack(as_bytes(getattr(states, name))[places].view(TRACKER))
    fields["slots"] = [save_piece(states, places, piece) for piece in pieces] if with_slots else []
    for name in states.details:
        if details := getattr(states, name):
            fields[name] = {index: details[place] for index, place in enumerate(listed) if place in details}
    return _sealed(packed(fields, StoredTable))


def save_piece(states: States, places: Ints, piece: int) -> bytes:
    """One piece of these series' season tables."""
    return _sealed(as_bytes(states.slots)[places, piece * PIECE : (piece + 1) * PIECE].T.tobytes())


def restore(
    states: States, first: int, content: bytes, piece_of: Callable[[int], bytes] | None = None
) -> int:
    """Put what `save` gave at new places from `first` on, and give their number.

    `piece_of` gives the pieces that were stored apart. Raises ValueError or LookupError for any damage.
    """
    data = msgspec.msgpack.decode(_opened(content))
    with reading_state("table", data, TABLE_FORMAT):
        stored = structured(data, StoredTable)
    count = stored.count
    states.grow(first + count)
    for name, own in _arrays(states):
        shape = (
            (count, *own.shape[1:-1], -1)
            if name in ("rungs", "onsets", "links", "indexes")
            else (count, *own.shape[1:])
        )
        array = np.frombuffer(stored.arrays[name], own.dtype).reshape(shape[::-1]).T
        if array.ndim > 1:
            states.widen(name, array.shape[-1])
        span = slice(first, first + count), *map(slice, array.shape[1:])
        as_bytes(getattr(states, name))[span] = as_bytes(array)
    for name in states.tracked:
        for indexes, cores in getattr(stored, name):
            places = np.arange(first, first + count)[indexes]
            put_trackers(states, name, places, unpack_group(cores, len(indexes)))
    for at, piece in enumerate(stored.pieces):
        slots = np.frombuffer(_opened(piece_of(piece) if piece_of else stored.slots[at]), SLOT)
        put_slots(states, first, piece, slots.reshape(PIECE, -1).T[:count], FILLED if piece_of else UNSAVED)
    for name in states.details:
        for index, part in getattr(stored, name).items():
            blank = Preparer(states.settings.preparation) if name == "preparers" else None
            getattr(states, name)[range(first, first + count)[index]] = revived(part, blank)
    _check(states, slice(first, first + count))
    return count


def put_slots(states: States, first: int, piece: int, slots: Any, mark: int = UNSAVED) -> None:
    """A row of slots for each place from `first`, which begins with this piece and ends with a whole one."""
    if not are_sound_slots(slots):
        raise ValueError("the stored season tables are damaged")
    rows, pieces = (slots["visits"] > 0).reshape(len(slots), -1, PIECE).any(axis=2).nonzero()
    content = np.ascontiguousarray(as_bytes(slots)).view(states.pieces.dtype)
    states.pieces[first + rows, piece + pieces] = content[rows, pieces]
    states.marks[first + rows, piece + pieces] = mark


def _check(states: States, places: slice) -> None:
    """Refuse what would take a kernel beyond its arrays."""
    series = states.series[places]
    if states.settings.auto:
        sound = ((series["tracked"] | series["testing"]) != 0) == (states.trackers["rung_count"][places] > 0)
    else:
        counts, width = states.sides["rung_count"][places], states.onsets.shape[-1]
        sound = (counts >= 0) & (counts <= width) & (width == states.rungs.shape[-1])
    if not sound.all():
        raise ValueError("its parts do not agree")


def as_json(states: States, places: Sequence[int] = (0,)) -> str:
    """These series, as text."""
    return as_text(zlib.compress(save(states, np.array(places, np.int64)), 1))


def from_json(states: States, text: str, first: int = 0) -> None:
    """Put what `as_json` gave at new places from `first` on."""
    restore(states, first, zlib.decompress(base64.b64decode(text)))
