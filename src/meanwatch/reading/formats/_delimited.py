"""Delimited text to rows: by polars where the lines are regular, and a record at a time where not."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from meanwatch.reading._coded import count_byte
from meanwatch.reading._grid import OtherLines, Piece, Table, as_heading, numbered, text_piece, without_blanks
from meanwatch.reading._notes import (
    BAD_BYTES,
    BLANK,
    COMMENT,
    OTHER_TABLE,
    REPEATED,
    SUBHEADING,
    TOTALS,
    WRONG_WIDTH,
)
from meanwatch.reading.formats._dialect import SPACES, records, unfinished_lines
from meanwatch.reading.formats._lines import BAD_BYTE, Block
from meanwatch.reading.formats._tables import Tables
from meanwatch.reading.layout._cells import kind
from meanwatch.reading.layout._names import is_summary, is_unnamed
from meanwatch.stored import StoredDelimited, built_from

_SMALL = 1 << 15


def first_lines(data: bytes) -> bytes:
    """Enough whole lines to judge a layout by."""
    end = data.find(b"\n", 1 << 18) + 1 or len(data)
    for _ in range(max(0, 12 - data.count(b"\n", 0, end))):
        end = data.find(b"\n", end) + 1 or len(data)
    return data[:end]


def halves(block: Block) -> tuple[Block, Block] | None:
    """A large block cut at a line end that is outside quotes, so that one bad line slows only its part."""
    data = block.data
    middle = data.find(b"\n", len(data) // 2) + 1
    if len(data) < _SMALL or middle == len(data) or count_byte(data[:middle], '"') % 2:
        return None
    after = block.first_line + count_byte(data[:middle], "\n")
    return Block(data[:middle], block.first_line, block.damaged), Block(data[middle:], after, block.damaged)


def with_columns(piece: Piece, names: Sequence[str]) -> Piece:
    """The same rows with just these columns, which are empty where their table lacks them."""
    have = set(piece.frame.columns)
    absent = [pl.lit(None, pl.String).alias(name) for name in names if name not in have]
    frame = piece.frame.with_columns(absent) if absent else piece.frame
    return replace(piece, frame=frame[list(names)])


@built_from(StoredDelimited)
@dataclass(frozen=True)
class Delimited:
    """The layout of a delimited text. All of it is JSON data.

    Parsing moves `tables` on, and may add to `names`. Without `tables`, the first header holds throughout.
    """

    delimiter: str
    names: list[str]
    fields: int
    body_line: int
    subheadings: list[tuple[int, str]] = field(default_factory=list)
    tables: Tables | None = None

    @property
    def _header(self) -> list[str]:
        return self.tables.current if self.tables else self.names

    def for_a_pass(self) -> Delimited:
        """A layout to parse with, which leaves this one at the start of the text."""
        return replace(self, tables=self.tables and replace(self.tables))

    def unfinished(self, data: bytes) -> int:
        """How many of the last lines are a record that goes on."""
        return unfinished_lines(data, self.delimiter, len(self._header))

    def parse(self, block: Block, tolerant: bool, columns: Sequence[str] = ()) -> Iterator[Piece]:
        """The rows of whole records. If `columns` are named, the others may be left out."""
        if block.first_line < self.body_line:
            above = self.body_line - block.first_line
            parts = block.data.split(b"\n", above)
            here = range(block.first_line, block.first_line + len(parts) - 1)
            rejects = [(n, SUBHEADING if text else BLANK, text) for n, text in self.subheadings if n in here]
            if rejects:
                yield text_piece(self.names, {}, OtherLines(rejects))
            block = Block(parts[-1], self.body_line, block.damaged)
        if columns and (frame := self._some_columns(block, columns)) is not None and self._is_plain(frame):
            yield self._placed(numbered(frame, block.first_line), columns)
        elif block.data:
            yield from self._parse(block, tolerant)

    def _parse(self, block: Block, tolerant: bool) -> Iterator[Piece]:
        suspect = tolerant and block.damaged and BAD_BYTE in block.data
        if self.delimiter == SPACES or len(block.data) < 1024 or block.data.count(b"\n\n", 0, _SMALL) > 8:
            yield from self._by_record(block, tolerant)
        elif not suspect and (frame := self._regular(block)) is not None and self._is_plain(frame):
            yield self._placed(without_blanks(numbered(frame, block.first_line)), self.names)
        elif parts := halves(block):
            for part in parts:
                yield from self._parse(part, tolerant)
        else:
            yield from self._by_record(block, tolerant)

    def _is_plain(self, frame: pl.DataFrame) -> bool:
        return not (self.tables and self.tables.may_change(frame))

    def _placed(self, piece: Piece, columns: Sequence[str]) -> Piece:
        """Rows under the current header as rows of the table that is read, or as lines that are not."""
        if self.tables and not self.tables.is_wanted:
            rejects = [(line, OTHER_TABLE, "") for line in piece.lines.tolist()]
            rejects += [
                (line, OTHER_TABLE if why == WRONG_WIDTH else why, t) for line, why, t in piece.others.rejects
            ]
            return text_piece(self.names, {}, OtherLines(rejects, blanks=piece.others.blanks))
        return piece if self._header == self.names else with_columns(piece, columns)

    def _read_csv(self, block: Block, quoted: bool, columns: list[int] | None = None) -> pl.DataFrame | None:
        """What polars reads, if that is one row for each line."""
        data, lines = block.data, block.height
        if lines * len(self._header) > len(data):  # too few delimiters, and polars would fill in every gap
            return None
        # A first line of our own keeps polars from judging the width, or a compression, by the data.
        header = self.delimiter.join(f"c{i}" for i in range(len(self._header))) + "\n"
        try:
            dialect: dict[str, Any] = {"separator": self.delimiter, "quote_char": '"' if quoted else None}
            frame = pl.read_csv(header.encode() + data, columns=columns, infer_schema=False, **dialect)
        except pl.exceptions.PolarsError:
            return None
        frame.columns = [self._header[int(name[1:])] for name in frame.columns]
        return frame if frame.height == lines else None

    def _some_columns(self, block: Block, columns: Sequence[str]) -> pl.DataFrame | None:
        """The quickest way. If every row has its last field, a count of delimiters rules out longer ones."""
        data, header, last = block.data, self._header, len(self._header) - 1
        if len(data) < _SMALL or block.damaged or self.delimiter == SPACES or b'"' in data:
            return None
        places = {header.index(name) for name in set(columns) & set(header)}
        frame = self._read_csv(
            block, False, sorted({last, self.tables.probe if self.tables else last, *places})
        )
        if frame is None or frame[header[last]].has_nulls():
            return None
        return frame if count_byte(data, self.delimiter) == frame.height * last else None

    def _regular(self, block: Block) -> pl.DataFrame | None:
        """The rows, if every line is one record with all of its fields."""
        data, mark, width = block.data, self.delimiter.encode(), len(self._header)
        quoted = b'"' in data
        if quoted and any(odd in data for odd in (mark + b' "', mark + b'="', b'\n="')):
            return None
        if (frame := self._read_csv(block, quoted)) is None:
            return None
        if frame.to_series(-1).has_nulls():
            text = np.frombuffer(data, np.uint8)
            separators = text == mark[0]
            if quoted:
                separators &= ~np.logical_xor.accumulate(text == ord('"'))
            if np.count_nonzero(separators) != frame.height * (width - 1):
                return None
        return frame

    def _by_record(self, block: Block, tolerant: bool) -> Iterator[Piece]:
        tables, spaced = self.tables, self.delimiter == SPACES
        rows: dict[int, list[str | None]] = {}
        found, after_gap = OtherLines(), bool(tables and tables.after_gap)
        for offset, cells in records(block.data.decode(), self.delimiter):
            line, gap, after_gap = block.first_line + offset, after_gap, False
            comment = cells[0].startswith("#") and (spaced or not self._could_be_row(cells))
            if not any(map(str.strip, cells)):
                found.blanks, after_gap = found.blanks + 1, True
            elif tables and tables.announce(cells, line, gap, spaced):
                reason = REPEATED if tables.has_needed(tables.announced) else SUBHEADING
                after_gap = cells[0].startswith("#")
                found.rejects.append((line, COMMENT if after_gap else reason, ""))
            elif comment:
                found.rejects.append((line, COMMENT, ""))
                after_gap = True
            else:
                if tables and tables.announced and (names := tables.confirm(cells, self.names, spaced)):
                    if names != tables.current:
                        yield self._placed(without_blanks(text_piece(self._header, rows, found)), self.names)
                        tables.begin(names, cells, self.names)
                        start = Table(tables.announced_line, names, cells, tables.is_wanted)
                        yield text_piece(self.names, {}, OtherLines(tables=[start]))
                        rows, found = {}, OtherLines()
                    if tables.announced_after_gap:
                        found.headings.append((tables.announced_line, names))
                    gap = False
                if row := self._row(cells, line, gap, tolerant and block.damaged, tolerant, found):
                    rows[line] = row
        if tables:
            tables.after_gap = after_gap
        yield self._placed(without_blanks(text_piece(self._header, rows, found)), self.names)

    def _could_be_row(self, cells: list[str]) -> bool:
        """Whether a line that starts with "#" is data. InfluxDB's annotations have a cell for each column."""
        if len(cells) != len(self._header):
            return False
        return not is_unnamed(self._header[0]) or any(kind(cell) in ("number", "time") for cell in cells)

    def _row(
        self, cells: list[str], line: int, after_gap: bool, damaged: bool, tolerant: bool, found: OtherLines
    ) -> list[str | None] | None:
        """A record as a row of the table's width; None if it is rejected."""
        width, count = len(self._header), len(cells)
        fields = self.tables.fields if self.tables else self.fields
        # Whole-file reading fills in a few absent last fields, but not a row that is mostly absent.
        fewest = fields if tolerant or self.delimiter == SPACES else fields // 10
        heading = after_gap and as_heading(cells)
        if heading:
            found.headings.append((line, heading))
        if damaged and any("\ufffd" in cell for cell in cells):
            found.rejects.append((line, BAD_BYTES, self.delimiter.join(cells)[:200]))
        elif count < fewest or (count > width and any(map(str.strip, cells[width:]))):
            reason = (
                SUBHEADING if heading and not tolerant else TOTALS if is_summary(cells[0]) else WRONG_WIDTH
            )
            found.rejects.append((line, reason, self.delimiter.join(cells)[:200]))
        else:
            if count < fields:
                found.padded.append(line)
            return [cell or None for cell in cells[:width]] + [None] * (width - count)
        return None
