"""Adding new rows to what series remember, which does not grow with them.

Each keeps a count and a checksum for each of its latest distinct times, and one pair for all earlier ones.
"""

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._native import Kernel
from meanwatch.monitoring import Record
from meanwatch.series import RECENT_TIMES, Stacked
from meanwatch.watching.live._states import LIVE, SEEN, LiveStates

MASK = 2**48 - 1  # checksums are sums of so many bits, so that they do not depend on order or batches
_FIRST_MIX, _SECOND_MIX = 0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93


def hashes_of(times: Ints, values: Floats) -> Ints:
    """A hash of each row. It is part of the stored format."""
    bits = np.where(values == values, values + 0.0, np.inf).view(np.uint64)
    mixed = (bits ^ (bits >> np.uint64(29)) ^ times.view(np.uint64)) * np.uint64(_FIRST_MIX)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(_SECOND_MIX)
    return (mixed >> np.uint64(16)).astype(np.int64)


def remember_rows(
    live: Record,
    seen: Record,
    value_times: Ints,
    places: Ints,
    starts: Ints,
    times: Ints,
    values: Floats,
    hashes: Ints,
) -> int:
    """With no `hashes`, it notes only which times had a value."""
    for index in range(len(places)):
        one, ring = live[places[index]], places[index] * RECENT_TIMES
        memory = one.memory
        for row in range(starts[index], starts[index + 1]):
            later = memory.values == 0 or times[row] > value_times[ring + (memory.values - 1) % RECENT_TIMES]
            if later and abs(values[row]) < np.inf:
                value_times[ring + memory.values % RECENT_TIMES] = times[row]
                memory.values += 1
            if not len(hashes):
                continue
            latest = seen[ring + (memory.times - 1) % RECENT_TIMES]
            if memory.times and latest.time == times[row]:
                one.repeats = True
            else:
                latest = seen[ring + memory.times % RECENT_TIMES]
                memory.first = memory.first if memory.times else times[row]
                memory.times += 1
                memory.older += latest.count
                memory.older_checksum = (memory.older_checksum + latest.checksum) & MASK
                latest.time, latest.count, latest.checksum = times[row], 0, 0
            latest.count, latest.checksum = latest.count + 1, (latest.checksum + hashes[row]) & MASK
            memory.replaying = memory.owed = memory.recounting = 0
    return 0


_remembering = Kernel(remember_rows, LIVE, SEEN)


def remember(states: LiveStates, rows: Stacked, waiting: bool = False) -> None:
    """These rows are new. If they are still `waiting`, only the times of their values are noted."""
    hashes = rows.times[:0] if waiting else hashes_of(rows.times, rows.values)
    _remembering(states.live, states.seen, states.value_times, *rows[:4], hashes)
