"""An open text file, read from where its reader stands to where it ends now."""

import os
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import BinaryIO

import numpy as np

from meanwatch._errors import MeanwatchError
from meanwatch.series import Tidy
from meanwatch.watching._progress import Batch
from meanwatch.watching.sources import _text_reader
from meanwatch.watching.sources._text_reader import WINDOW, TextReader


class TextFile:
    """`provisional` is the length of the unterminated line after `reader.consumed` that was already taken."""

    def __init__(self, file: BinaryIO, reader: TextReader, provisional: int = 0) -> None:
        self.file, self.reader, self.provisional = file, reader, provisional
        reader.inode = os.fstat(file.fileno()).st_ino
        self._last_seen = self._head_and_tail()

    @property
    def _offset(self) -> int:
        return self.reader.consumed + len(self.reader.pending)

    def _read(self, start: int, stop: int) -> bytes:
        self.file.seek(start)
        return self.file.read(max(stop - start, 0))

    def _head_and_tail(self) -> tuple[bytes, bytes]:
        offset = self._offset
        return self._read(0, min(offset, WINDOW)), self._read(max(offset - WINDOW, 0), offset)

    def is_intact(self) -> bool:
        """Whether it was only added to since the last poll, to judge by both ends of what was read."""
        return self._head_and_tail() == self._last_seen and self.reader.ended_at_line(self.file)

    def new_rows(self, final: bool = False) -> Iterator[Batch]:
        """The whole lines that are new. `final` says that it will not grow, so its last line is whole too."""
        end = os.fstat(self.file.fileno()).st_size
        earliest = self._earliest_if_ordered(end) if end - self._offset > _text_reader.CHUNK else None
        while self._offset < end or (final and self.reader.pending):
            stop = end if earliest is None else min(self._offset + _text_reader.CHUNK, end)
            data, consumed = self._read(self._offset, stop), self.reader.consumed
            head, tail = self._last_seen
            if self._head_and_tail() != self._last_seen or len(data) < stop - self._offset:
                return  # rewritten while being read: the next poll starts again
            tidy = self._push(data, final and stop == end, stop == end)
            self._last_seen = head + data[: WINDOW - len(head)], (tail + data[-WINDOW:])[-WINDOW:]
            if self.reader.consumed != consumed:
                retracts, self.provisional = self.provisional > 0, 0
                yield self.reader.batch(tidy, earliest=earliest if stop < end else None, retracts=retracts)
            if stop == end:
                return

    def _push(self, data: bytes, final: bool, at_end: bool) -> Tidy | None:
        if final or not at_end or data.endswith((b"\n", b"\r")) or self.reader.consumed:
            return self.reader.push(data, final)
        # In a newest-first file the last line is the oldest, and cannot wait for the others to be tested.
        start, pending = self.reader.copy(), self.reader.pending
        tidy = self.reader.push(data)
        if tidy and tidy.keys and tidy.clock.kind != "row" and _is_out_of_order(self._last_line(), tidy):
            self.reader = start
            return self.reader.push(pending + data, final=True)
        return tidy

    def _last_line(self) -> Tidy | None:
        try:
            return self.reader.copy().push(self.reader.pending, final=True)
        except MeanwatchError:  # half a time can look like another kind of time
            if not self.reader.consumed:
                raise
            return None

    def unterminated(self) -> Iterator[Batch]:
        """A last line with no line end, taken in such a way that it can be taken back if it grows."""
        length = len(self.reader.pending)
        if length and length != self.provisional:
            tidy = self._last_line()
            batch = self.reader.batch(tidy, retracts=self.provisional > 0)
            self.provisional = length
            yield replace(batch, position=batch.position | {"provisional": length}, provisional=True)

    def _earliest_if_ordered(self, end: int) -> int | None:
        """The first time in a long backlog, if no series goes back in time from one chunk to the next.

        Only then can it be taken a chunk at a time. Finding out costs a pass, but no memory.
        """
        probe, lasts, firsts = self.reader.copy(), dict[tuple[str, ...], int](), []
        cuts = [probe.consumed, *range(self._offset + _text_reader.CHUNK, end, _text_reader.CHUNK), end]
        for start, stop in pairwise(cuts):
            tidy = probe.push(self._read(start, stop))
            if tidy and tidy.keys:
                if tidy.clock.kind == "row":
                    return 0
                opening = tidy.times[tidy.starts[:-1]].tolist()
                if any(time < lasts.get(key, time) for key, time in zip(tidy.keys, opening, strict=True)):
                    return None
                lasts.update(zip(tidy.keys, tidy.times[tidy.starts[1:] - 1].tolist(), strict=True))
                firsts.append(min(opening))
        return min(firsts, default=0)


def _is_out_of_order(line: Tidy | None, rows: Tidy) -> bool:
    """Whether a line has a value, and a time before the latest that its series has among these rows."""
    if line is None or not line.keys or np.isnan(line.values).all():
        return False
    if line.keys[0] not in rows.keys:
        return False
    return bool(line.times[0] < rows.rows(rows.keys.index(line.keys[0]))[0][-1])
