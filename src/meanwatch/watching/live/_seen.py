"""Which of a series' rows were seen before, from a memory that does not grow with them.

It keeps a count and a checksum for each of the latest distinct times, and one pair for all earlier ones.
"""

import struct
from dataclasses import dataclass, field

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch.stored import StoredSeen, built_from

REMEMBERED_TIMES = 64
# Checksums are sums, so that they do not depend on order or batches. JSON holds 48 bits exactly.
_MASK = 2**48 - 1
_FIRST_MIX, _SECOND_MIX = 0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93


def _marks(times: Ints, values: Floats) -> Ints:
    """A hash of each row. It is part of the stored format."""
    bits = np.where(values == values, values + 0.0, np.inf).view(np.uint64)
    mixed = (bits ^ (bits >> np.uint64(29)) ^ times.view(np.uint64)) * np.uint64(_FIRST_MIX)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(_SECOND_MIX)
    return (mixed >> np.uint64(16)).astype(np.int64)


def _mark(time: int, value: float) -> int:
    """`_marks` for one row, where numpy would cost ten times as much."""
    bits = int.from_bytes(struct.pack(">d", value + 0.0 if value == value else np.inf))
    mixed = (bits ^ (bits >> 29) ^ time) * _FIRST_MIX % 2**64
    return ((mixed ^ (mixed >> 32)) * _SECOND_MIX % 2**64) >> 16


def _checksum(marks: Ints) -> int:
    return int(marks.sum()) & _MASK


def _groups(times: Ints, marks: Ints) -> list[tuple[int, int, int]]:
    """Each distinct time, with the count and checksum of its rows."""
    if not len(times):
        return []
    edges = np.flatnonzero(np.concatenate(([True], times[1:] != times[:-1], [True])))
    starts, sums = edges[:-1], np.add.reduceat(marks, edges[:-1]) & _MASK
    return list(zip(times[starts].tolist(), (edges[1:] - starts).tolist(), sums.tolist(), strict=True))


@built_from(StoredSeen)
@dataclass
class Seen:
    """One series' memory of its rows, and its counts of those that came late or changed."""

    first: int | None = None
    recent: list[tuple[int, int, int]] = field(default_factory=list)
    older: tuple[int, int] = (0, 0)
    repeats: bool = False  # whether a time may have several rows
    replaying: bool = False  # the source has started again, and has not yet passed the latest time
    owed: int | None = 0  # rows at the latest time that the replay has yet to show; None if undecided
    recount: tuple[int, int] | None = None  # `older` as counted by a replay that began at `first`
    late: int = 0
    revised: int = 0

    @property
    def last(self) -> int | None:
        """The latest time."""
        return self.recent[-1][0] if self.recent else None

    @property
    def value_times(self) -> list[int]:
        """The latest times at which a row had a value. A time's checksum shows if none had."""
        return [time for time, count, total in self.recent if total != count * _mark(time, np.nan) & _MASK]

    def rewind(self) -> None:
        """The source is being read from its start, so it may show earlier rows again."""
        if self.recent:
            self.replaying, self.owed, self.recount = True, None, None

    def take_next(self, time: int, value: float) -> None:
        """Remember one row that is later than any before it."""
        self.replaying, self.owed, self.recount = False, 0, None
        self.recent.append((time, 1, _mark(time, value)))
        if len(self.recent) > REMEMBERED_TIMES:
            self.older = _added(self.older, *self.recent.pop(0)[1:])

    def take(self, times: Ints, values: Floats, overlaps: bool | None) -> slice | Ints:
        """Remember these rows, which are in time order, and give the positions of the new ones."""
        new: slice | Ints = slice(None)
        last = self.last
        if len(times) == 1 and last is not None and (time := int(times[0])) > last:  # the usual, when live
            self.take_next(time, float(values[0]))
            return new
        marks = _marks(times, values)
        if last is not None and times[0] <= last:
            tie, after = times.searchsorted((last, last + 1)).tolist()
            replayed = self._compare_earlier(times[:tie], marks[:tie], tie < len(times))
            if replayed:
                self.owed = self.recent[-1][1]
            elif self.owed is None:
                self.owed = self._owed_at_start(marks[tie:after], after < len(times), overlaps)
            new = np.concatenate((tie + self._new_in_tie(marks[tie:after]), np.arange(after, len(times))))
        times, marks = times[new], marks[new]
        if len(times):
            self.replaying, self.owed, self.recount = False, 0, None
            self._remember(times, marks)
        return new

    def _remember(self, times: Ints, marks: Ints) -> None:
        if self.first is None:
            self.first = int(times[0])
        distinct = np.flatnonzero(times[1:] != times[:-1])
        self.repeats |= len(distinct) < len(times) - 1 or int(times[0]) == self.last
        cut = int(distinct[-REMEMBERED_TIMES]) + 1 if len(distinct) >= REMEMBERED_TIMES else 0
        self.older = _added(self.older, cut, _checksum(marks[:cut]))
        groups = _groups(times[cut:], marks[cut:])
        if groups[0][0] == self.last:
            groups[0] = (groups[0][0], *_added(groups[0][1:], *self.recent.pop()[1:]))
        self._keep(self.recent + groups)

    def _keep(self, groups: list[tuple[int, int, int]]) -> None:
        dropped, self.recent = groups[:-REMEMBERED_TIMES], groups[-REMEMBERED_TIMES:]
        if dropped:
            _, counts, sums = zip(*dropped, strict=True)
            self.older = _added(self.older, sum(counts), sum(sums))

    def _compare_earlier(self, times: Ints, marks: Ints, more: bool) -> bool:
        """Count what is late or revised among rows before the latest time. True if they are a replay."""
        if not len(times):
            return False
        known = {time: (count, checksum) for time, count, checksum in self.recent}
        cut = int(times.searchsorted(self.recent[0][0])) if self.older[0] else 0
        groups = _groups(times[cut:], marks[cut:])
        same = sum(known.get(group[0]) == group[1:] for group in groups)
        # One event that matches may as well be a second one at that time.
        replay = self.replaying or (same == len(groups) and same > self.repeats)
        if not replay:
            self.late += cut
            self.older = _added(self.older, cut, _checksum(marks[:cut]))
        else:
            self._recount(times[:cut], marks[:cut], more or cut < len(times))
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

    def _recount(self, times: Ints, marks: Ints, complete: bool) -> None:
        """The older rows can be checked only together, by a replay of them all."""
        if len(times) and self.first is not None and times[0] <= self.first and self.recount is None:
            self.recount = (0, 0)
        if self.recount is None:
            return
        self.recount = _added(self.recount, len(times), _checksum(marks))
        if complete:
            extra = self.recount[0] - self.older[0]
            self.late += max(extra, 0)
            self.revised += extra <= 0 and self.recount != self.older
            self.older, self.recount = self.recount, None

    def _owed_at_start(self, marks: Ints, ended: bool, overlaps: bool | None) -> int:
        """A reading that opens at the latest time either repeats that time's rows or adds to them."""
        _, count, checksum = self.recent[-1]
        if not self.repeats:
            return count
        if overlaps is False or (ended and len(marks) < count):
            return 0
        return count if overlaps or checksum in (_checksum(marks[:count]), _checksum(marks[-count:])) else 0

    def _new_in_tie(self, marks: Ints) -> Ints:
        time, count, checksum = self.recent[-1]
        owed = self.owed or 0
        self.owed = max(owed - len(marks), 0)
        if owed == count <= len(marks) and _checksum(marks[:count]) != checksum:
            if _checksum(marks[-count:]) == checksum:  # a newest-first file puts new rows on top
                return np.arange(len(marks) - count)
            self.revised += 1
            self.recent[-1] = time, count, _checksum(marks[:count])
        return np.arange(owed, len(marks))


def _added(pair: tuple[int, int], count: int, checksum: int) -> tuple[int, int]:
    return pair[0] + count, (pair[1] + checksum) & _MASK
