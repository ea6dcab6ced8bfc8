"""Some series' states as bytes, for a state file, a checkpoint or a pickle. See docs/reference/state.md.

Earlier formats stored one nested record for each series. The `upgrade` functions open those.
"""

import base64
import zlib
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

import msgspec
import numpy as np

from meanwatch._arrays import Ints
from meanwatch._native import Interpreted
from meanwatch.detection import PROMISES, SIGNS, draft_of
from meanwatch.forecasting import SLOT, are_sound_slots
from meanwatch.monitoring.auto._records import FILLED, PIECE, TRACKER, UNSAVED
from meanwatch.monitoring.auto._starting import put_trackers, set_tests
from meanwatch.monitoring.auto._stored import pack, unpack, unpack_group
from meanwatch.monitoring.fixed._designing import as_side, start_ladders, with_step
from meanwatch.monitoring.fixed._fitting import KINDS
from meanwatch.monitoring.fixed._records import COUNTS, CUSUMS, SUMS, TOTALS
from meanwatch.monitoring.state._records import ROWS, TIMES, VALUES
from meanwatch.monitoring.state._states import States, as_bytes
from meanwatch.preparing import Preparer
from meanwatch.stored import (
    TABLE_FORMAT,
    StoredMonitor,
    StoredTable,
    as_text,
    load,
    packed,
    reading_state,
    revived,
    structured,
)

_COUNTS = {"rows": ROWS, "times": TIMES, "values": VALUES}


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
        widens = name in ("rungs", "onsets", "links", "indexes")
        shape = (count, *own.shape[1:-1], -1) if widens else (count, *own.shape[1:])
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


def restore_one(states: States, stored: str | dict[str, Any]) -> None:
    """Replace the only series of these states with what `Monitor` or the river adapter stored."""
    states.clear(0)
    if isinstance(stored, str):
        from_json(states, stored)
    else:
        upgrade_series(states, 0, stored)


def upgrade_series(states: States, place: int, data: dict[str, Any]) -> None:
    """Fill a new place from a `StoredMonitor`."""
    old = load(data, StoredMonitor, SimpleNamespace(preparer=Preparer(states.settings.preparation)))
    states.grow(place + 1)
    series = states.series[place]
    series["opened"] = any((old.window, old.fixed, old.auto, old.reason))
    series["observations"], series["blank"], series["unplaced"] = old.observations, old._blank, old.unplaced
    series["accepted"], series["moved"] = old.moved is not None, old.moved or 0.0
    series["window"]["rows"] = old.preparer.rows
    if window := old.window or old.successor:
        counts, held = _COUNTS[window.counts], len(window.values)
        first, began = 0 if counts == VALUES else window.first, window.times[0] if held else 0
        series["window"] = counts, first, window.last, window.span, old.preparer.rows, held, began
        if held:
            states.held[place] = window.times, window.values, window.divisors
    preparer = (states.settings.prepares or states.settings.per or old.preparer._undivided) and old.preparer
    for name, part in (("preparers", preparer), ("reasons", old.reason), ("departures", old.departure)):
        if part:
            getattr(states, name)[place] = part
    if old.fixed:
        upgrade_fixed(states, place, old.fixed)
    elif old.auto:
        tracker, series["testing"] = old.auto.tracker, not old.window
        upgrade_auto(states, place, old.auto, tracker.options.alpha, *unpack(*tracker.packed))


def upgrade_fixed(states: States, place: int, old: Any) -> None:
    """From the attributes of a `StoredTests`."""
    series, facts = states.series[place], (old.first or 0, old.last or 0, old.count or 0)
    flaw = KINDS.index(getattr(old, "flaw", None))
    series["baseline"] = *facts, flaw, old.mean, old.variance, old.spacing or 0
    series["testing"], states.notes[place] = True, old.notes
    if old.season and states.settings.fixed_season:
        states.seasons[place] = old.season
    for at, side in enumerate(old.sides):
        method, design = side.method, side.method.design
        names = ("alpha", "level", "reference", "threshold", "cap", "shortest_delay")
        draft = draft_of(design.baseline, **{name: getattr(design, name) for name in names})
        draft.sign, draft.promise = SIGNS[design.direction], PROMISES.index(design.promise)
        draft.statistic, draft.alarms, draft.run = method.statistic, method.alarming, getattr(side, "run", 0)
        draft.onset, draft.total, draft.rows = side.onset or 0, side.total, side.count
        states.sides[place, at] = as_side(with_step(draft, design))
    start_ladders(states, place)
    for at, side in enumerate(old.sides if states.settings.ladder_confirm else ()):
        runs, (sums, cusums, positions) = states.rungs[place, at], side.method.memory.reshape(5, -1)[2:]
        runs[[SUMS, CUSUMS], : len(sums)] = sums, cusums
        since, onsets = [(side.onset, side.total, side.count), *side.others], np.unique(positions[cusums > 0])
        for rung in np.flatnonzero((cusums > 0) & (not side.method.alarming)):
            own = since[onsets.searchsorted(positions[rung])]
            states.onsets[place, at, rung], runs[TOTALS, rung], runs[COUNTS, rung] = own


def upgrade_auto(states: States, place: int, old: Any, alpha: float, trackers: Any, slots: Any) -> None:
    """From the attributes of a `StoredAutoTests`, and its tracker unpacked."""
    from meanwatch.monitoring.auto._loop import set_moments, show

    series, learnt, places = states.series[place], old._learnt, np.array([place])
    series["baseline"] = learnt.first, learnt.last, learnt.count, 0, 0.0, 0.0, old.spacing or 0.0
    series["centre"], series["total"], series["squares"] = learnt.centre, learnt.total, learnt.squares
    series["tracked"] = True
    set_moments(Interpreted(series))
    set_tests(states, places, np.array([alpha]))
    put_trackers(states, "trackers", places, trackers)
    put_slots(states, place, 0, np.append(slots, np.zeros(-len(slots) % PIECE, SLOT))[None])
    if series["testing"]:
        show(Interpreted(states.trackers[place]), Interpreted(states.sides[place]))
    if old._accepted:
        states.shifts[place] = old._accepted
