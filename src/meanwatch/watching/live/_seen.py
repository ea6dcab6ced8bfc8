"""Which of a series' rows were seen before, and which came late or changed, by the counts and checksums."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch.series import RECENT_TIMES
from meanwatch.watching.live._remembering import MASK, hashes_of
from meanwatch.watching.live._states import MEMORY, LiveStates


def _checksum(hashes: Ints) -> int:
    return int(hashes.sum()) & MASK


def _groups(times: Ints, hashes: Ints) -> list[tuple[int, int, int]]:
    """Each distinct time, with the count and checksum of its rows."""
    if not len(times):
        return []
    edges = np.flatnonzero(np.concatenate(([True], times[1:] != times[:-1], [True])))
    starts, sums = edges[:-1], np.add.reduceat(hashes, edges[:-1]) & MASK
    return list(zip(times[starts].tolist(), (edges[1:] - starts).tolist(), sums.tolist(), strict=True))


@dataclass
class Seen:
    """One series' memory of its rows, taken out of its columns."""

    first: int | None
    recent: list[tuple[int, int, int]]  # times, with the count and checksum of their rows
    older: tuple[int, int]  # the same for all earlier times
    repeats: bool  # whether a time may have several rows
    replaying: bool  # the source has started again, and has not yet passed the latest time
    owed: int | None  # rows at the latest time that the replay has yet to show; None if undecided
    recount: tuple[int, int] | None  # `older` as counted by a replay that began at `first`
    late: int
    revised: int

    @classmethod
    def of(cls, states: LiveStates, place: int) -> "Seen":
        """That of the series at this place."""
        memory = SimpleNamespace(
            **dict(zip(MEMORY.names or (), states.live["memory"].item(place), strict=True))
        )
        recent, older = states.remembered(place).tolist(), (memory.older, memory.older_checksum)
        flags = (
            bool(states.live["repeats"][place]),
            bool(memory.replaying),
            None if memory.owed < 0 else memory.owed,
        )
        recount = (memory.recount, memory.recount_checksum) if memory.recounting else None
        return cls(memory.first, recent, older, *flags, recount, memory.late, memory.revised)

    def store(self, states: LiveStates, place: int) -> None:
        """Put it back."""
        memory, owed = states.live["memory"], -1 if self.owed is None else self.owed
        counts = len(self.recent), memory["values"][place], self.first or 0, *self.older, self.replaying, owed
        memory[place] = *counts, self.recount is not None, *(self.recount or (0, 0)), self.late, self.revised
        states.seen[place, : len(self.recent)] = self.recent

    @property
    def last(self) -> int | None:
        """The latest time."""
        return self.recent[-1][0] if self.recent else None

    def rewind(self) -> None:
        """The source is being read from its start, so it may show earlier rows again."""
        if self.recent:
            self.replaying, self.owed, self.recount = True, None, None

    def new_rows(self, times: Ints, values: Floats, overlaps: bool | None) -> Ints:
        """The positions of the new rows. They are in time order, and begin no later than the latest time."""
        hashes, last = hashes_of(times, values), self.recent[-1][0]
        tie, after = times.searchsorted((last, last + 1)).tolist()
        if self._compare_earlier(times[:tie], hashes[:tie], tie < len(times)):
            self.owed = self.recent[-1][1]
        elif self.owed is None:
            self.owed = self._owed_at_start(hashes[tie:after], after < len(times), overlaps)
        return np.concatenate((tie + self._new_in_tie(hashes[tie:after]), np.arange(after, len(times))))

    def _keep(self, groups: list[tuple[int, int, int]]) -> None:
        dropped, self.recent = groups[:-RECENT_TIMES], groups[-RECENT_TIMES:]
        if dropped:
            _, counts, sums = zip(*dropped, strict=True)
            self.older = _added(self.older, sum(counts), sum(sums))

    def _compare_earlier(self, times: Ints, hashes: Ints, more: bool) -> bool:
        """Count what is late or revised among rows before the latest time. True if they are a replay."""
        if not len(times):
            return False
        known = {time: (count, checksum) for time, count, checksum in self.recent}
        cut = int(times.searchsorted(self.recent[0][0])) if self.older[0] else 0
        groups = _groups(times[cut:], hashes[cut:])
        same = sum(known.get(group[0]) == group[1:] for group in groups)
        # One event that matches may as well be a second one at that time.
        replay = self.replaying or (same == len(groups) and same > self.repeats)
        if not replay:
            self.late += cut
            self.older = _added(self.older, cut, _checksum(hashes[:cut]))
        else:
            self._recount(times[:cut], hashes[:cut], more or cut < len(times))
        for time, count, checksum in groups:
            had, expected = known.get(time, (0, 0))
            if had and self.repeats and not replay:
                self.late += count
                known[time] = _added((had, expected), count, checksum)
            elif count >= had:
                self.late += count - had
                self.revised += count == had and checksum != expected
                known[time] = count, checksum
        self._keep([(time, *known[time]) for time in sorted(known)])
        return replay

    def _recount(self, times: Ints, hashes: Ints, complete: bool) -> None:
        """The older rows can be checked only together, by a replay of them all."""
        if len(times) and self.first is not None and times[0] <= self.first and self.recount is None:
            self.recount = (0, 0)
        if self.recount is None:
            return
        self.recount = _added(self.recount, len(times), _checksum(hashes))
        if complete:
            extra = self.recount[0] - self.older[0]
            self.late += max(extra, 0)
            self.revised += extra <= 0 and self.recount != self.older
            self.older, self.recount = self.recount, None

    def _owed_at_start(self, hashes: Ints, ended: bool, overlaps: bool | None) -> int:
        """A reading that opens at the latest time either repeats that time's rows or adds to them."""
        _, count, checksum = self.recent[-1]
        if not self.repeats:
            return count
        if overlaps is False or (ended and len(hashes) < count):
            return 0
        return count if overlaps or checksum in (_checksum(hashes[:count]), _checksum(hashes[-count:])) else 0

    def _new_in_tie(self, hashes: Ints) -> Ints:
        time, count, checksum = self.recent[-1]
        owed = self.owed or 0
        self.owed = max(owed - len(hashes), 0)
        if owed == count <= len(hashes) and _checksum(hashes[:count]) != checksum:
            if _checksum(hashes[-count:]) == checksum:  # a newest-first file puts new rows on top
                return np.arange(len(hashes) - count)
            self.revised += 1
            self.recent[-1] = time, count, _checksum(hashes[:count])
        return np.arange(owed, len(hashes))


def _added(pair: tuple[int, int], count: int, checksum: int) -> tuple[int, int]:
    return pair[0] + count, (pair[1] + checksum) & MASK
