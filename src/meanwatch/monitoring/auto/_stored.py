"""Trackers as bytes. Of each, only the parts that it uses are stored. See docs/reference/auto-state.md."""

import struct
import zlib
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch.forecasting import SLOT, Part, Record, are_sound, have_views, panel_parts, slots_needed
from meanwatch.monitoring.auto._records import ALARM_FIELDS, RUNG_FIELDS, SIDE_FIELDS, TRACKER, TRACKER_FIELDS

Runs = list[slice]
Counts = tuple[int, ...]  # of a tracker's seasons, scales, rungs, open alarms and accepted alarms
_ENDING = struct.Struct("<BII")  # of the first format: 1, and the checksums of the tables and the core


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
def _layout(*counts: int) -> tuple[Runs, dict[str, tuple[Ints, Floats, Floats]]]:
    """Where in a `TRACKER` the bytes of a core are; and by type, each number's index there and its limits."""
    trackers, runs, by_kind = np.zeros(1, TRACKER), Runs(), dict[str, list[tuple[float, ...]]]()
    for _, records, fields in parts(trackers, *counts):
        for name, kind, shape, within in fields:
            start, size = records[name].ctypes.data - trackers.ctypes.data, records[name].itemsize
            count = min(shape or 1, records[name].size)
            first = runs.pop().start if runs and runs[-1].stop == start else start
            runs.append(slice(first, start + count * size))
            by_kind.setdefault(kind, []).extend((start // size + at, *within) for at in range(count))
    numbers = {kind: np.array(found).T.copy() for kind, found in by_kind.items()}
    return runs, {kind: (at.astype(int), low, high) for kind, (at, low, high) in numbers.items()}


def _counts(trackers: Record) -> Any:
    panels, names = trackers["panel"], ("rung_count", "open_count", "accepted_count")
    own = (trackers[name] for name in names)
    return np.column_stack([panels["season_count"], panels["scale_count"], *own])


def _memory(trackers: Record) -> Any:
    return trackers.view(np.uint8).reshape(-1, TRACKER.itemsize)


def _spread_out(cores: Any, runs: Runs, memory: Any) -> int:
    """Copy packed cores into the trackers' memory. Gives the length of a core."""
    done = 0
    for run in runs:
        memory[:, run] = cores[:, done : (done := done + run.stop - run.start)]
    return done


def pack(trackers: Record) -> list[tuple[list[int], bytes]]:
    """For each group of these that have the same counts: their indexes, and their cores end to end."""
    groups: dict[Counts, list[int]] = {}
    for index, counts in enumerate(_counts(trackers).tolist()):
        groups.setdefault(tuple(counts), []).append(index)
    packed = []
    for counts, indexes in groups.items():
        if counts[0]:
            memory = _memory(trackers) if len(groups) == 1 else _memory(trackers)[indexes]
            packed.append((indexes, np.hstack([memory[:, run] for run in _layout(*counts)[0]]).tobytes()))
    return packed


def unpack_group(cores: bytes, count: int) -> Record:
    """So many trackers from one group. Raises ValueError for anything that `pack` would not have given."""
    damaged = ValueError("the stored state of auto is damaged")
    trackers = np.zeros(count, TRACKER)
    memory, panels = _memory(trackers), trackers["panel"]
    try:
        stored = np.frombuffer(cores, np.uint8).reshape(count, -1)
        # Every layout begins with the tracker's and the panel's own fields, which hold the counts.
        _spread_out(stored[:1], _layout(1, 1, 1, 0, 0)[0][:2], memory[:1])
        runs, numbers = _layout(*(counts := _counts(trackers[:1])[0].tolist()))
        if _spread_out(stored, runs, memory) != stored.shape[1]:
            raise damaged
    except (IndexError, ValueError):  # a count is wrong
        raise damaged from None
    with np.errstate(invalid="ignore"):  # a NaN is refused too
        for kind, (at, low, high) in numbers.items():
            values = memory.view(kind).take(at, axis=1)
            if not ((low <= values.min(axis=0)) & (values.max(axis=0) <= high)).all():
                raise damaged
    alarms = np.concatenate([trackers["open"][:, : counts[3]], trackers["accepted"][:, : counts[4]]], axis=1)
    agree = (_counts(trackers) == counts).all() and ((panels["frozen_rows"] >= 0) == (counts[3] > 0)).all()
    if not (agree and are_sound(panels) and have_views(panels, alarms["leader"])):
        raise damaged
    return trackers


def unpack(core: bytes, tables: bytes) -> tuple[Record, Record]:
    """An array of one tracker, and its slots, as the first format stored them. Old pickles call this."""
    if len(core) <= _ENDING.size or _ENDING.unpack(core[-_ENDING.size :])[::2] != (1, zlib.crc32(core[:-4])):
        raise ValueError("the stored state of auto is damaged")
    trackers, checksum = unpack_group(core[: -_ENDING.size], 1), _ENDING.unpack(core[-_ENDING.size :])[1]
    if checksum != zlib.crc32(tables) or len(tables) != slots_needed(trackers["panel"]) * SLOT.itemsize:
        raise ValueError("the stored season tables are damaged, or were not stored with this state")
    # That format had the exponential of each fit less 1, and a jump's onset and sums in the other fields.
    trackers["sides"]["fits"] = np.log1p(abs(trackers["sides"]["fits"]))
    trackers["early_step"] = trackers["growth"] = trackers["grown_since"] = 0
    return trackers, np.frombuffer(tables, SLOT)
