"""Reading a text from where it was left: how far it has come, and checksums to know the text by."""

from __future__ import annotations

import os
import zlib
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, BinaryIO

import numpy as np

from meanwatch._errors import MeanwatchError
from meanwatch.reading import Feed, ReadOptions
from meanwatch.series import Tidy
from meanwatch.watching._progress import Batch, Position, Reading

# Text is tested and committed this much at a time, which bounds the memory.
CHUNK = 8 << 20
WINDOW = 4096  # bytes at either end of a text, by which it is recognised


class TextReader(Feed):
    """A `Feed` that remembers enough of its bytes. It starts where `position` left off."""

    def __init__(self, options: ReadOptions, name: str, position: Position) -> None:
        super().__init__(options, name, position.get("feed"))
        self.together = options.together
        self.reading = Reading(position.get("reading", 0), position.get("overlaps"))
        self.inode: int | None = position.get("inode")
        self.pending = b""  # pushed, but not yet a whole line
        self._checksum: int = position.get("checksum", 0)
        self._unterminated: bool = position.get("open_ended", False)
        # The length and checksum of the start of the text, and of its last line.
        self._head: list[int] = position.get("head", [0, 0])
        self._last_line: list[int] = position.get("last_line", [0, 0])
        self._earlier: tuple[list[int], list[int]] | None = None

    def position(self) -> Position:
        """Where it is, as JSON data."""
        return {
            "reading": self.reading.number,
            "overlaps": self.reading.overlaps,
            "feed": self.settled(),
            "inode": self.inode,
            "checksum": self._checksum,
            "open_ended": self._unterminated,
            "head": self._head,
            "last_line": self._last_line,
        }

    def copy(self) -> TextReader:
        """A reader at byte `consumed`, to try things on."""
        other = TextReader(self._options, self._name, self.position())
        other._earlier = self._earlier
        return other

    def restarted(self) -> TextReader:
        """The next reading, of a text with a header of its own."""
        other = self.copy()
        other.new_file()
        other.reading = Reading(self.reading.number + 1)
        other._earlier = self._earlier or (self._head, self._last_line)
        other._checksum, other._unterminated, other._head = 0, False, [0, 0]
        return other

    def push(self, data: bytes, final: bool = False) -> Tidy | None:
        """The rows that these bytes complete."""
        before, text = self.consumed, self.pending + data
        tidy = super().push(data, final)
        done, self.pending = text[: self.consumed - before], text[self.consumed - before :]
        if self._earlier and tidy and tidy.keys:
            # Without times, a text that starts alike may well hold new rows.
            overlaps = None if tidy.clock.kind == "row" else _overlaps(text, *self._earlier)
            self.reading, self._earlier = Reading(self.reading.number, overlaps), None
        if done:
            self._checksum = zlib.crc32(done, self._checksum)
            start = done[: WINDOW - self._head[0]]
            self._head = [self._head[0] + len(start), zlib.crc32(start, self._head[1])]
            self._unterminated = not done.rstrip(b"\0").endswith((b"\n", b"\r"))
            for line in done[-WINDOW:].rstrip().splitlines()[-1:]:
                self._last_line = [len(line), zlib.crc32(line)]
        return tidy

    def batch(self, tidy: Tidy | None, **flags: Any) -> Batch:
        """These rows, with the position after them."""
        return Batch(tidy, self.position(), self.reading, **flags)

    def is_prefix_of(self, file: BinaryIO) -> bool:
        """Whether the file starts with every byte that was consumed. It reads them, but parses none."""
        file.seek(0)
        checksum, left = 0, self.consumed
        while left and (data := file.read(min(left, 1 << 20))):
            checksum, left = zlib.crc32(data, checksum), left - len(data)
        return not left and checksum == self._checksum and self.ended_at_line(file)

    def ended_at_line(self, file: BinaryIO) -> bool:
        """False if a last line that was taken for good has since grown."""
        file.seek(self.consumed)
        return not self._unterminated or file.read(1) in (b"", b"\n", b"\r", b"\0")


def _overlaps(text: bytes, head: list[int], last_line: list[int]) -> bool | None:
    """True if it starts as the text before it did; None if it holds that one's last line; else False."""
    if head[0] and zlib.crc32(text[: head[0]]) == head[1]:
        return True
    lines = (line.rstrip() for line in text.splitlines()) if head[0] else ()
    found = any(len(line) == last_line[0] and zlib.crc32(line) == last_line[1] for line in lines)
    return None if found or not head[0] else False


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
        # `--together` needs all of a time's rows at once.
        in_chunks = end - self._offset > CHUNK and not self.reader.together
        earliest = self._earliest_if_ordered(end) if in_chunks else None
        while self._offset < end or (final and self.reader.pending):
            stop = end if earliest is None else min(self._offset + CHUNK, end)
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
            batch = self.reader.batch(self._last_line(), provisional=True, retracts=self.provisional > 0)
            self.provisional = batch.position["provisional"] = length
            yield batch

    def _earliest_if_ordered(self, end: int) -> int | None:
        """The first time in a long backlog, if no series goes back in time from one chunk to the next.

        Only then can it be taken a chunk at a time. Finding out costs a pass, but no memory.
        """
        probe, lasts, firsts = self.reader.copy(), dict[tuple[str, ...], int](), []
        cuts = [probe.consumed, *range(self._offset + CHUNK, end, CHUNK), end]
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
    if line is None or not line.keys or np.isnan(line.values).all() or line.keys[0] not in rows.keys:
        return False
    return bool(line.times[0] < rows.rows(rows.keys.index(line.keys[0]))[0][-1])
