"""Bytes in any pieces and any encoding, to blocks of whole lines of UTF-8 that end in a line feed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from meanwatch._errors import MeanwatchError
from meanwatch._words import counted
from meanwatch.reading import _limits
from meanwatch.reading._coded import count_byte
from meanwatch.reading._grid import Piece
from meanwatch.reading._notes import ReadingNotes
from meanwatch.reading._options import ReadOptions
from meanwatch.reading.formats import _encoding
from meanwatch.stored import StoredTextPosition, built_from

BAD_BYTE = "\ufffd".encode()
ONE_ROW_A_LINE = "Check that this is a table with one row a line."
SMALL_BLOCK = 1 << 15


@dataclass(frozen=True)
class Block:
    """Whole lines. `damaged` says that some bytes were not valid, and stand as U+FFFD."""

    data: bytes
    first_line: int
    damaged: bool = False
    tolerant: bool = False  # rows that are damaged or short are left out, and not made the best of

    @cached_property
    def height(self) -> int:
        """How many lines there are."""
        return count_byte(self.data, "\n")

    def parse(
        self, regular: Callable[[Block], Piece | None], by_record: Callable[[Block], Iterable[Piece]]
    ) -> Iterator[Piece]:
        """The rows: at once if they are `regular`, or else by halves, so a bad line slows only its part."""
        data, middle = self.data, self.data.find(b"\n", len(self.data) // 2) + 1
        suspect = self.tolerant and self.damaged and BAD_BYTE in data
        if len(data) >= 1024 and not suspect and (piece := regular(self)):
            yield piece
        elif len(data) < SMALL_BLOCK or middle == len(data) or count_byte(data[:middle], '"') % 2:
            yield from by_record(self)
        else:
            first = replace(self, data=data[:middle])
            for half in (first, replace(self, data=data[middle:], first_line=self.first_line + first.height)):
                yield from half.parse(regular, by_record)


def first_lines(data: bytes) -> bytes:
    """Enough whole lines to judge a layout by."""
    end = data.find(b"\n", 1 << 18) + 1 or len(data)
    for _ in range(max(0, 12 - data.count(b"\n", 0, end))):
        end = data.find(b"\n", end) + 1 or len(data)
    return data[:end]


@built_from(StoredTextPosition)
@dataclass
class Position:
    """How far a text has been read. The encoding is None for as long as all of it was ASCII."""

    encoding: str | None = None
    consumed: int = 0
    lines: int = 0
    after_return: bool = False  # a line feed that comes next belongs to the last line
    skipping: bool = False  # inside a line that is over the limit


class Lines:
    """Keeps back what is not yet a whole line."""

    def __init__(self, options: ReadOptions, position: Position | None = None) -> None:
        self.at = position or Position()
        self._options = options
        self._held = b""

    def add(self, data: bytes) -> None:
        """Take more bytes."""
        self._held += data

    def peek(self, final: bool, notes: ReadingNotes) -> Block:
        """The whole lines that are waiting, which stay so."""
        if not self.at.consumed and (final or len(self._held) >= 4 or self._held[1:].endswith(b"\n")):
            encoding, mark = _encoding.from_start(self._held, self._options.encoding)
            self.at.encoding = encoding or self.at.encoding
            self._drop(mark)
        elif not self.at.consumed:
            return Block(b"", 1)
        self._check_length(notes)
        return self._decode(self._held[: self._end(final)], notes)

    def take(
        self, final: bool, notes: ReadingNotes, unfinished: Callable[[bytes], int] | None = None
    ) -> Block:
        """The whole lines, less the last few if `unfinished` counts them as a record that goes on."""
        block = self.peek(final, notes)
        if not block.data:
            return block
        end = self._end(final)
        if unfinished and not final and (kept := unfinished(block.data)):
            end = max(self._line_ends()[:-kept], default=0)
            block = self._decode(self._held[:end], notes)
        if end:
            self.at.after_return = self._held.endswith(self._bytes("\r"), 0, end)
        self.at.lines += block.height
        self._drop(end)
        return block

    def _drop(self, count: int) -> None:
        self._held = self._held[count:]
        self.at.consumed += count

    def _bytes(self, character: str) -> bytes:
        wide = (self.at.encoding or "").startswith(("utf-16", "utf-32"))
        return character.encode(self.at.encoding or "ascii") if wide else character.encode()

    def _line_ends(self, start: int = 0) -> list[int]:
        unit = len(self._bytes("\n"))
        order = ">" if (self.at.encoding or "").endswith("be") else "<"
        units = np.frombuffer(self._held, f"{order}u{unit}", len(self._held) // unit)[start // unit :]
        ends = units == 13
        ends[:-1] &= units[1:] != 10
        return list(((np.flatnonzero(ends | (units == 10)) + start // unit + 1) * unit).tolist())

    def _end(self, final: bool) -> int:
        size = len(self._held)
        return size if final else max(self._line_ends(max(size - 4096, 0)) or self._line_ends(), default=0)

    def _check_length(self, notes: ReadingNotes) -> None:
        if self.at.after_return and self._held.startswith(self._bytes("\n")):
            self._drop(len(self._bytes("\n")))
            self.at.after_return = False
        if len(self._held) <= _limits.LINE_BYTES and not self.at.skipping:
            return
        ends = self._line_ends()
        first = ends[0] if ends else len(self._held) // 4 * 4
        if first > _limits.LINE_BYTES and not self.at.skipping:
            fault = f"line {self.at.lines + 1} is longer than the limit of {_limits.LINE_BYTES >> 20} MiB"
            if not notes.tolerant:
                raise MeanwatchError(f"{fault}. {ONE_ROW_A_LINE}")
            notes.faults.append(f"{fault}, and was skipped")
            self.at.skipping = True
        if self.at.skipping:
            self._drop(first)
            self.at.skipping = not ends
            self.at.lines += bool(ends)

    def _decode(self, raw: bytes, notes: ReadingNotes) -> Block:
        data, damaged = raw, False
        if self.at.encoding not in (None, "utf-8") or not raw.isascii():
            encoding = self.at.encoding or self._settle(raw, notes)
            try:
                text = raw.decode(encoding)
                data = raw if encoding == "utf-8" else text.encode()
            except UnicodeError:
                data, damaged = raw.decode(encoding, "replace").encode(errors="replace"), True
        if b"\r" in data:
            data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if b"\0" in data or b"\x1a" in data:  # padding after a crash, and the end mark of DOS
            data = data.translate(None, b"\0\x1a")
        if raw and not data.endswith(b"\n"):
            data += b"\n"
        if damaged and not notes.tolerant:
            line = self.at.lines + data.count(b"\n", 0, data.find(BAD_BYTE)) + 1
            notes.assume(
                f"{counted(data.count(BAD_BYTE), 'byte')} not valid in {self.at.encoding}, the first on "
                f"line {line}, read as \ufffd (--encoding settles it)"
            )
        return Block(data, self.at.lines + 1, damaged, notes.tolerant)

    def _settle(self, raw: bytes, notes: ReadingNotes) -> str:
        try:
            raw.decode()
            self.at.encoding = "utf-8"
        except UnicodeDecodeError:
            if notes.tolerant:
                # A little noise on a live line must not fix a code page for good.
                sample = _encoding.non_ascii_fields(raw)
                in_header = not self.at.lines and not raw.partition(b"\n")[0].isascii()
                if not (in_header or _encoding.is_western(sample) or sample.count(b"\n") >= 2):
                    return "utf-8"
            self.at.encoding = _encoding.from_content(raw, self._options.named)
            if self.at.encoding != "utf-8":
                notes.assume(f"not UTF-8: read as {self.at.encoding} (--encoding settles it)")
        return self.at.encoding
