"""What series remember of their rows, to tell those seen before, late or revised. It does not grow.

Each keeps a count and a checksum for each of its latest distinct times, and one pair for all earlier ones.
"""

from types import SimpleNamespace

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._native import Kernel
from meanwatch.monitoring import Record
from meanwatch.series import RECENT_TIMES, Stacked
from meanwatch.watching.live._states import LIVE, MEMORY, SEEN, LiveStates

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


class Seen:
    """One series' `MEMORY`, which it updates, and its `recent` times with the count and checksum of each.

    `older` and `older_checksum` are those of all earlier times, back to the `first`. While it is `replaying`,
    the source has started again and has not yet passed the latest time, where it has `owed` rows still to
    show (-1 if undecided). A replay from the `first` is `recounting`: it finds `older` again as `recount`.
    """

    def __init__(self, states: LiveStates, place: int) -> None:
        self._live, self._ring = states.live[place], states.seen[place]
        fields = zip(MEMORY.names or (), self._live["memory"].item(), strict=True)
        self._memory, self._repeats = SimpleNamespace(**dict(fields)), bool(self._live["repeats"])
        self._recent: list[tuple[int, int, int]] = states.remembered(place).tolist()

    def new_rows(self, times: Ints, values: Floats, begins: bool, overlaps: bool | None) -> Ints:
        """The positions of the new rows. They are in time order, and begin no later than the latest time.

        If a reading `begins` with them, the source is being read from its start.
        """
        memory, hashes, last = self._memory, hashes_of(times, values), self._recent[-1][0]
        if begins:
            memory.replaying, memory.owed, memory.recounting = True, -1, False
        tie, after = times.searchsorted((last, last + 1)).tolist()
        if tie and self._compare_earlier(times[:tie], hashes[:tie], tie < len(times)):
            memory.owed = self._recent[-1][1]
        elif memory.owed < 0:
            memory.owed = self._owed_at_start(hashes[tie:after], after < len(times), overlaps)
        in_tie = self._new_in_tie(hashes[tie:after])
        for _, count, checksum in self._recent[:-RECENT_TIMES]:
            self._add_older(count, checksum)
        memory.times = kept = min(len(self._recent), RECENT_TIMES)
        self._ring[:kept] = self._recent[-kept:]
        self._live["memory"] = tuple(vars(memory).values())
        return np.concatenate((tie + in_tie, np.arange(after, len(times))))

    def _add_older(self, count: int, checksum: int) -> None:
        self._memory.older += count
        self._memory.older_checksum = (self._memory.older_checksum + checksum) & MASK

    def _compare_earlier(self, times: Ints, hashes: Ints, more: bool) -> bool:
        """Count what is late or revised among rows before the latest time. True if they are a replay."""
        memory, known = self._memory, {time: (count, checksum) for time, count, checksum in self._recent}
        cut = int(times.searchsorted(self._recent[0][0])) if memory.older else 0
        groups = _groups(times[cut:], hashes[cut:])
        same = sum(known.get(group[0]) == group[1:] for group in groups)
        # One event that matches may as well be a second one at that time.
        replay = bool(memory.replaying) or (same == len(groups) and same > self._repeats)
        if replay:
            self._recount(times[:cut], hashes[:cut], more or cut < len(times))
        else:
            memory.late += cut
            self._add_older(cut, _checksum(hashes[:cut]))
        for time, count, checksum in groups:
            had, expected = known.get(time, (0, 0))
            if had and self._repeats and not replay:
                memory.late += count
                known[time] = had + count, (expected + checksum) & MASK
            elif count > had or (count == had and checksum != expected):
                memory.late += count - had
                memory.revised += count == had
                known[time] = count, checksum
        self._recent = [(time, *known[time]) for time in sorted(known)]
        return replay

    def _recount(self, times: Ints, hashes: Ints, complete: bool) -> None:
        """The older rows can be checked only together, by a replay of them all."""
        memory = self._memory
        if len(times) and times[0] <= memory.first and not memory.recounting:
            memory.recounting, memory.recount, memory.recount_checksum = True, 0, 0
        if not memory.recounting:
            return
        memory.recount = count = memory.recount + len(times)
        memory.recount_checksum = checksum = (memory.recount_checksum + _checksum(hashes)) & MASK
        if complete:
            extra = count - memory.older
            memory.late += max(extra, 0)
            memory.revised += extra < 0 or (extra == 0 and checksum != memory.older_checksum)
            memory.older, memory.older_checksum, memory.recounting = count, checksum, False

    def _owed_at_start(self, hashes: Ints, ended: bool, overlaps: bool | None) -> int:
        """A reading that opens at the latest time either repeats that time's rows or adds to them."""
        _, count, checksum = self._recent[-1]
        if not self._repeats:
            return count
        if overlaps is False or (ended and len(hashes) < count):
            return 0
        return count if overlaps or checksum in (_checksum(hashes[:count]), _checksum(hashes[-count:])) else 0

    def _new_in_tie(self, hashes: Ints) -> Ints:
        time, count, checksum = self._recent[-1]
        owed = self._memory.owed
        self._memory.owed = max(owed - len(hashes), 0)
        if owed == count <= len(hashes) and _checksum(hashes[:count]) != checksum:
            if _checksum(hashes[-count:]) == checksum:  # a newest-first file puts new rows on top
                return np.arange(len(hashes) - count)
            self._memory.revised += 1
            self._recent[-1] = time, count, _checksum(hashes[:count])
        return np.arange(owed, len(hashes))


def _checksum(hashes: Ints) -> int:
    return int(hashes.sum()) & MASK


def _groups(times: Ints, hashes: Ints) -> list[tuple[int, int, int]]:
    """Each distinct time, with the count and checksum of its rows."""
    if not len(times):
        return []
    edges = np.flatnonzero(np.concatenate(([True], times[1:] != times[:-1], [True])))
    starts, sums = edges[:-1], np.add.reduceat(hashes, edges[:-1]) & MASK
    return list(zip(times[starts].tolist(), (edges[1:] - starts).tolist(), sums.tolist(), strict=True))
