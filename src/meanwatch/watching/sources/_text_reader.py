"""One reading of a text, from its start: how far it has come, and checksums to know the text by."""

from __future__ import annotations

import zlib
from typing import BinaryIO

from meanwatch.reading import Feed, ReadOptions
from meanwatch.series import Tidy
from meanwatch.watching._progress import Batch, Position
from meanwatch.watching.live._update import Reading

# Text is tested and committed this much at a time, which bounds the memory.
CHUNK = 8 << 20
WINDOW = 4096  # bytes at either end of a text, by which it is recognised


class TextReader:
    """A `Feed` that remembers enough of its bytes. It starts where `position` left off."""

    def __init__(self, options: ReadOptions, name: str, position: Position) -> None:
        self._options, self._name = options, name
        self._feed = Feed(options, name, position.get("feed"))
        self.reading = Reading(position.get("reading", 0), position.get("overlaps"))
        self.inode: int | None = position.get("inode")
        self.pending = b""  # pushed, but not yet a whole line
        self._checksum: int = position.get("checksum", 0)
        self._unterminated: bool = position.get("open_ended", False)
        # The length and checksum of the start of the text, and of its last line.
        self._head: list[int] = position.get("head", [0, 0])
        self._last_line: list[int] = position.get("last_line", [0, 0])
        self._earlier: tuple[list[int], list[int]] | None = None

    @property
    def consumed(self) -> int:
        """How many bytes are wholly dealt with."""
        return self._feed.consumed

    def position(self) -> Position:
        """Where it is, as JSON data."""
        return {
            "reading": self.reading.number,
            "overlaps": self.reading.overlaps,
            "feed": self._feed.settled(),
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
        other._feed.new_file()
        other.reading = Reading(self.reading.number + 1)
        other._earlier = self._earlier or (self._head, self._last_line)
        other._checksum, other._unterminated, other._head = 0, False, [0, 0]
        return other

    def push(self, data: bytes, final: bool = False) -> Tidy | None:
        """The rows that these bytes complete."""
        before, text = self.consumed, self.pending + data
        tidy = self._feed.push(data, final)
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

    def batch(self, tidy: Tidy | None, *, earliest: int | None = None, retracts: bool = False) -> Batch:
        """These rows, with the position after them."""
        return Batch(tidy, self.position(), self.reading, earliest=earliest, retracts=retracts)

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
