"""Opens a live series as earlier formats stored it."""

from typing import Any

import numpy as np

from meanwatch.monitoring import NEVER, upgrade_series
from meanwatch.series import RECENT_TIMES
from meanwatch.stored import SERIES_FORMAT, StoredSeries, load, reading_state
from meanwatch.watching.live._remembering import MASK, hashes_of
from meanwatch.watching.live._states import LiveStates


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
